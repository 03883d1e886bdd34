"""`locate` on the discretised path: a profile at which several roots are critical at once.

A condition picks a root at the start by its number of nodes. Newton's method then takes short steps, so that it follows
those roots, and the solution is the one that is connected to the start.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import combinations, islice, product
from typing import NamedTuple

import numpy as np

from hopfscope.analyses.locate.analysis import check_conditions, nothing_located
from hopfscope.analyses.locate.remarks import far_remark
from hopfscope.analyses.locate.schema import Condition, CriticalRoot, LocateRequest, LocateResult
from hopfscope.analyses.scan.schema import BifurcationType
from hopfscope.continuation.problem import Node
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats, Range, Unresolved
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.collocation import Collocation
from hopfscope.discretisation.chebyshev.steady import PROFILE_ACCURACY, SteadyProfile
from hopfscope.discretisation.chebyshev.system import ProfileSystem
from hopfscope.models.problem import Problem
from hopfscope.numerics.tolerances import TINY
from hopfscope.profiles.branch import follow_profile
from hopfscope.profiles.chart import Arrival, ParameterChart, carry
from hopfscope.profiles.choice import ProfileChoice
from hopfscope.profiles.critical_points import (
    CriticalProblem,
    count_beside_critical,
    critical_roots,
    criticals_of,
    has_quadratic_term,
)
from hopfscope.profiles.curve import ProfileCurve
from hopfscope.profiles.defining_system import Critical, CriticalVector, RootKind
from hopfscope.profiles.eigenfunctions import eigenfunction_of
from hopfscope.profiles.events import LostRoot, ProfileEvent
from hopfscope.profiles.soundings import root_gradients
from hopfscope.profiles.spectrum import ProfileSpectrum, profile_spectrum
from hopfscope.roots.pencil_roots import is_new_root, rightmost_roots

_MOST_NODES = 40
_ROOTS_TRIED, _COMBINATIONS_TRIED, _RESTARTS, _PATIENCE = 3, 8, 3, 80
"""The search is bounded by these: roots for one condition, their combinations, new starts, and Newton's steps."""
_RANGE = 10.0
"""New starts are looked for up to this factor from a parameter's value, or this many times its scale from zero."""
_FADED = 1e-4
"""A pair that is slower than this has crept into a Bogdanov–Takens point."""
_RISES = 4.0 ** np.arange(-60, 61)
_SHORT, _CLOSE = 1e-4, 0.1
"""This fraction of the way short of a solution, the profile that leads to it differs from it by less than that."""


class _Found(NamedTuple):
    node: Node[CriticalVector]
    roots: list[CriticalRoot]


def _scale(profile: SteadyProfile, index: int) -> float:
    """The least rise of a parameter that changes a rate, a slope of the equations or a delay by order 1."""
    own = profile.collocation
    points, lengths = own.points(profile.values), own.length ** own.equations.input_table[2][:, None].astype(float)

    def terms(rise: float) -> tuple[Floats, Floats]:
        values = own.parameters + rise * (np.arange(len(own.parameters)) == index)
        moved = Collocation(own.system, values, own.mesh)
        rates = moved.equations.values(points, values)[: own.shape[0]].ravel()
        return moved.slopes(points) / lengths, np.append(rates, [*moved.delays.lengths, moved.length / own.length])

    slopes, others = terms(0.0)
    sizes = np.abs(slopes).max(axis=(1, 2), keepdims=True) + TINY
    with np.errstate(all="ignore"):
        for rise in _RISES.tolist():
            new_slopes, new_others = terms(rise)
            if (np.abs(new_slopes - slopes) > sizes / 2).any() or (np.abs(new_others - others) > 0.5).any():
                return float(rise)
    return 1.0


class ProfileSearch:
    def __init__(self, request: LocateRequest, work: Work) -> None:
        problem = request.problem()
        self.conditions, self.work, self.free = request.conditions, work, [problem.index(n) for n in request.free]
        self.choice = ProfileChoice(ProfileSystem(problem, tuple(self.free)), problem.values, work)
        self.start, self.given = self.choice.chosen(), problem.values[self.free]
        self.scales = np.array([_scale(self.start, index) for index in self.free])
        self._floors = np.where(self.given != 0, np.abs(self.given) / 2, self.scales)
        scales = [partial(lambda floor, at: floor * np.sinh(at), floor) for floor in self._floors]
        self.chart = ParameterChart(self.start.collocation.system, scales)
        self.problem = CriticalProblem(self.chart, work, self._has_meaning)

    def place_of(self, profile: SteadyProfile) -> Floats:
        """A coordinate is the logarithm of a large value, and the value itself near zero."""
        return np.asarray(np.arcsinh(profile.collocation.parameters[self.free] / self._floors))

    def _has_meaning(self, place: Floats) -> bool:
        collocation = self.chart.collocation(place, self.start.mesh)
        return bool(collocation.length > 0 and collocation.delays.lengths.min() >= 0)

    def _options(self, spectrum: ProfileSpectrum, condition: Condition) -> list[tuple[complex, Critical]]:
        """The ways to meet a condition, the likeliest first. A zero root does not depend on the delays."""
        linear, pencil, ranked = spectrum.linear, spectrum.linear.pencil, []
        roots = list(spectrum.listed.roots)
        if condition.type != "hopf":
            roots = rightmost_roots(pencil.without_delays(), 2 * condition.mode + 6, self.work).roots
        elif condition.omega and (root := pencil.essential().polish(1j * condition.omega)):
            roots += [root] * is_new_root(root, roots)
        at_zero = [root._replace(value=0j) for root in roots]
        normals = root_gradients(self.chart, self.place_of(spectrum.profile), linear, at_zero)
        for root, normal in zip(roots, normals, strict=True):
            miss = abs(linear.nodes_of(root) - condition.mode)
            if bool(root.value.imag) == (condition.type == "hopf") and miss <= 1:
                distance = abs(root.value.imag - condition.omega) if condition.omega else abs(root.value.real)
                for critical in criticals_of(linear, root, normal + TINY**0.25):
                    is_other = not root.value.imag and (critical.kind == RootKind.FOLD) != (condition.type == "fold")
                    ranked.append(((miss, is_other, distance), 0j if critical.is_singular else root.value, critical))
        return [option[1:] for option in sorted(ranked, key=lambda option: option[0])[:_ROOTS_TRIED]]

    def _described(self, node: Node[CriticalVector]) -> _Found | None:
        state = node.state
        faded = tuple(np.flatnonzero(np.abs(state.values).max(axis=1) < PROFILE_ACCURACY).tolist())
        state.values[list(self.chart.system.equations.absent_among(faded))] = 0
        linear, roots = critical_roots(self.chart, state)
        if linear.profile.is_negative or not all(is_new_root(one, [other]) for one, other in combinations(roots, 2)):
            return None
        if any(0 < root.value.imag < _FADED for root in roots):
            return None
        records: list[CriticalRoot] = []
        for root, critical in zip(roots, state.criticals, strict=True):
            eigenfunction, omega = eigenfunction_of(linear, root), root.value.imag
            kind: BifurcationType = "hopf" if omega else "fold"
            if not omega and critical.kind != RootKind.FOLD:
                kind = (
                    "transcritical" if has_quadratic_term(self.chart, state, len(records), self.work) else "pitchfork"
                )
            records.append(
                CriticalRoot(type=kind, mode=linear.nodes_of(root), omega=omega, eigenvector=eigenfunction.eigenvector)
            )
        return _Found(node, records)

    def solutions_from(self, profile: SteadyProfile) -> Iterator[_Found]:
        spare = max(condition.mode for condition in self.conditions) + len(self.conditions) + 3
        spectrum = profile_spectrum(profile, spare, self.work, solve=SteadyProfile.interpolated)
        options = [list(enumerate(self._options(spectrum, condition))) for condition in self.conditions]
        ranked = sorted(islice(product(*options), 1000), key=lambda chosen: sum(rank for rank, _ in chosen))
        picks = ([option for _, option in chosen] for chosen in ranked)
        distinct = (
            p for p in picks if all(a[1].likeness(*b[1][1:3]) < 1 - 1e-9 or a[0] != b[0] for a, b in combinations(p, 2))
        )
        for pick in islice(distinct, _COMBINATIONS_TRIED):
            guess = CriticalVector.of(spectrum.profile, self.place_of(profile), *zip(*pick, strict=True))
            if node := self.problem.correct(guess, None, _PATIENCE):
                with suppress(LostRoot):
                    yield from filter(
                        None, [self._described(self.problem.confirmed(self.problem.resolved(node, None), None))]
                    )

    def starts(self) -> Iterator[list[SteadyProfile]]:
        """The request's profile, with those that lack a species if one may die out; then the nearest bifurcations."""
        may_die = any(condition.type in ("transcritical", "pitchfork") for condition in self.conditions)
        lacking = [each for each in self.choice.profiles() if not each.is_positive] if may_die else []
        yield [self.start, *(each for each in lacking if self.start.is_positive)]
        system, wants_a_pair = self.chart.system, {condition.type == "hopf" for condition in self.conditions}
        for index, value, scale in zip(self.free, self.given.tolist(), self.scales, strict=True):
            low, high = sorted((value / _RANGE, value * _RANGE)) if value else (0.0, _RANGE * scale)
            span = Range(
                name=system.problem.model.parameters[index], start=low, end=high, scale="log" if low > 0 else "linear"
            )
            curve = ProfileCurve(system, span)
            if node := curve.node_at(self.start, fraction := float(span.fraction(value))):
                events = [
                    each
                    for each in follow_profile(curve, node, self.work.portion(0, 0)).vertices
                    if isinstance(each, ProfileEvent)
                ]
                events = [event for event in events if bool(event.root.value.imag) in wants_a_pair]
                events.sort(key=lambda event: abs(event.node.state.fraction - fraction))
                yield from ([event.linear.profile] for event in events[:_RESTARTS])

    def mismatches(self, found: _Found) -> list[str]:
        return [
            f"No {asked.type} point of mode {asked.mode} was found from here. "
            f"This is a {root.type} point of mode {root.mode}."
            for asked, root in zip(self.conditions, found.roots, strict=True)
            if root.mode != asked.mode or asked.type not in (root.type, "turing")
        ]

    def best(self) -> _Found | None:
        """A point of another kind than was asked for is given only if there is none of the right kind."""
        fallback, origin = None, self.place_of(self.start)
        for profiles in self.starts():
            right = []
            for profile in profiles:
                for found in self.solutions_from(profile):
                    if not self.mismatches(found):
                        right.append(found)
                        break
                    fallback = fallback or found
            if right:
                return min(right, key=lambda found: float(np.linalg.norm(found.node.state.place - origin)))
        return fallback

    def other_profile(self, state: CriticalVector) -> Iterator[str]:
        """A warning unless the first profile, carried along the straight line, closes in on the solution."""
        origin, found = self.place_of(self.start), state.profile(self.chart)
        carried = carry(self.chart, self.start, origin, state.place + _SHORT * (origin - state.place), self.work)
        near = CriticalVector.of(carried.profile, state.place) - CriticalVector.of(found, state.place)
        if carried.arrival != Arrival.ARRIVED or near.norm > _CLOSE:
            model = found.collocation.model
            yield (
                f"This point lies on a profile with the means {model.state_text(found.means)}. The one that the search "
                "started from does not lead to it as the parameters move straight there."
            )


def check_profile_conditions(request: LocateRequest) -> Problem:
    problem = request.problem().checked()
    check_conditions(request, problem)
    if max(condition.mode for condition in request.conditions) > _MOST_NODES:
        raise Refusal(f"About a profile the limit for `mode` is {_MOST_NODES}.")
    return problem


def profile_location(request: LocateRequest, work: Work) -> LocateResult:
    """Solve for all conditions at once. A `turing` condition stands for any real root of its mode."""
    problem, search = check_profile_conditions(request), ProfileSearch(request, work)
    if (found := search.best()) is None:
        raise nothing_located(request, problem)
    state, names = found.node.state, [problem.model.parameters[index] for index in search.free]
    values = search.chart.values_at(state.place)[search.free]
    reason = "The point is not resolved: it still moves on the finest mesh."
    return LocateResult(
        parameters=dict(zip(names, values.tolist(), strict=True)),
        state=problem.model.by_species(state.values @ state.mesh.weights),
        roots=found.roots,
        unstable_roots=count_beside_critical(search.chart, state, work),
        unresolved=[Unresolved(reason=reason)] * (found.node.error > PROFILE_ACCURACY),
        warnings=[
            *search.mismatches(found),
            *far_remark(names, search.given, values, search.scales),
            *search.other_profile(state),
        ],
    )
