"""Labels. Plotly reads them as HTML, as templates and as TeX, so whatever a user wrote passes through `escape`."""

import textwrap
from functools import lru_cache

from hopfscope.domains.domain import ModeLabel
from hopfscope.expressions.spelling import symbol_parts
from hopfscope.models.file import ModelFile
from hopfscope.models.problem import position
from hopfscope.models.request import ModelRequest

_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "%": "&#37;", "$": "&#36;"})
_LONGEST_CAPTION = 40

TYPE_NAMES = {
    "hopf": "Hopf",
    "turing": "Turing",
    "hopf-hopf": "Hopf–Hopf",
    "turing-hopf": "Turing–Hopf",
    "turing-turing": "Turing–Turing",
    "bogdanov-takens": "Bogdanov–Takens",
    "zero-hopf": "zero-Hopf",
    "bautin": "Bautin",
    "degenerate-turing": "degenerate Turing",
    "period-doubling": "period doubling",
    "branch": "branch point",
}


def escape(text: str) -> str:
    return text.translate(_ENTITIES)


def paragraph(text: str, width: int = 56) -> str:
    """Plain text in lines short enough for a hover label."""
    return "<br>".join(escape(line) for line in textwrap.wrap(text, width, max_lines=12))


@lru_cache(maxsize=512)
def math(name: str) -> str:
    """A species or parameter as it is printed: tau1 is an italic τ with a subscript 1."""
    base, subscript = (escape(part) for part in symbol_parts(name))
    if subscript and not subscript.isdigit():
        subscript = f"<i>{subscript}</i>"
    return f"<i>{base}</i>" + (f"<sub>{subscript}</sub>" if subscript else "")


def spelled(request: ModelRequest, name: str) -> str:
    """A parameter of the request, as its model spells it."""
    names = tuple(request.file().parameters)
    return names[position("parameter", name, names)]


def parameter_title(file: ModelFile, name: str) -> str:
    """The title of an axis: the parameter's label, if it has a short one, and its symbol."""
    if name not in file.parameters:
        return "wave number" if name == "wavenumber" else math(name)
    label = file.specs()[name].label
    return f"{escape(label)}, {math(name)}" if label and len(label) <= _LONGEST_CAPTION else math(name)


def number(value: float, digits: int = 6) -> str:
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    if exponent and 0 < int(exponent) < 6:
        mantissa, exponent = f"{value:.0f}", ""
    return (f"{mantissa}×10<sup>{int(exponent)}</sup>" if exponent else mantissa).replace("-", "−")


def slot(field: str, digits: int = 6) -> str:
    """The place of a number in a hover template."""
    return f"%{{{field}:.{digits}~g}}"


def type_name(kind: str) -> str:
    return TYPE_NAMES.get(kind, kind)


def critical_name(kind: str, mode: ModeLabel | None) -> str:
    """`Hopf, mode 2`; a fold has no mode worth naming."""
    return type_name(kind) + (f", mode {mode}" if mode is not None and kind in ("hopf", "turing") else "")


def critical_tag(kind: str, mode: ModeLabel | None) -> str:
    """The short form that stands beside a curve: H₂, T₃."""
    return f"{kind[0].upper()}<sub>{mode}</sub>" if mode is not None and kind in ("hopf", "turing") else type_name(kind)
