"""A model file with its names checked and each of its expressions parsed."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from hopfscope.core.errors import Refusal
from hopfscope.core.limits import LIMITS
from hopfscope.core.validation import unknown
from hopfscope.delays.panelling import Spans
from hopfscope.domains.domain import Domain
from hopfscope.domains.kinds import END_NAMES, domain_kind
from hopfscope.domains.point import Point
from hopfscope.expressions.spelling import ascii_name, canonical_name, is_name
from hopfscope.language.conditions import parse_condition
from hopfscope.language.lowering import Function, Lowering
from hopfscope.language.normalising import normalise
from hopfscope.language.rates import is_of_second_order, rates_in, velocity_name
from hopfscope.language.scope import LANGUAGE, RESERVED, Meaning, NameRole, Scope
from hopfscope.language.source import Source, summarised
from hopfscope.language.syntax import Syntax, parse
from hopfscope.language.text import Text
from hopfscope.models.file import ModelFile

_SIGNATURE = re.compile(r"([^()]*)(?:\(([^()]*)\))?\s*")
_LONGEST_NAME = 64


@dataclass(frozen=True)
class ParsedModel:
    scope: Scope
    equations: dict[str, Syntax]
    functions: dict[str, Function]
    """Derived parameters are among them, as functions without arguments."""
    domain: type[Domain]
    sizes: dict[str, Syntax]
    ends: tuple[Syntax, ...]
    """`from` and `to`, if the file gives them."""
    conditions: dict[tuple[str, str], Syntax]
    """By the species and the side, which is empty for the whole boundary."""
    warnings: tuple[str, ...]
    spans: Spans
    """The values of the parameters at which the memory kernels are to be resolved."""
    instant: frozenset[str] = frozenset()
    """The species whose equations are 0 = …. Their entries of `equations` are the right sides."""

    def lowering(self) -> Lowering:
        lowering = Lowering(list(self.equations), self.functions, self.domain, list(self.sizes.values()), self.ends)
        lowering.spans = self.spans
        return lowering


def _check_names(names: Iterable[tuple[str, str]], reserved: Iterable[str]) -> None:
    """Each of `names` comes with the place in the file where it is defined."""
    seen: set[str] = set()
    for name, where in names:
        if where.startswith("equations") and not is_name(name) and (rate := next(rates_in(name), None)):
            cause = f"is a time derivative, but a key is the species itself. Write `{rate.name} = …`"
        elif not is_name(name) or len(name) > _LONGEST_NAME:
            cause = f"is not a name. Use a letter, then up to {_LONGEST_NAME - 1} letters, digits or underscores"
        elif ascii_name(name) in reserved:
            cause = "belongs to the language" + " where there is a domain" * (name == "x") + ". Choose another name"
        elif ascii_name(name) in seen:
            cause = "is defined twice. Rename one of the two"
        else:
            seen.add(ascii_name(name))
            continue
        raise Refusal(f"In [{where.split('.')[0]}]: `{name[:100]}` {cause}.", where=where)


def _signature(key: str) -> tuple[str, tuple[str, ...]]:
    match = _SIGNATURE.fullmatch(key)
    if match is None:
        raise Refusal(f'In [functions]: `{key[:100]}` is not of the form "g(u, v)".', where=f"functions.{key}")
    arguments = tuple(name.strip() for name in match[2].split(",")) if (match[2] or "").strip() else ()
    _check_names(((name, f"functions.{key}") for name in arguments), [name for name in RESERVED if name != "t"])
    return match[1].strip(), arguments


def _check_sizes(file: ModelFile) -> None:
    if not file.equations:
        raise Refusal('The model has no equations. Add one under [equations], such as u = "u*(1 - u)".')
    LIMITS.require("species", len(file.equations), "The model")
    LIMITS.require("parameters", len(file.parameters), "The model")
    LIMITS.require("functions", len(file.functions), "The model")
    texts = [*file.equations.values(), *file.functions, *file.functions.values(), *file.derived().values()]
    texts += file.conditions().values()
    LIMITS.require("model_length", sum(len(str(text)) for text in texts), "The model")


def _species_at_the_boundary(file: ModelFile, domain: type[Domain]) -> dict[str, str]:
    """The species that each key of [boundary] means. An entry for a species or a side that there is not is refused."""
    spelled, species = {canonical_name(name): name for name in file.equations}, dict[str, str]()
    for key, entry in file.boundary.items():
        strange = [side for side in entry if side not in domain.side_names] if isinstance(entry, dict) else []
        if not domain.side_names:
            what = f"a {domain.kind} has no boundary" if domain.dimension else "the model has no [domain]"
            cause = f"{what}, so `{key[:100]}` takes no condition. Remove the table, or change the domain."
        elif canonical_name(key) not in spelled:
            cause = unknown("species", key, list(file.equations))
        elif spelled[canonical_name(key)] in species.values():
            cause = f"`{key}` has two entries. Keep one."
        elif strange or entry == {}:
            what = f"`{strange[0][:100]}` is no side of this {domain.kind}" if strange else f"`{key}` names no side"
            cause = f"{what}. Its sides are {', '.join(domain.side_names)}."
        else:
            species[key] = spelled[canonical_name(key)]
            continue
        raise Refusal(f"In [boundary]: {cause}", where=f"boundary.{key}")
    return species


def _refuse_recursion(functions: dict[str, Function]) -> None:
    calls = {
        name: {
            node.value.name
            for node in function.body.walk()
            if isinstance(node.value, Meaning) and node.value.role in ("function", "definition", "derived")
        }
        for name, function in functions.items()
    }
    try:
        TopologicalSorter(calls).prepare()
    except CycleError as error:
        cycle = error.args[1]
        cause = (
            f"a function or a parameter may not depend on itself ({' → '.join(cycle)}). Write it out without recursion."
        )
        raise functions[cycle[0]].body.place.refusal(cause) from None


def _about_the_key(refusal: Refusal, file: ModelFile) -> Refusal:
    """Under the key `u_t` or `dudt`, an unknown `u` is no parameter: the key should have been `u`."""
    for key in file.equations:
        for rate in (*rates_in(key), *rates_in(key, loose=True)):
            if refusal.fields.get("unknown_name") == rate.name:
                return Refusal(
                    f"In [equations]: the key `{key}` makes a species of that name, and `{rate.name}` is unknown. "
                    f"A key is the species itself: write `{rate.name} = …`.",
                    where=f"equations.{key}",
                )
    return refusal


def _warn_of_one_direction(trees: list[Syntax]) -> None:
    """A model that was written for an interval may have u_xx where it means the Laplacian."""
    nodes = [node for tree in trees for node in tree.walk() if isinstance(node.value, Meaning)]
    partials = [node for node in nodes if node.value.derivatives]
    # Beside a Laplacian, a first derivative is a drift.
    if all(len(node.value.derivatives) == 1 and node.value.is_field for node in partials) and any(
        node.value.name in ("lap", "div") for node in nodes
    ):
        return
    if len(letters := {letter for node in partials for letter in node.value.derivatives}) == 1:
        place, along = partials[0].place, letters.pop()
        place.source.warn(
            f"`{place.text}` is a derivative along {along} alone, although the domain has two dimensions. "
            "For movement in both directions write lap, grad and div."
        )


def _second_order(file: ModelFile, context: str, dimension: int) -> list[str]:
    """The species whose equations hold a second derivative in time. A fault in the text is left to the parser."""
    found = []
    for name, text in file.equations.items():
        with suppress(Refusal):
            if "=" in str(text) and len(str(text)) <= LIMITS.expression_length:
                found += [name] * is_of_second_order(normalise(Text.of(str(text)), context, dimension).string)
    return found


def _as_first_order(trees: dict[str, Syntax], second_order: list[str]) -> dict[str, Syntax]:
    """The right sides by species. Each velocity follows the species that it belongs to."""
    equations = {}
    for name, tree in trees.items():
        if name in second_order:
            equations[name] = Syntax("name", Meaning("species", velocity_name(name)), (), tree.place)
        equations[velocity_name(name) if name in second_order else name] = (
            tree.parts[1] if tree.kind == "equation" else tree
        )
    return equations


def parse_model(file: ModelFile) -> ParsedModel:
    """Parse every expression. The refusal is that of the first fault; its `errors` list one for each expression."""
    _check_sizes(file)
    signatures, derived = {key: _signature(key) for key in file.functions}, file.derived()
    declared: list[tuple[str, NameRole, str]] = [(name, "species", f"equations.{name}") for name in file.equations]
    for name in file.parameters:
        declared.append((name, "derived" if name in derived else "parameter", f"parameters.{name}"))
    for key, (name, arguments) in signatures.items():
        declared.append((name, "function" if "(" in key else "definition", f"functions.{key}"))
        LIMITS.require("parameters", len(arguments), f"The function {name[:100]}")
    reserved = [*RESERVED, *(["x"] if file.domain else [])]
    _check_names(((name, where) for name, _, where in declared), reserved)
    coordinates = LANGUAGE if file.domain else {name: LANGUAGE[name] for name in RESERVED}
    texts = [*file.equations.values(), *file.functions.values(), *derived.values(), *file.conditions().values()]
    context = " ".join(map(str, texts))
    domain = domain_kind(dict(file.domain)) if file.domain else Point
    if second_order := _second_order(file, context, max(domain.dimension, 1)):
        LIMITS.require("species", len(file.equations) + len(second_order), "With its velocities, the model")
        declared[:0] = [(velocity_name(name), "species", f"equations.{name}") for name in second_order]
        _check_names(((name, where) for name, _, where in declared), reserved)
    scope = Scope(coordinates, context, max(domain.dimension, 1), second_order=frozenset(second_order))
    scope = scope.extended({name: Meaning(role, name) for name, role, _ in declared})
    bounded = _species_at_the_boundary(file, domain)
    refusals: list[Refusal] = []
    warnings = list(file.warnings)

    def tree(section: str, key: str, text: str | float, arguments: tuple[str, ...] = ()) -> Syntax:
        local = scope.extended({name: Meaning("argument", name) for name in arguments})
        try:
            source = Source(section, key, str(text), warnings)
            if section == "boundary":
                return parse_condition(source, bounded[key.partition(".")[0]], scope)
            return parse(source, local)
        except Refusal as refusal:
            refusal = _about_the_key(refusal, file)
            refusal.fields.setdefault("where", f"{section}.{key}")
            refusals.append(refusal)
            return parse(Source(section, key, "0"), local)

    trees = {name: tree("equations", name, text) for name, text in file.equations.items()}
    equations = _as_first_order(trees, second_order)
    instant = frozenset(name for name, own in trees.items() if own.kind == "equation")
    functions = {
        name: Function(arguments, tree("functions", key, file.functions[key], arguments))
        for key, (name, arguments) in signatures.items()
    }
    functions |= {name: Function((), tree("parameters", name, text)) for name, text in derived.items()}
    fields = dict(file.domain or {})
    ends = tuple(tree("domain", name, fields[name]) for name in END_NAMES if name in fields)
    sizes = {name: tree("domain", name, fields[name]) for name in domain.size_names if not ends}
    sizes |= {"length": Syntax("sum", "+-", ends[::-1], ends[1].place)} if ends else {}
    conditions = {
        (bounded[name], side): tree("boundary", f"{name}.{side}" if side else name, text)
        for (name, side), text in file.conditions().items()
    }
    if refusals:
        errors = [{"detail": refusal.detail, **refusal.fields} for refusal in refusals]
        raise Refusal(refusals[0].detail, **refusals[0].fields, errors=errors)
    _refuse_recursion(functions)
    if domain.dimension == 2:
        _warn_of_one_direction([*equations.values(), *(function.body for function in functions.values())])
    spans = {name: (spec.value, spec.value) for name, spec in file.specs().items()} | getattr(file, "spans", {})
    return ParsedModel(
        scope, equations, functions, domain, sizes, ends, conditions, tuple(summarised(warnings)), spans, instant
    )
