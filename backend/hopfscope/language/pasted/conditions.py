"""The lines that follow a system's equations: boundary conditions, initial values and the domain."""

import re
from collections.abc import Collection, Iterator

from hopfscope.expressions.spelling import canonical_name
from hopfscope.language.alphabet import WORD, spelled_out
from hopfscope.language.pasted.statements import AT_THE_ENDS, Statement
from hopfscope.language.text import IN_BRACKETS, LAYOUT

NAMED_BOUNDARY = re.compile(r"(?i)dirichlet|robin|periodic(?=\s+(?:boundary|b\.?c))|neumann|(?:no|zero)[-\s]flux")
ALONG_Y = "↑"
"""It marks a place that is a value of y, once x stands for the whole position."""
RING = re.compile(r"x\s*∈\s*(?:T(?![\w(])|S\s*\^\s*\{?1|R\s*/)")
_NORMAL = r"∂_?[νnηυ]|\*[νn]$|^[νn]\*"
_SLOPE = re.compile(rf"{_NORMAL}|∇|∂_[xy]|_[νny]$|(?<!x)x$|'")
_VALUE = re.compile(rf"[∇{{\s]*(?:∂_x\s*|∂_\{{[xy]\}}[\s{{]*)?({WORD})'?[\s}}]*\(([^()]*)\)")
END = rf"(?:[^,()\[\]{LAYOUT}]|\({IN_BRACKETS}\))+"
SPACE = re.compile(r"[Δ∇∫⟨]|∂[_/]|_\{?x|(?<![A-Za-z])(?:lap|grad|div|mean|average|laplacian)\b|xx|\(x\s*,|,\s*x\s*\)")


def interval_patterns(letter: str, others: str = "") -> tuple[str, str]:
    """How the range of a coordinate is written, with its two ends as groups. It may also follow one of `others`."""
    last = rf"([^,;{LAYOUT}\n]+?)(?=\s*(?:[,;{LAYOUT}\n]|\.(?![0-9])|\s\s|$))"
    return (
        rf"(?:{letter}\s*∈{others})\s*[(\[]({END}),({END})[)\]]",
        rf"(?<![\w.])(-?[\w.]++)\s*[<≤]=?\s*{letter}\s*[<≤]=?{last}",
    )


_INTERVALS = interval_patterns("x", r"|Ω\u0304?\s*=|(?<!\w)(?<![tθs] )in|\(\s*x\s*,\s*t\s*\)\s*∈")


def _squeezed(string: str) -> str:
    return re.sub(r"\\frac|[\s{}]", "", string)


def _arguments(side: str, species: Collection[str]) -> list[str] | None:
    """Those of a side such as u(x, 0) or u_x(0, t)."""
    match = _VALUE.match(side)
    names = (
        {canonical_name(spelled_out(re.sub(tail, "", match[1]))) for tail in ("$", r"_?\{?x\}?$|_\{?y\}?$")}
        if match
        else ()
    )
    return _squeezed(match[2]).split(",") if match and set(names) & set(map(canonical_name, species)) else None


def is_on_boundary(statement: Statement, species: Collection[str]) -> bool:
    left = statement.sides[0].string
    if re.search(r"∂Ω|x=|x∈\{?0,|onΓ|∈Γ", _squeezed(statement.tail)) and "x" not in species:
        return True
    if re.search(rf"{_NORMAL}|\|_(?!t)", _squeezed(left)):
        return True
    values = [found for side in statement.sides if (found := _arguments(side.string, species))]
    if not _arguments(left, species):
        return False
    is_at_a_point = len(values[0]) == 2 or bool(re.match(r"∇|[^(]*_x", _squeezed(left)))
    return ("x" not in values[0] and is_at_a_point) or any(other != values[0] for other in values)


def has_fixed_position(statement: Statement, species: Collection[str]) -> bool:
    """Whether it holds a value such as u(0, t), and none such as u(x, t)."""
    names = "|".join(map(re.escape, species))
    positions = re.findall(rf"(?:{names})(?:_?[xy])?\(([^(),]+),t\b", _squeezed(statement.text.string))
    return bool(positions) and "x" not in positions


def is_about_an_end(statement: Statement, species: Collection[str]) -> bool:
    """Whether it could be a boundary condition whose place is said elsewhere: it sets a species or its slope."""
    left = _squeezed(statement.sides[0].string)
    if len(statement.sides) < 2 or statement.tail or re.search(r"Δ|xx|,0\)|\(0,x", left):
        return False
    return re.sub(r"\(x,t\)", "", left) in species or (
        bool(_SLOPE.search(left)) and any(name in left for name in species)
    )


def is_no_flux(statement: Statement) -> bool:
    """Whether it sets to 0 sides in which every term is a first derivative."""
    *sides, value = (re.sub(r"\([^()∇∂]*\)|\|_.*", "", _squeezed(side.string)) for side in statement.sides)
    terms = [term for side in sides for term in re.split("(?<=.)[-+]", re.sub(r"^\((.*)\)\*[νn]$", r"\1", side))]
    return value == "0" and all(_SLOPE.search(term) for term in terms)


def is_initial(statement: Statement, species: Collection[str]) -> bool:
    left = _squeezed(statement.sides[0].string)
    is_at_the_start = bool(re.search(r"\)\((?:x,0|0,x|0)\)$", left))
    return (
        is_at_the_start
        or _arguments(left.lstrip("("), species) is not None
        or "|_t" in left
        or "t=0" in _squeezed(statement.tail)
    )


def with_both_signs(places: list[str]) -> list[str]:
    """Each place such as ±L becomes two."""
    return [end for place in places for end in ([f"-{place[1:]}", place[1:]] if place[:1] == "±" else [place])]


def intervals(statements: Collection[Statement]) -> Iterator[tuple[str, str]]:
    """The ends of each interval of x that the text names, or that a boundary condition implies."""
    lines = [f"{statement.text.string}, {statement.tail}" for statement in statements]
    for pattern in _INTERVALS:
        found = ((match[1].strip(), match[2].strip()) for line in lines for match in re.finditer(pattern, line))
        yield from ((start, end) for start, end in found if not end.startswith("T") and "τ" not in start)
    yield from (("0", match[1]) for line in lines for match in AT_THE_ENDS.finditer(line))
    others: list[str] = []
    for line in lines:
        ends = re.findall(r"\(\s*([^(),xt]+?)\s*,\s*t\s*\)", line) + re.findall(r"\(\s*t\s*,\s*([^(),xt]+?)\s*\)", line)
        others += [end for end in with_both_signs(ends) if end not in ("0", "y", "ξ", "z", *others)]
    yield from [(others[0], others[1])] if len(others) == 2 and others[0].startswith("-") else ()
    yield from (("0", end) for end in others)
