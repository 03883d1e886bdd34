"""The profile that a map shows at each place.

Profiles are searched for at a few nodes of a lattice, and carried from node to node. Anywhere else they are carried
from the nodes around. With `equilibrium`, the first to reach a node is the only one there.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import product
from typing import TypeAlias

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.first_mesh import first_collocation
from hopfscope.discretisation.chebyshev.steady import SteadyProfile, peak_sizes, resolved_profile
from hopfscope.profiles.budget import Budget
from hopfscope.profiles.chart import Arrival, Carried, ParameterChart, carry
from hopfscope.profiles.choice import ProfileChoice, preferred_profile
from hopfscope.profiles.search import is_same_profile

_Knot: TypeAlias = tuple[int, int]
"""The column and the row of a node of the lattice."""

_LINES = np.linspace(0.0043, 0.9931, 9)
"""The lattice avoids the border and round values, where equations are often singular."""
_PROBES = ((0.5, 0.4), (0.1, 0.1), (0.9, 0.9), (0.1, 0.9), (0.9, 0.1))
_FURTHER_PROBES = 6
"""So many more searches are made where no profile has arrived, each as far as possible from the others."""
_NEAR = 5e-3
"""A profile that turns back further than this from a place may yet reach it along another line."""
_MOST_SHEETS = 4
_LEVEL = 1e-6
"""A profile that changes by less than this fraction from node to node neither rises nor falls there."""
_LARGE_MESH = 48
"""A profile with more nodes is solved anew on a mesh of its own, so that a fine one does not spread over the map."""


def _waviness(profile: SteadyProfile) -> int:
    """The most stretches on which a species only rises or only falls. A constant has none."""
    changes = np.diff(profile.values / peak_sizes(profile.values))
    signs = (np.sign(line[np.abs(line) > _LEVEL]) for line in changes)
    return max(int(np.count_nonzero(np.diff(line, prepend=0))) for line in signs)


class Sheets:
    def __init__(
        self, chart: ParameterChart, is_meaningful: Callable[[Floats], bool], budget: Budget, work: Work
    ) -> None:
        self.chart, self._budget, self._work = chart, budget, work
        knots = product(range(len(_LINES)), range(len(_LINES)))
        self.knots = [knot for knot in knots if is_meaningful(self.place(knot))]
        self._is_followed = chart.system.problem.equilibrium is not None
        self._profiles: dict[_Knot, list[SteadyProfile]] = defaultdict(list)
        self._links: dict[SteadyProfile, set[SteadyProfile]] = defaultdict(set)
        """The profiles at neighbouring nodes that each is known to lead to."""
        self._ended: set[_Knot] = set()
        self.endings: list[Carried] = []
        """Where profiles got no further."""
        self.has_passed_over = False
        """Whether the usual rule chooses another profile somewhere, which is wavier."""

    def place(self, knot: _Knot) -> Floats:
        return _LINES[list(knot)]

    def _nearest(self, place: Floats, knots: list[_Knot]) -> list[_Knot]:
        return sorted(knots, key=lambda knot: float(np.linalg.norm(self.place(knot) - place)))

    def carried(self, profile: SteadyProfile, start: Floats, end: Floats) -> SteadyProfile | None:
        found = carry(self.chart, profile, start, end, self._work)
        self._budget.spend(found.profile.values.size, found.corrections / 2)
        if found.arrival != Arrival.ARRIVED:
            self.endings.append(found)
        return found.profile if found.arrival == Arrival.ARRIVED else None

    def _on_its_own_mesh(self, profile: SteadyProfile) -> SteadyProfile:
        if profile.mesh.size > _LARGE_MESH:
            first = first_collocation(self.chart.system, profile.collocation.parameters).mesh
            coarse = profile.on(first) if first.size < profile.mesh.size else None
            anew = coarse and resolved_profile(coarse, self._work)
            if anew and anew.mesh.size < profile.mesh.size and is_same_profile(profile, anew):
                return anew
        return profile

    def _is_new(self, profile: SteadyProfile, knot: _Knot) -> bool:
        known = self._profiles[knot]
        return len(known) < _MOST_SHEETS and not any(is_same_profile(profile, other) for other in known)

    def _link(self, profile: SteadyProfile, others: list[SteadyProfile]) -> None:
        for other in others:
            self._links[profile].add(other)
            self._links[other].add(profile)

    def _spread(self, profile: SteadyProfile, start: _Knot) -> None:
        self._profiles[start].append(profile)
        queue = deque([(start, profile)])
        while queue:
            (i, j), profile = queue.popleft()
            for knot in ((i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)):
                if knot not in self.knots or not self._links[profile].isdisjoint(self._profiles[knot]):
                    continue
                # Until some profile has ended, none can have gone round a cusp and come back as another.
                if self._profiles[knot] and not self._ended and len(self._profiles[i, j]) == 1:
                    continue
                if (found := self.carried(profile, self.place((i, j)), self.place(knot))) is None:
                    self._ended |= {knot, (i, j)}
                elif not self._is_new(found, knot):
                    self._link(profile, [other for other in self._profiles[knot] if is_same_profile(found, other)])
                elif self._is_followed and self._profiles[knot]:
                    self._ended |= {knot, (i, j)}
                else:
                    self._profiles[knot].append(found := self._on_its_own_mesh(found))
                    self._link(profile, [found])
                    queue.append((knot, found))

    def _searched(self, values: Floats) -> SteadyProfile | None:
        with suppress(Refusal):
            return ProfileChoice(self.chart.system, values, self._work).meant()
        self._work.check()
        return None

    def _gaps(self, searched: list[_Knot]) -> Iterator[_Knot]:
        for _ in range(_FURTHER_PROBES):
            if empty := [knot for knot in self.knots if not self._profiles[knot] and knot not in searched]:
                searched.append(max(empty, key=lambda knot: np.abs(np.subtract(searched, knot)).sum(axis=1).min()))
                yield searched[-1]

    def _offer(self, knot: _Knot, profile: SteadyProfile | None) -> None:
        """A pattern that has branched off a plainer profile is passed over, as the map is to show where it does so."""
        if profile is None or not self._is_new(profile, knot) or (self._is_followed and any(self._profiles.values())):
            return
        if all(_waviness(profile) <= _waviness(other) for other in self._profiles[knot]):
            self._spread(profile, knot)
        else:
            self.has_passed_over = True

    def find(self, own_values: Floats, own_place: Floats) -> None:
        """Fill the lattice. `equilibrium` is taken at the request's own values, which may lie outside the map."""
        if self._is_followed and np.isfinite(own_place).all() and (given := self._searched(own_values)):
            for knot in self._nearest(own_place, self.knots)[:_MOST_SHEETS]:
                self._offer(knot, self.carried(given, own_place, self.place(knot)))
                if self._profiles[knot]:
                    return
        probes = [knot for place in _PROBES for knot in self._nearest(np.array(place), self.knots)[:1]]
        found = [(knot, self._searched(self.chart.values_at(self.place(knot)))) for knot in probes]
        for knot, profile in sorted(found, key=lambda pair: _waviness(pair[1]) if pair[1] else 0):
            self._offer(knot, profile)
        for knot in self._gaps(probes):
            self._offer(knot, self._searched(self.chart.values_at(self.place(knot))))

    @property
    def is_plain(self) -> bool:
        """Whether one profile covers the whole map."""
        return not self.endings and all(len(self._profiles[knot]) == 1 for knot in self.knots)

    @property
    def may_jump(self) -> bool:
        is_walled = self._is_followed and any(each.arrival == Arrival.TURNED for each in self.endings)
        return is_walled or any(len(profiles) > 1 for profiles in self._profiles.values())

    def is_lost(self, place: Floats) -> bool:
        """Whether the profile that came nearest to a place without one could not be followed, rather than ended."""
        nearest = min(self.endings, key=lambda each: float(np.linalg.norm(each.place - place)), default=None)
        return nearest is not None and nearest.arrival == Arrival.LOST

    def _around(self, place: Floats, reach: int) -> list[_Knot]:
        lows = np.clip(np.searchsorted(_LINES, place) - 1, 0, len(_LINES) - 2).tolist()
        knots = product(*(range(low + 1 - reach, low + 1 + reach) for low in lows))
        return self._nearest(place, [(i, j) for i, j in knots if (i, j) in self.knots])

    def at(self, place: Floats) -> SteadyProfile | None:
        corners = self._around(place, 1)
        sources = [knot for knot in corners if self._profiles[knot]]
        sources = sources or [knot for knot in self._around(place, 2) if self._profiles[knot]][:1]
        is_single = self._is_followed or not self.may_jump or not self._ended.intersection(corners)
        found: list[SteadyProfile] = []
        tried: set[SteadyProfile] = set()
        known = len(self.endings)
        for knot in sources[: 2 if is_single else 4]:
            for each in self._profiles[knot]:
                if not self._links[each].isdisjoint(tried):
                    tried.add(each)
                elif profile := self.carried(each, self.place(knot), place):
                    tried.add(each)
                    found += [profile] * all(not is_same_profile(profile, other) for other in found)
                elif self.endings[-1].arrival != Arrival.TURNED or np.abs(self.endings[-1].place - place).max() < _NEAR:
                    tried.add(each)
            if found and is_single:
                break
        has_turned = any(each.arrival == Arrival.TURNED for each in self.endings[known:])
        if not found and has_turned and not self._is_followed and self.may_jump:
            # Where profiles overlap, the one that takes over from another may lie between the nodes of the lattice.
            return self._searched(self.chart.values_at(place))
        return preferred_profile(found)
