"""From a model file to a checked symbolic model."""

import json
from dataclasses import replace
from functools import lru_cache

from hopfscope.delays.memory_kernel import MemoryKernel
from hopfscope.domains.domain import Domain
from hopfscope.domains.ring import DriftingRing, Ring
from hopfscope.expressions.expression import ONE, ZERO, Expr, variables
from hopfscope.expressions.keys import Input, X, Y
from hopfscope.expressions.printing import printed
from hopfscope.language.lowering import Frame, Lowering
from hopfscope.language.source import Place
from hopfscope.language.syntax import Syntax
from hopfscope.language.terms import Term
from hopfscope.models.boundary import Side, domain_sides, outward_normal
from hopfscope.models.conditions import WrittenConditions, with_conditions
from hopfscope.models.file import ModelFile, Sign, SpeciesSpec
from hopfscope.models.instant import damping_form, with_instants_determined
from hopfscope.models.memories import with_kernel_shapes
from hopfscope.models.model import Model
from hopfscope.models.parsed import ParsedModel, parse_model
from hopfscope.models.problem import position
from hopfscope.models.rescaling import ScaledFile, rescaled
from hopfscope.models.singularities import without_removable_singularities
from hopfscope.models.symmetry import has_parity, is_convolution, is_even
from hopfscope.models.units import Units
from hopfscope.models.velocities import with_velocity_conditions


def _spike(place: Place) -> str:
    return (
        f"In {place.source.title}: `{place.text}` differentiates a jump in space, and the spike that this gives is "
        "left out. If the jump is real, write it as a steep tanh."
    )


def _jump(place: Place) -> str:
    return (
        f"In {place.source.title}: `{place.text}` jumps, and its slope is taken as 0. "
        "The stability found for a state or an orbit that touches the jump does not hold."
    )


def _triple(place: Place) -> str:
    return (
        f"In {place.source.title}: `{place.text}` multiplies three vectors. Those in brackets or with no sign between "
        "them are taken as a scalar product, or else the first two. Write dot(a, b) for the pair that is meant."
    )


def _equation(tree: Syntax, lowering: Lowering, frame: Frame, parameters: dict[str, float]) -> Term:
    """An equation without advection has a flux that is not odd only where the source cancels it. Then it has none."""
    term = lowering.term(tree, frame)
    if not is_even(term.value, parameters) or {X, Y} & set(variables([term.value])):
        return term
    are_odd = (flux is ZERO or has_parity(flux, -1, parameters, along) for along, flux in enumerate(term.fluxes))
    return term if all(are_odd) else Term.local(term.value)


def _domain(parsed: ParsedModel, lowering: Lowering) -> Domain:
    def size(tree: Syntax) -> Expr:
        value = lowering.term(tree, Frame()).value
        if any(isinstance(key, Input) for key in variables([value])):
            what = "an end" if parsed.ends else f"the {tree.place.source.key}"
            raise tree.place.refusal(f"{what} may depend on parameters, but not on a species.")
        return value

    origin = size(parsed.ends[0]) if parsed.ends else ZERO
    return parsed.domain(*[size(tree) for tree in parsed.sizes.values()] or [ONE], origin=origin)


def _written_conditions(parsed: ParsedModel, lowering: Lowering, domain: Domain, frame: Frame) -> WrittenConditions:
    written = {}
    for (name, where), tree in parsed.conditions.items():
        for side in [Side(where)] if where else domain_sides(domain):
            at_side = replace(frame, normal=outward_normal(domain, side))
            residual = lowering.term(tree, at_side).value if tree.kind == "equation" else ZERO
            if any(isinstance(key, Input) and key.order > 1 for key in variables([residual])):
                raise tree.place.refusal("a condition may hold the species and their first derivatives, but no second.")
            written[lowering.species.index(name), side] = tree, residual
    return written


def _check_derived(file: ModelFile, parsed: ParsedModel) -> None:
    lowering = parsed.lowering()
    for name in file.derived():
        tree = parsed.functions[name].body
        if any(isinstance(key, Input) for key in variables([lowering.term(tree, Frame()).value])):
            raise tree.place.refusal("a parameter may not depend on a species. Define it under [functions].")


@lru_cache(maxsize=64)
def _build(text: str, spans: tuple[tuple[str, tuple[float, float]], ...]) -> Model:
    file = ModelFile.model_validate(json.loads(text))
    file = ScaledFile.of(file, Units.ones(tuple(file.equations)), spans=dict(spans)) if spans else file
    parsed = parse_model(file)
    parameters = {name: spec.value for name, spec in file.specs().items()}
    lowering = parsed.lowering()
    _check_derived(file, parsed)
    frame = Frame("xy"[: parsed.domain.dimension] + "t")
    terms = [_equation(tree, lowering, frame, parameters) for tree in parsed.equations.values()]
    species = tuple(parsed.equations)
    instant = tuple(name in parsed.instant for name in species)
    terms = [damping_form(term, i, parameters) if instant[i] else term for i, term in enumerate(terms)]
    domain = _domain(parsed, lowering)
    functions = [*(term.value for term in terms), *(average.integrand for average in lowering.averages)]
    written = _written_conditions(parsed, lowering, domain, frame)
    for average, place in lowering.averages.items():
        if average.kernel is not None and parsed.domain.dimension > 1:
            raise place.refusal("a kernel is supported only on an interval or a ring. In the plane there is mean(…).")
        if average.kernel is not None and domain.is_periodic and not is_convolution(average.kernel, parameters):
            raise place.refusal("on a ring a kernel may depend on x and y only through x - y, the distance round it.")
    has_advection = not all(is_even(function, parameters) for function in functions)
    if isinstance(domain, Ring) and (has_advection or any(average.kernel for average in lowering.averages)):
        domain = DriftingRing(*domain.sizes, origin=domain.origin)
    model = Model(
        file=file,
        species=species,
        parameters=tuple(parameters),
        domain=domain,
        delays=tuple(lowering.delays),
        delay_texts=tuple("" if isinstance(delay.value, MemoryKernel) else printed(delay) for delay in lowering.delays),
        delay_places=tuple(lowering.delays.values()),
        rates=tuple(term.value for term in terms),
        fluxes=tuple(zip(*(term.fluxes for term in terms), strict=True))[: lowering.dimension],
        sources=tuple(term.source for term in terms),
        averages=tuple(lowering.averages),
        units=Units.ones(species),
        signs=(None,) * len(terms),
        warnings=(
            *parsed.warnings,
            *map(_jump, lowering.jumps[:1]),
            *map(_spike, lowering.spikes[:1]),
            *map(_triple, lowering.triples[:1]),
        ),
        has_advection=has_advection,
        instant=instant,
        velocities=tuple((i, i + 1) for i, name in enumerate(species) if name in parsed.scope.second_order),
    )
    model = with_kernel_shapes(with_conditions(model, with_velocity_conditions(model, written)))
    return with_instants_determined(model, parameters)


@lru_cache(maxsize=128)
def _variant(model: Model, units: Units, signs: tuple[Sign | None, ...]) -> Model:
    pairs = zip(model.species, signs, strict=True)
    file = ScaledFile.of(model.file, units, species={name: SpeciesSpec(sign=sign) for name, sign in pairs if sign})
    return replace(rescaled(without_removable_singularities(model), units), file=file, signs=signs)


def build_model(file: ModelFile) -> Model:
    """The model of a file, or a refusal. Equal files give the same object, so what is derived from it can be cached."""
    spans = tuple(file.spans.items()) if isinstance(file, ScaledFile) else ()
    model = _build(json.dumps(file.model_dump(exclude={"examples", "species", "units", "spans"})), spans)
    declared = {position("species", name, model.species): spec.sign for name, spec in file.species.items()}
    units = file.units if isinstance(file, ScaledFile) else model.units
    if not declared and units == model.units:
        return model
    return _variant(model, units, tuple(map(declared.get, range(len(model.species)))))
