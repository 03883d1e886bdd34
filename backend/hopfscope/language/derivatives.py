"""Printed space derivatives, such as the quotient ∂e/∂x, as operators before their operands.

On a line they become ∇ and Δ. In the plane those mean something else, and each becomes one of ∂_{x}, ∂_{xy} and so on.
The ² of a second derivative may have been lost in copying.
"""

import re
from functools import partial

from hopfscope.language.alphabet import SQUARE, WORD
from hopfscope.language.text import IN_BRACES, IN_BRACKETS, Parts, Text

_SQUARED = rf"(?:{SQUARE}|\s?2)"
_ORDERS = ((_SQUARED, _SQUARED), ("", r"(?![\w^])"))
"""What follows the ∂ above the bar and the coordinate below it, in a second and in a first derivative."""
_POWER = r"\^\s*(?:\{[^{}]*\}|[^\s{}\\(\[+-])"
_MIXED = r"∂\s*(?:x\s*∂\s*y|y\s*∂\s*x)"
# A species may be called y, so that ∂y may also be the top of a quotient.
_Y_ON_TOP = rf"y(?:\({IN_BRACKETS}\))?\s*(?:[/}}]|∂\s*[tνn])"


def _applied(operator: str, match: re.Match[str]) -> Parts | None:
    return ["{" + operator + "{", 1, 2, "}}"] if match[1] or match[2] else None


def _below(letter: str, last: str) -> str:
    """The bottom of a quotient. A plain d is a differential only before x, since y may be one of the model's names."""
    return rf"(?:\s*{'[∂d]' if letter == 'x' else '∂'}\s*(?:{letter}|\{{{letter}\}}){last}|\s*∂\s*\{{{letter}{last}\}})"


def _quotients(text: Text, first: str, below: str, operator: str, alone: str, no_operand: str) -> Text:
    """Each ∂e over `below` as `operator` before e, and as `alone` if there is no e. No e begins with `no_operand`."""
    text = text.sub(rf"\\frac\s*\{{\s*[∂d]{first}\s*\}}\s*\{{{below}\s*\}}|∂{first}\s*/{below}", alone)
    quotient = rf"\\frac\s*\{{\s*(?:∂{first}|\{{∂{first}\}}|d{first})({IN_BRACES})\}}\s*\{{{below}\s*\}}"
    text = text.sub_nested(quotient, ["{" + operator + "{", 1, "}}"])
    operand = rf"\s*((?:{WORD})?(?:\({IN_BRACKETS}\))?(?:{_POWER})?)"
    curly = rf"∂{first}(?!{no_operand}){operand}\s*/?(?=\s*\(?∂)"
    inline = rf"(?:{curly}|d{_SQUARED}{operand}\s*/(?!\s*d\s*x(?!{_SQUARED}))){below}"
    return text.sub(inline, partial(_applied, operator))


def on_a_line(text: Text) -> Text:
    text = text.sub(r"([Δ∇])_(?:x|\{\s*x\s*\})", [1]).sub(r"∇\s?2(?![0-9.])", "Δ")
    for (first, last), operator, alone in zip(_ORDERS, "Δ∇", ("Δ", "∂/∂x "), strict=True):
        text = _quotients(text, first, _below("x", last), operator, alone, "x")
    return text.sub(r"∂\s*(?:xx|2x|x2)", "Δ").sub(r"(?<!/)∂x", "∂_x ")


def _partial(letters: str, is_squared: object = False) -> str:
    """The square in ∂²_xy only repeats the order."""
    letters = re.sub("[^xy]", "", letters)
    return f"∂_{{{letters * (2 if is_squared and len(letters) == 1 else 1)}}} "


def in_the_plane(text: Text) -> Text:
    text = text.sub(r"(?<=[/\sxy])@(?=y)", "∂").sub(r"([Δ∇])_\{\s*x[\s,]*y\s*\}", [1])
    # The x of ∇_x is the whole position, unless there is a ∇_y as well.
    is_split = bool(re.search(r"[Δ∇]_\{?\s*y", text.string))
    along = rf"([Δ∇])_([xy]|\{{\s*[xy]\s*\}})({SQUARE})?"
    text = text.sub(along, lambda m: _partial(m[2], m[1] == "Δ" or m[3]) if is_split else [1, 3])
    text = text.sub(r"∇\s?2(?![0-9.])", "Δ")
    subscript = rf"∂_(xx|xy|yx|yy|[xy]|\{{\s*[xy][\sxy,]*\}})({SQUARE})?"
    text = text.sub(subscript, lambda match: _partial(match[1], match[2]))
    forms = [(_SQUARED, rf"\s*(?:{_MIXED}|\(\s*{_MIXED}\s*\))", "xy")]
    forms += [(first, _below(c, last), c * (2 if first else 1)) for first, last in _ORDERS for c in "xy"]
    for first, below, letters in forms:
        text = _quotients(text, first, below, _partial(letters), _partial(letters), f"x|(?!{_Y_ON_TOP})y")
    text = text.sub(r"∂/∂([xy])", lambda match: _partial(match[1]))
    flattened = rf"(?<!/)∂(?!{_Y_ON_TOP})(?:\s*(xx|xy|yx|yy)|\s*(2[xy]|[xy]2)|([xy]))"
    return text.sub(flattened, lambda match: _partial(match[1] or match[2] or match[3], match[2]))
