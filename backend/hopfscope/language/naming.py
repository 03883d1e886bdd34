"""Words as names: which letters are a product, and what a subscript or a star does to a name."""

import re
from collections.abc import Sequence
from dataclasses import replace

from hopfscope.expressions.spelling import LETTERS, ascii_name
from hopfscope.language.alphabet import VARIANTS, spelled_out, units_of
from hopfscope.language.functions import ELEMENTARY, FURTHER
from hopfscope.language.lexer import Token
from hopfscope.language.scope import EULERS_NUMBER, INFINITY, LANGUAGE, Meaning, Product, Scope
from hopfscope.language.source import Place, Source
from hopfscope.language.text import Text
from hopfscope.language.unknown import unknown_command, unknown_name

_OPERANDS = ("WORD", "NUMBER", "OPEN", "FRAC", "BAR", "COMMAND")
_PRINTED_FORMS = {"varepsilon": "|[ϵ𝜖]", "varphi": "|[ϕ𝜙]"}
_GREEK = re.compile(r"[α-ω𝛼-𝜔]|\\(?:alpha|beta|gamma|delta|tau|mu|nu)")
_TIMES = re.compile(r"(?<![\^_{*])\*")


def _further(word: str, after: Sequence[Token]) -> Meaning | None:
    """The function that `word` is, if its argument follows. A printed γ is a forgotten parameter, never Γ."""
    name = spelled_out(word).replace("_", "")
    needs_bracket = name.lower() in ("gamma", "step", "power", "pow") or name[0].isupper()
    if name in FURTHER and word != "γ" and after and after[0].kind in (("OPEN",) if needs_bracket else _OPERANDS):
        return Meaning("builtin", FURTHER[name])
    return None


def _is_usual_product(word: str, meanings: Sequence[Meaning], place: Place) -> bool:
    """Whether this is how print writes a product: single letters, and no reason to take them for one name."""
    text = place.source.text
    if re.search(r"[\\{\a-\r]", place.text):
        return True
    if word in (*FURTHER, "eps") or word.rstrip("0123456789_") in LETTERS:
        # Beside a printed α, the letters of mu are m and u.
        return len(word) == 2 and bool(_GREEK.search(text)) and not _TIMES.search(text)
    if all(meaning.role == "species" for meaning in meanings):
        return True
    is_spelled = any(re.match("[A-Za-z]{2}", one.name) and not one.is_callable for one in meanings)
    if _TIMES.search(text) or (word.isascii() and is_spelled) or _is_delayed(meanings):
        return False
    is_variable = [one.is_field or one.is_callable or one == EULERS_NUMBER for one in meanings]
    if "\\" in text:
        return True
    # A PDF flattens uⁿ into un, and Kₘ into Km.
    is_indexed = not any(is_variable) and (text.isascii() or bool(re.fullmatch("[A-Z][a-z]+", word)))
    return is_variable == sorted(is_variable) and not is_indexed


def _is_delayed(meanings: Sequence[Meaning]) -> bool:
    """Whether they end in the uτ that a PDF makes of u_τ."""
    return meanings[-2].is_field and ascii_name(meanings[-1].name).startswith("tau")


def _doubt_split(word: str, meanings: Sequence[Meaning], place: Place) -> None:
    if not _is_usual_product(word, meanings, place):
        factors = "*".join(one.name + "_" * bool(one.derivatives) + one.derivatives for one in meanings)
        remedy = "Write the signs, or define the name"
        if _is_delayed(meanings):
            remedy = f"A delayed value is written {meanings[-2].name}(t - {meanings[-1].name})"
        place.source.warn(f"`{place.text}` is read as the product `{factors}`. {remedy}.")


def _doubt_variants(word: str, scope: Scope, source: Source) -> None:
    for glyph, (second, usual) in VARIANTS.items():
        is_merged = glyph in word and not any(second in name for name in scope.names)
        if is_merged and re.search(rf"\\{usual}(?![a-z]){_PRINTED_FORMS.get(second, '')}", scope.context):
            source.warn(f"`\\{second}` and `\\{usual}` are both read as `{usual}`. Add `{second}` if they differ.")


def _with_lost_subscripts(product: Product, scope: Scope) -> Product:
    """Copied from a PDF, u_xx is uxx."""
    joined: Product = []
    along = [LANGUAGE[letter] for letter in scope.directions]
    for meaning, units in product:
        if meaning in along and joined and joined[-1][0].role == "species":
            species, before = joined.pop()
            meaning, units = species._replace(derivatives=species.derivatives + meaning.name), before + units
        joined.append((meaning, units))
    return joined


def _factors(word: Text, after: Sequence[Token], scope: Scope, source: Source) -> list[Token]:
    units, place = units_of(word.string), Place(source, *word.span())
    following = after[0].kind if after else ""
    is_bare_call = [token.kind for token in after[:2]] == ["OPEN", "CLOSE"]
    if source.section == "initial" and word.string == "noise" and is_bare_call and not scope.names["noise"].is_callable:
        # A parameter of that name cannot take empty brackets, and the default start is written with them.
        return [Token("FUNCTION", Meaning("builtin", "noise"), *word.span())]
    products = scope.products(units, following)
    if len(products) > 1:
        first, second = ("*".join(meaning.name for meaning, _ in product) for product in products)
        name = "".join(units)[:100]
        raise place.refusal(f"`{name}` is ambiguous: it can be `{first}` or `{second}`. Write the signs.")
    if not products:
        if function := _further(word.string, after):
            return [Token("FUNCTION", function, *word.span())]
        if (cut := word.string.find("⁺")) > 0 and scope.spells(word.string[:cut]):
            stem = _factors(word[:cut], [], scope, source)
            rest = _factors(word[cut + 1 :], after, scope, source) if word.string[cut + 1 : cut + 2].isalpha() else []
            if stem[-1].value.is_field and (rest or cut + 1 == len(word.string)):
                return [*stem, Token("POSITIVE", "⁺", *word.spans[cut]), *rest]
        if following in _OPERANDS and word.string.endswith(ELEMENTARY):
            products = scope.products(units, "OPEN")[:1]
    if not products:
        raise unknown_name(word.string, after, scope, place)
    product = _with_lost_subscripts(products[0], scope)
    if len(product) > 1:
        _doubt_split(word.string, [meaning for meaning, _ in product], place)
    _doubt_variants(word.string, scope, source)
    spans = [span for character, span in zip(word.string, word.spans, strict=True) if units_of(character)]
    spans[-1] = (spans[-1][0], place.end)
    tokens, done = [], 0
    for meaning, count in product:
        tokens.append(
            Token("FUNCTION" if meaning.is_callable else "NAME", meaning, spans[done][0], spans[done + count - 1][1])
        )
        done += count
    return tokens


def _command(token: Token, scope: Scope, source: Source) -> Token:
    """A command that LaTeX itself lacks is the author's own, for one of the model's names or for a function."""
    name = token.value[1:]
    meaning = scope.lookup(name) if len(name) > 1 and name in scope.own_names else None
    if token.value not in source.text and name in ("integral", "iterated", "length", "nthroot", "memory"):
        meaning = Meaning("length", "length") if name == "length" else Meaning("builtin", name)
    elif token.value not in source.text and name == "endless":
        meaning = INFINITY
    elif name == "dn" and source.section == "boundary":
        meaning = Meaning("builtin", "dn")
    elif name == "y" and scope.dimension == 2:
        meaning = LANGUAGE["y"]
    elif meaning is None and (name in FURTHER or name in ("grad", "mean")):
        meaning = Meaning("builtin", FURTHER.get(name, name))
    if meaning is None:
        raise unknown_command(name, Place(source, token.start, token.end))
    return replace(token, kind="FUNCTION" if meaning.is_callable else "NAME", value=meaning)


def _with_stars(tokens: list[Token], scope: Scope, source: Source) -> list[Token]:
    """A PDF gives K^* as K∗, which is K times what follows if that is a reading at all."""
    result: list[Token] = []
    for token, following in zip(tokens, [*(token.kind for token in tokens[1:]), ""], strict=False):
        word = result[-1] if result and result[-1].kind == "WORD" and result[-1].end == token.start else None
        if word and token.kind == "TIMES" and source.text[token.start : token.end] in ("∗", "*", "\\ast"):
            starred = Text(word.value.string + "⋆", [*word.value.spans, (token.start, token.end)])
            is_final = following in ("", "CLOSE", "COMMA", "SLASH", "TIMES", "CARET", "EQUALS")
            is_known, is_printed = scope.spells(starred.string), source.text[token.start] != "*"
            if (is_final and (is_known or is_printed)) or (is_known and not scope.spells(word.value.string)):
                result[-1] = replace(word, value=starred, end=token.end)
                continue
            is_spaced = source.text[token.end : token.end + 1].isspace()
            if (following in ("PLUS", "MINUS") and (is_printed or is_spaced)) or (is_known and is_printed):
                written, name = source.text[word.start : token.end], spelled_out(starred.string)
                source.warn(f"the star in `{written}` is read as a product sign. If it is a mark, write `{name}`.")
        result.append(token)
    return result


def _expanded_delay(token: Token, scope: Scope) -> list[Token]:
    """u_τ as u(t − τ)."""
    parts = [("NAME", token.value._replace(delay="")), ("OPEN", "("), ("NAME", LANGUAGE["t"]), ("MINUS", "-")]
    parts += [("NAME", scope.lookup(token.value.delay)), ("CLOSE", ")")]
    return [replace(token, kind=kind, value=value) for kind, value in parts]


def _arguments(tokens: Sequence[Token]) -> int:
    """How many tokens a leading (t), (x, t) or (x, y, t) takes."""
    written = "".join(token.value.string if token.kind == "WORD" else str(token.value) for token in tokens)
    match = re.match(r"\((?:t|x,(?:y,)?t|t,x(?:,y)?)\)", written)
    return match.end() if match else 0


def with_names(tokens: list[Token], scope: Scope, source: Source) -> list[Token]:
    tokens, named, at = _with_stars(tokens, scope, source), list[Token](), 0
    while at < len(tokens):
        token, after, written = tokens[at], tokens[at + 1 : at + 6], source.text[tokens[at].start : tokens[at].end]
        at += 1
        if token.kind == "PREFIX" and written in ("Δ", "\\Delta") and (delta := scope.lookup("Delta")):
            if scope.has_domain and after and after[0].kind in ("WORD", "OPEN"):
                source.warn(f"`{written}` is read as the model's own `Delta`. For the Laplacian write lap(…).")
            named.append(replace(token, kind="FUNCTION" if delta.is_callable else "NAME", value=delta))
        elif token.kind in ("EULER", "RATE"):
            meaning = EULERS_NUMBER if token.kind == "EULER" else Meaning("rate", source.key)
            named.append(replace(token, kind="NAME", value=meaning))
        elif token.kind == "COMMAND":
            named.append(_command(token, scope, source))
        elif token.kind != "WORD":
            named.append(token)
        elif _is_lost_subscript(token, named, scope, source):
            named.append(replace(token, kind="SUBX", value=token.value.string))
        else:
            for factor in _factors(token.value, after, scope, source):
                named += _expanded_delay(factor, scope) if factor.kind == "NAME" and factor.value.delay else [factor]
            at += _arguments(tokens[at : at + 7]) if named[-1].kind == "CLOSE" else 0
    return named


def _is_lost_subscript(token: Token, before: Sequence[Token], scope: Scope, source: Source) -> bool:
    """The last x of (uvx)x. Only in a kernel could it be a factor."""
    is_in_equation = source.section == "equations" and scope.has_domain and "average" not in source.text
    is_joined = bool(before) and before[-1].value in (")", "]") and before[-1].end == token.start
    word = token.value.string
    is_derivative = len(word) <= 2 and set(word) <= set(scope.coordinates)
    is_lost = is_in_equation and is_joined and is_derivative and not {"xx", word} & set(scope.own_names)
    if is_lost and len(word) == 1 and not any(_is_slope(earlier) for earlier in before):
        source.warn(f"the `{word}` after a bracket is read as a derivative. For a factor write `*{word}`.")
    return is_lost


def _is_slope(token: Token) -> bool:
    return token.kind in ("PREFIX", "SUBX") or (isinstance(token.value, Meaning) and bool(token.value.derivatives))
