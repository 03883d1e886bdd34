"""The frequencies at which a gain of the delayed loop has modulus 1."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.numerics.tolerances import COINCIDENT, NEGLIGIBLE, SUM_ROUNDING
from hopfscope.roots.assembly import scratch_for
from hopfscope.roots.instant import eliminated, without_instants
from hopfscope.roots.transfer_function import TransferFunction
from hopfscope.roots.winding import frequency_bound

_SAMPLES = 160
"""The even samples of ω without a held delay. Such a delay adds several for each radian that it turns."""
_MOST_SAMPLES = 100_000
_NEAR_ZERO = np.geomspace(1e-9, 0.03, 48)
"""Further samples, as fractions of the bound on ω, for the slow crossings that the even ones would step over."""
_DIP_TOLERANCE = 1e-10
"""The relative accuracy of the bottom of a dip. Its depth is then known to rounding."""
_WIDTHS = (1e-5, 1e-3, 3e-2)
"""The relative widths of the brackets in which the end of an interval is sought again, nearest first."""
_NOISE = 1e-13
"""A gain whose modulus is within this of 1 may be on either side of it, for all that rounding lets one tell."""


class CrossingInterval(NamedTuple):
    """An interval of frequencies in which the gain of this rank reaches modulus 1."""

    low: float
    high: float
    rank: int


def _samples(transfer: TransferFunction) -> Floats:
    """Frequencies up to the bound on ω. They resolve the held delays, and crowd near 0 and around each resonance."""
    phases = transfer.phases
    delays = phases.held.with_lengths(np.where(phases.moving, 1.0, np.abs(phases.offsets)))
    matrices, delays = eliminated(transfer.matrices, delays, transfer.mass)
    bound = 1.02 * frequency_bound(matrices, delays, 0.0, scratch_for(matrices.shape[1]))
    if not bound > 0:
        return np.empty(0)
    longest = np.abs(phases.offsets[transfer.matrices.any(axis=(1, 2))]).max(initial=0)
    number = _SAMPLES + 6 * bound * longest * min(transfer.matrices.shape[1], 4)
    if number > _MOST_SAMPLES:
        raise Refusal(f"A held delay is so long that it needs more than the limit of {_MOST_SAMPLES:,} frequencies.")
    poles = np.linalg.eigvals(
        without_instants(transfer.matrices[~phases.moving & (phases.offsets == 0)].sum(axis=0), transfer.mass)
    )
    poles = poles[poles.imag > 10 * np.abs(poles.real)]
    resonant = poles.imag[:, None] + np.abs(poles.real)[:, None] * [-9, -3, -1, 0, 1, 3, 9]
    even, small = np.linspace(0, bound, int(number))[1:], bound * _NEAR_ZERO
    return np.unique(np.concatenate([even, small, resonant.ravel()]))


def _zeros(transfer: TransferFunction, omegas: Floats, values: Floats, rank: int, side: int, work: Work) -> list[float]:
    """The zeros of one envelope: where its samples change sign, and where it dips through zero between two."""

    def envelope(omega: float, sign: float = 1.0) -> float:
        work.check()
        return sign * transfer.envelopes(np.array([omega]))[0][0, rank, side]

    clear = np.abs(values) > _NOISE
    omegas, values = omegas[clear], values[clear]
    signs, sizes = np.sign(values), np.abs(values)
    brackets = [omegas[i : i + 2] for i in np.flatnonzero(signs[:-1] != signs[1:])]
    dips = (signs[:-2] == signs[1:-1]) & (signs[2:] == signs[1:-1]) & (sizes[1:-1] <= np.minimum(sizes[:-2], sizes[2:]))
    for i in 1 + np.flatnonzero(dips & (sizes[1:-1] < 10 * (np.maximum(sizes[:-2], sizes[2:]) - sizes[1:-1]))):
        a, b = omegas[i - 1], omegas[i + 1]
        deepest = minimize_scalar(envelope, bounds=(a, b), args=(signs[i],), options={"xatol": _DIP_TOLERANCE * b})
        if deepest.fun < -_NOISE:
            brackets += [np.array([a, deepest.x]), np.array([deepest.x, b])]
    return [brentq(envelope, a, b, xtol=SUM_ROUNDING * b) for a, b in brackets]


def crossing_intervals(transfer: TransferFunction, work: Work) -> list[CrossingInterval]:
    """The crossing set, in ascending order. With one free phase it consists of points.

    With two, it consists of the intervals in which 1 lies between the least and the greatest modulus of a gain.
    """
    omegas = _samples(transfer)
    if not len(omegas):
        return []
    pieces = []
    for some in np.array_split(omegas, len(omegas) * transfer.matrices.shape[1] ** 2 // 4000 + 1):
        work.check()
        pieces += [transfer.envelopes(some)[0]] if len(some) else []
    excess = np.concatenate(pieces)
    found = []
    for rank in range(excess.shape[1]):
        sides = range(excess.shape[2])
        ends = sorted(z for side in sides for z in _zeros(transfer, omegas, excess[:, rank, side], rank, side, work))
        if not transfer.has_angle:
            found += [CrossingInterval(end, end, rank) for end in ends]
            continue
        for low, high in pairwise([0.0, *ends]):
            least, greatest = transfer.envelopes(np.array([(low + high) / 2]))[0][0, rank]
            if least <= 0 <= greatest or high - low <= COINCIDENT * high:
                found.append(CrossingInterval(low, high, rank))
    return sorted(found)


def refined_end(transfer: TransferFunction, omega: float, rank: int) -> float:
    """The end of an interval of the crossing set near ω, which is such an end for fewer modes; or else ω."""
    if omega == 0:
        return omega
    side = int(np.abs(transfer.envelopes(np.array([omega]))[0][0, rank]).argmin())

    def envelope(trial: float) -> float:
        return transfer.envelopes(np.array([trial]))[0][0, rank, side]

    for width in _WIDTHS:
        a, b = omega * (1 - width), omega * (1 + width)
        if envelope(a) * envelope(b) < 0:
            return brentq(envelope, a, b, xtol=NEGLIGIBLE * b)
    return omega


def united(intervals: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """The union, as disjoint intervals in ascending order. A point stays a point."""
    union: list[tuple[float, float]] = []
    for low, high in sorted(intervals):
        if not union or low > union[-1][1] * (1 + COINCIDENT):
            union.append((low, high))
        elif high > union[-1][1] * (1 + COINCIDENT):
            union[-1] = (union[-1][0], high)
    return union
