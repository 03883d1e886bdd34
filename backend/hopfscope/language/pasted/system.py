"""From pasted text to the fields of a model file: species from the left sides, and every other name a parameter."""

import re
from functools import cached_property
from typing import Any, TypeAlias

from hopfscope.core.errors import Refusal
from hopfscope.core.limits import LIMITS
from hopfscope.domains.kinds import END_NAMES, domain_kind
from hopfscope.language.alphabet import NUMBER, WORD, spelled_out
from hopfscope.language.integrals import upper_limits
from hopfscope.language.lexer import tokens_of
from hopfscope.language.lowering import Function, Lowering
from hopfscope.language.normalising import normalise
from hopfscope.language.past_integrals import with_past_integrals
from hopfscope.language.pasted import conditions
from hopfscope.language.pasted.boundary import boundary_table, may_drift, side_names
from hopfscope.language.pasted.conditions import ALONG_Y
from hopfscope.language.pasted.outline import UNUSED, Entry, PastedOutline
from hopfscope.language.pasted.plane import region_of, with_one_position
from hopfscope.language.pasted.preamble import mathematics_of
from hopfscope.language.pasted.sides import EVERYWHERE, PlacedEquation, placed_equations
from hopfscope.language.pasted.statements import statements_of
from hopfscope.language.pasted.symbols import Style, doubt_offer, names_in, with_lost_scripts
from hopfscope.language.plain import plain_text
from hopfscope.language.rates import rates_in, velocity_name
from hopfscope.language.reading import prepared_text
from hopfscope.language.scope import LANGUAGE, RESERVED, Meaning, NameRole, Scope
from hopfscope.language.source import Source, summarised
from hopfscope.language.syntax import Syntax, parse
from hopfscope.language.text import Text

_WITH_UNIT = re.compile(rf"(-?{NUMBER}(?:\s*\*\s*10\^\S+)?)(?:\s+|(?=/))([^-+*0-9\s].*)")
_LIKE_A_UNIT = re.compile(r"/\s*[dhsy]|[dhsy]\s*\^\s*\{?-1\}?")
_LISTED = 6
_USUAL_SIZES = {"length": ("Lx", "L_x", "L", "l"), "width": ("Ly", "L_y", "W", "H"), "radius": ("R",)}

_Trees: TypeAlias = dict[tuple[str, str], Syntax]
"""What has been parsed, by its section and its name."""


def _role(entry: Entry) -> NameRole:
    if entry.section == "functions":
        return "function" if entry.arguments else "definition"
    return "species" if entry.section == "equations" else "parameter"


def _names_used(tree: Syntax) -> set[str]:
    meanings = (node.value for node in tree.walk() if isinstance(node.value, Meaning))
    return {meaning.name for meaning in meanings if meaning.role in ("parameter", "function", "definition", "species")}


def _holds_position(trees: _Trees) -> bool:
    """Whether a coordinate stands anywhere but in the arguments of a value, or in a kernel."""

    def holds(node: Syntax) -> bool:
        parts = () if node.kind == "delayed" else node.parts[node.value == LANGUAGE["average"] :]
        return node.value in (LANGUAGE["x"], LANGUAGE["y"]) or any(map(holds, parts))

    return any(map(holds, trees.values()))


class _Reader:
    def __init__(self, original: str) -> None:
        self.original, self.style = original, Style.of(original)
        text = normalise(mathematics := mathematics_of(original), original)
        self.statements = statements_of(text)
        self.region = region_of(text, self.statements)
        if self.region:
            self.statements = statements_of(with_one_position(normalise(mathematics, original, 2), self.region))
        self.outline = PastedOutline(original, self.statements, self.style)
        self.has_domain = self.outline.has_domain or self.region is not None
        self.equations = " ".join(self.outline.entries[name].text.string for name in self.outline.species)
        self.offered: list[str] = []
        """The parameters that have no value."""
        self.warnings = list(self.outline.guesses)
        self.velocities = [velocity_name(name) for name in sorted(self.outline.second_order)]
        self._source = Source("pasted", "", original)

    @cached_property
    def _placed(self) -> list[PlacedEquation]:
        species = self.outline.species
        return [
            one for statement in self.outline.conditions for one in placed_equations(statement, species, self._source)
        ]

    @cached_property
    def _has_other_conditions(self) -> bool:
        """Whether the text writes out a condition that is more than a slope set to zero."""
        return not all(map(conditions.is_no_flux, self.outline.conditions))

    @cached_property
    def _is_periodic(self) -> bool:
        joined = [one.places for one in self._placed if len(one.places) == 2] if self._has_other_conditions else []
        if self.region and not self.region.is_periodic and len({ALONG_Y in "".join(pair) for pair in joined}) == 1:
            raise self.outline.place(self._placed[0].text).refusal(
                "a boundary that is periodic along one coordinate alone is not supported."
            )
        is_named = self.region.is_periodic if self.region else "periodic" in self.outline.named_conditions
        return is_named or bool(joined)

    def _scope(self, arguments: tuple[str, ...] = ()) -> Scope:
        roles: dict[str, NameRole] = dict.fromkeys(self.offered, "parameter")
        roles |= {name: _role(entry) for name, entry in self.outline.entries.items()}
        roles |= dict.fromkeys(self.velocities, "species")
        roles |= dict.fromkeys(arguments, "argument")
        language = {name: LANGUAGE[name] for name in (*RESERVED, *("xy" if self.region else "x" * self.has_domain))}
        scope = Scope(language, self.original, 2 if self.region else 1, second_order=self.outline.second_order)
        return scope.extended({name: Meaning(role, name) for name, role in roles.items()})

    @cached_property
    def _ends(self) -> tuple[str, str]:
        """Those of the first interval that the text names, or else the upper limit of an integral."""
        found = [*conditions.intervals(self.statements), *(("0", upper) for upper in upper_limits(self.equations))]
        places = [place for one in self._placed for place in one.places] if self._has_other_conditions else []
        found += [("0", place.removeprefix("x+")) for place in places if place not in ("0", "x", EVERYWHERE)]
        start, end = next((ends for ends in found if "∞" not in "".join(ends)), ("0", ""))
        rates = [one for one in self.statements if any(rates_in(one.text.string))]
        own = [next(conditions.intervals([one]), None) for one in rates]
        if len({re.sub(r"[\s{}*]", "", ",".join(ends)) for ends in own if ends}) > 1:
            self.warnings.append(f"The equations name different intervals. All are taken on ({start}, {end}).")
        if not end:
            end = self._spare_value("L", "l", "ell") or ("2*pi" if self._is_periodic else "pi")
            is_usual = not (
                self._has_other_conditions or {"dirichlet", "periodic"} & set(self.outline.named_conditions)
            )
            self.warnings.append(
                f"The text names no interval, so the domain is (0, {end}){', with no flux at its ends' * is_usual}."
            )
        return start, end

    def _spare_value(self, *names: str) -> str:
        """The first of these parameters that has a value and no use in the equations, if one has."""
        given = [name for name, entry in self.outline.entries.items() if entry.section == "parameters"]
        return next((name for name in names if name in given and name not in self.equations), "")

    @cached_property
    def _sizes(self) -> dict[str, str]:
        if not self.region:
            start, end = self._ends if self.has_domain else ("0", "")
            return {"length": end if start == "0" else f"{end} - ({start})"} if end else {}
        sizes, usual = {}, "pi"
        for name, written in self.region.sizes.items():
            sizes[name] = usual = written or self._spare_value(*_USUAL_SIZES[name]) or usual
            if not written:
                self.warnings.append(
                    f"The domain has two dimensions, and its {name} is not given. It is taken as {usual}."
                )
        return sizes

    def _located(self, size: str) -> Text:
        end = size.partition(" - (")[0]
        at = max(self.original.find(end), 0)
        return Text(size, [(at, at + len(end))] * len(size))

    def _without_unit(self, name: str, text: Text) -> Text:
        match, scope = _WITH_UNIT.fullmatch(text.string), self._scope()
        if match and any(word.isascii() and not scope.spells(word) for word in re.findall(WORD, match[2])):
            self.warnings.append(f"`{match[2]}` after the value of {name} is taken for its unit, and left out.")
            return text[: match.end(1)]
        if match and _LIKE_A_UNIT.fullmatch(match[2]):
            self.warnings.append(f"`{match[2]}` in the value of {name} is read with a parameter, not as a unit.")
        elif re.fullmatch(rf"(?!10-[0-9]+$){NUMBER}\s*-\s*{NUMBER}", text.string):
            self.warnings.append(f"The value `{text.string}` of {name} is read as a difference, not as a range.")
        return text

    def _is_given_in_other_form(self, name: str) -> bool:
        """A value for epsilon serves for \\varepsilon, and the other way round, unless the equations use both."""
        usual, written = name.removeprefix("var"), spelled_out(self.equations)
        has_both = f"var{usual}" in written and usual in written.replace(f"var{usual}", "")
        other = self._scope().find(name, re.sub("[0-9_].*", "", name))
        return other is not None and other.name in self.outline.entries and not has_both

    def _offer_names(self, source: Source, entry: Entry) -> Text:
        """Offer the parameters that an entry needs, and return its text as it is to be parsed."""
        scope = self._scope(entry.arguments)
        text = self._without_unit(source.key, entry.text) if entry.section == "parameters" else entry.text
        text = with_lost_scripts(text, source, scope, self.style)
        prepared, scope = with_past_integrals(prepared_text(text, source, scope), source, scope)
        tokens = list(tokens_of(source, prepared, scope.dimension))
        for name in dict.fromkeys(names_in(tokens, scope, self.style)):
            if not scope.lookup(name) and not self._is_given_in_other_form(name):
                self.offered.append(name)
                doubt_offer(name, tokens, scope, source)
                LIMITS.require("parameters", len(self.offered), "The model")
        return text

    def _add_trees(self, trees: _Trees, waiting: list[tuple[str, Entry]]) -> None:
        """Parse these entries, and all that they need."""
        entries = self.outline.entries
        while waiting:
            sources = [Source(entry.section, name, self.original, self.warnings) for name, entry in waiting]
            texts = [self._offer_names(source, entry) for source, (_, entry) in zip(sources, waiting, strict=True)]
            used: set[str] = set()
            for source, text, (name, entry) in zip(sources, texts, waiting, strict=True):
                trees[entry.section, name] = parse(source, self._scope(entry.arguments), text)
                used |= _names_used(trees[entry.section, name])
            waiting = [
                (name, one) for name, one in entries.items() if name in used and (one.section, name) not in trees
            ]

    def _may_drift(self, trees: _Trees) -> bool:
        entries = self.outline.entries.items()
        functions = {
            name: Function(entry.arguments, trees[entry.section, name])
            for name, entry in entries
            if entry.section == "functions" and (entry.section, name) in trees
        }
        sizes = [tree for (section, _), tree in trees.items() if section == "domain"]
        lowering = Lowering([*self.outline.species, *self.velocities], functions, domain_kind(self._sizes), sizes)
        return _holds_position(trees) or may_drift(
            lowering, [trees["equations", name] for name in self.outline.species]
        )

    def _named_boundary(self, trees: _Trees) -> dict[str, str]:
        """Where the text writes no condition out, the one that it names holds for every species that moves."""
        named = self.outline.named_conditions
        kinds = [kind for kind in named if kind != "periodic"]
        if not kinds or (not {"dirichlet", "robin"} & set(kinds) and (len(kinds) > 1 or not self._may_drift(trees))):
            return {}
        if len(kinds) > 1 or kinds == ["robin"] or self._is_periodic:
            raise named[kinds[-1]].refusal("these boundary conditions must be written out, as in ∂u/∂n + bu = 0 on ∂Ω.")
        entries = self.outline.entries
        moving = [name for name in self.outline.species if conditions.SPACE.search(entries[name].text.string)]
        self.warnings.append(f'`{named[kinds[0]].text}` is read as the condition "{kinds[0]}" for {", ".join(moving)}.')
        return dict.fromkeys(moving, kinds[0])

    def _boundary(self, trees: _Trees) -> dict[str, Any]:
        """Slopes that are set to zero are left out where they only say that there is no flux."""
        if not self.has_domain:
            if self._has_other_conditions:
                place = self.outline.place(self.outline.conditions[0].text)
                raise place.refusal("this is a boundary condition, but no equation has a derivative in space.")
            return {}
        if not self.outline.conditions:
            return self._named_boundary(trees)
        if not (self._has_other_conditions or self._may_drift(trees)):
            return {}
        single = [one for one in self._placed if len(one.places) == 1]
        if single and self._is_periodic:
            raise self.outline.place(single[0].text).refusal("a periodic boundary takes no other condition.")
        keys = [f"entry {number}" for number in range(1, len(single) + 1)]
        self._add_trees(trees, [(key, Entry("boundary", one.text)) for key, one in zip(keys, single, strict=True)])
        spans = [size.partition(" - (") for name, size in self._sizes.items() if name != "radius"]
        sides = side_names([(start[:-1] or "0", end) for end, _, start in spans])
        placed = [(trees["boundary", key], one.places[0]) for key, one in zip(keys, single, strict=True)]
        return boundary_table(placed, sides, self._scope())

    def _keep_the_origin(self, trees: _Trees) -> None:
        """An interval is moved to start at 0, unless x stands in the model."""
        shifted = [name for name, size in self._sizes.items() if " - (" in size]
        if not (shifted and _holds_position(trees)):
            return
        if self.region:
            raise trees["domain", shifted[0]].place.refusal(
                "a rectangle must start at 0 if x or y stands in the model."
            )
        del trees["domain", "length"]
        ends = zip(END_NAMES, self._ends, strict=True)
        self._add_trees(trees, [(name, Entry("domain", self._located(end))) for name, end in ends])

    def fields(self) -> dict[str, Any]:
        trees: _Trees = {}
        sizes = [(name, Entry("domain", self._located(size))) for name, size in self._sizes.items()]
        self._add_trees(trees, [*((name, self.outline.entries[name]) for name in self.outline.species), *sizes])
        boundary = self._boundary(trees)
        self._keep_the_origin(trees)
        uses = {name: _names_used(tree) for (_, name), tree in trees.items()}
        varying = {
            *self.outline.species,
            *self.velocities,
            *(name for (part, name), tree in trees.items() if _holds_position({(part, name): tree})),
        }
        for _ in trees:
            varying |= {name for name, used in uses.items() if used & varying}
        fields: dict[str, Any] = {"equations": {}, "functions": {}, "parameters": {}}
        scope, left_out = self._scope(), list(self.outline.left_out[UNUSED])
        for name, (section, text, arguments) in self.outline.entries.items():
            key = f"{name}({', '.join(arguments)})" if arguments else name
            if (section, name) in trees:
                table = "functions" if section == "parameters" and name in varying else section
                left = f"{name}_tt = " * (name in self.outline.second_order)
                fields[table][key] = left + plain_text(trees[section, name], scope)
            else:
                left_out.append(f"{key} = {self.outline.place(text).text}")
        if "π" in self.equations and not self.has_domain and not re.search("sin|cos|tan|sqrt", self.equations):
            self.warnings.append("`π` is read as 3.14159…. If it is a parameter, give it another name.")
        if self.has_domain:
            fields["domain"] = {
                name: plain_text(tree, scope) for (part, name), tree in trees.items() if part == "domain"
            }
            fields["domain"] |= {"periodic": True} if self._is_periodic else {}
            fields["boundary"] = boundary
        if offered := [name for name in self.offered if any(name in used for used in uses.values())]:
            fields["parameters"] |= dict.fromkeys(offered, 1)
            self.warnings.append(f"The text gives no value for `{'`, `'.join(offered)}`, so the default is 1.")
        for reason, texts in (self.outline.left_out | {UNUSED: left_out}).items():
            if texts:
                listing = f"`{'`, `'.join(texts[:_LISTED])}`" + " and more" * (len(texts) > _LISTED)
                self.warnings.append(f"Left out, as {reason}: {listing}.")
        return fields | {"warnings": summarised(self.warnings)}


def read_system(text: str) -> dict[str, Any]:
    """The fields of a model file. A refusal has the `line` and `column` of its cause in `text`."""
    LIMITS.require("model_length", len(text), "The pasted text")
    try:
        return _Reader(text).fields()
    except Refusal as refusal:
        if (at := refusal.fields.get("position")) is None:
            raise
        line, column = text.count("\n", 0, at) + 1, at - text.rfind("\n", 0, at)
        detail = refusal.detail.replace(f"at character {at + 1}", f"on line {line}", 1)
        detail = re.sub(r'it under \[functions\], as "(.*?)" = "…"', r"it on a line `\1 = …`", detail)
        raise Refusal(detail, line=line, column=column, length=refusal.fields["length"]) from None
