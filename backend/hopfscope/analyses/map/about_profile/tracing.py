"""The curves of a map about a profile, each traced once."""

from collections.abc import Iterable

import numpy as np

from hopfscope.analyses.map.about_profile.plane import ProfilePlane
from hopfscope.analyses.map.about_profile.stretches import ShownStretch, stretches_of
from hopfscope.analyses.map.geometry import NEAR_A_CHORD, PLACE, SAG
from hopfscope.continuation.limits import end_past_limit
from hopfscope.core.schema import Floats
from hopfscope.critical.limits import CRITICAL_LIMITS
from hopfscope.numerics.tolerances import TINY
from hopfscope.profiles.critical_curves import POSITION, CriticalCurve, CurveTracer
from hopfscope.profiles.critical_points import CriticalProblem
from hopfscope.profiles.defining_system import CriticalVector, RootKind
from hopfscope.profiles.fine_scales import fine_scales
from hopfscope.profiles.linearised import LinearisedProfile, NoLinearisation
from hopfscope.profiles.soundings import Lead, guesses_at_an_end
from hopfscope.spectrum.high_modes import Regime

_ALIKE, _SAME = 0.9, 0.995
"""The cosines between the eigenfunctions of one root: at the distance of a lead, and at one place."""
_MISLED = 0.4
"""A lead may miss its curve by this share of its own length."""
_NEAR_AN_END = 0.01
_MARGIN = 0.02
"""Newton's method may stray this far out of the map."""


class ProfileTracing:
    def __init__(self, plane: ProfilePlane) -> None:
        self._plane = plane
        self.problem = CriticalProblem(plane.chart, plane.work, lambda place: np.abs(place - 0.5).max() < 0.5 + _MARGIN)
        self._tracer = CurveTracer(self.problem, plane.box, self._goes_on, plane.budget)
        self.curves: list[tuple[CriticalCurve, Floats]] = []
        """Each with the points of its polyline."""
        self.stretches: list[ShownStretch] = []
        self.is_finite = True
        """Whether the count is finite at every place that has been looked at."""
        self._endings_seen, self._failures = 0, np.empty((0, 2))

    def _goes_on(self, state: CriticalVector) -> bool:
        profile = state.profile(self._plane.chart)
        if profile.is_negative or not self._plane.has_meaning_at(state.place):
            return False
        try:
            return self.is_finite or fine_scales(LinearisedProfile(profile)).regime == Regime.FINITE
        except NoLinearisation:
            return False

    def _passing(self, place: Floats, distance: float) -> Iterable[tuple[CriticalCurve, float]]:
        """The curves that come this near to a place, each with a position for every time that it does."""
        for curve, points in self.curves:
            offsets, chords = place - points[:-1, :2], np.diff(points[PLACE], axis=0)
            parts = ((offsets * chords).sum(axis=1) / ((chords**2).sum(axis=1) + TINY)).clip(0, 1)
            gaps = np.linalg.norm(offsets - parts[:, None] * chords, axis=1)
            is_least = (gaps <= np.append(gaps[1:], np.inf)) & (gaps < np.append(np.inf, gaps[:-1]))
            for i in np.flatnonzero(is_least & (gaps < distance)):
                yield curve, float(points[i][POSITION] + parts[i] * (points[i + 1] - points[i])[POSITION])

    def _is_traced(self, state: CriticalVector, place: Floats, distance: float, likeness: float) -> bool:
        """Whether a curve of a like root about a like profile comes within a distance of the place."""
        own, tolerance = state.criticals[0], 1.5 * (1 - likeness)
        for curve, position in self._passing(place, distance):
            if (curve.kind == RootKind.PAIR) == (own.kind == RootKind.PAIR):
                there = curve.guess(position).state
                gap = there - state
                is_near = gap.along(gap.values, 0 * gap.place, gap.roots - gap.roots.real).norm < tolerance
                nearest = curve.nodes[round(position)].state.criticals[0]
                if is_near and nearest.likeness(own.mesh, own.shape) > min(likeness, 0.97):
                    return True
        return False

    def _is_explained(self, lead: Lead, distance: float) -> bool:
        """Whether it points at a known curve. A real root of a profile that dies out tends to zero where it does."""
        if lead.guesses[0].criticals[0].is_singular:
            ends = {each.curve for each in self.stretches if each.ends_the_profile}
            if any(curve in ends and curve.kind == RootKind.INVASION for curve, _ in self._passing(lead.aim, distance)):
                return True
        return self._is_traced(lead.guesses[0], lead.aim, distance, _ALIKE)

    def follow(self, lead: Lead) -> bool:
        """Trace the curve that a lead leads to. The result tells whether there is one, new or not."""
        for guess in lead.guesses:
            self._plane.budget.spend(guess.values.size)
            still = guess * 0.0
            along = still.along(still.values, lead.heading[::-1] * [1, -1], still.roots).unit()
            if (node := self.problem.correct(guess, along, 12)) is None or not self._tracer.holds(node.state.place):
                continue
            state = node.state
            if not self._is_traced(state, state.place, NEAR_A_CHORD, _SAME):
                node = self.problem.resolved(node, node.tangent)
                if not self._goes_on(node.state):
                    continue
                if not self._is_traced(node.state, node.state.place, NEAR_A_CHORD, _SAME):
                    self._add(self._tracer.trace(node))
            if np.linalg.norm(state.place - lead.aim) <= np.linalg.norm(guess.place - lead.aim) + _NEAR_AN_END:
                return True
        return False

    def _add(self, curve: CriticalCurve) -> None:
        if len(curve.nodes) > 1:
            end_past_limit(CRITICAL_LIMITS, "curves", len(self.curves) + 1)
            self.curves.append((curve, curve.points(curve.positions(SAG))))
            self.stretches += stretches_of(self._plane, curve)

    def follow_all(self, leads: Iterable[Lead], is_thorough: bool = False) -> None:
        """The shortest come first. Unless it `is_thorough`, one that points at a known curve is passed over."""
        lengths = ((float(np.linalg.norm(lead.aim - lead.guesses[0].place)), lead) for lead in leads)
        for length, lead in sorted(lengths, key=lambda pair: pair[0]):
            if is_thorough or not self._is_explained(lead, _MISLED * length + NEAR_A_CHORD):
                self.follow(lead)

    def follow_endings(self) -> None:
        """Trace the curves at which profiles have ended since the last call."""
        endings = self._plane.sheets.endings
        while self._endings_seen < len(endings):
            ending, self._endings_seen = endings[self._endings_seen], self._endings_seen + 1
            if (np.abs(self._failures - ending.place).max(axis=1) < 3 * _NEAR_AN_END).any():
                continue
            guesses = guesses_at_an_end(ending, self._plane.work)
            is_new = guesses and not self._is_traced(guesses[0], ending.place, _NEAR_AN_END, _ALIKE)
            if is_new and not self.follow(Lead(guesses, ending.heading, ending.place)):
                self._failures = np.vstack([self._failures, ending.place])
