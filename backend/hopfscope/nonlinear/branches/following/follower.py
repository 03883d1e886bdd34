"""A branch from one solution on, until there is a reason to stop."""

from typing import NoReturn

from hopfscope.nonlinear.branches.balance.corrector import Corrector, Node
from hopfscope.nonlinear.branches.ending import BranchEnded, TimedBranch, past_limit
from hopfscope.nonlinear.branches.following.ends import end_at_infinity, end_at_range, end_if_closed
from hopfscope.nonlinear.branches.following.events import Crossing, Crossings
from hopfscope.nonlinear.branches.following.junction import Junction, Lookout
from hopfscope.nonlinear.branches.following.segment import EndSegment, Segment
from hopfscope.nonlinear.branches.following.stepping import FIRST_STEP, Stepper, leave
from hopfscope.nonlinear.branches.following.trail import Stop, Trail, bifurcation_stop, solution_stop
from hopfscope.nonlinear.branches.limits import DIAGRAM_LIMITS
from hopfscope.nonlinear.branches.schema import BranchEnd, BranchEventType
from hopfscope.nonlinear.branches.series.state import State
from hopfscope.nonlinear.branches.series.symmetry import strongest_mode
from hopfscope.nonlinear.branches.spectrum.spectrum import Spectrum

_RETRIES, _MOST_VERTICAL = 3, 25
_ARRIVALS = {
    "hopf": "The oscillation dies out at a Hopf point of {}.",
    "turing": "The pattern fades into the constant state at a Turing point.",
    "period-doubling": "It joins an orbit of half the period, at a period doubling.",
    "branch": "It joins a more symmetric branch, at a branch point.",
}


class Follower:
    def __init__(self, corrector: Corrector, label: str) -> None:
        self._corrector = Corrector(corrector.family, corrector.tolerance, TimedBranch(corrector.work))
        self._family, self._label = corrector.family, label
        self._stops: list[Stop] = []
        self._fineness = 1.0
        self._junction: Junction | None = None

    def from_bifurcation(self, state: State, direction: State, kind: BranchEventType, mode: int) -> Trail:
        """The branch that is born at a singular point. If it cannot be started, the trail has no stops."""
        try:
            node = leave(self._corrector, state, direction)
            spectrum, first = self._examined(node)
            segment = EndSegment(self._corrector, node, state, direction, leaving=True)
            between = [self._examined(passage)[1] for _, passage in segment.passes(None)]
            self._stops = [bifurcation_stop(self._family, state, kind, mode, first.point), *between, first]
            self._run(node, spectrum, 2 * segment.length)
        except BranchEnded as ending:
            return self._trail(ending, state)

    def from_solution(self, node: Node, spectrum: Spectrum, first: Stop) -> Trail:
        try:
            self._stops = [first]
            self._run(node, spectrum, 20 * FIRST_STEP)
        except BranchEnded as ending:
            return self._trail(ending, node.state)

    def _trail(self, ending: BranchEnded, start: State) -> Trail:
        value = self._stops[-1].point.value if self._stops else self._family.value(start.share)
        return Trail(self._stops, BranchEnd(type=ending.kind, value=value, reason=ending.reason), self._junction)

    def _examined(self, node: Node) -> tuple[Spectrum, Stop]:
        spectrum = Spectrum(self._corrector, node, self._fineness)
        stop = solution_stop(self._family, node, spectrum, self._corrector.tolerance)
        self._fineness = spectrum.fineness
        return spectrum, stop

    def _run(self, node: Node, spectrum: Spectrum, step: float) -> NoReturn:
        start, lookout, stepper = node, Lookout(), Stepper(self._corrector, node.state, step)
        earlier: tuple[Spectrum, float] | None = None
        vertical = 0
        for steps in range(DIAGRAM_LIMITS.branch_steps):
            self._report(node, start, steps)
            end_at_range(self._family, node)
            end_at_infinity(node, [stop.point for stop in self._stops])
            vertical = vertical + 1 if spectrum.is_degenerate else 0
            if vertical > _MOST_VERTICAL:
                raise BranchEnded(
                    "stalled", "It is vertical: a family of neutral solutions at one value of the parameter."
                )
            distance, junction = lookout.ahead(node)
            if junction:
                self._arrive(node, junction)
            # Where the parameter dominates the tangent, the junction is only half as far as the tangent says.
            longest = distance * (0.7 - 0.35 * node.tangent.share**2)
            for retry in range(_RETRIES + 1):
                segment = stepper.advance(node, longest)
                next_spectrum, last = self._examined(segment.last)
                crossings = Crossings(segment, spectrum, next_spectrum)
                may_graze = earlier is not None and retry == 0 and crossings.may_graze(*earlier)
                if retry == _RETRIES or not (may_graze or crossings.are_tangled()):
                    break
                stepper.shorten(segment)
            self._record(segment, crossings.locate(), last, start)
            node, spectrum, earlier = segment.last, next_spectrum, (spectrum, segment.length)
        raise past_limit("branch_steps")

    def _record(self, segment: Segment, crossings: list[Crossing], last: Stop, start: Node) -> None:
        """Add the stops of a segment in order."""
        tolerance = self._corrector.tolerance
        stops = [(c.place, c.node, solution_stop(self._family, c.node, c.spectrum, tolerance, c)) for c in crossings]
        stops += [(place, node, self._examined(node)[1]) for place, node in segment.passes(segment.turn)]
        before = 0.0
        for place, node, stop in [*sorted(stops, key=lambda entry: entry[0]), (1.0, segment.last, last)]:
            if all(s.event and s.point.stable for s in (self._stops[-1], stop)):
                # Two events that border stable stretches do not tell what lies between them.
                self._stops.append(self._examined(segment.node((before + place) / 2))[1])
            self._stops.append(stop)
            before = place
            end_if_closed(node, start)

    def _arrive(self, node: Node, junction: Junction) -> None:
        segment = EndSegment(self._corrector, node, junction.state, junction.vanishing.unit(), leaving=False)
        for _, passage in segment.passes(None):
            self._stops.append(self._examined(passage)[1])
            end_at_range(self._family, passage)
        mode = strongest_mode(junction.vanishing)
        self._stops.append(bifurcation_stop(self._family, junction.state, junction.type, mode, self._stops[-1].point))
        self._junction = junction
        where = "the constant state" if junction.is_constant else "a steady pattern"
        raise BranchEnded("bifurcation", _ARRIVALS[junction.type].format(where))

    def _report(self, node: Node, start: Node, steps: int) -> None:
        origin, share = start.state.share, node.state.share
        covered = abs(share - origin) / max(1 - origin if share > origin else origin, 1e-9)
        message = f"{self._label}: {self._family.vary.name} = {self._family.value(share):.5g}"
        self._corrector.work.report(min(0.95, 0.5 * covered + 0.5 * steps / (steps + 20)), message)
