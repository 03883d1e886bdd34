"""Printed normal derivatives in a boundary condition, such as ∂u/∂n, ∂_ν u and ∇u·n, as calls of `dn`."""

import re

from hopfscope.language.alphabet import WORD, spelled_out
from hopfscope.language.scope import Scope
from hopfscope.language.source import Source
from hopfscope.language.text import IN_BRACES, IN_BRACKETS, Parts, Text, depths

_LETTERS = "nνηυ"
_NORMAL = rf"(?:[{_LETTERS}]\u20d7?(?![\w(])|\{{\s*[{_LETTERS}]\u20d7?\s*\}})"
_OPERAND = rf"\s*({WORD}(?:\(\s*t\b{IN_BRACKETS}\))?|\({IN_BRACKETS}\)|\{{{IN_BRACES}\}})"
_CALL: Parts = ["{\\dn{", 1, "}}"]


def _is_all_gradients(string: str) -> bool:
    levels = depths(string)
    cuts = [match.start() for match in re.finditer(r"(?<=\S)\s*[-+]", string) if not levels[match.start()]]
    return all(string[start:end].count("∇") == 1 for start, end in zip([0, *cuts], [*cuts, None], strict=True))


def _with_normal_parts(text: Text, normal: str, source: Source) -> Text:
    """A flux times the normal. Beside a zero the normal changes nothing on a line, and may be left out."""
    pattern = rf"\(({IN_BRACKETS})\)\s*\*\s*{normal}|(?<!\w){normal}\s*\*\s*\(({IN_BRACKETS})\)"
    for match in reversed(list(re.finditer(pattern, text.string))):
        start, end = match.span(match.lastindex or 0)
        flux = text[start - 1 : end + 1]
        if _is_all_gradients(text.string[start:end]):
            flux = flux.sub(rf"∇{_OPERAND}", _CALL)
        elif not re.fullmatch(r"\s*-?\s*=\s*0\s*", text.string[: match.start()] + text.string[match.end() :]):
            raise source.refusal("write the normal part of this flux out, with dn(…).", *text.span(*match.span()))
        before, after = text[: match.start()], text[match.end() :]
        text = Text(before.string + flux.string + after.string, [*before.spans, *flux.spans, *after.spans])
    return text


def with_normal_derivatives(text: Text, source: Source, scope: Scope) -> Text:
    """A letter that is one of the model's names stands for the normal only after a ∂."""
    if source.section != "boundary":
        return text
    text = text.sub(rf"\\frac\s*\{{\s*∂\s*\}}\s*\{{\s*∂\s*{_NORMAL}\s*\}}|∂\s*/\s*∂\s*[{_LETTERS}]", "∂_n ")
    text = text.sub(rf"\\frac\s*\{{\s*∂({IN_BRACES})\}}\s*\{{\s*∂\s*{_NORMAL}\s*\}}", _CALL)
    text = text.sub(rf"∂{_OPERAND}\s*/?\s*∂\s*{_NORMAL}", _CALL)
    text = text.sub(rf"∂_?(?:[{_LETTERS}]|\{{\s*[{_LETTERS}]\s*\}}){_OPERAND}", _CALL)
    if not (free := "".join(letter for letter in _LETTERS if not scope.lookup(spelled_out(letter)))):
        return text
    normal = _NORMAL.replace(_LETTERS, free)
    text = text.sub(rf"∇{_OPERAND}\s*\*\s*{normal}", _CALL).sub(rf"(?<!\w){normal}\s*\*\s*∇{_OPERAND}", _CALL)
    for name in (re.escape(key) for key, meaning in scope.names.items() if meaning.role == "species"):
        subscripted = rf"({name})_{normal}"
        text = text.sub(subscripted, lambda m: None if scope.lookup(spelled_out(m[0])) else _CALL)
    return _with_normal_parts(text, normal, source)
