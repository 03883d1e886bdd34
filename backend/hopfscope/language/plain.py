"""A syntax tree as plain text that has only one reading: every sign written, every argument in brackets."""

from hopfscope.language.scope import LANGUAGE, Meaning, Scope
from hopfscope.language.syntax import Syntax


def _name(meaning: Meaning) -> str:
    name = {"euler": "exp(1)", "length": "|Ω|"}.get(meaning.role, meaning.name)
    return name + "_" * bool(meaning.derivatives) + meaning.derivatives


def _is_scalar_product(node: Syntax, scope: Scope) -> bool:
    """Whether two factors may be vectors, so that the brackets round them matter."""
    factors = [part for part in node.walk() if part.value == LANGUAGE["grad"] or _is_own_function(part)]
    return scope.dimension == 2 and len(factors) > 1


def _is_own_function(node: Syntax) -> bool:
    return isinstance(node.value, Meaning) and node.value.role in ("definition", "function", "argument")


def plain_text(node: Syntax, scope: Scope) -> str:
    parts = [plain_text(part, scope) for part in node.parts]

    def operand(at: int, *loose: str) -> str:
        return f"({parts[at]})" if node.parts[at].kind in loose or parts[at][0] == "-" else parts[at]

    match node.kind:
        case "number":
            return node.value
        case "name":
            return _name(node.value)
        case "equation":
            return " = ".join(parts)
        case "sum":
            first = parts[0] if node.value[0] == "+" else "-" + operand(0, "sum")
            return first + "".join(f" {sign} {operand(at, 'sum')}" for at, sign in enumerate(node.value) if at)
        case "product":
            first = (
                parts[0] if node.parts[0].value == "-" else operand(0, "sum") if parts[0][0] != "-" else f"({parts[0]})"
            )
            rest = (
                sign + operand(at, "sum", *["product"] * (sign == "/" or _is_scalar_product(node.parts[at], scope)))
                for at, sign in enumerate(node.value)
                if at
            )
            return first + "".join(rest)
        case "power" if node.parts[0].kind == "name" and node.parts[0].value.role == "euler":
            return f"exp({parts[1]})"
        case "power":
            return "^".join(operand(at, "sum", "product", "power") for at in (0, 1))
        case "delayed":
            positions = [LANGUAGE[letter] for letter in scope.directions]
            times = [text for part, text in zip(node.parts, parts, strict=True) if part.value not in positions]
            return _name(node.value) + (f"({', '.join(times)})" if times not in ([], ["t"]) else "")
    name = node.value.name
    if node.value == Meaning("builtin", "integral"):
        if parts[1] == "|Ω|":
            return f"(|Ω|*mean({parts[2]}))"
        return f"(∫_{{{parts[0]}}}^{{{parts[1]}}} ({parts[2]}) dx)"
    if node.value == Meaning("builtin", "memory"):
        return f"integral({', '.join(parts)})"
    if node.value == Meaning("builtin", "iterated"):
        return f"(∫_{{0}}^{{{parts[0]}}} ∫_{{0}}^{{{parts[1]}}} ({parts[2]}) dy dx)"
    if node.value.derivatives:
        joined = f"{parts[0]}_{node.value.derivatives}"
        is_field = node.parts[0].kind == "name" and (meaning := scope.lookup(joined)) and meaning.derivatives
        return joined if is_field else f"({parts[0]})_{node.value.derivatives}"
    if node.value.role == "builtin" and name == "dn":
        name = "dn" if scope.lookup("dn") in (None, node.value) else "\\dn"
    elif node.value.role == "builtin" and name not in LANGUAGE and scope.products(list(name), "OPEN"):
        name = "Gamma" if name == "gamma" else "\\" + name
    return f"{name}({', '.join(parts)})"
