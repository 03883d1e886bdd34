"""A syntax tree as LaTeX: what was understood, so that a misreading shows at once."""

from dataclasses import replace

from hopfscope.expressions.spelling import latex_name
from hopfscope.language.scope import Meaning
from hopfscope.language.syntax import Syntax

_OPERATORS = ("lap", "grad", "partial", "dn")
_FUNCTIONS = {
    **{name: rf"\operatorname{{{name}}}" for name in ("mean", "average", "step", "sign", "sech", "erf")},
    **{name: rf"\operatorname{{{name}}}" for name in ("log1p", "expm1", "clip")},
    "atan": r"\arctan",
    "asin": r"\arcsin",
    "acos": r"\arccos",
    "gamma": r"\Gamma",
    "log10": r"\log_{10}",
    "log2": r"\log_{2}",
}


def _bracketed(text: str) -> str:
    return rf"\left({text}\right)"


def _number(text: str) -> str:
    mantissa, _, exponent = text.lower().partition("e")
    mantissa = ("0" * mantissa.startswith(".") + mantissa).removesuffix(".0").removesuffix(".")
    if not exponent:
        return mantissa
    power = f"10^{{{int(exponent[:20])}}}"
    return power if mantissa == "1" else rf"{mantissa} \cdot {power}"


def _name(meaning: Meaning) -> str:
    name = {"euler": r"\mathrm{e}", "length": r"|\Omega|", "infinity": r"\infty"}.get(meaning.role) or latex_name(
        meaning.name
    )
    if not meaning.derivatives:
        return name
    return (f"({name})" if "_" in name else name) + f"_{{{meaning.derivatives}}}"


def _is_operator(node: Syntax) -> bool:
    return node.kind == "call" and node.value.role == "builtin" and node.value.name in _OPERATORS


def _factors(nodes: list[Syntax]) -> str:
    """Side by side, or alone above or below a bar."""
    if len(nodes) == 1:
        return typeset(nodes[0])
    text = ""
    for before, node in zip([None, *nodes], nodes, strict=False):
        factor = typeset(node)
        factor = _bracketed(factor) if node.kind == "sum" or factor.startswith("-") else factor
        needs_dot = before is not None and (factor[0].isdigit() or _is_operator(before))
        text += (r" \cdot " if needs_dot else r"\," if before else "") + factor
    return text


def _product(node: Syntax) -> str:
    """All up to the last slash is one fraction, and a sign in front stays in front."""
    first = node.parts[0]
    if first.kind == "sum" and first.value == "-":
        return "-" + _product(replace(node, parts=(*first.parts, *node.parts[1:])))
    signed = list(zip(node.value, node.parts, strict=True))
    cut = node.value.rfind("/") + 1
    if not cut:
        return _factors(list(node.parts))
    above, below = (_factors([part for sign, part in signed[:cut] if sign == side]) for side in "*/")
    rest = [Syntax("number", "1", (), node.place), *node.parts[cut:]]
    return rf"\frac{{{above}}}{{{below}}}" + _factors(rest)[1:]


def _sum(node: Syntax) -> str:
    text = ""
    for sign, part in zip(node.value, node.parts, strict=True):
        term = typeset(part)
        is_grouped = (part.kind == "sum" or term.startswith("-")) and (bool(text) or sign == "-")
        text += f" {sign} " + (_bracketed(term) if is_grouped else term)
    return text.removeprefix(" + ").strip()


def _call(node: Syntax) -> str:
    parts = [typeset(part) for part in node.parts]
    name, arguments = node.value.name, ", ".join(parts)
    if node.value.role != "builtin":
        return _name(node.value) + r"\!" + _bracketed(arguments)
    is_bare = len(node.parts) == 1 and node.parts[0].kind in ("name", "delayed")
    match name:
        case "lap" | "grad" | "div":
            operator = {"lap": r"\Delta ", "grad": r"\nabla ", "div": r"{\nabla\cdot}"}[name]
            return operator + (arguments if is_bare else _bracketed(arguments))
        case "dn":
            return r"\partial_n " + (arguments if is_bare else _bracketed(arguments))
        case "partial":
            return rf"\partial_{{{node.value.derivatives}}} " + (arguments if is_bare else _bracketed(arguments))
        case "exp" if len(arguments) < 60 and r"\frac" not in arguments:
            return rf"\mathrm{{e}}^{{{arguments}}}"
        case "sqrt":
            return rf"\sqrt{{{arguments}}}"
        case "cbrt":
            return rf"\sqrt[3]{{{arguments}}}"
        case "nthroot" if len(parts) == 2:
            return rf"\sqrt[{{{parts[1]}}}]{{{parts[0]}}}"
        case "power" if len(parts) == 2:
            return f"{_bracketed(parts[0])}^{{{parts[1]}}}"
        case "besselj" if len(parts) == 2:
            return rf"J_{{{parts[0]}}}\!{_bracketed(parts[1])}"
        case "integral" if len(parts) == 3:
            integrand = _bracketed(parts[2]) if node.parts[2].kind == "sum" else parts[2]
            return rf"\int_{{{parts[0]}}}^{{{parts[1]}}} {integrand}\,\mathrm{{d}}x"
        case "memory" if len(parts) == 4:
            integrand = _bracketed(parts[0]) if node.parts[0].kind == "sum" else parts[0]
            return rf"\int_{{{parts[2]}}}^{{{parts[3]}}} {integrand}\,\mathrm{{d}}{parts[1]}"
        case "iterated":
            integrand = _bracketed(parts[2]) if node.parts[2].kind == "sum" else parts[2]
            return rf"\int_0^{{{parts[0]}}}\int_0^{{{parts[1]}}} {integrand}\,\mathrm{{d}}y\,\mathrm{{d}}x"
        case "dot" if len(parts) == 2:
            pairs = zip(parts, node.parts, strict=True)
            return _bracketed(r" \cdot ".join(_bracketed(text) if part.kind == "sum" else text for text, part in pairs))
        case "abs":
            return rf"\left|{arguments}\right|"
    return _FUNCTIONS.get(name, f"\\{name}") + r"\!" + _bracketed(arguments)


def typeset(node: Syntax) -> str:
    match node.kind:
        case "number":
            return _number(node.value)
        case "name":
            return _name(node.value)
        case "sum":
            return _sum(node)
        case "equation":
            return " = ".join(map(typeset, node.parts))
        case "product":
            return _product(node)
        case "power":
            base, exponent = (typeset(part) for part in node.parts)
            is_compound = node.parts[0].kind in ("sum", "product") or _is_operator(node.parts[0]) or "^" in base
            return f"{_bracketed(base) if is_compound else base}^{{{exponent}}}"
    return _call(node)
