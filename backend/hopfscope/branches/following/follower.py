"""The loop that follows a branch of patterns or orbits from one solution on, until there is a reason to stop."""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from typing import NoReturn

from hopfscope.branches.corrector import Corrector
from hopfscope.branches.following.ends import end_at_infinity, end_at_range, end_if_closed, magnitude
from hopfscope.branches.following.events import EventDetector, approach
from hopfscope.branches.following.inertia import Inertia
from hopfscope.branches.following.leaps import InsideLeap, Leaper
from hopfscope.branches.following.location import Crossing
from hopfscope.branches.following.parents import ParentBifurcation, ParentDetector
from hopfscope.branches.following.recording import (
    FollowedBranch,
    FollowedPoint,
    bifurcation_point,
    is_redundant,
    solution_point,
)
from hopfscope.branches.following.switching import BranchSwitch
from hopfscope.branches.limits import DIAGRAM_LIMITS
from hopfscope.branches.records import BranchEnd
from hopfscope.branches.stability.spectrum import SolutionSpectrum
from hopfscope.continuation.limits import end_past_limit, past_limit
from hopfscope.continuation.problem import BranchEnded, Node
from hopfscope.continuation.segment import EndSegment, Segment
from hopfscope.continuation.stepper import FIRST_STEP, Stepper, leave
from hopfscope.core.work import Work
from hopfscope.discretisation.discretisation import DiscreteSolution, Discretisation, Variation
from hopfscope.numerics.tolerances import COINCIDENT

_RETRIES = 3
"""A step whose events fail their checks is taken again, shorter, at most this many times."""
_MOST_VERTICAL, _GROWING = 25, 1.03
"""A branch ends after this many vertical steps. Those in which the solution grows by this factor are not counted, as it
is then on its way to infinity, or to where the equations change."""
_BEFORE_LEAPS = 30
"""Leaps are considered only on a branch that has taken this many steps."""
_ALL_LISTED = 200
"""After so many steps a point is left out of the answer if its neighbours show all that it does."""
_ARRIVALS = {
    "hopf": "The oscillation dies out at a Hopf point of {}.",
    "turing": "The pattern fades into the constant state at a Turing point.",
    "period-doubling": "It joins an orbit of half the period, at a period doubling.",
    "branch": "It joins a more symmetric branch, at a pitchfork.",
}


class _TimedBranch(Work):
    """Work that ends a branch which takes too long, so that one branch cannot cost the diagram its time limit."""

    def __init__(self, whole: Work) -> None:
        self._whole, self._start = whole, time.thread_time()

    def check(self) -> None:
        self._whole.check()
        end_past_limit(DIAGRAM_LIMITS, "branch_seconds", time.thread_time() - self._start)

    def report(self, fraction: float, message: str = "") -> None:
        self._whole.report(fraction, message)


class Follower:
    """The continuation of one branch, which `label` names in the reports of progress."""

    def __init__(self, discretisation: Discretisation[DiscreteSolution], label: str, work: Work) -> None:
        self._corrector = Corrector(discretisation, _TimedBranch(work))
        self._family, self._label = discretisation.family, label
        self._points: list[FollowedPoint] = []
        self._arclength = 0.0
        self._inertias: Mapping[int, Sequence[Inertia]] = {}
        self._parent: ParentBifurcation | None = None

    def from_bifurcation(self, switch: BranchSwitch) -> FollowedBranch:
        """The branch that is born at a bifurcation. If it cannot be started, it has no points."""
        try:
            departure = self._corrector.discretisation.departing(switch.state, switch.direction)
            spectrum = self._spectrum(leave(self._corrector, *departure), 1.0)
            segment = EndSegment(self._corrector, spectrum.node, *departure, leaving=True)
            spectra, doubts = approach(segment, spectrum, self._critical_at(switch))
            events = self._events(segment, spectra)
            nearest = _point(events, min(spectra), spectra[min(spectra)])
            self._points = [bifurcation_point(self._corrector.discretisation, switch, nearest, doubts)]
            self._record(events, 1.0, None)
            self._follow(spectrum, 2 * segment.length)
        except BranchEnded as ending:
            return self._branch(ending, switch.state)

    def from_solution(self, spectrum: SolutionSpectrum, first: FollowedPoint) -> FollowedBranch:
        try:
            self._points = [first]
            self._follow(spectrum, 20 * FIRST_STEP)
        except BranchEnded as ending:
            return self._branch(ending, spectrum.node.state)

    def _branch(self, ending: BranchEnded, start: DiscreteSolution) -> FollowedBranch:
        value = self._points[-1].point.value if self._points else self._family.value(start.fraction)
        _settle_first_points(self._points)
        return FollowedBranch(
            self._points, BranchEnd(type=ending.kind, value=value, reason=ending.reason), self._parent
        )

    def _spectrum(self, node: Node[DiscreteSolution], fineness: float) -> SolutionSpectrum:
        spectrum = SolutionSpectrum(self._corrector, node, fineness)
        # Class 0 sets the time step for the others.
        spectrum.of(0)
        return spectrum

    def _events(self, segment: Segment[DiscreteSolution], spectra: Mapping[float, SolutionSpectrum]) -> EventDetector:
        return EventDetector(segment, spectra, self._arclength, self._inertias)

    def _follow(self, spectrum: SolutionSpectrum, step: float) -> NoReturn:
        start, parents, stepper = spectrum.node, ParentDetector(), Stepper(self._corrector, spectrum.node.state, step)
        leaper, vertical_steps, size = Leaper(self._corrector), 0, 0.0
        for steps in range(DIAGRAM_LIMITS.branch_steps):
            node = spectrum.node
            self._report(node, start, steps)
            end_at_range(self._family, node)
            end_at_infinity(self._family, spectrum, self._points)
            size, earlier = magnitude(self._family, node.state), size
            is_idle = spectrum.is_vertical and size <= _GROWING * earlier
            vertical_steps = vertical_steps + is_idle if spectrum.is_trusted and spectrum.near_zero().any() else 0
            if vertical_steps > _MOST_VERTICAL:
                raise BranchEnded(
                    "stalled", "It is vertical: a family of neutral solutions at one value of the parameter."
                )
            distance, parent = parents.ahead(node)
            if parent:
                self._arrive(spectrum, parent)
            # Where the parameter dominates the tangent, the parent is only half as far as the tangent says.
            longest = distance * (0.7 - 0.35 * node.tangent.fraction**2)
            leapt = self._leap(leaper, stepper, spectrum, longest) if steps >= _BEFORE_LEAPS else None
            events = leapt or self._advance(stepper, spectrum, longest)
            self._record(events, 1.0, start)
            if steps > _ALL_LISTED and is_redundant(self._family, *self._points[-3:]):
                del self._points[-2]
            spectrum = events.locator.spectrum(1.0)
        raise past_limit(DIAGRAM_LIMITS, "branch_steps")

    def _leap(
        self, leaper: Leaper, stepper: Stepper[DiscreteSolution], spectrum: SolutionSpectrum, longest: float
    ) -> EventDetector | None:
        """Take one leap, if there is one in which nothing happens."""
        if (leap := leaper.leap(spectrum.node, stepper.step, longest)) is None:
            return None
        with suppress(InsideLeap):
            events = self._events(leap, {0.0: spectrum, 1.0: self._spectrum(leap.last, spectrum.fineness)})
            if not (events.crossings or events.doubts or leap.passes()):
                stepper.forget()
                return events
        leaper.shorten()
        return None

    def _advance(self, stepper: Stepper[DiscreteSolution], spectrum: SolutionSpectrum, longest: float) -> EventDetector:
        """Take one step. If its events fail their checks it may have jumped to another branch, and is shortened."""
        for retry in range(_RETRIES + 1):
            segment = stepper.advance(spectrum.node, longest)
            spectra = {0.0: spectrum, 1.0: self._spectrum(segment.last, spectrum.fineness)}
            if not self._inertias:
                # The first step has no solution behind it to show how the exponents bend.
                spectra[0.5] = self._spectrum(segment.node(0.5), spectrum.fineness)
            events = self._events(segment, spectra)
            if events.is_explained or retry == _RETRIES or self._points[-1].doubts:
                break
            stepper.shorten(segment)
        return events

    def _record(self, events: EventDetector, end: float | None, start: Node[DiscreteSolution] | None) -> None:
        """Add the points of a segment in order. `start` is that of the branch, or None next to a bifurcation."""
        before = 0.0
        for place, spectrum, crossing in self._solutions_on(events, end):
            point = _point(events, place, spectrum, crossing)
            point.doubts += events.doubts
            if crossing and place == 0 and not self._points[-1].event:
                # The last solution was within its error of this event, and only now is the exponent decided.
                self._points.pop()
            elif crossing and self._points[-1].event and place > before + self._corrector.tolerance:
                # Two events do not tell the stability between them.
                middle = (before + place) / 2
                self._points.append(_point(events, middle, events.locator.spectrum(middle)))
            self._points.append(point)
            before = place
            if start is None:
                end_at_range(self._family, spectrum.node)
            elif place:
                end_if_closed(spectrum.node, start)
        self._arclength, self._inertias = self._arclength + events.locator.segment.length, events.latest

    def _solutions_on(
        self, events: EventDetector, end: float | None
    ) -> list[tuple[float, SolutionSpectrum, Crossing | None]]:
        """The events of a segment, its passages through marks, and the solution at the place `end`, in order."""
        locator, crossings = events.locator, events.crossings
        passes = locator.segment.passes([one.place for one in crossings if one.type == "fold" or one.pitchfork])
        plain = [(place, self._spectrum(node, locator.fineness), None) for place, node in passes]
        if end is not None and all(one.place != end for one in crossings):
            plain.append((end, locator.spectrum(end), None))
        return sorted([*((one.place, one.spectrum, one) for one in crossings), *plain], key=lambda entry: entry[0])

    def _arrive(self, spectrum: SolutionSpectrum, parent: ParentBifurcation) -> NoReturn:
        """Record the last stretch before the bifurcation of a parent, and end there."""
        direction = parent.vanishing.unit()
        if self._family.forcing:
            # Under a forcing nothing is born at a Hopf point, and a cycle may well be constant.
            doubles = direction.part(Variation.BETWEEN_HALF_PERIODS).norm > 0.5 and len(direction.odd_parts()) > 1
            parent = replace(parent, type="period-doubling" if doubles else "branch")
        switch = BranchSwitch(parent.type, direction.strongest_mode, parent.state, direction, parent.type == "branch")
        segment = EndSegment(self._corrector, spectrum.node, parent.state, direction, leaving=False)
        spectra, doubts = approach(segment, spectrum, self._critical_at(switch))
        events = self._events(segment, spectra)
        nearest = _point(events, max(spectra), spectra[max(spectra)])
        self._record(events, max(spectra) if events.crossings else None, None)
        self._points.append(bifurcation_point(self._corrector.discretisation, switch, nearest, doubts + events.doubts))
        self._parent = parent
        steady = "a steady profile" if self._family.problem.model.has_profiles else "a steady pattern"
        pattern = "a travelling wave" if parent.state.passing_frequency else steady
        where = pattern if parent.state.amplitude else "the constant state"
        raise BranchEnded("bifurcation", _ARRIVALS[parent.type].format(where))

    def _critical_at(self, switch: BranchSwitch) -> int:
        """How many exponents are known to be on the axis at a bifurcation.

        Where two waves run opposite ways, the other is a pair of roots of a travelling wave, and one multiplier of a
        standing wave.
        """
        is_double = self._family.problem.model.domain.multiplicity(switch.mode) == 2
        if switch.type == "hopf" and is_double and not switch.state.amplitude:
            return 2 if switch.state.is_periodic else 3
        return len(self._family.coincident(switch.mode)) if switch.type == "turing" else 1

    def _report(self, node: Node[DiscreteSolution], start: Node[DiscreteSolution], steps: int) -> None:
        origin, fraction = start.state.fraction, node.state.fraction
        covered = abs(fraction - origin) / max(1 - origin if fraction > origin else origin, COINCIDENT)
        message = f"{self._label}: {self._family.vary.name} = {self._family.value(fraction):.5g}"
        self._corrector.work.report(min(0.95, 0.5 * covered + 0.5 * steps / (steps + 20)), message)


def _point(
    events: EventDetector, place: float, spectrum: SolutionSpectrum, crossing: Crossing | None = None
) -> FollowedPoint:
    critical = crossing.symmetry_class if crossing else None
    return solution_point(spectrum, events.inertias(place, spectrum, but=critical), crossing)


def _settle_first_points(points: Sequence[FollowedPoint]) -> None:
    """Next to a bifurcation the critical exponent may be undecided. It gets the sign with which it is first decided."""
    early = list(takewhile(lambda followed: followed.is_provisional, points))
    if len(early) < len(points) and not any(followed.crossing for followed in points[: len(early) + 1]):
        known = points[len(early)].point
        for followed in early:
            followed.point.stable = known.stable
            followed.point.unstable = None if followed.point.unstable is None else known.unstable
