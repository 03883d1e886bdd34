"""The characteristic functions of many points and modes, in the form in which compiled loops take them."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Floats
from hopfscope.delays.delay import Delays
from hopfscope.expressions.expression import ONE, ZERO, total, variable
from hopfscope.expressions.magnitude import magnitudes
from hopfscope.expressions.tape import Tape, compile_tape
from hopfscope.numerics.tolerances import COEFFICIENT_ROUNDING, SUM_ROUNDING
from hopfscope.roots.expansion import Monomial, expand

_EXPANSION_BUDGET = 20_000
"""Past this many products the determinant is no cheaper than the matrix, and takes too long to write out."""
_MOST_SLACK = 2e-4
"""The fraction of the leading modes' own terms to which the modes that are left out may amount."""


class TermTable(NamedTuple):
    """The `Terms` of every mode at a run of points, as polynomials in the square of the relative wave number r.

    The row of a point holds the coefficients of r⁰, r², …, each flattened from `shape`, and then the delays' lengths.
    """

    rows: Floats
    shape: tuple[int, int, int]
    slack: Floats
    """slack[point] widens the first entries of its row, for rounding or for what the table leaves out."""
    kinds: NDArray[np.int8]
    is_expanded: bool


def matrix_table(parts: Floats, delays: Delays) -> TermTable:
    """The table of the matrices parts[point, 0] − r²·parts[point, 1]. The second part may be missing."""
    signs = np.array([1.0, -1.0])[: parts.shape[1], None, None, None]
    entries = (parts * signs).reshape(len(parts), -1)
    slack = COEFFICIENT_ROUNDING * np.abs(entries)
    return TermTable(np.hstack([entries, delays.lengths]), parts.shape[2:], slack, delays.kinds, False)


def leading_table(matrices: Floats, delays: Delays, group: int) -> TermTable:
    """The leading part of matrices[point, term, row, column], in whole groups of unknowns, with slack for the rest.

    If the trailing block H has a comparison matrix C with C⁻¹ ≥ 0, then it has no unstable root and |Δ_HH⁻¹| ≤ C⁻¹ for
    Re λ ≥ 0. Its Schur complement changes the leading block L by at most |M_LH|·C⁻¹·|M_HL|.
    """
    sizes, size = np.abs(matrices).sum(axis=1), matrices.shape[-1]
    diagonal = np.diagonal(matrices[:, 0], axis1=1, axis2=2)
    comparison = (np.abs(diagonal) - diagonal)[:, :, None] * np.eye(size) - sizes

    def slack(points: slice, cut: int) -> Floats | None:
        try:
            bound = np.linalg.inv(comparison[points, cut:, cut:])
        except np.linalg.LinAlgError:
            return None
        change = sizes[points, :cut, cut:] @ np.abs(bound) @ sizes[points, cut:, :cut]
        regular = bound.min() >= -SUM_ROUNDING * bound.max() and bound.max() > 0
        return change if regular and change.sum() <= _MOST_SLACK * sizes[points, :cut, :cut].sum() else None

    sample = slice(None, None, len(matrices) // 4 + 1)
    for cut in range(group, size, group * (1 + size // (16 * group))):
        if slack(sample, cut) is not None and (change := slack(slice(None), cut)) is not None:
            table = matrix_table(matrices[:, None, :, :cut, :cut], delays)
            return table._replace(slack=change.reshape(len(change), -1))
    return matrix_table(matrices[:, None], delays)


@lru_cache(maxsize=32)
def _determinant_tape(
    pattern: bytes, shape: tuple[int, ...], mass: tuple[float, ...]
) -> tuple[Tape, tuple[int, int, int]] | None:
    """A tape from the entries that do not vanish and the delays to the slack and the rows of a table, and its shape.

    At a zero root the products in the coefficients of λ⁰ cancel, so the error of those is a fraction of the products.
    """
    present = np.frombuffer(pattern, dtype=np.bool_).reshape(shape)
    entries = np.full(shape, None, dtype=object)
    entries[present] = [variable(i) for i in range(present.sum())]
    coefficients = expand(entries.tolist(), ONE, _EXPANSION_BUDGET, mass=mass)
    if coefficients is None:
        return None
    lags = sorted({monomial.lags for monomial in coefficients})
    orders, powers = range(max(monomial.order for monomial in coefficients) + 1), range(shape[-1] + 1 - mass.count(0))
    outputs = [coefficients.get(Monomial(lag, a, b), ZERO) for b in orders for lag in lags for a in powers]
    rounding = shape[-1] * COEFFICIENT_ROUNDING
    slack = [ZERO if i % len(powers) else rounding * size for i, size in enumerate(magnitudes(outputs))]
    outputs += [total(times * variable(("delay", j)) for j, times in enumerate(lag, 1)) for lag in lags]
    inputs = [*range(present.sum()), *(("delay", j) for j in range(shape[1]))]
    return compile_tape([*slack, *outputs], inputs), (len(lags), 1, len(powers))


def polynomial_table(
    parts: Floats, delays: Delays, pattern: np.ndarray, mass: Iterable[float] = ()
) -> TermTable | None:
    """The table of the expanded determinant, if that is short enough. Entries outside `pattern` must be zero."""
    expanded = _determinant_tape(pattern.tobytes(), pattern.shape, tuple(mass)) if delays.are_fixed else None
    if expanded is None:
        return None
    tape, shape = expanded
    outputs = tape(np.concatenate([parts.reshape(len(parts), -1).T[pattern.ravel()], delays.lengths.T]))
    slack, rows = (np.ascontiguousarray(half.T) for half in np.split(outputs, [(len(outputs) - shape[0]) // 2]))
    return TermTable(rows, shape, slack, Delays.fixed(np.zeros(shape[0])).kinds, True)
