"""The roots at the nodes of a branch of profiles, and which of them cross the imaginary axis between two nodes."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from hopfscope.continuation.problem import Node
from hopfscope.core.schema import Complexes
from hopfscope.core.work import Work
from hopfscope.numerics.tolerances import DIFFERENCE_STEP
from hopfscope.profiles.curve import NodeRefinement, ProfileCurve, ProfileVector
from hopfscope.profiles.linearised import LinearisedProfile
from hopfscope.profiles.spectrum import ON_THE_AXIS, SPARE_ROOTS, ProfileSpectrum, profile_spectrum

_REACH = 1.5
"""A root may cross within a step if it would do so at this multiple of its present speed."""
_MISFIT, _BEND, _ROOT_NOISE = 0.25, 0.1, 1e-6
"""Two roots are one if the trapezoid rule, with this weight on their change of speed, misses by less than that."""
_SAMPLES = np.linspace(0, 1, 17)


@dataclass(frozen=True, eq=False)
class Station:
    """A node with its roots."""

    node: Node[ProfileVector]
    spectrum: ProfileSpectrum
    velocities: Complexes
    """The derivatives of the listed roots by arclength."""

    def reversed(self) -> "Station":
        return replace(self, node=self.node.reversed(), velocities=-self.velocities)


def station_at(curve: ProfileCurve, node: Node[ProfileVector], work: Work, *near: Station) -> Station:
    """The station on a mesh that resolves its profile and its roots. The roots of those `near` it are guesses."""
    refinement = NodeRefinement(curve, curve.resolved(node, work))

    def seeds(linear: LinearisedProfile) -> list[tuple[complex, Complexes]]:
        moves = ((one, one.velocities * one.node.tangent.dot(node.state - one.node.state)) for one in near)
        return [seed for one, changes in moves for seed in one.spectrum.seeds_for(linear, changes)]

    spectrum = profile_spectrum(curve.profile(refinement.node.state), SPARE_ROOTS, work, seeds=seeds, solve=refinement)
    state, tangent = refinement.node.state, refinement.node.tangent
    step = DIFFERENCE_STEP if (state.fraction < 0.5) == (tangent.fraction > 0) else -DIFFERENCE_STEP
    neighbour = LinearisedProfile(curve.profile(state + tangent * step), spectrum.linear.tilts)
    velocities = [spectrum.linear.drift(root, neighbour) / step for root in spectrum.listed.roots]
    return Station(refinement.node, spectrum, np.nan_to_num(np.array(velocities, dtype=np.complex128)))


class Passage(NamedTuple):
    """One root at two stations: its indices there, its values, and its derivatives by the place between them."""

    indices: tuple[int, int]
    values: tuple[complex, complex]
    slopes: tuple[complex, complex]
    change: int
    """The change in the count that it makes."""

    def at(self, place: float | np.ndarray) -> Any:
        """Its cubic interpolant."""
        (first, last), (leaving, arriving) = self.values, self.slopes
        bend = (leaving - (last - first)) * (1 - place) - (arriving - (last - first)) * place
        return first + (last - first) * place + bend * place * (1 - place)

    @property
    def is_plain(self) -> bool:
        """Whether it crosses the axis once if it changes the count, and otherwise stays well clear of it."""
        parts = np.real(self.at(_SAMPLES))
        if np.abs(parts[[0, -1]]).max() <= ON_THE_AXIS * (1 + abs(self.values[0])):
            return True
        if self.change:
            return bool((np.diff(parts) * self.change > 0).all())
        side = np.sign(parts[[0, -1]].sum())
        return bool((side * parts[1:-1]).min() > 0.5 * (side * parts[[0, -1]]).min())


def _heading_for_the_axis(values: Complexes, moves: Complexes) -> set[int]:
    return set(np.flatnonzero(values.real * (values + _REACH * moves).real < 0).tolist())


def crossing_passages(first: Station, last: Station, length: float, exempt: bool = False) -> list[Passage] | None:
    """The roots that cross between two stations, or None if those are too far apart to tell.

    With `exempt`, the real root nearest to zero is left out, as it is known to touch the axis.
    """
    before, after = first.spectrum.listed.values, last.spectrum.listed.values
    leaving, arriving = length * first.velocities, length * last.velocities
    doubtful = [_heading_for_the_axis(before, leaving), _heading_for_the_axis(after, -arriving)]
    misfits = np.abs(after - before[:, None] - (leaving[:, None] + arriving) / 2)
    misfits += _BEND * np.abs(leaving[:, None] - arriving)
    allowed = _MISFIT * (np.abs(leaving[:, None]) + np.abs(arriving)) / 2 + _ROOT_NOISE * (1 + np.abs(after))
    is_possible = (misfits <= allowed) & ((before.imag == 0)[:, None] == (after.imag == 0))
    if exempt:
        i, j = (int(np.where(values.imag == 0, np.abs(values), np.inf).argmin()) for values in (before, after))
        is_possible[i], is_possible[:, j] = False, False
        doubtful = [doubtful[0] - {i}, doubtful[1] - {j}]
    crossing = []
    penalty = misfits[is_possible].sum() + 1
    for i, j in zip(*linear_sum_assignment(np.where(is_possible, misfits, penalty)), strict=True):
        change = int(last.spectrum.counts[j] - first.spectrum.counts[i])
        passage = Passage((i, j), (before[i], after[j]), (leaving[i], arriving[j]), change)
        if is_possible[i, j]:
            if not passage.is_plain:
                return None
            doubtful = [doubtful[0] - {i}, doubtful[1] - {j}]
            crossing += [passage] * bool(change)
    expected = int(last.spectrum.counts.sum() - first.spectrum.counts.sum())
    return None if any(doubtful) or sum(passage.change for passage in crossing) != expected else crossing
