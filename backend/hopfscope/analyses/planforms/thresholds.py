"""Where a band of growing wave numbers is born along a branch of constant states.

A wave has the root λ = 0 where det(A − k²D) = 0, with A and D the reactions and the diffusion summed over the delays.
The neutral k² are therefore the eigenvalues of a pencil, and no wave number has to be sampled. A band is born where
two of them meet on the positive axis. That is an extreme of the parameter on the neutral curve.
"""

from typing import NamedTuple

import numpy as np

from hopfscope.core.schema import Complexes, Floats, Integers, Unresolved
from hopfscope.core.work import Work
from hopfscope.critical.changes import runs_of
from hopfscope.critical.chebyshev_branch import ChebyshevBranch
from hopfscope.numerics.dense import row_sizes
from hopfscope.numerics.generic import GENERIC_FRACTION
from hopfscope.numerics.tolerances import COINCIDENT

_SAMPLES, _SAMPLES_PER_PIECE, _MOST_SAMPLES = 2000, 8, 100_000
_PARTS, _FINEST = 8, 1e-12
"""An interval in which something happens is cut into this many parts, down to this fraction of a piece."""
_SPAN = 1e7
"""A k² that is this far below or above the typical one is not told from 0 or infinity, given the rounding of a pair."""
_REAL = 1e-6
"""Rounding splits a double eigenvalue by less than this fraction. Its square is the error in the parameter."""
_MEETING = 1e-3
"""Two eigenvalues that are within this fraction where the count changes are the ones that have met."""
_UNKNOWN = -1


class Threshold(NamedTuple):
    point: Floats
    wavenumber: float
    """It is 0 or infinity where the only band reaches that end of the axis."""


class Thresholds(NamedTuple):
    found: list[Threshold]
    has_band: bool
    """Whether some wave number is neutral anywhere on the branch."""
    unresolved: list[Unresolved]


class _Neutral(NamedTuple):
    """The neutral waves at some positions on the branch."""

    positions: Floats
    squares: Complexes
    """squares[position, :] are the k² with a positive real part, and then NaN."""
    counts: Integers
    """How many of them are real."""
    typical: Floats


def _pencil(branch: ChebyshevBranch, points: Floats) -> Floats:
    """A[point, row, column] and D. A law c that holds in every mode replaces one row of Δ(0) by cΔ′(0)."""
    family, laws = branch.family, branch.family.laws.everywhere
    values = family.values(points)
    coefficients, delays, _ = family.linearisation(family.states(points), values)
    pencil = coefficients[:, :2].sum(axis=2).swapaxes(0, 1)
    if laws.count:
        slopes = delays.transforms_and_slopes(np.zeros(len(points), dtype=np.complex128))[1].real
        changes = np.einsum("pojrc,pj->oprc", coefficients[:, :2], slopes)
        changes[0] -= np.diag(family.problem.model.mass)
        pencil[:, :, list(laws.pivots)] = laws.weights(values) @ changes
    return np.asarray(pencil)


def _typical(sizes: Floats) -> Floats:
    """The geometric mean of the sizes[point, :] that are not zero."""
    return np.asarray(np.exp(np.log(np.where(sizes > 0, sizes, 1)).sum(axis=1) / (sizes > 0).sum(axis=1).clip(1)))


def _neutral(branch: ChebyshevBranch, positions: Floats) -> _Neutral:
    """Either matrix may be singular, so the eigenvalues are those of (A + σD)⁻¹D, which are 1/(k² + σ)."""
    reactions, diffusion = _pencil(branch, branch.at(positions))
    typical = GENERIC_FRACTION * _typical(np.abs(reactions).max(axis=2)) / _typical(np.abs(diffusion).max(axis=2))
    shifted = reactions + typical[:, None, None] * diffusion
    is_known = np.isfinite(np.linalg.slogdet(shifted)[1]) & branch.is_searchable[branch.piece_at(positions)]
    sizes = row_sizes(shifted[is_known])[..., None]
    inverses = np.zeros(shifted.shape[:2], dtype=np.complex128)
    inverses[is_known] = np.linalg.eigvals(np.linalg.solve(shifted[is_known] / sizes, diffusion[is_known] / sizes))
    ratios = 1 / (inverses * typical[:, None]) - 1
    squares = np.where((ratios.real > 1 / _SPAN) & (np.abs(ratios) < _SPAN), ratios * typical[:, None], np.nan)
    counts = (np.abs(squares.imag) <= _REAL * squares.real).sum(axis=1)
    return _Neutral(positions, squares, np.where(is_known, counts, _UNKNOWN), typical)


def _gaps(squares: Complexes) -> Floats:
    """gaps[..., i, j], the relative distances between the eigenvalues, which are infinite where there is no pair."""
    first, second = squares[..., None], squares[..., None, :]
    gaps = np.abs((first - second) / (first + second))
    return np.where(np.isnan(gaps) | np.eye(squares.shape[-1], dtype=np.bool_), np.inf, gaps)


def _eventful(found: _Neutral) -> Integers:
    """The intervals in which the count changes, or in which two eigenvalues may meet and part again."""
    closest = _gaps(found.squares).min(axis=(1, 2)) ** 2
    before, here, after = closest[:-2], closest[1:-1], closest[2:]
    dips = (here > _REAL**2) & (here <= np.minimum(before, after)) & (2 * here < np.maximum(before, after))
    is_eventful = (np.diff(found.counts) != 0) | np.append(dips, False) | np.append(False, dips)
    return np.flatnonzero(is_eventful & (np.diff(found.positions) > _FINEST * (1 + found.positions[1:])))


def _refined(branch: ChebyshevBranch, work: Work) -> _Neutral:
    pieces, even = len(branch.points), branch.positions_at(np.linspace(0, branch.arclengths[-1], _SAMPLES))
    found = _neutral(branch, np.union1d(even, np.linspace(0, pieces, _SAMPLES_PER_PIECE * pieces + 1)))
    while len(at := _eventful(found)) and len(found.positions) + _PARTS * len(at) <= _MOST_SAMPLES:
        work.check()
        more = _neutral(branch, np.linspace(found.positions[at], found.positions[at + 1], _PARTS + 1)[1:-1].ravel())
        order = np.argsort(np.append(found.positions, more.positions))
        found = _Neutral._make(np.concatenate(both)[order] for both in zip(found, more, strict=True))
    return found


def _wavenumbers(found: _Neutral, at: int) -> list[float]:
    """Where on the axis the count changes between two neighbouring positions, if a band is born or ends there."""
    fewer, more = sorted((at, at + 1), key=lambda i: found.counts[i])
    squares = found.squares[more]
    if (found.counts[more] - found.counts[fewer]) % 2 == 0 and (have_met := _gaps(squares) < _MEETING).any():
        groups = np.unique((have_met | np.eye(len(squares), dtype=np.bool_))[have_met.any(axis=1)], axis=0)
        return [float(np.sqrt(squares[group].real.mean())) for group in groups]
    if found.counts[fewer]:
        return []
    return [0.0 if np.nanmin(squares.real) < found.typical[more] else np.inf]


def _is_same(first: Threshold, second: Threshold) -> bool:
    is_at_one_place = np.allclose(first.point, second.point, rtol=COINCIDENT, atol=COINCIDENT)
    return is_at_one_place and bool(np.isclose(first.wavenumber, second.wavenumber, rtol=_MEETING, atol=0))


def find_thresholds(branch: ChebyshevBranch, work: Work) -> Thresholds:
    """The points at which two neutral wave numbers meet, or the only one comes in from an end of the axis."""
    family, thresholds = branch.family, list[Threshold]()
    with np.errstate(all="ignore"):
        found = _refined(branch, work)
        if len(_eventful(found)):
            reason = "Rounding hides the neutral wave numbers, so no onset could be located. Narrow the range."
            return Thresholds([], False, [family.unresolved(reason, branch.curve.points)])
        is_known = found.counts != _UNKNOWN
        for at in np.flatnonzero((np.diff(found.counts) != 0) & is_known[1:] & is_known[:-1]).tolist():
            for wavenumber in _wavenumbers(found, at):
                new = Threshold(branch.at(found.positions[at : at + 2].mean()), wavenumber)
                # Rounding may make the count flicker at a threshold.
                if not any(_is_same(old, new) for old in thresholds[-family.species :]):
                    thresholds.append(new)
    unknown = [branch.at(found.positions[start:end]) for known, start, end in runs_of(is_known) if not known]
    reason = "The linearisation is singular or not smooth here, so an onset may be missing."
    doubts = [family.unresolved(reason, points) for points in unknown if np.ptp(points[:, 0]) > COINCIDENT]
    return Thresholds(thresholds, bool((found.counts > 0).any()), doubts)
