"""Which parameters a text uses, when nothing declares them: print has one letter for each, a program one word."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hopfscope.expressions.spelling import LETTERS, canonical_name, split_mark
from hopfscope.language.alphabet import LETTER, MARK, SUBSCRIPT, spelled_out
from hopfscope.language.functions import ELEMENTARY, FURTHER
from hopfscope.language.guesses import LOST_POWER_OF_TEN
from hopfscope.language.lexer import Token
from hopfscope.language.scope import Scope
from hopfscope.language.source import Source
from hopfscope.language.text import Parts, Text

_SYMBOL = re.compile(
    rf"[{LETTER}][{MARK}]*(?:{SUBSCRIPT}|_?[0-9]+|_(?P<letters>[a-z]+[0-9]*|[{LETTER}][0-9]*))?[{MARK}]*(?:_x+|_[0-9]+)?"
)
_UPRIGHT = re.compile(r"(?<!_)(?<!_\{)\\(?:mathrm|mathit|text|rm)\s*\{?\s*((?!d.\b)[A-Za-z]{2,10})\s*\}")
_SPELLED = (*LETTERS, "varepsilon", "varphi", "eps", "lam")
_LONGEST_SPELLED = 10
_INDEXED = re.compile(r"(.+)_(?:([a-z]|xi|eta|zeta|theta)\2|[adjrszT]|xi|theta)")
_FUNCTION_LETTERS = ("f", "g", "h", "F", "G", "S", "sigma", "phi", "varphi", "psi", "Phi", "Psi")
# Fewer unknown letters than this in a row are a product, such as the a·b·u of abu.
_LETTERS_OF_A_WORD = 3


@dataclass(frozen=True)
class Style:
    """How the pasted text writes its names."""

    is_program: bool
    is_latex: bool
    has_greek: bool
    upright: frozenset[str]

    @classmethod
    def of(cls, text: str) -> "Style":
        is_latex = bool(re.search(r"\\[A-Za-z]", text))
        is_program = not is_latex and bool(re.search(r"[\w).] ?\* ?[\w(]", text))
        has_greek = bool(re.search(r"[α-ω𝛼-𝜔]", text))
        return cls(is_program, is_latex, is_latex or has_greek, frozenset(_UPRIGHT.findall(text)))

    def name(self, word: str) -> str:
        """As the model file will spell it: τ₁ is tau1."""
        name = spelled_out(word)
        return name if self.is_program and word.isascii() else re.sub(r"(?<=[A-Za-z])_(?=[0-9]+(?:_|$))", "", name)


def _symbols(word: str, scope: Scope) -> list[str]:
    """Letters with their subscripts. In d_uu the second u is the species, while K_max is one name."""
    symbols, at = [], 0
    while at < len(word):
        match = _SYMBOL.match(word, at)
        end = match.end() if match else at + 1
        letters = match["letters"] if match else None
        second = scope.find(letters[1:2]) if letters and not scope.find(spelled_out(word[at:end])) else None
        if (
            match
            and letters
            and second
            and second.is_field
            and not letters.startswith("tau")
            and set(letters) - set(scope.directions)
        ):
            end = match.start("letters") + 1
        symbols.append(word[at:end])
        at = end
    return symbols


def _merged(symbols: Sequence[str], is_called: bool, scope: Scope, style: Style) -> list[str]:
    """With the letters of each known name, Greek letter spelled out, or final function joined again."""
    names, at = [], 0
    while at < len(symbols):
        for end in range(min(len(symbols), at + _LONGEST_SPELLED), at, -1):
            name = "".join(symbols[at:end])
            meaning, stem = scope.find(spelled_out(name)), re.sub(r"[0-9_].*", "", name)
            # The letters of mu and nu are a product wherever they can be one.
            is_product = len(stem) == 2 and (style.has_greek or scope.spells(name))
            is_spelled = stem in _SPELLED and not style.is_latex and not is_product
            is_known = meaning is not None and (not meaning.is_callable or (is_called and end == len(symbols)))
            if is_known or is_spelled or stem in style.upright:
                break
        names.append("".join(symbols[at:end]))
        at = end
    return names


def _is_function(name: str, after: Sequence[Token], style: Style) -> bool:
    """f(u), f(u, v) and f(u(t − τ)) are values of a function, while r(1 − u) is a product."""
    if not after or after[0].value != "(":
        return False
    level, outside = 0, []
    for token in after:
        level += (token.kind == "OPEN") - (token.kind == "CLOSE")
        outside += [token] * (level == 1 and token.kind not in ("OPEN", "CLOSE"))
        if not level:
            break
    kinds = {token.kind for token in outside}
    is_word = name not in _SPELLED and (
        bool(re.fullmatch("[A-Za-z]{3,}", name)) or (style.is_program and len(name) > 1)
    )
    return is_word or name in ("H", "Θ") or "COMMA" in kinds or (kinds == {"WORD"} and len(outside) == 1)


def _is_one_word(names: Sequence[str], scope: Scope, style: Style) -> bool:
    """Whether plain letters are one name after all, as `rate` and `Kmax` are. An x may only follow a species."""
    meanings = [scope.find(name) for name in names]
    if all(meaning and meaning.is_field for meaning in meanings):
        return False
    others = "".join(
        "·" if one and one.is_field else name for name, one in zip(names, meanings, strict=True) if not name[1:]
    )
    has_coordinate = re.search("[xt]", re.sub("·x+", "", others))
    return style.is_program or bool(has_coordinate) or meanings.count(None) >= _LETTERS_OF_A_WORD


def _names_in(word: str, after: Sequence[Token], scope: Scope, style: Style) -> Iterator[str]:
    following = after[0].kind if after else ""
    has_operand = following in ("OPEN", "WORD", "NUMBER", "FRAC", "BAR")
    is_letter = word in ("γ", "gamma") and not style.is_program
    is_function = spelled_out(word).replace("_", "") in FURTHER and (following == "OPEN" or (has_operand and word[1:]))
    if scope.lookup(spelled_out(word)) or (is_function and not is_letter):
        return
    is_called = following == "OPEN" or (has_operand and word.endswith(ELEMENTARY))
    names = _merged(_symbols(word, scope), is_called, scope, style)
    if word.isascii() and not style.is_latex and _is_one_word(names, scope, style):
        names = [word]
    for at, name in enumerate(names, 1):
        delayed = re.fullmatch(r"(.+?)_(tau\w*)", spelled_out(name))
        stem = scope.find(re.sub("_plus$|_[xyt]+$", "", delayed[1] if delayed else spelled_out(name)))
        if stem and stem.is_field:
            yield from [delayed[2]] if delayed else []
        elif at < len(names) or not ((name == "e" and following == "CARET") or _is_function(name, after, style)):
            yield name


def names_in(tokens: Sequence[Token], scope: Scope, style: Style) -> Iterator[str]:
    """The parameters that `tokens` need, some of which `scope` may have already."""
    for at, token in enumerate(tokens):
        if token.kind == "WORD":
            yield from map(style.name, _names_in(token.value.string, tokens[at + 1 :], scope, style))
        elif token.kind == "COMMAND" and token.value[1:] in _SPELLED:
            yield token.value[1:]


def _species(scope: Scope) -> set[str]:
    return {meaning.name for meaning in scope.names.values() if meaning.role == "species"}


def doubt_offer(name: str, tokens: Sequence[Token], scope: Scope, source: Source) -> None:
    """Warn of a name without a value that print uses for something else more often than for a parameter."""
    stem, mark = split_mark(name)
    field = scope.lookup(stem) if mark in ("bar", "hat") and scope.has_domain else None
    if field and field.is_field:
        source.warn(f"`{name}` is read as a parameter. The average over the domain is mean({stem}).")
    elif (indexed := _INDEXED.fullmatch(name)) and {indexed[1], f"{indexed[1]}_i"} & _species(scope):
        source.warn(f"`{name}` is read as a parameter, not as a derivative, a delayed value or another species.")
    elif name == "i" and not re.search(r"[(\[]i[-+)\]]", source.text):
        source.warn("`i` is read as a parameter. Write a complex equation as two real ones.")
    elif re.sub("_?[0-9]+$", "", name) in _FUNCTION_LETTERS:
        for word, bracket, first in zip(tokens, tokens[1:], tokens[2:], strict=False):
            is_called = word.kind == "WORD" and bracket.value in ("(", "[") and first.kind != "NUMBER"
            if is_called and canonical_name(spelled_out(_symbols(word.value.string, scope)[-1])) == canonical_name(
                name
            ):
                source.warn(f"`{name}` is read as a factor of its bracket. A function needs a line `{name}(w) = …`.")


def with_lost_scripts(text: Text, source: Source, scope: Scope, style: Style) -> Text:
    """A PDF flattens u² into u2, 10⁻³ into 10−3, K* into K∗, and the Dᵤ of DᵤΔu into Du."""
    if style.is_program or style.is_latex:
        return text
    field = "|".join(re.escape(name) for name, meaning in scope.names.items() if meaning.is_field)

    def power(match: re.Match[str]) -> Parts | None:
        if scope.find(match[0]) or not re.fullmatch(r"[^_₀-₉]*", source.text[slice(*text.span(*match.span()))]):
            return None
        source.warn(f"`{match[0]}` is read as the power `{match[1]}^{match[2]}`.")
        return [1, "^{", 2, "}"]

    def power_of_ten(match: re.Match[str]) -> Parts | None:
        return ["10^{-", 1, "}"] if LOST_POWER_OF_TEN.match(source.text, text.spans[match.start()][0]) else None

    def coefficient(match: re.Match[str]) -> Parts | None:
        return None if scope.find(match[1]) or scope.find(match[0]) else [1, "_", 2, " "]

    if re.search(r"[e𝑒][−–][^\s0-9]", source.text[slice(*text.span())]) and not scope.find("e"):
        source.warn("`e` is read as a parameter. If it is Euler's number, its power was lost: write exp(…).")
    text = text.sub(r"(?<![0-9.])10 ?- ?([0-9]+)", power_of_ten)
    text = text.sub(rf"({field})([2-9])(?![0-9.])", power)
    plane = r"|[({\s]*(?:\2_?(?:xx|yy)|∂_\{(?:xx|yy)\}[{\s]*\2)" if scope.dimension == 2 else ""
    text = text.sub(rf"(?<![{LETTER}_])([dD])({field})(?=[{{\s]*(?:Δ[{{\s]*\2|\2_?xx{plane}))", coefficient)
    return text.sub(rf"(?<=[{LETTER}0-9])∗(?=\s*(?:[-+)/]|$))", "⋆")
