"""Constant expressions, such as 5/7 and 2*pi, where a number is expected."""

from collections.abc import Iterable
from functools import lru_cache

from hopfscope.core.errors import Refusal
from hopfscope.language.lowering import Frame, Lowering
from hopfscope.language.scope import LANGUAGE, RESERVED, Meaning, Scope
from hopfscope.language.source import Source
from hopfscope.language.syntax import parse

_LONGEST = 200
_SCOPE = Scope({name: LANGUAGE[name] for name in RESERVED if name != "t"})


@lru_cache(maxsize=256)
def constant_value(text: str) -> float:
    """A bare number can carry no warning, so a reading that would be a guess is refused."""
    if len(text) > _LONGEST:
        raise Refusal(f"A constant expression is past the limit of {_LONGEST} characters.")
    source = Source("value", text, text)
    try:
        value = Lowering([], {}).term(parse(source, _SCOPE), Frame()).value
    except Refusal as refusal:
        if name := refusal.fields.get("unknown_name"):
            raise Refusal(f"A number or a constant such as 5/7 or 2*pi is needed, and `{name}` is neither.") from None
        raise Refusal(refusal.detail) from None
    if source.warnings:
        raise Refusal(source.warnings[0])
    return float(value.value)


def is_constant(text: str, names: Iterable[str]) -> bool:
    """Whether `text` can be read, and uses none of a model's own `names`."""
    try:
        tree = parse(Source("value", text, text), _SCOPE.extended({name: Meaning("parameter", name) for name in names}))
    except Refusal:
        return False
    return not any(isinstance(node.value, Meaning) and node.value.is_parameter for node in tree.walk())
