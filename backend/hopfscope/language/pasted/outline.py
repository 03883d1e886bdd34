"""What each statement of a pasted text is: an equation, a value, a function, a condition, or nothing that matters."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from hopfscope.core.errors import Refusal
from hopfscope.core.limits import LIMITS
from hopfscope.expressions.spelling import LETTERS, canonical_name
from hopfscope.language.alphabet import NUMBER, SYMBOL, WORD
from hopfscope.language.functions import ELEMENTARY
from hopfscope.language.pasted import conditions
from hopfscope.language.pasted.instant import diffusing_words, likely_species, unknowns_in
from hopfscope.language.pasted.statements import KNOWN_WORDS, Statement, is_prose
from hopfscope.language.pasted.symbols import Style
from hopfscope.language.rates import WrittenRate, accelerations_in, is_of_second_order, rates_in
from hopfscope.language.scope import RESERVED
from hopfscope.language.source import Place, Source
from hopfscope.language.text import Text

# The name that a line defines, after any words of prose, and its arguments.
_HEAD = re.compile(rf"(?:[A-Za-z]{{2,}}\s+)*({WORD})(?:\s*\(\s*({WORD}(?:\s*,\s*{WORD})*)\s*\))?")
_AT_THE_START = re.compile(r"\((?:x\s*,\s*)?0(?:\s*,\s*x)?\)")
_INEQUALITY = re.compile("[<>≥≤]")
_UNSUPPORTED = {
    re.compile(r"^[^=]*(?:[d∂]\s*t|[D∂]_\{?t\}?|^[{}^Cc\s]*D)\s*\^[\s{]*(?:[α-ωq]|0\.)[^=]*="): (
        "a derivative of fractional order is not supported."
    ),
    re.compile(r"^d\s*\w[^=]*=.*d\s*t\b.*d\s*[WB]"): "a stochastic equation is not supported. Leave the noise out.",
}
# Ranges of time other than t > 0 and 0 < t < T.
_LIMITED_TIME = re.compile(
    r"(?<!\w)t\s*+(?:[<≤]=?\s*+(?![T∞+])|[>≥]=?\s*+(?!0(?![.0-9])|t)|∈\s*+[(\[]\s*+(?!0\s*,\s*[T∞+]))"
)
UNUSED = "the equations make no use of it"
_INITIAL = "initial values go in a run's `initial`"
_IMPLIED = "on ∂Ω, as announced"
_PROSE = "prose is not read"
_REPEATED = "the first value of a name holds"
_CONDITION = "the equations are taken to hold at all times and in every state"


class Entry(NamedTuple):
    section: str
    text: Text
    arguments: tuple[str, ...] = ()


class PastedOutline:
    """The `entries` of a model by name, not yet parsed, and the statements that were `left_out`, by the reason."""

    def __init__(self, original: str, statements: Sequence[Statement], style: Style) -> None:
        self._source = Source("pasted", "", original)
        self._style = style
        self._words = {word for statement in statements for word in re.findall(WORD, statement.sides[-1].string)}
        self.entries: dict[str, Entry] = {}
        self.left_out: dict[str, list[str]] = {why: [] for why in (UNUSED, _REPEATED, _CONDITION, _INITIAL, _PROSE)}
        self.conditions: list[Statement] = []
        """The boundary conditions that are written out."""
        self.named_conditions: dict[str, Place] = {}
        """Those that the text names, such as `dirichlet` or `periodic`."""
        self.guesses: list[str] = []
        accelerations = (next(accelerations_in(one.text.string), None) for one in statements if len(one.sides) > 1)
        self.second_order = frozenset(self._species_of(rate) for rate in accelerations if rate)
        self._algebraic: list[Statement] = []
        others = [statement for statement in statements if not self._took_equation(statement, loose=False)]
        if not self.entries:
            others = [statement for statement in statements if not self._took_equation(statement, loose=True)]
        if not self.entries:
            raise Refusal(
                "The text is neither a model file, which has an [equations] table, nor equations with a time "
                "derivative on the left, such as u_t = u*(1 - u)."
                + " Write vectors and matrices out, with an equation for each species."
                * ("matrix" in original)
            )
        self.species = list(self.entries)
        others = [statement for statement in others if not self._took_elliptic(statement, others)]
        self._share_places(others)
        for statement in others:
            self._sort(statement)
        for statement in self._algebraic:
            self._take_algebraic(statement)
        uses_space = any(conditions.SPACE.search(entry.text.string) for entry in self.entries.values())
        self.has_domain = uses_space and "x" not in self.species

    def place(self, text: Text) -> Place:
        return Place(self._source, *text.span())

    def _share_places(self, statements: Sequence[Statement]) -> None:
        """In "u = 0, v = 0 on ∂Ω" the place is that of both, and after "boundary conditions:" it is implied."""
        for statement, following in reversed(list(pairwise(statements))):
            between = self._source.text[statement.text.span()[1] : following.text.span()[0]]
            is_placed = len(following.sides) > 1 and conditions.is_on_boundary(following, self.species)
            if (
                is_placed
                and not re.search(r"[\n;]|\\\\", between)
                and conditions.is_about_an_end(statement, self.species)
            ):
                statement.tail = following.tail
        for before, statement in pairwise(statements):
            is_announced = before.tail == _IMPLIED or re.search(r"(?i)boundary\s+conditions?$", before.text.string)
            if is_announced and conditions.is_about_an_end(statement, self.species):
                statement.tail = "" if conditions.is_on_boundary(statement, self.species) else _IMPLIED

    def _species_of(self, rate: WrittenRate) -> str:
        """The u of εu_t, but all of prey_t."""
        is_word = rate.name.isascii() and (self._style.is_program or rate.name in self._words or rate.name in LETTERS)
        symbols = re.findall(SYMBOL, rate.name)
        has_factors = rate.joined and not is_word and "".join(symbols) == rate.name
        return self._style.name(symbols[-1] if has_factors else rate.name)

    def _rate_of(self, statement: Statement, loose: bool) -> WrittenRate | None:
        """A `loose` one such as du or ut counts only if some right side uses u, and its own is more than a number."""
        left, *_, right = statement.sides
        rates = rates_in(left.string if loose else statement.text.string, loose)
        rate = next(accelerations_in(statement.text.string), None) or next(
            (rate for rate in rates if self._species_of(rate) not in self.second_order), None
        )
        if rate is None or re.match(r"\((?:x,\s*)?0\)", statement.text.string[rate.end :]):
            return None
        name = rate.name if self._style.is_program else rate.name[-1]
        is_used = name in self._words if self._style.is_program else any(name in word for word in self._words)
        return rate if not loose or (is_used and not re.fullmatch(rf"-?{NUMBER}", right.string)) else None

    def _check_range(self, statement: Statement) -> None:
        """An equation or a definition must have one right side, which holds throughout."""
        if not statement.sides[-1].string:
            raise self.place(statement.text).refusal(
                "no expression follows the `=`. Write a matrix out, and cases with a step, as in a*step(u - K)."
            )
        if conditions.RING.search(statement.tail) and "x" not in self.entries:
            self.named_conditions["periodic"] = self.place(statement.text)
        if _LIMITED_TIME.search(statement.tail):
            self.left_out[_CONDITION].append(statement.tail.strip(", "))

    def _is_about_a_species(self, string: str) -> bool:
        """Whether an inequality says more of a species than that it is positive."""
        names = map(self._style.name, re.findall(WORD, string))
        return any(name in self.species for name in names) and not re.search(r"[>≥]=?\s*0$|\((?:x,\s*)?0", string)

    def _is_field(self, arguments: Sequence[str], body: str) -> bool:
        """N(t) = S(t) + I(t) names an expression, while S(x) = 1/(1 + e^{-x}) is a function of what it is given."""
        if not set(arguments) <= {"x", "t"} - set(self.species):
            return False
        if len(arguments) != 1:
            return True

        def without_arguments(call: re.Match[str]) -> str:
            is_value = self._style.name(call[1]).endswith(tuple(self.species)) or call[2].strip() == arguments[0]
            return "" if is_value and not call[1].endswith(ELEMENTARY) else call[0]

        body = re.sub(rf"({WORD})(?:\^\w|\^\{{\w+\}})?\s*\(([^()]*)\)", without_arguments, body)
        if self._style.is_program:
            return arguments[0] not in re.findall(WORD, body)
        known = "|".join(sorted(KNOWN_WORDS, key=len, reverse=True))
        return arguments[0] not in re.sub(rf"{known}|\\[a-z]+|_\{{[^{{}}]*\}}|_\w|d\s*[xt]\s*$", "", body)

    def _is_coefficient(self, written: str, arguments: Sequence[str]) -> bool:
        """m(x) = 1 + cos x names an expression of the position, unless an equation gives m another argument."""
        equations = " ".join(self.entries[name].text.string for name in self.species)
        is_called = re.search(rf"{re.escape(written)}\s*\((?!\s*x\s*\))", equations)
        return tuple(arguments) == ("x",) and "x" not in self.species and not is_called

    def _took_equation(self, statement: Statement, loose: bool) -> bool:
        sides = statement.sides
        if any(rates_in(statement.tail)):
            raise self.place(statement.text).refusal("a range runs into an equation. Give each a line.")
        if len(sides) > 1 and is_of_second_order(sides[0].string) and not any(accelerations_in(sides[0].string)):
            raise self.place(sides[0]).refusal("this derivative in time cannot be read. Write u_t or u_tt.")
        for pattern, cause in _UNSUPPORTED.items():
            if pattern.search(statement.text.string):
                raise self.place(statement.text).refusal(cause)
        if len(sides) == 1 or not (rate := self._rate_of(statement, loose)):
            return False
        self._check_range(statement)
        name = self._species_of(rate)
        if name in self.entries:
            raise self.place(sides[0]).refusal(f"`{name}` has two equations. Paste one system at a time.")
        self.entries[name] = Entry("equations", statement.text)
        LIMITS.require("species", len(self.entries), "The model")
        return True

    def _take_instant(self, name: str, statement: Statement) -> None:
        text, sides = statement.text, statement.sides
        if "0" not in (sides[0].string, sides[-1].string):
            text = text.spliced(len(sides[0].string), text.string.find("=") + 1, " - (")
            text = text.spliced(len(text.string) - 1, len(text.string), text.string[-1] + ") = 0")
        self._check_range(statement)
        self.entries[name] = Entry("equations", text)
        self.species.append(name)
        LIMITS.require("species", len(self.species), "The model")

    def _took_elliptic(self, statement: Statement, others: Sequence[Statement]) -> bool:
        """An equation without a time derivative is that of the one new name under its second derivative in space."""
        words = diffusing_words(statement.text.string) if len(statement.sides) == 2 else []
        names = {self._species_of(WrittenRate(0, 0, word, joined=True)) for word in words} - {*self.species, *"xyt"}
        for other in others if names else ():
            head = _HEAD.fullmatch(other.sides[0].string) if len(other.sides) > 1 else None
            if head and other is not statement and not conditions.is_on_boundary(other, [*self.species, *names]):
                names -= {self._style.name(head[1])} if other.sides[-1].string != "0" else set()
        if len(names) != 1 or conditions.is_on_boundary(statement, [*self.species, *names]):
            return False
        self._take_instant(names.pop(), statement)
        return True

    def _take_algebraic(self, statement: Statement) -> None:
        """Any other is that of a name which has no value and no equation, and which the other equations use."""
        place = self.place(statement.text)
        others = [entry.text.string for entry in self.entries.values()]
        others += [one.text.string for one in self._algebraic if one is not statement]
        names = unknowns_in(statement.text.string, " ".join(others), self._style, self.entries)
        if len(likely := likely_species(names, statement.text.string)) != 1:
            choice = f"It could be {' or '.join(names)}: give the others values." if names else "It holds no new name."
            raise place.refusal(
                f"`{place.text}` has no time derivative, and it is not clear which species this elliptic or algebraic "
                f"equation determines. {choice}"
            )
        if len(names) > 1:
            self.guesses.append(f"`{place.text}` is read as the equation of {likely[0]}.")
        self._take_instant(likely[0], statement)

    def _define(self, head: re.Match[str], value: Text, place: Place) -> None:
        name, arguments = self._style.name(head[1]), tuple(map(self._style.name, re.findall(WORD, head[2] or "")))
        is_index = name in ("i", "j", "k") and any(species.endswith(f"_{name}") for species in self.species)
        if is_index and re.match(r"[01]\s*(?:,|$)", value.string):
            raise place.refusal("an index over the species is not supported. Write each equation.")
        known = next((key for key in self.entries if canonical_name(key) == canonical_name(name)), None)
        # A program takes its species out of a vector: u = y(1).
        if known in self.species and re.fullmatch(r"[A-Za-z]\w*(?:[(\[][0-9]+[)\]])?", value.string):
            return
        if name == "pi" and any("π" in word for word in self._words) and not re.match(r"3\.14|pi$", value.string):
            raise place.refusal("`pi` is always 3.14159…. Give this parameter another name.")
        if known or name in RESERVED:
            reason = _INITIAL if known in self.species else _REPEATED if known else UNUSED
            self.left_out[reason].append(place.text)
            return
        is_field = self._is_field(arguments, value.string) or self._is_coefficient(head[1], arguments)
        self.entries[name] = Entry("functions" if arguments else "parameters", value, () if is_field else arguments)
        LIMITS.require("parameters", len(self.entries), "The model")

    def _sort(self, statement: Statement) -> None:
        sides, string, place = statement.sides, statement.text.string, self.place(statement.text)
        heads = [head for side in sides[:-1] if (head := _HEAD.fullmatch(side.string))]
        is_elliptic = bool(conditions.SPACE.search(string)) and any(
            self._style.name(head[1]) in self.species for head in heads
        )
        named = [re.sub(r"^(?:no|zero).", "no-", word.lower()) for word in conditions.NAMED_BOUNDARY.findall(string)]
        self.named_conditions |= dict.fromkeys(named, place)
        has_velocity = bool(self.second_order) and any(rates_in(sides[0].string))
        rates = {f"d{name}{end}" for name in self.species for end in ("", "dt")}
        changed = re.fullmatch(rf"({WORD})\s*[-+*/]", sides[0].string) if len(sides) > 1 else None
        if changed and changed[1] in (self._words - {"t", *self.species}) | rates:
            raise place.refusal(f"`{changed[1]}` is changed after it was set. Write it as one expression.")
        if len(sides) == 1:
            if _INEQUALITY.search(string):
                self.left_out[_CONDITION] += [place.text] * self._is_about_a_species(string)
            elif is_prose(string) and not {"dirichlet", "periodic"} & set(named):
                self.left_out[_PROSE].append(place.text)
            elif not named and not re.fullmatch(r"[^\W\d_]*", string):
                self.left_out[UNUSED].append(place.text)
        elif {"dirichlet", "robin"} & set(named) or conditions.is_on_boundary(statement, self.species):
            self.conditions.append(statement)
        elif conditions.is_initial(statement, self.species) or (has_velocity and _AT_THE_START.search(sides[0].string)):
            self.left_out[_INITIAL].append(place.text)
        elif has_velocity and not heads:
            raise place.refusal("this is a second equation for a species of second order. Paste one system at a time.")
        elif string.startswith("Ω"):
            return
        elif len(heads) == len(sides) - 1 and not is_elliptic:
            self._check_range(statement)
            for head in heads:
                self._define(head, sides[-1], place)
        elif conditions.has_fixed_position(statement, self.species):
            self.conditions.append(statement)
        elif conditions.SPACE.search(string) or "0" in (sides[0].string, sides[-1].string):
            self._algebraic.append(statement)
        else:
            self.left_out[UNUSED].append(place.text)
