"""What to say of a name or a command that the model does not know."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from hopfscope.core.errors import Refusal
from hopfscope.core.validation import nearest
from hopfscope.expressions.spelling import LETTERS, split_mark
from hopfscope.language.alphabet import SYMBOL, spelled_out
from hopfscope.language.functions import FURTHER, RESERVED_FUNCTIONS
from hopfscope.language.latex import COMMANDS
from hopfscope.language.lexer import COORDINATES_ADVICE, Token
from hopfscope.language.scope import Scope
from hopfscope.language.source import Place

# Two functions may differ in one letter (sin, sign), so only a very near miss is taken for a slip.
_LIKENESS = 0.75
_FOR_A_DELAY = "A delayed value is written u(t - tau)."
_OTHER_WAYS = {
    **dict.fromkeys(["delay", "delayed", "lag", "lagged", "past", "history", "Z"], _FOR_A_DELAY),
    "dn": "The normal derivative dn(…) may stand only in a boundary condition.",
    **dict.fromkeys(["H", "Theta"], "Heaviside's function is step(…)."),
    **dict.fromkeys(["diff", "del2", "gradient", "laplace"], "Space derivatives are lap(…), grad(…) and div(…)."),
    **dict.fromkeys(["if", "where", "piecewise", "ifelse"], "For a condition such as u > K write step(u - K)."),
    **dict.fromkeys(
        ["int", "integral", "quad", "trapz"],
        "Only integrals over the domain exist, as mean(…); a distributed delay is not supported.",
    ),
    **dict.fromkeys(
        ["rand", "randn", "random", "noise"], "Equations are deterministic; noise() is for initial values."
    ),
}
_COMMANDS = {
    "sum": "Write the sum out.",
    "div": "Write div(…) for a divergence, or / for a quotient.",
    "pm": "Choose one sign.",
    "over": r"Put braces round the whole fraction, or write \frac{a}{b}.",
    **dict.fromkeys(["cdots", "ldots", "dots"], "Write every term out."),
    **dict.fromkeys(["ne", "neq"], "An equation must hold at all times: impulses are not supported."),
    **dict.fromkeys(["bar", "overline"], "A bar may stand over one letter. An average is mean(…)."),
    **dict.fromkeys(["tilde", "hat", "dot", "widetilde", "widehat"], "An accent may stand over one letter."),
}
FUNCTION_LETTERS = ("f", "g", "F", "G", "H", "Theta")
"""Letters that print uses for functions more than for factors."""


def unknown_command(command: str, place: Place) -> Refusal:
    similar = sorted(known for known in COMMANDS if abs(len(known) - len(command)) <= 1)
    guesses = get_close_matches(command, similar, n=1, cutoff=_LIKENESS) if len(command) > 2 else []
    advice = _COMMANDS.get(command) or (f"Did you mean `\\{guesses[0]}`?" if guesses else "Write it as plain text.")
    return place.refusal(f"the LaTeX command `\\{command[:40]}` is not part of the language. {advice}")


def _unknown_function(name: str, scope: Scope, place: Place) -> Refusal:
    own = [key for key, meaning in scope.names.items() if meaning.role == "function"]
    known = [*own, *RESERVED_FUNCTIONS, *(key for key in FURTHER if key.islower())]
    slips = [key for key in get_close_matches(name, known, cutoff=_LIKENESS) if len(key) == len(name) or key in own]
    slips += [key for key in scope.own_names if key.lower() == name.lower()]
    slips = [key for key in slips if key != name]
    hint = _OTHER_WAYS.get(name) or (f"Did you mean `{slips[0]}`?" if slips else "")
    return place.refusal(
        f"unknown function `{name}`. {hint + ' Otherwise define' if hint else 'Define'} it under [functions], as "
        f'"{name}(w)" = "…". If it is a factor, write `{name}*(…)`.'
    )


def _varying_coefficient(name: str, place: Place) -> Refusal:
    return place.refusal(
        f"unknown function `{name}`. Give `{name}` an equation, define it under [functions] by the species, x or t, "
        "or make it a constant without the bracket."
    )


def _hint(name: str, scope: Scope) -> str:
    stem, mark = split_mark(name)
    if mark == "bar" and (field := scope.lookup(stem)) and field.is_field:
        return f"The average over the domain is mean({stem})."
    if mark:
        return f"A mark makes a name of its own, other than `{stem}`."
    if name == "e":
        return "Euler's number needs its power: e^(…) or exp(…)."
    if name.startswith("log_"):
        return f"For another base write log(…)/log({name[4:]})."
    if name == "x":
        return "Only a model with a [domain] has the coordinate x."
    parts = re.fullmatch(r"(.+?)(?:_(\w+)|([2-9]))", name)
    if parts and (field := scope.lookup(parts[1])) and field.is_field:
        if parts[3]:
            return f"A power is written {parts[1]}^{parts[3]}."
        if re.fullmatch("t+", parts[2]):
            return "A time derivative may stand only on the left side."
        if re.fullmatch("[xyz]+", parts[2]):
            return COORDINATES_ADVICE if scope.dimension < 2 else "Space has the coordinates x and y."
        if "tau" in parts[2] or scope.lookup(parts[2]):
            return f"A delayed value is written {parts[1]}(t - {parts[2]})."
    guess = nearest(name, scope.own_names)
    return f"Did you mean `{guess}`?" if guess else ""


def unknown_name(word: str, after: Sequence[Token], scope: Scope, place: Place) -> Refusal:
    """`word` is normalised, and `after` are the next tokens."""
    name, is_last = spelled_out(word)[:100], True
    symbols = [spelled_out(symbol) for symbol in re.findall(SYMBOL, word)]
    missing = [symbol for symbol in symbols if not scope.find(symbol)]
    if not missing and "t" in symbols and not word.isascii():
        return place.refusal("an explicit `t` cannot be part of this word. If a product is meant, write its signs.")
    last = scope.find(symbols[-1])
    is_call = bool(after) and after[0].value == "("
    is_product = not word.isascii() or (is_call and len(symbols) == 2 and last is not None and last.is_field)
    if is_product and missing and "".join(symbols) == name:
        name, is_last = missing[0], missing[0] == symbols[-1]
    is_symbol = re.fullmatch(SYMBOL, name) or name.rstrip("_0123456789") in LETTERS
    # As in r(1 - u), which is a product in any paper.
    is_factor = is_symbol and [token.kind for token in after[1:3]] in (["NUMBER", "MINUS"], ["NUMBER", "PLUS"])
    first = after[1].value.string if len(after) > 2 and after[1].kind == "WORD" else ""
    is_varying = place.source.section == "equations" and first in ("t", *["x"] * scope.has_domain)
    if is_call and is_last and is_varying and name not in _OTHER_WAYS and "average" not in place.source.text:
        return _varying_coefficient(name, place)
    if is_call and is_last and not (is_factor and name not in FUNCTION_LETTERS):
        return _unknown_function(name, scope, place)
    hint = _hint(name, scope)
    remedy = f"{hint} Otherwise add" if hint else "Add"
    return place.refusal(f"unknown name `{name}`. {remedy} it as a parameter.", unknown_name=name)
