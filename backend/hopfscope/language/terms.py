"""The values that an expression can have: a scalar in conservation form, or in two dimensions a vector of two."""

from typing import NamedTuple, TypeAlias

from hopfscope.expressions.expression import ZERO, Expr, apply
from hopfscope.language.source import Place


class Term(NamedTuple):
    """value = source + ∂flux_x/∂x + ∂flux_y/∂y."""

    value: Expr
    source: Expr
    flux_x: Expr = ZERO
    flux_y: Expr = ZERO

    @classmethod
    def local(cls, value: Expr) -> "Term":
        return cls(value, value)

    @property
    def fluxes(self) -> tuple[Expr, Expr]:
        return self.flux_x, self.flux_y

    @property
    def has_flux(self) -> bool:
        return self.fluxes != (ZERO, ZERO)

    def joined(self, op: str, other: "Term") -> "Term":
        """The sum or the difference."""
        return Term(*(apply(op, a, b) for a, b in zip(self, other, strict=True)))


class VectorTerm(NamedTuple):
    """In one dimension a gradient is a scalar, so this occurs only in two."""

    x: Term
    y: Term

    def dot(self, other: "VectorTerm") -> Expr:
        return self.x.value * other.x.value + self.y.value * other.y.value

    def length_to_the(self, exponent: Expr) -> Expr:
        """|v|^exponent. Like `abs`, a power that has a kink at v = 0 gets the slope 0 there."""
        square = self.dot(self)
        if exponent.op == "constant" and exponent.value % 2 == 0:
            return square ** (exponent / 2)
        is_positive = apply("sign", square)
        return is_positive * (square + (1 - is_positive)) ** (exponent / 2)


Value: TypeAlias = Term | VectorTerm


def as_scalar(value: Value, place: Place) -> Term:
    if isinstance(value, VectorTerm):
        raise place.refusal(
            f"in two dimensions `{place.text}` is a vector, and a number is needed here. Take its `div`, its `abs`, "
            "or its `dot` with another. One component is written as u_x or u_y."
        )
    return value
