"""From a model file to a checked symbolic model."""

import json
from dataclasses import replace
from functools import lru_cache

from hopfscope.core.errors import Refusal
from hopfscope.domains.domain import Domain
from hopfscope.expressions.expression import ONE, ZERO, Expr, variables
from hopfscope.expressions.keys import Input
from hopfscope.expressions.printing import printed
from hopfscope.language.lowering import Frame, Lowering
from hopfscope.language.source import Place
from hopfscope.language.syntax import Syntax
from hopfscope.language.terms import Term
from hopfscope.models.file import ModelFile, Sign, SpeciesSpec
from hopfscope.models.model import Model
from hopfscope.models.parsed import ParsedModel, parse_model
from hopfscope.models.problem import position
from hopfscope.models.rescaling import ScaledFile, rescaled
from hopfscope.models.singularities import without_removable_singularities
from hopfscope.models.symmetry import has_parity
from hopfscope.models.units import Units


def _advection(place: Place) -> Refusal:
    return place.refusal(
        f"`{place.text}` is odd in its space derivatives. Such advection breaks the mirror symmetry that the "
        "modes need. Pair each first derivative with another, as in div(u*grad(v))."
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


def _is_even(expression: Expr, parameters: dict[str, float]) -> bool:
    return all(has_parity(expression, 1, parameters, direction) for direction in range(2))


def _equation(tree: Syntax, lowering: Lowering, parameters: dict[str, float]) -> Term:
    term = lowering.term(tree, Frame())
    if not _is_even(term.value, parameters):
        summands = tree.parts if tree.kind == "sum" else ()
        odd = (part for part in summands if not _is_even(lowering.term(part, Frame()).value, parameters))
        raise _advection(next(odd, tree).place)
    # A flux that is not odd need not vanish at the ends; that is possible only where the source cancels it.
    are_odd = (flux is ZERO or has_parity(flux, -1, parameters, along) for along, flux in enumerate(term.fluxes))
    return term if all(are_odd) else Term.local(term.value)


def _domain(parsed: ParsedModel, lowering: Lowering) -> Domain:
    sizes = {name: lowering.term(tree, Frame()).value for name, tree in parsed.sizes.items()}
    for name, size in sizes.items():
        if any(isinstance(key, Input) for key in variables([size])):
            raise parsed.sizes[name].place.refusal(f"the {name} may depend on parameters, but not on a species.")
    return parsed.domain(*sizes.values() or [ONE])


def _check_derived(file: ModelFile, parsed: ParsedModel) -> None:
    lowering = parsed.lowering()
    for name in file.derived():
        tree = parsed.functions[name].body
        if any(isinstance(key, Input) for key in variables([lowering.term(tree, Frame()).value])):
            raise tree.place.refusal("a parameter may not depend on a species. Define it under [functions].")


@lru_cache(maxsize=64)
def _build(text: str) -> Model:
    file = ModelFile.model_validate(json.loads(text))
    parsed = parse_model(file)
    parameters = {name: spec.value for name, spec in file.specs().items()}
    lowering = parsed.lowering()
    _check_derived(file, parsed)
    terms = [_equation(tree, lowering, parameters) for tree in parsed.equations.values()]
    for average, place in lowering.averages.items():
        if not _is_even(average.integrand, parameters):
            raise _advection(place)
        if average.kernel is not None and parsed.domain.dimension > 1:
            raise place.refusal("a kernel is supported only on an interval. In two dimensions there is mean(…).")
    return Model(
        file=file,
        species=tuple(parsed.equations),
        parameters=tuple(parameters),
        domain=_domain(parsed, lowering),
        delays=tuple(lowering.delays),
        delay_texts=tuple(printed(delay) for delay in lowering.delays),
        delay_places=tuple(lowering.delays.values()),
        rates=tuple(term.value for term in terms),
        fluxes=tuple(zip(*(term.fluxes for term in terms), strict=True))[: lowering.dimension],
        sources=tuple(term.source for term in terms),
        averages=tuple(lowering.averages),
        units=Units.ones(tuple(parsed.equations)),
        signs=(None,) * len(terms),
        warnings=(*parsed.warnings, *map(_jump, lowering.jumps[:1]), *map(_triple, lowering.triples[:1])),
    )


@lru_cache(maxsize=128)
def _variant(model: Model, units: Units, signs: tuple[Sign | None, ...]) -> Model:
    pairs = zip(model.species, signs, strict=True)
    file = ScaledFile.of(model.file, units, species={name: SpeciesSpec(sign=sign) for name, sign in pairs if sign})
    return replace(rescaled(without_removable_singularities(model), units), file=file, signs=signs)


def build_model(file: ModelFile) -> Model:
    """The model of a file, or a refusal. Equal files give the same object, so what is derived from it can be cached."""
    model = _build(json.dumps(file.model_dump(exclude={"examples", "species", "units"})))
    declared = {position("species", name, model.species): spec.sign for name, spec in file.species.items()}
    units = file.units if isinstance(file, ScaledFile) else model.units
    if not declared and units == model.units:
        return model
    return _variant(model, units, tuple(map(declared.get, range(len(model.species)))))
