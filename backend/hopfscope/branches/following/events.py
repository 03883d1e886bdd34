"""Where an exponent crosses the imaginary axis between two solutions, and what kind of event that is.

For each class of perturbations, four things are compared at the two ends of an interval: the number of unstable
exponents, the signs of det(M − I) and det(M + I), and the direction of the parameter. The interval is halved until
crossings that all go one way explain them, and until no exponent can have crossed and come back. The events that are
then located must account for the same signs. What cannot be explained is reported as a doubt, and not as an event.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hopfscope.branches.following.branch_points import confirm_branch_point
from hopfscope.branches.following.inertia import Inertia, inertia_of, may_exchange, may_graze, nearing_the_axis
from hopfscope.branches.following.location import Crossing, EventLocator
from hopfscope.branches.stability.spectrum import SolutionSpectrum
from hopfscope.continuation.segment import EndSegment, Segment

_HALVINGS, _GRAZING_HALVINGS = 5, 20
"""Events that the first number of halvings does not part are told apart by their signs. An exponent that grazes the
axis is seen only from a solution between its two crossings, and gets the second number."""
_SAFETY, _LEAST_SAFETY = 48.0, 4.0
"""An exponent may bend this many times more than its parabola through a third solution. The first is halved with the
interval, down to the second. On a patterned orbit, where each solution is expensive, the second holds throughout."""
_MOST_SPLITS = 60
"""An exponent that needs more splits than this in one step is not a smooth function there."""
_BESIDE = 32.0 ** -np.arange(1, 4)
"""A turn is a pitchfork only if the count is unchanged at these distances from it, as fractions of its interval."""
_APPROACH_RATIO, _MOST_APPROACHES = 6.0, 4
"""Each solution of an approach is this many times nearer to the bifurcation than the one before."""
_FLATTENING = 20.0
"""On a parabola the slope of the parameter falls by that ratio. If it falls by more than this, a fold may lie ahead."""

_UNEXPLAINED = "the roots or multipliers change in a way that no event was found to explain"
_TOUCHING = "a root or multiplier comes within its error of crossing, and may cross and come back"
_UNNAMED = "the other branch through a branch point was not found, so it is not known whether that is a pitchfork"
_CROWDED = "a second root or multiplier is critical at the bifurcation, and events next to it may be missing"


class EventDetector:
    """The events of a segment between the first and the last place of its `spectra`.

    The segment begins at this `arclength` of its branch. `earlier` holds the last inertia or two of each class there.
    """

    def __init__(
        self,
        segment: Segment,
        spectra: Mapping[float, SolutionSpectrum],
        arclength: float,
        earlier: Mapping[int, Sequence[Inertia]],
    ) -> None:
        self.locator, self._arclength = EventLocator(segment, spectra), arclength
        self._classes = {
            symmetry_class: _ClassEvents(
                self.locator, arclength, symmetry_class, sorted(spectra), earlier.get(symmetry_class, ())
            )
            for symmetry_class in max((spectrum.classes for spectrum in spectra.values()), key=len)
        }
        found = [crossing for events in self._classes.values() for crossing in events.crossings]
        self.crossings = sorted(found, key=lambda crossing: crossing.place)
        self.doubts = [doubt for events in self._classes.values() for doubt in events.doubts]
        self.is_explained = _UNEXPLAINED not in self.doubts
        self.latest = {symmetry_class: events.inertias[-2:] for symmetry_class, events in self._classes.items()}
        """What the next segment takes as `earlier`."""

    def inertias(self, place: float, spectrum: SolutionSpectrum, but: int | None = None) -> list[Inertia]:
        """The inertia of every class, except the class `but`, of a solution on the segment."""
        arclength, found = self._arclength + place * self.locator.segment.length, []
        for symmetry_class in (other for other in spectrum.classes if other != but):
            known = self._classes[symmetry_class].inertias if symmetry_class in self._classes else []
            before = next((inertia for inertia in reversed(known) if inertia.place <= place), None)
            found.append(inertia_of(spectrum, symmetry_class, place, arclength, before))
        return found


class _Change(NamedTuple):
    """How the inertia of a class differs between the ends of an interval."""

    first: Inertia
    last: Inertia
    crossed: int
    """The change in the number of unstable exponents, without its sign."""
    flips: np.ndarray
    """1 where the sign changes and 0 where it does not, for det(M − I) and for det(M + I)."""
    turns: bool

    @classmethod
    def between(cls, first: Inertia, last: Inertia) -> "_Change":
        first = first.nearest_to(last.fewest)
        flips = (first.real_counts + last.real_counts) % 2
        return cls(first, last, abs(last.fewest - first.fewest), flips, first.direction * last.direction < 0)


class _ClassEvents:
    """The bisection for one class, which goes from left to right and keeps the inertia at the end of each interval."""

    def __init__(
        self,
        locator: EventLocator,
        arclength: float,
        symmetry_class: int,
        places: Sequence[float],
        earlier: Sequence[Inertia],
    ) -> None:
        self._locator, self._segment = locator, locator.segment
        self._arclength, self._class = arclength, symmetry_class
        self.crossings: list[Crossing] = []
        self.doubts: list[str] = []
        self._splits = 0
        *behind, first = earlier or [self._inertia(places[0], None)]
        self.inertias = [replace(first, place=places[0])]
        for place in places[1:]:
            self._examine(place, behind[-1] if behind else None, 0)
            behind = self.inertias[-2:-1]

    def _inertia(self, place: float, before: Inertia | None) -> Inertia:
        arclength = self._arclength + place * self._segment.length
        return inertia_of(self._locator.spectrum(place), self._class, place, arclength, before)

    def _examine(self, place: float, third: Inertia | None, depth: int) -> None:
        """Go on from the last inertia to this place. A `third` one, from outside, shows how the exponents bend."""
        change = _Change.between(self.inertias[-1], self._inertia(place, self.inertias[-1]))
        outcome = self._events_or_split(change, third, depth)
        if isinstance(outcome, list):
            self._accept(change, outcome)
            return
        self._splits += 1
        self._examine(outcome, change.last, depth + 1)
        self._examine(place, change.first, depth + 1)

    def _events_or_split(self, change: _Change, third: Inertia | None, depth: int) -> list[Crossing] | float:
        """The events of an interval, or else the place at which it has to be split."""
        first, last, may_split = change.first, change.last, self._splits < _MOST_SPLITS
        if not (first.is_usable and last.is_usable):
            # A fold can be seen without the multipliers. The points themselves report that those are missing.
            errors = (self._segment.node(end.place).error for end in (first, last))
            is_fold = change.turns and max(errors) <= self._locator.corrector.tolerance
            return [self._locator.fold(first, last)] if is_fold else []
        if first.is_lost and last.undecided < first.undecided:
            return []
        if may_split and (split := self._precautionary_split(change, third, depth)) is not None:
            return split
        if (found := self._explained(change)) is not None:
            return found
        return (first.place + last.place) / 2 if may_split and depth < _HALVINGS else self._proved_by_signs(change)

    def _accept(self, change: _Change, found: list[Crossing]) -> None:
        before, last = self.inertias[-1], change.last
        if self._splits >= _MOST_SPLITS:
            self.doubts.append(_UNEXPLAINED)
        has_returned = last.undecided < before.undecided and before.fewest == before.most == last.fewest
        if has_returned and before.is_usable and last.is_usable and not (found or change.turns or before.is_lost):
            self.doubts.append(_TOUCHING)
        has_folded = sum(crossing.type == "fold" for crossing in found) % 2
        if has_folded and not change.turns and not self._locator.slope_sign(last.place):
            # The branch is too steep for the parameter to show its turn, which must not count again when it does.
            last = replace(last, direction=-last.direction)
        self.crossings += found
        self.inertias.append(last)

    def _precautionary_split(self, change: _Change, third: Inertia | None, depth: int) -> float | None:
        """The place of another solution, if events that cancel each other may hide in the interval."""
        first, last = change.first, change.last
        middle = (first.place + last.place) / 2
        if change.turns and not change.crossed and not change.flips.any():
            return self._crossed_beside_turn(first, last)
        if depth < _HALVINGS and may_exchange(first, last):
            return middle
        safety = _LEAST_SAFETY if self._segment.last.state.is_patterned_orbit else _SAFETY / 2**depth
        if not (third and may_graze(first, last, third, max(safety, _LEAST_SAFETY))):
            return None
        if depth < _GRAZING_HALVINGS:
            return middle
        self.doubts.append(_TOUCHING)
        return None

    def _crossed_beside_turn(self, first: Inertia, last: Inertia) -> float | None:
        """A place which shows that a turn with no change of count is a fold with a branch point next to it."""
        turn = self._locator.turn(first, last)
        for width in _BESIDE * (last.place - first.place):
            places = (place for place in (turn - width, turn + width) if first.place < place < last.place)
            beside = [self._inertia(place, first) for place in places]
            if crossed := [inertia.place for inertia in beside if inertia.fewest != first.fewest]:
                return crossed[0]
            if any(inertia.undecided > first.undecided for inertia in beside):
                break
        return None

    def _explained(self, change: _Change) -> list[Crossing] | None:
        """The events, if they all go one way and pass their checks."""
        first, last, crossed, flips, turns = change
        if flips.sum() > crossed:
            return None
        slopes = self._segment.slope(first.place), self._segment.slope(last.place)
        slopes_differ = slopes[0] * slopes[1] < 0 and min(map(abs, slopes)) > self._segment.slope_noise
        if self._class == 0 and crossed == flips[0] == 1 and (turns or slopes_differ):
            return [self._locator.fold(first, last)]
        if turns:
            return None if crossed else self._with_branch_points_checked([self._locator.pitchfork(first, last)])
        found = self._locator.one_way_crossings(self._class, first, last)
        if found is None:
            return None
        kinds = [crossing.type for crossing in found]
        real = np.array([kinds.count("branch"), kinds.count("period-doubling")])
        is_consistent = (real % 2 == flips) & (real <= np.abs(last.real_counts - first.real_counts))
        return self._with_branch_points_checked(found) if is_consistent.all() else None

    def _proved_by_signs(self, change: _Change) -> list[Crossing]:
        """Among events too close to separate, those that a change of sign proves: a fold and a period doubling."""
        first, last, crossed, flips, turns = change
        found = [self._locator.fold(first, last)] if turns and flips[0] else []
        found += [self._locator.period_doubling(self._class, first, last)] if flips[1] else []
        if crossed > len(found) or turns != flips[0]:
            self.doubts.append(_UNEXPLAINED)
        return found

    def _with_branch_points_checked(self, found: Sequence[Crossing | None]) -> list[Crossing]:
        """The events that are confirmed. Any other, and any None, leaves a doubt."""
        places = [one.place for one in found if one and one.type == "branch"]
        checked = [self._checked(one, places) if one and one.type == "branch" else one for one in found]
        if None in checked:
            self.doubts.append(_UNEXPLAINED)
        return [crossing for crossing in checked if crossing]

    def _checked(self, crossing: Crossing, places: Sequence[float]) -> Crossing | None:
        """What a supposed branch point really is, if anything. `places` are those of all of them in the interval."""
        if not crossing.symmetry_class:
            tangent = self._segment.tangent_through(crossing.place)
            crossing = replace(crossing, spectrum=crossing.spectrum.with_tangent(tangent))
        if branch_point := confirm_branch_point(crossing):
            # A step across the gap of an imperfect bifurcation finds two branches too, but no way between them.
            return branch_point if crossing.symmetry_class or self._segment.is_smooth_at(crossing.place) else None
        if np.isclose(places, crossing.place, rtol=0, atol=_BESIDE[1]).sum() > 1:
            # At a multiple exponent the new branches leave only in special directions. Neither crossing is a fold.
            return crossing
        if crossing.pitchfork:
            return None
        if not self._locator.slope_sign(crossing.place):
            # In a canard explosion the parameter turns by less than its error.
            return replace(crossing, type="fold")
        before, after = (self._segment.slope(side) for side in self._segment.around(crossing.place))
        if abs(before - after) < min(abs(before), abs(after)) and self._segment.is_smooth_at(crossing.place):
            # The sign of det(M − I) has changed while the parameter runs steadily on, which proves a branch.
            self.doubts.append(_UNNAMED)
            return crossing
        return None


def approach(
    segment: EndSegment, spectrum: SolutionSpectrum, critical: int
) -> tuple[dict[float, SolutionSpectrum], list[str]]:
    """The spectra, by place, at ever nearer solutions between the regular end and the bifurcation; and any doubt.

    No event can lie further in once only the `critical` number of exponents head for the axis, and the branch is a
    parabola or a line. `spectrum` is that of the regular end.
    """
    far, spectra, is_crowded = spectrum, {float(segment.is_leaving): spectrum}, False
    for gap in _APPROACH_RATIO ** -np.arange(1.0, _MOST_APPROACHES + 1):
        place = float(gap if segment.is_leaving else 1 - gap)
        near = SolutionSpectrum(far.corrector, segment.node(place), far.fineness)
        pairs = [(inertia_of(near, symmetry_class), inertia_of(far, symmetry_class)) for symmetry_class in far.classes]
        if not all(inertia.is_usable for pair in pairs for inertia in pair):
            break
        is_crowded = sum(nearing_the_axis(*pair, _APPROACH_RATIO) for pair in pairs) > critical
        slope, far_slope = near.node.tangent.fraction, far.node.tangent.fraction
        may_fold = _FLATTENING * slope * far_slope < far_slope**2 and not near.is_singular
        spectra[place] = far = near
        if not is_crowded and not may_fold:
            break
    return spectra, [_CROWDED] if is_crowded else []
