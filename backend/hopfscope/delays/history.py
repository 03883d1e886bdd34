"""The past of a solution: its values at the ends of the time steps, called nodes, and the polynomials through them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats, Integers
from hopfscope.numerics.limiter import Positivity, limit_losses, neighbourhoods_of
from hopfscope.numerics.tolerances import ROUNDING

MAX_ORDER = 6
"""The highest degree of a polynomial. No backward differentiation formula of a higher order is zero-stable."""
HISTORY_ROUNDING = 12.5 * ROUNDING
"""The relative rounding error of a node, once extrapolation by such a polynomial has amplified it."""
_BISECTIONS = 64
"""This many halvings search any array that an integer can index."""


class History(NamedTuple):
    """Between nodes j − 1 and j the solution is the polynomial through nodes j − orders[j], …, j.

    That is the polynomial of the step that made node j. Before the first node the solution is constant.
    """

    times: Floats
    orders: Integers
    values: Floats
    """values[node, species, cell]"""
    positivity: Integers
    """The `Positivity` of each species, which interpolation respects."""
    neighbourhoods: NDArray[Any]
    """The weight and the neighbours of each cell, with which it keeps the mass as well."""

    @staticmethod
    def through(
        times: Floats, values: Floats, positivity: Any = Positivity.SIGNED, neighbourhoods: NDArray[Any] | None = None
    ) -> "History":
        """The history of a smooth function that has these values, with polynomials of the highest degree.

        By default the cells are of equal weight, and none has a neighbour.
        """
        orders = np.full(len(times), min(MAX_ORDER, len(times) - 1), dtype=np.int64)
        if neighbourhoods is None:
            neighbourhoods = neighbourhoods_of(np.ones(values.shape[2]))
        return History(times, orders, values, np.full(values.shape[1], positivity, dtype=np.int64), neighbourhoods)

    @property
    def positive(self) -> NDArray[np.bool_]:
        """Which species are kept from going negative."""
        return self.positivity != Positivity.SIGNED.value

    def only(self, nodes: Any) -> "History":
        """Some of the nodes. As in NumPy, a slice gives a view."""
        return History(self.times[nodes], self.orders[nodes], self.values[nodes], self.positivity, self.neighbourhoods)

    def copy(self) -> "History":
        times, orders, values, positivity, neighbourhoods = self
        return History(times.copy(), orders.copy(), values.copy(), positivity.copy(), neighbourhoods)

    def node_at(self, t: float) -> int:
        """The first node that is not before the time `t`."""
        return int(np.searchsorted(self.times, t))

    def sample(self, times: Floats) -> Floats:
        """values[time, species, cell] at any times."""
        out = np.empty((len(times), *self.values.shape[1:]))
        _interpolate_all(self, np.array(times, dtype=np.float64), np.empty(MAX_ORDER + 1), out)
        return out


def has_negatives(values: Floats) -> NDArray[np.bool_]:
    """Which species are negative somewhere in values[time, species, cell]."""
    return values.min(axis=(0, 2)) < 0


@compiled(allocates=False, inline=True)
def history_up_to(history: History, node: int) -> History:
    """A view in which `node` is the newest, for compiled functions."""
    times, orders, values = history.times[: node + 1], history.orders[: node + 1], history.values[: node + 1]
    return History(times, orders, values, history.positivity, history.neighbourhoods)


@compiled(allocates=False)
def lagrange_weights(times: Floats, first: int, degree: int, t: float, weights: Floats) -> None:
    """Set the weights that the nodes from `first` to `first + degree` have in their polynomial at the time `t`."""
    unit = 1 / (times[first + degree] - times[first]) if degree else 1.0
    for m in range(degree + 1):
        above = below = 1.0
        for other in range(degree + 1):
            if other != m:
                above *= (t - times[first + other]) * unit
                below *= (times[first + m] - times[first + other]) * unit
        weights[m] = above / below


@compiled(allocates=False)
def combine_nodes(values: Floats, first: int, degree: int, weights: Floats, species: int, out: Floats) -> None:
    """Set `out` to Σ weights[m]·values[first + m, species], for weights that sum to 1.

    The sum is formed from differences to the last of the nodes, so that constants and mass come out to rounding.
    """
    last = first + degree
    out.fill(0.0)
    for m in range(degree):
        weight, node = weights[m], first + m
        for i in range(len(out)):
            out[i] += weight * (values[node, species, i] - values[last, species, i])
    for i in range(len(out)):
        out[i] += values[last, species, i]


@compiled(allocates=False)
def interpolate_species(history: History, t: float, species: int, weights: Floats, out: Floats) -> float:
    """Set out[cell] to one species at the time `t`, and return the weight that the newest node has in it."""
    times, values, last = history.times, history.values, len(history.times) - 1
    if t >= times[last] or t <= times[0]:
        node = last if t >= times[last] else 0
        for i in range(len(out)):
            out[i] = values[node, species, i]
        return 1.0 if node == last else 0.0
    before, after = 0, last
    for _ in range(_BISECTIONS):
        if after - before <= 1:
            break
        middle = (before + after) // 2
        before, after = (middle, after) if times[middle] < t else (before, middle)
    degree = min(history.orders[after], last)
    first = max(after - degree, 0)
    lagrange_weights(times, first, degree, t, weights)
    combine_nodes(values, first, degree, weights, species, out)
    limit_losses(out, values[before, species], history.positivity[species], history.neighbourhoods)
    return weights[degree] if first + degree == last else 0.0


@compiled(allocates=False)
def _interpolate_all(history: History, times: Floats, weights: Floats, out: Floats) -> None:
    for j in range(len(times)):
        for species in range(out.shape[1]):
            interpolate_species(history, times[j], species, weights, out[j, species])
