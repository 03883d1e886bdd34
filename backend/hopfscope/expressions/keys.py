"""What the variables in the expressions of a model stand for."""

from dataclasses import dataclass
from typing import NamedTuple

from hopfscope.expressions.expression import Expr


class Input(NamedTuple):
    """The key of a variable: the `order`-th space derivative of a channel, at time t − model.delays[`delay`].

    With n species, channel i < n is species i, and channel n + m is `model.averages[m]`. That has the delay 0,
    unless it is local: then it has a distributed one.
    The key of a parameter is its name.
    """

    channel: int
    delay: int = 0
    order: int = 0
    in_y: int = 0
    """How many of those derivatives are in y. The others are in x."""

    @property
    def orders(self) -> tuple[int, int]:
        """The numbers of derivatives in x and in y."""
        return self.order - self.in_y, self.in_y

    def differentiated(self, direction: int) -> "Input":
        """The key of its derivative in x (direction 0) or in y (1)."""
        return self._replace(order=self.order + 1, in_y=self.in_y + direction)


@dataclass(frozen=True)
class Steady:
    """The key of a species' steady value, in an initial value."""

    species: int


@dataclass(frozen=True)
class Noise:
    """The key of one `noise()` in the initial values. Each is independent of the others."""

    occurrence: int


# The keys of the coordinates. No parameter can have these names.
X, Y, T = "<x>", "<y>", "<t>"
AGE = "<s>"
"""The key of the variable of an integral over the past."""


@dataclass(frozen=True)
class Average:
    """w(x) = ∫ k(x, y) e(y) dy / ∫ k(x, y) dy, for the `integrand` e. Without a kernel it is the mean.

    The integrand depends on inputs (earlier averages among them) and parameters; the kernel on X, Y and parameters.
    """

    integrand: Expr
    kernel: Expr | None
    is_local: bool = False
    """Whether it is the integrand itself, which is a channel only so that a distributed delay can read it."""
