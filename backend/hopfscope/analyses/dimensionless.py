"""The one place where a request is made dimensionless, and where the signs of its species are settled.

Every analysis is solved on a copy of its request in which the species and time are of order 1, and its answer is
converted back. The engine's tolerances are therefore plain numbers, and no answer depends on the user's units.
The labels of modes become indices here too, and the indices in the answer become labels.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from itertools import product
from typing import Any, TypeVar

import numpy as np

from hopfscope.analyses.sign_warnings import any_sign_warning, hidden_state_warnings
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats, Range, Result, Unresolved
from hopfscope.core.work import Payload, ResultT, Stages, Work
from hopfscope.domains.domain import Domain
from hopfscope.domains.kinds import domain_kind
from hopfscope.models.balances import balanced_sizes, typical_sizes
from hopfscope.models.build import build_model
from hopfscope.models.conserved import transit_warnings
from hopfscope.models.densities import find_densities
from hopfscope.models.file import SpeciesSpec
from hopfscope.models.held_ends import held_ends
from hopfscope.models.kinks import is_differentiable
from hopfscope.models.model import Model
from hopfscope.models.problem import Problem
from hopfscope.models.request import ModelRequest
from hopfscope.models.rescaling import ScaledFile
from hopfscope.models.units import Units, converted, relabelled
from hopfscope.numerics.generic import GENERIC_FRACTION
from hopfscope.roots.limits import SPECTRUM_LIMITS
from hopfscope.spectrum.operators import is_mirrored
from hopfscope.spectrum.path import spectrum_of
from hopfscope.states.choice import AbsentState, meant_state
from hopfscope.states.plane import axis_parameter

_RequestT = TypeVar("_RequestT", bound=ModelRequest)

_STEP = 16.0
"""Units are powers of this number. It is large, so that moving a slider seldom rebuilds the model in new units."""
_PLACES = (GENERIC_FRACTION, 0.087, 0.931)
"""The states are sampled at these fractions of each range. Its ends and its exact middle are often degenerate."""
_THINNEST = 1e-100
"""Two admissible sizes of a domain are never in a smaller ratio than this."""
_ON_A_KINK = (
    "The steady state lies on a kink or a jump of the equations, so it has no linearisation. The roots are those of "
    "the mean of the slopes on its two sides, and do not decide its stability. Simulate from near it."
)


@dataclass(frozen=True)
class Scaling:
    """The units and the signs of the species, which are settled before a request is solved."""

    units: Units
    densities: tuple[bool, ...] | None
    warnings: tuple[str, ...] = ()
    on_a_kink: bool = False

    def request(self, original: _RequestT) -> _RequestT:
        """The dimensionless request, in which every species has a declared sign."""
        file = original.file()
        signs = file.species
        if self.densities is not None:
            pairs = zip(self.units.names, self.densities, strict=True)
            signs = {name: SpeciesSpec(sign="positive" if density else "any") for name, density in pairs}
        built = original.problem().model.file if build_model(file).memories else file
        scaled = ScaledFile.of(file, self.units, species=signs, spans=getattr(built, "spans", {}))
        indexed = relabelled(original, lambda label: build_model(scaled).domain.index(label))
        return converted(indexed, self.units.inverse()).model_copy(update={"model": scaled})

    def answer(self, original: ModelRequest, result: ResultT) -> ResultT:
        """A dimensionless answer in the user's units and labels, with the warnings."""
        restored, file = converted(result, self.units), original.file()
        # Relabelling copies every record, so it is skipped where each label is the index itself.
        if file.domain and domain_kind(dict(file.domain)).label is not Domain.label:
            restored = relabelled(restored, self.request(original).problem().model.domain.label)
        restored.warnings = list(dict.fromkeys([*self.warnings, *result.warnings]))
        restored.unresolved = [*restored.unresolved, *[Unresolved(reason=_ON_A_KINK)] * self.on_a_kink]
        return restored

    def payload(self) -> Payload:
        return astuple(self)

    @classmethod
    def from_payload(cls, payload: Payload) -> "Scaling":
        (names, species, time, averages, proportions, *flags, equations), densities, warnings, on_a_kink = payload
        units = Units(tuple(names), tuple(species), time, tuple(averages), tuple(proportions), *flags)
        units = replace(units, equations=tuple(equations))
        return cls(units, tuple(densities), tuple(warnings), on_a_kink)


def _units_for(model: Model, values: Floats, state: Floats) -> Units:
    """The units in which a state without zeros, its averages and its typical rate are within `_STEP` of 1."""

    def refined(units: Sequence[float], sizes: Sequence[float] | Floats) -> tuple[float, ...]:
        return tuple((np.array(units) * _STEP ** np.trunc(np.log(np.abs(sizes)) / np.log(_STEP))).tolist())

    old = model.units
    rate, sizes, equations = typical_sizes(model, values, state)
    (time,) = refined([old.time], [1 / rate])
    averages = refined(old.averages or [1.0] * len(model.averages), sizes)
    own = refined(old.equations or [1.0] * len(state), equations) if model.has_instants else ()
    return Units(old.names, refined(old.species, state), time, averages, old.proportions, equations=own)


def _proportions(problem: Problem, ranges: Mapping[int, Range]) -> tuple[float, ...]:
    """The ratios of the domain's further sizes to its first, each size at its largest. Any will do if there is none.

    No mode has a lower wave number elsewhere in the ranges, so the unstable ones are all early in the order.
    """
    if len(problem.model.domain.sizes) < 2:
        return ()
    fractions = np.array(list(product((0, *_PLACES, 1), repeat=len(ranges))))
    values = np.tile(problem.values, (len(fractions), 1))
    for (index, span), along in zip(ranges.items(), fractions.T, strict=True):
        values[:, index] = span.at(along)
    sizes = map(np.atleast_1d, problem.model.domain_at(values).sizes)
    first, *further = (float(size.max(initial=0, where=np.isfinite(size))) for size in sizes)
    return tuple(size / first if 0 < _THINNEST * first < size < first / _THINNEST else 1.0 for size in further)


def varied_ranges(request: ModelRequest, problem: Problem) -> dict[int, Range]:
    indexed = ((axis_parameter(problem, span.name), span) for span in request.ranges())
    return {index: span for index, span in indexed if index is not None}


def _places(problem: Problem, ranges: Mapping[int, Range]) -> Iterator[Problem]:
    """The problem near the middle of the ranges, and then at places toward their corners."""
    for fractions in dict.fromkeys([_PLACES[:1] * len(ranges), *product(_PLACES[1:], repeat=len(ranges))]):
        values = problem.values.copy()
        values[list(ranges)] = [span.at(fraction) for span, fraction in zip(ranges.values(), fractions, strict=True)]
        yield replace(problem, values=values)


def _meant_states(problem: Problem, ranges: Mapping[int, Range], work: Work) -> list[tuple[Problem, Floats]]:
    found = []
    for place in _places(problem, ranges):
        work.check()
        with suppress(Refusal):
            if (state := meant_state(place)) is not None:
                found.append((place, state))
    return found


def _fitted_to_states(found: Sequence[tuple[Problem, Floats]]) -> Units:
    """A density is measured by its steady value, and any other species by that or by its balance if that is larger."""
    problem, model = found[0][0], found[0][0].model
    values, states = problem.values, np.array([state for _, state in found])
    levels = np.sort(np.abs(states), axis=0)[len(states) // 2]
    sizes = known = np.where(problem.densities, levels, 0)
    if not known.all():
        sizes = np.maximum(levels, balanced_sizes(model, values, known=known))
    return _units_for(model, values, np.copysign(sizes, states[0]))


def _sampling_warnings(found: Sequence[tuple[Problem, Floats]]) -> list[str]:
    """A warning if the cut-off of a ring lies past the modes that are all counted, at one of these states."""
    for place, state in found:
        with suppress(Refusal):
            if spectrum_of(place, state).cutoff > SPECTRUM_LIMITS.unstable_mode:
                return [
                    f"Only a sample of the finest modes is tested, since they are past "
                    f"{SPECTRUM_LIMITS.described('unstable_mode')}. A band there that is under 2% wide may be missed."
                ]
    return []


def find_scaling(request: ModelRequest, work: Work, any_sign: bool = False) -> Scaling:
    """Find the units, first from the balance of the terms and then from the steady states, and settle the signs.

    With `any_sign`, a species is a density only if the model says so. Where the steady states are profiles, or a
    forcing leaves none, the balance alone decides.
    """
    given = request.problem()
    model, ranges = given.model, varied_ranges(request, given)
    values = next(_places(given, ranges)).values
    start = request.start_sizes(replace(given, values=values))
    sizes = balanced_sizes(model, values, hints=given.equilibrium, start=start)
    scaling = Scaling(replace(_units_for(model, values, sizes), proportions=_proportions(given, ranges)), None)

    problem = scaling.request(request).problem()
    densities = find_densities(problem.model, problem.values, problem.equilibrium, ranges)
    guessed = densities & np.array([sign is None for sign in model.signs])
    scaling = replace(scaling, densities=tuple((densities & ~guessed if any_sign else densities).tolist()))
    warnings = list(model.warnings)
    has_states = not (model.has_profiles or model.is_forced)
    if has_states and (found := _meant_states(scaling.request(request).problem(), ranges, work)):
        is_smooth = any(is_differentiable(place.model, place.values, state) for place, state in found)
        scaling = replace(scaling, units=_fitted_to_states(found), on_a_kink=request.lists_states and not is_smooth)
        if model.domain.components > 1 and request.lists_states:
            warnings += _sampling_warnings(found)

    if model.domain.components > 1 and has_states:
        with suppress(Refusal):
            mirrored = is_mirrored(replace(given, values=values), list(ranges))
            scaling = replace(scaling, units=replace(scaling.units, is_mirrored=mirrored))

    problem = scaling.request(request).problem()
    warnings += transit_warnings(next(_places(problem, ranges)))
    if any_sign and guessed.any():
        names = [name for name, guess in zip(model.species, guessed, strict=True) if guess]
        warnings.append(any_sign_warning(names))
    elif request.lists_states and not model.is_forced and (given.equilibrium is None or not held_ends(model)):
        # A request that names the state between held ends is spared every search for profiles.
        warnings += hidden_state_warnings(_places(problem, ranges), guessed, ranges, work)
    return replace(scaling, warnings=tuple(warnings))


@dataclass
class _Restoring(Work):
    """The same work, which converts the previews of a dimensionless analysis to the user's units."""

    whole: Work
    request: ModelRequest
    scaling: Scaling

    def check(self) -> None:
        self.whole.check()

    def report(self, fraction: float, message: str = "") -> None:
        self.whole.report(fraction, message)

    def preview(self, build: Callable[[], Result]) -> None:
        self.whole.preview(lambda: self.scaling.answer(self.request, build()))


def _with_any_sign_if_needed(
    step: Callable[[Any, Work], Any], request: ModelRequest, work: Work
) -> tuple[Scaling, Any]:
    """Take the step. If it varies a parameter and finds no state, take it again without the guessed signs."""
    scaling = find_scaling(request, work)
    try:
        return scaling, step(scaling.request(request), _Restoring(work, request, scaling))
    except AbsentState as absent:
        relaxed = find_scaling(request, work, any_sign=True) if request.ranges() else scaling
        if relaxed.densities == scaling.densities:
            raise
        try:
            return relaxed, step(relaxed.request(request), _Restoring(work, request, relaxed))
        except AbsentState:
            raise absent from None


def _first_step(step: Callable[[Any, Work], Any], request: ModelRequest, work: Work) -> tuple[Scaling, Any]:
    """Take the first step of an analysis. A refusal repeats the guesses in reading the model, a likely cause."""
    guesses = request.problem().model.warnings
    try:
        return _with_any_sign_if_needed(step, request, work)
    except Refusal as refusal:
        if not guesses:
            raise
        raise type(refusal)(" ".join([refusal.detail, *guesses]), **refusal.fields, warnings=list(guesses)) from None


def dimensionless(analysis: Callable[[Any, Work], ResultT]) -> Callable[[Any, Work], ResultT]:
    """Wrap an analysis, so that it takes requests and gives answers in the user's units.

    Each part of a split analysis carries the scaling with it, since two processors might round the units differently.
    """
    if not isinstance(analysis, Stages):

        def whole(request: ModelRequest, work: Work) -> ResultT:
            scaling, result = _first_step(analysis, request, work)
            return scaling.answer(request, result)

        return whole
    stages: Stages[Any, ResultT] = analysis

    def plan(request: ModelRequest, work: Work) -> list[Payload]:
        scaling, parts = _first_step(stages.plan, request, work)
        return [[scaling.payload(), part] for part in parts]

    def compute(request: ModelRequest, part: Payload, work: Work) -> Payload:
        scaling = Scaling.from_payload(part[0])
        return stages.compute(scaling.request(request), part[1], _Restoring(work, request, scaling))

    def combine(request: ModelRequest, parts: Sequence[Payload], outcomes: Sequence[Payload], work: Work) -> ResultT:
        scaling, own = Scaling.from_payload(parts[0][0]), [part for _, part in parts]
        return scaling.answer(
            request, stages.combine(scaling.request(request), own, outcomes, _Restoring(work, request, scaling))
        )

    def preview(request: ModelRequest, parts: Sequence[Payload], outcomes: Sequence[Payload | None]) -> ResultT:
        scaling, own = Scaling.from_payload(parts[0][0]), [part for _, part in parts]
        return scaling.answer(request, stages.preview(scaling.request(request), own, outcomes))

    return Stages(plan, compute, combine, preview)
