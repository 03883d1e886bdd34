"""Pasted systems in two dimensions: whether a text is one, and which domain it names."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hopfscope.language.alphabet import LETTER, SQUARE
from hopfscope.language.pasted.conditions import ALONG_Y, END, SPACE, interval_patterns
from hopfscope.language.pasted.statements import Statement, at_the_ends
from hopfscope.language.rates import rates_in
from hopfscope.language.text import LAYOUT, Text

_SIDE = rf"[(\[]({END}),({END})[)\]]"
_OF_PLACES = r"(?:Ω\u0304?\s*=|\(\s*x\s*,\s*y\s*\)\s*∈|(?<!\w)(?:in|on))\s*"
_RECTANGLE = re.compile(rf"{_OF_PLACES}{_SIDE}(?:\s*\*\s*{_SIDE}|{SQUARE}|2)")
_SIZE = rf"[^\s,;:{{}}()\[\]^{LAYOUT}]+?(?:_\{{\w+\}})?(?:\.[0-9]+)?"
_STOP = rf"(?=\s|[,;}}){LAYOUT}]|\.(?![0-9])|$)"
_CIRCLE = rf"x(?:{SQUARE}|2)\s*\+\s*y(?:{SQUARE}|2)\s*[<≤]=?\s*"
_RADII = (
    rf"{_CIRCLE}({_SIZE}|\([^()]*\)){SQUARE}",
    rf"{_CIRCLE}([{LETTER}])2",
    rf"Ω\s*=\s*[BD]\s*\(\s*(?:0|O|\(0\s*,\s*0\))\s*[,;]\s*({END})\)",
    r"Ω\s*=\s*[BD]_\{?([\w.]+)\}?",
)
_SQUARED_RADIUS = re.compile(rf"{_CIRCLE}({_SIZE}){_STOP}")
_WORDED_RADIUS = re.compile(rf"(?:dis[ck]|circular domain)\s+(?:of|with)\s+radius\s+({_SIZE}){_STOP}")
_DISK = re.compile(r"(?<![A-Za-z])(?:(unit)|a|the)\s+dis[ck](?![A-Za-z])|Ω\s*=\s*B")
_IN_THE_PLANE = re.compile(r"\(\s*x\s*,\s*y\s*(?:,\s*t[^()]*\)|\)\s*∈)|\(t\s*,\s*x\s*,\s*y\)|⊂\s*R\s*\^?\s*\{?2")
_PERIODIC = re.compile(r"(?i)periodic\s+(?:boundary(?:\s+conditions?)?|b\.?c\.?s?)")


class Region(NamedTuple):
    """The fields of `[domain]`, with the sizes as they are written."""

    sizes: dict[str, str]
    """A size that the text does not give is empty."""
    is_periodic: bool


def _span(start: str, end: str) -> str:
    return end.strip() if start.strip() == "0" else f"{end.strip()} - ({start.strip()})"


def _side(string: str, letter: str) -> str:
    """The size along one coordinate, from its range or from a boundary condition at its far end."""
    for pattern in interval_patterns(letter):
        if (match := re.search(pattern, string)) and "∞" not in match[0]:
            return _span(match[1], match[2])
    far = r"\(\s*([^(),xt]+?)\s*,\s*y\s*,\s*t\s*\)" if letter == "x" else r"\(\s*x\s*,\s*([^(),yt]+?)\s*,\s*t\s*\)"
    ends = [*at_the_ends(letter).findall(string), *re.findall(far, string)]
    return next((end.strip() for end in ends if end != "0"), "")


def _named_sizes(string: str, has_y: bool) -> dict[str, str] | None:
    """Those of the rectangle or the disk that the text names. Unless it `has_y`, that letter is no coordinate."""
    for match in _RECTANGLE.finditer(string):
        length, last = _span(match[1], match[2]), (match[4] or "").strip()
        # (0, L) × (0, T) is an interval and a time.
        if not re.search("∞|^[Tt]", last) and (has_y or match[0][0] == "Ω") and (match[0][0] not in "io" or not last):
            return {"length": length, "width": _span(match[3], last) if last else length}
    for pattern in _RADII:
        if radius := re.search(pattern, string):
            return {"radius": radius[1]}
    if square := _SQUARED_RADIUS.search(string):
        return {"radius": f"sqrt({square[1]})"}
    # Prose may speak of a disk, such as a fly's wing disc, while the model is on an interval.
    if not _side(string, "x"):
        if radius := _WORDED_RADIUS.search(string):
            return {"radius": radius[1]}
        if disk := _DISK.search(string):
            return {"radius": "1" if disk[1] else ""}
    if has_y and (
        both := re.search(rf"0\s*[<≤]\s*x\s*,\s*y\s*[<≤]\s*({_SIZE}){_STOP}|x\s*,\s*y\s*∈\s*{_SIDE}", string)
    ):
        return dict.fromkeys(("length", "width"), both[1] or _span(both[2], both[3]))
    width = _side(string, "y") if has_y else ""
    return {"length": _side(string, "x"), "width": width} if width else None


def _has_y_derivative(equations: str, species: set[str], own: set[str]) -> bool:
    if re.search(
        r"(?:/|\}\s*\{)\s*∂[\s{]*y|[∂Δ∇)\]]_[\s{x]*y" if "y" in own else r"∂[\s{_^2x]*y|[Δ∇)\]]_[\s{x]*y", equations
    ):
        return True
    for name in map(re.escape, species):
        if {re.sub("[{}]", "", word) for word in re.findall(rf"{name}_\{{?x?y+(?![A-Za-z])", equations)} - own:
            return True
        if "y" not in own and re.search(f"{name}xx", equations) and re.search(f"{name}yy", equations):
            return True
    return False


def region_of(text: Text, statements: Sequence[Statement]) -> Region | None:
    """The domain, if the system has two dimensions. The text and its statements are as they are read on a line."""
    lines = [statement.text.string for statement in statements]
    rates = {line: rate for line in lines for rate in [*rates_in(line), *rates_in(line.partition("=")[0], True)][:1]}
    names = {re.sub("[{}]", "", rate.name) for rate in rates.values()}
    species = names | {name[-1] for name in names}
    equations = " ".join(line for line in rates if "=" in line)
    if "x" in names:
        return None
    own = names | {match[1] for line in lines if (match := re.match(r"(\w+)\s*=\s*(?!0(?![.0-9]))[^\s=][^=]*$", line))}
    is_differentiated = _has_y_derivative(equations, species, own)
    # Where y is a factor in the equations, 0 < y < 1 is the range of a parameter.
    is_factor = "y" in re.sub(r"x\s*,\s*y|∫.*", "", equations) and not is_differentiated
    sizes = _named_sizes(text.string, "y" not in own and not is_factor)
    # Beside an interval, the y of an integral runs over that interval.
    if sizes and "∫" in equations and not _RECTANGLE.search(text.string) and sizes.get("length") == sizes.get("width"):
        sizes = sizes if "radius" in sizes else None
    has_position = "y" not in own and _IN_THE_PLANE.search(text.string) and "∫" not in equations
    is_named = bool(SPACE.search(equations) and (sizes or has_position))
    if not is_named and not is_differentiated:
        return None
    sizes = sizes or {"length": _side(text.string, "x"), "width": _side(text.string, "y") if "y" not in own else ""}
    return Region(sizes, "width" in sizes and bool(_PERIODIC.search(text.string)))


def with_one_position(text: Text, region: Region) -> Text:
    """With x for the whole position, as much of print has it. Ranges and conditions then read as on a line."""
    text = text.sub(_PERIODIC, "") if region.is_periodic else text
    for letter, mark in zip("xy", ("", ALONG_Y), strict=True):
        text = text.sub(at_the_ends(letter), [", x = 0, " + mark, 1])
    text = text.sub(r"\(([^(),x]+),\s*y\s*,\s*t\s*\)", ["(", 1, ",t)"])
    text = text.sub(r"\(\s*x\s*,([^(),y]+),\s*t\s*\)", ["(" + ALONG_Y, 1, ",t)"])
    return text.sub(r"(?<=[(,<≤])(\s*x)\s*,\s*y(?=\s*[,)<≤])", [1])
