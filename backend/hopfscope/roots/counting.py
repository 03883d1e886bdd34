"""Certified counts of roots, with a limit on their cost and a way past multiple roots."""

from functools import lru_cache

import numpy as np
from scipy.sparse.csgraph import connected_components

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats, Integers
from hopfscope.delays.delay import Delays
from hopfscope.numerics.tolerances import COEFFICIENT_ROUNDING
from hopfscope.roots.assembly import Terms, contiguous, scratch_for
from hopfscope.roots.limits import SPECTRUM_LIMITS
from hopfscope.roots.winding import NoCount, Uncertainty, count_each, count_roots

_MULTIPLE_ROOT_MARGIN = 1e-4
"""A multiple root on the axis is passed at this distance, in units of one over the longest delay."""
_STEPS_WITHOUT_DELAY = 20_000
"""Without a delay only a multiple root needs more steps, and the eigenvalues can be counted instead."""


def step_limit(size: int) -> int:
    """The most steps of one count. A step costs size³, and a count must not take more than a few seconds."""
    return max(2_000, min(SPECTRUM_LIMITS.count_steps, 1_000 * SPECTRUM_LIMITS.count_steps // size**3))


def _steps(size: int, delays: Delays) -> int:
    return step_limit(size) if delays.lengths.any() else min(step_limit(size), _STEPS_WITHOUT_DELAY)


def too_long() -> Refusal:
    return Refusal(
        f"Counting the roots is past the limit of {SPECTRUM_LIMITS.count_steps:,} steps for one mode (the setting "
        "HOPFSCOPE_MAX_COUNT_STEPS): a delay is too long for the model's fastest rate. Shorten the delay.",
        limit="count_steps",
    )


@lru_cache(maxsize=256)
def _on_a_loop(pattern: bytes, size: int) -> np.ndarray:
    """Which entries of a matrix with this pattern join two unknowns that feed back on each other."""
    _, components = connected_components(
        np.frombuffer(pattern, dtype=np.bool_).reshape(size, size), connection="strong"
    )
    return np.asarray(components[:, None] == components)


def essential_terms(matrices: Floats, delays: Delays) -> Terms:
    """The same determinant from fewer terms: equal delays are merged, and entries on no feedback loop are removed.

    Far to the left, the transform of a delay on such an entry would overflow although it has no bearing on the roots.
    """
    merged = np.zeros(matrices.shape)
    for group in delays.alike():
        for j in group:
            merged[group[0]] += matrices[j]
    merged *= _on_a_loop(merged.any(axis=0).tobytes(), matrices.shape[1])
    kept = delays.with_shapes([0, *(1 + np.flatnonzero(merged[1:].any(axis=(1, 2)))).tolist()])
    return Terms(merged[kept], delays.only(kept))


def count_within(terms: Terms, shift: float, steps: int, spread: Floats | None = None) -> int:
    """The roots with Re λ > shift of every matrix within `spread` of this one, entry by entry, or a `NoCount`."""
    size = terms.coefficients.shape[1]
    family = Uncertainty(
        np.zeros((size, size)) if spread is None else contiguous(spread), np.zeros(len(terms.coefficients))
    )
    return count_roots(terms.coefficients, terms.delays, family, float(shift), steps, scratch_for(size))


def _count_eigenvalues(matrix: Floats, shift: float = 0.0) -> tuple[int, float]:
    """The eigenvalues further right of Re λ = shift than rounding scatters them, and the scatter of those on it."""
    roots = np.linalg.eigvals(matrix)
    nudges = np.random.default_rng(0).uniform(-COEFFICIENT_ROUNDING, COEFFICIENT_ROUNDING, (16, *matrix.shape))
    moved = np.linalg.eigvals(matrix * (1 + nudges))
    scatter = np.abs(moved[:, :, None] - roots).min(axis=1).max(axis=0)
    ahead = roots.real - shift
    return int((ahead > scatter).sum()), float(scatter[np.abs(ahead) <= scatter].max(initial=0))


def count_right_of(terms: Terms, shift: float) -> int | None:
    """The roots with Re λ > shift, or None if one is on that line to within rounding. Too long a count is refused."""
    matrices, delays, _ = terms
    count = count_within(terms, shift, _steps(matrices.shape[1], delays))
    if count != NoCount.TOO_LONG:
        return count if count >= 0 else None
    if delays.lengths.any() or not np.isfinite(matrices).all():
        raise too_long()
    count, margin = _count_eigenvalues(matrices[0], shift)
    return None if margin else count


def count_stack(matrices: Floats, delays: Delays) -> tuple[Integers, Floats]:
    """For each of matrices[s, term, row, column], the unstable roots or `NoCount.TOO_LONG`, and a margin.

    The margin is positive where a root lies on the imaginary axis. Such a root is not counted.
    """
    size = matrices.shape[-1]
    spreads = contiguous(COEFFICIENT_ROUNDING * np.abs(matrices).sum(axis=1))
    counts, margins = count_each(contiguous(matrices), delays, spreads, _steps(size, delays), scratch_for(size))
    # Beside a multiple root the certified steps shrink like a power of its distance from the line.
    for s in np.flatnonzero((counts < 0) & np.isfinite(spreads).all(axis=(1, 2))):
        terms = essential_terms(matrices[s], delays.at(s))
        if not terms.delays.lengths.any():
            counts[s], margins[s] = _count_eigenvalues(terms.coefficients[0])
        elif margins[s] > 0:
            margins[s] = max(margins[s], _MULTIPLE_ROOT_MARGIN / delays.at(s).longest)
            count = count_within(terms, margins[s], step_limit(size))
            counts[s] = count if count >= 0 else NoCount.TOO_LONG
    return counts, margins
