"""The search for the steady profiles, on each face of the cone of densities that the equations leave invariant.

Steps in pseudo-time lead from any start toward a profile that is stable without its delays, or only oscillates. A
damped Newton method finds the others, from starts of many sizes and shapes, and is deflated by the profiles that are
known. What it finds on the first mesh counts only if it survives refinement.
"""

from collections.abc import Iterator
from itertools import combinations, count, islice

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.collocation import Collocation
from hopfscope.discretisation.chebyshev.equations import Motion
from hopfscope.discretisation.chebyshev.steady import (
    SteadyEquations,
    SteadyProfile,
    fits,
    peak_sizes,
    resolved_profile,
    solve_profile,
)

MOST_PROFILES, MOST_FACES = 16, 32
"""The search of a face stops at this many profiles, and only this many faces are searched."""

_SAME_PROFILE = 1e-4
"""Profiles that agree to this fraction are one. Two searches find a multiple one no closer together."""
_VANISHED = 1e-8
"""A species that is nowhere larger than this is absent, if the equations allow that."""
_CLOSE = 1e-3
"""Once the steps are below this fraction of the profile, the undamped method takes over."""
_TIME_STEPS, _NEWTON_STEPS, _MOST_FALLS = 150, 20, 5
"""An iteration is heading for a face when it has cut a density to a tenth more often than the last of these."""
_TORN = 3e-3
"""A jump leaves last Chebyshev coefficients above this fraction, however fine the mesh."""
_LEVELS = (1.0, 0.2, 5.0, 0.03, 30.0, 2.0)
_NEAR_ZERO = 1e-30, 1e-250
"""A limit at 0/0 is tested with the absent species at the first value, and each of them in turn at the second."""


def is_same_profile(first: SteadyProfile, second: SteadyProfile, tolerance: float = _SAME_PROFILE) -> bool:
    gaps = np.abs(first.values - first.mesh.taken_from(second.mesh, second.values)) @ first.mesh.weights
    return bool((gaps <= tolerance * peak_sizes(first.values)[:, 0]).all())


def _has_a_limit(profile: SteadyProfile) -> bool:
    """Whether the rates of the absent species tend to zero with them. Those of uv/(u + v) do, but not of u²/v."""
    collocation = profile.collocation
    absent = list(collocation.absent(profile.values))
    for smallest in absent:
        values = profile.values.copy()
        values[absent], values[smallest] = _NEAR_ZERO
        rates = collocation.residual(collocation.points(values)).reshape(values.shape)
        if (np.abs(rates[absent]) > 10 * _VANISHED).any():
            return False
    return True


class FaceSearch:
    """The profiles in which the `absent` species are zero, and those marked in `densities` are not negative."""

    def __init__(
        self, collocation: Collocation, absent: tuple[int, ...], densities: np.ndarray, work: Work, retries: int = 2
    ) -> None:
        self.found: list[SteadyProfile] = []
        self._collocation, self._absent, self._work = collocation, absent, work
        self._equations, self._weights = SteadyEquations(collocation, absent), collocation.mesh.weights
        self._present = np.isin(np.arange(len(densities)), absent, invert=True)
        self._densities = densities & self._present
        self._floors = np.where(self._densities, _VANISHED, 0.3)
        """A signed species is measured against at least this part of its unit, since it may pass through zero."""
        self._deflated: list[Floats] = []
        self._retries, self._has_stalled = retries, False

    def _change(self, step: Floats, values: Floats) -> float:
        sizes = np.sqrt(values**2 @ self._weights).clip(self._floors)
        return float((np.sqrt(step**2 @ self._weights) / sizes).max())

    def _relaxed(self, values: Floats) -> Floats | None:
        """Implicit Euler steps without the delays, which lengthen as the values settle and end as Newton's method.

        No value changes by much in one step, so that a front moves by about its width.
        """
        interval, mass = 0.05, self._collocation.mass.reshape(values.shape)
        for number in range(_TIME_STEPS):
            self._work.check()
            if (step := self._equations.step(values, 1 / interval)) is None:
                step = np.full(values.shape, np.inf)
            sizes = np.abs(values).max(axis=1, keepdims=True).clip(self._floors[:, None])
            change = np.nan_to_num(np.abs(step * mass / sizes).max(), nan=np.inf)
            if (
                not change < (1.0 if number else 10.0)
                or ((values + step) / sizes)[self._densities].min(initial=0) < -0.1
            ):
                if (interval := interval / 4) < _VANISHED:
                    break
                continue
            values, interval = values + step, interval * np.clip(0.4 / (change + _VANISHED), 0.5, 4)
            if change < _CLOSE and interval > 100:
                return values
            if (np.abs(values[self._densities]).max(axis=1) < _CLOSE**2).any() or sizes.max() > 1 / _CLOSE**2:
                return None
        self._has_stalled = True
        return values

    def _deflation(self, step: Floats, values: Floats) -> float:
        """The factor that turns Newton's step for F into one for F·Π(1 + 1/|u − known|²), which lacks those zeros."""
        slope = 0.0
        for known in self._deflated:
            weights = self._weights / peak_sizes(known).clip(0.01) ** 2
            square = (weights * (values - known) ** 2).sum() + _VANISHED**2
            slope -= 2 * (weights * (values - known) * step).sum() / (square * (1 + square))
        return 1 / (1 - slope) if slope != 1 else 1.0

    def _approached(self, values: Floats) -> Floats | None:
        falls = 0
        for _ in range(_NEWTON_STEPS):
            self._work.check()
            if (step := self._equations.step(values)) is None:
                return None
            if self._change(step, values) < _CLOSE:
                return values + step
            step = step * self._deflation(step, values)
            step /= max(1.0, self._change(step, values))
            loss = (-(step @ self._weights)[self._densities] / (values @ self._weights)[self._densities]).max(initial=0)
            if (falls := falls + (loss > 0.9)) > _MOST_FALLS:
                return None
            values = values + step / max(1.0, loss / 0.9)
        return None

    def _on_a_finer_mesh(self, start: Floats, marked: np.ndarray | bool) -> SteadyProfile | None:
        """Where a front is too steep for this mesh, pseudo-time leads on to the profile on a finer one."""
        collocation, mesh = self._collocation, self._collocation.mesh.refined(marked, is_far_off=True)
        if not self._retries or not fits(collocation, mesh.refined()):
            return None
        finer = FaceSearch(collocation.on(mesh), self._absent, self._densities, self._work, self._retries - 1)
        return finer.attempt(mesh.taken_from(collocation.mesh, start), relax=True)

    def _is_torn(self, coarse: SteadyProfile) -> bool:
        """Whether a species at rest jumps inside an element. Such profiles form a continuum, and are not sought."""
        at_rest = np.array(self._collocation.equations.motions) == Motion.NONE

        def is_rough(profile: SteadyProfile | None) -> bool:
            return not profile or profile.mesh.tails(profile.values / peak_sizes(profile.values))[at_rest].max() > _TORN

        if not at_rest.any() or not is_rough(coarse):
            return False
        return is_rough(coarse.on(coarse.mesh.refined(coarse.tails > _TORN, is_far_off=True).refined()))

    def _has_left_the_face(self, profile: SteadyProfile) -> bool:
        vanished = np.flatnonzero(np.abs(profile.values).max(axis=1) < _VANISHED)
        return len(self._collocation.equations.absent_among(tuple(vanished.tolist()))) > len(self._absent)

    def _new_profile(self, near: Floats, relax: bool) -> SteadyProfile | None:
        collocation = self._collocation
        if (coarse := solve_profile(collocation, near, patience=30)) is None:
            return self._on_a_finer_mesh(near, True) if relax and self._has_stalled else None
        if self._has_left_the_face(coarse):
            return None
        if any(is_same_profile(coarse, SteadyProfile(collocation, known)) for known in self._deflated):
            return None
        self._deflated.append(coarse.values)
        dips = (coarse.values.min(axis=1) / peak_sizes(coarse.values)[:, 0])[self._densities]
        if (dips < -min(_CLOSE + 100 * coarse.tails.max(), 0.2)).any() or self._is_torn(coarse):
            return None
        if (profile := resolved_profile(coarse, self._work)) and not self._has_left_the_face(profile):
            return profile
        return self._on_a_finer_mesh(coarse.values, coarse.tails > _CLOSE**2) if relax else None

    def attempt(self, start: Floats, relax: bool = False) -> SteadyProfile | None:
        """The new profile that a start leads to, if any. It is added to those found."""
        start, self._has_stalled = start * self._present[:, None], False
        with np.errstate(all="ignore"):
            near = self._relaxed(start) if relax else self._approached(start)
            if near is None or (profile := self._new_profile(near, relax)) is None:
                return None
        if (self._densities.any() and profile.is_negative) or not _has_a_limit(profile):
            return None
        if any(is_same_profile(profile, other) for other in self.found):
            return None
        self.found.append(profile)
        return profile

    def _starts(self) -> Iterator[Floats]:
        places, random = self._collocation.mesh.places, np.random.default_rng(0)
        arch, wave = np.sin(np.pi * places), np.cos(np.pi * places)
        shapes = [1 + 0 * arch, arch + 0.01, 1 + 0.9 * wave, 1 - 0.9 * wave, 1 + 0.9 * np.cos(2 * np.pi * places)]
        signed = np.array([*shapes[:2], wave, arch * wave, np.sin(3 * np.pi * places)])
        rough = self._collocation.rough
        scales, species = np.where(np.abs(rough) > 0, np.abs(rough), 1.0).mean(axis=1), len(rough)
        for number in count():
            is_plain = number < 2 * len(_LEVELS)
            levels = _LEVELS[number // 2 % len(_LEVELS)] * 10 ** (random.uniform(-1, 1, species) * (number > 5) * 0.7)
            kinds = np.full(species, number % 2) if is_plain else random.integers(len(shapes), size=species)
            signs = np.where(self._densities | (number < 2), 1, random.choice([-1, 1], species))
            shape = np.where(self._densities[:, None], np.array(shapes)[kinds], signed[kinds])
            yield (signs * levels * scales)[:, None] * shape

    def run(self, batch: int) -> list[SteadyProfile]:
        """Try batches of this many starts, until one adds no profile or the first finds at most one."""
        shape, starts = self._collocation.shape, self._starts()
        if not self._densities.any():
            self.attempt(np.zeros(shape))
        for level in (1.0, 0.05, 10.0)[: 3 * self._present.any()]:
            if level == 1 or not self.found:
                self.attempt(level * next(self._starts()), relax=True)
        before = 1
        while self._present.any() and len(self.found) < MOST_PROFILES:
            for start in islice(starts, batch):
                self.attempt(start)
            if len(self.found) <= before:
                break
            before = len(self.found)
        return self.found


def invariant_faces(collocation: Collocation) -> list[tuple[int, ...]]:
    """The sets of species that can be absent together, beginning with none."""
    species, equations = range(collocation.shape[0]), collocation.equations
    possible = [i for i in species if any(i in equations.absent_among(s) for s in ((i,), tuple(species)))]
    subsets = (subset for size in range(len(possible) + 1) for subset in combinations(possible, size))
    faces = (subset for subset in subsets if equations.absent_among(subset) == subset)
    return list(dict.fromkeys([*islice(faces, MOST_FACES), equations.absent_among(tuple(species))]))


def profiles_on(
    collocation: Collocation, absent: tuple[int, ...], work: Work, effort: int = 1, any_sign: bool = False
) -> list[SteadyProfile]:
    """The profiles on one face. There are none if they form a continuum whose amounts `equilibrium` does not give."""
    densities = collocation.system.problem.densities & (not any_sign)
    try:
        search = FaceSearch(collocation, absent, densities, work)
    except Refusal:
        if absent:
            return []
        raise
    return search.run(effort * (6 if absent else 8 + 2 * len(densities)))
