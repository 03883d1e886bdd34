"""The count and the nearest roots at one place of a map, and the critical profiles that they lead to."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.steady import SteadyProfile
from hopfscope.numerics.tolerances import NEGLIGIBLE, TINY
from hopfscope.profiles.chart import Arrival, Carried, ParameterChart
from hopfscope.profiles.critical_points import criticals_of
from hopfscope.profiles.defining_system import Critical, CriticalVector, RootKind, Tangency
from hopfscope.profiles.events import LostRoot
from hopfscope.profiles.linearised import LinearisedProfile
from hopfscope.profiles.spectrum import SPARE_ROOTS, ProfileSpectrum, profile_spectrum
from hopfscope.profiles.washout import invading_root
from hopfscope.roots.pencil import RootTriple


class Lead(NamedTuple):
    """A way to a curve."""

    guesses: list[CriticalVector]
    """What Newton's method may start from, the likeliest first."""
    heading: Floats
    """The direction in which it is to move."""
    aim: Floats
    """The place at which the curve is expected."""


def root_gradients(chart: ParameterChart, place: Floats, linear: LinearisedProfile, roots: list[RootTriple]) -> Floats:
    """gradients[root, axis] of the real parts, or zeros where the profile has none."""
    with suppress(LostRoot, Refusal), np.errstate(all="ignore"):
        if roots:
            near = Tangency(chart, CriticalVector.of(linear.profile, place))
            return np.nan_to_num(near.drifts(linear, roots)[:, 1:].real)
    return np.zeros((len(roots), len(place)))


@dataclass(frozen=True, eq=False)
class Sounding:
    chart: ParameterChart
    place: Floats
    spectrum: ProfileSpectrum

    @classmethod
    def take(
        cls, chart: ParameterChart, place: Floats, profile: SteadyProfile, work: Work, near: "Sounding | None" = None
    ) -> "Sounding":
        if near is None:
            return cls(chart, place, profile_spectrum(profile, SPARE_ROOTS, work))
        return cls(chart, place, profile_spectrum(profile, SPARE_ROOTS, work, seeds=near.spectrum.seeds_for))

    @cached_property
    def modes(self) -> list[int]:
        return [self.spectrum.linear.nodes_of(root) for root in self.spectrum.listed.roots]

    @cached_property
    def gradients(self) -> Floats:
        return root_gradients(self.chart, self.place, self.spectrum.linear, self.spectrum.listed.roots)

    def leads(self, reach: float, along: Floats | None = None) -> Iterator[Lead]:
        """One for each root that would cross the axis within this distance: inside the map, and `along` a direction."""
        spectrum = self.spectrum
        for root, gradient in zip(spectrum.listed.roots, self.gradients, strict=True):
            heading = gradient if along is None else along
            for _ in range(2):
                aim = self.place - root.value.real * heading / (heading @ gradient + TINY)
                if along is None and (is_inside := np.abs(aim - 0.5) <= 0.5).sum() == 1:
                    heading = heading * is_inside
            if np.abs(heading).max() > NEGLIGIBLE and np.abs(aim - self.place).max() < reach:
                criticals = criticals_of(spectrum.linear, root, gradient)
                values = [0j if each.is_singular else root.value for each in criticals]
                pairs = zip(values, criticals, strict=True)
                yield Lead([CriticalVector.of(spectrum.profile, self.place, [v], [c]) for v, c in pairs], heading, aim)


def guesses_at_an_end(ending: Carried, work: Work) -> list[CriticalVector]:
    """The critical profiles that may be where one turned back or died out."""
    profile = ending.profile
    if ending.arrival == Arrival.TURNED:
        kinds = (RootKind.FOLD, RootKind.BRANCH)
        criticals = [
            Critical(kind, profile.mesh, ending.change.astype(np.complex128), ending.heading) for kind in kinds
        ]
        return [CriticalVector.of(profile, ending.place, [0j], [each]) for each in criticals]
    with suppress(Refusal):
        if ending.arrival == Arrival.DIED_OUT:
            linear = LinearisedProfile(profile)
            if (root := invading_root(linear, work)) is not None:
                return [
                    CriticalVector.of(
                        profile, ending.place, [root.value], criticals_of(linear, root, ending.heading)[:1]
                    )
                ]
    return []
