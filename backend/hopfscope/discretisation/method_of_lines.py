"""What a run asks of equations that are discretised in space and left continuous in time.

Compiled code cannot call methods. The four operations of a time step are therefore declared here as functions without
a body. The integrator is written in terms of them, and is compiled once for each kind of `MethodOfLines`, with that
kind's `operations` in their place.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hopfscope.core.schema import Floats
from hopfscope.delays.history import History
from hopfscope.discretisation.grid import Grid, GridRule
from hopfscope.expressions.expression import Expr
from hopfscope.models.model import Model
from hopfscope.models.problem import Problem

INSTANT_WEIGHT = 2.0**140
"""An instant equation is multiplied by this. Even in the shortest step, rounding then leaves nothing of the 1 in its
row of I − γJ, which so becomes that of E − γJ. No solver depends on the scale of a row."""


@lru_cache(maxsize=32)
def _weighted(model: Model) -> Model:
    def weighted(expressions: tuple[Expr, ...]) -> tuple[Expr, ...]:
        return tuple(own if mass else INSTANT_WEIGHT * own for mass, own in zip(model.mass, expressions, strict=True))

    fluxes = tuple(map(weighted, model.fluxes))
    return replace(model, rates=weighted(model.rates), sources=weighted(model.sources), fluxes=fluxes)


def with_weighted_instants(problem: Problem) -> Problem:
    """The problem from which a scheme is made."""
    return replace(problem, model=_weighted(problem.model)) if problem.model.has_instants else problem


class ErrorScales(NamedTuple):
    """What the error of a time step is compared with."""

    tolerance: float
    activity: float
    """The recent change of the solution, relative to its size."""
    sizes: Floats
    """The size of each species."""


def evaluate_rates(scheme: Any, history: History, again: bool, rates: Floats) -> None:
    """Set rates[species, cell] at the newest node. With `again`, only that node has changed since the previous call."""
    raise NotImplementedError


def factorise_jacobian(scheme: Any, gamma: float) -> None:
    """Factorise I − γJ, or a preconditioner of it. J approximates the Jacobian of the rates last evaluated."""
    raise NotImplementedError


def solve_linear(scheme: Any, right: Floats, error_weights: Floats) -> bool:
    """Overwrite right[species, cell] with the x that solves (I − γJ)·x = right, and say whether that succeeded.

    An iterative solver may stop once its error times the weights is far below 1. In the first solve of an attempt they
    are those of the attempt before. A failure leads to a new factorisation, and then to a shorter step.
    """
    raise NotImplementedError


def set_error_weights(scheme: Any, history: History, scales: ErrorScales, out: Floats) -> None:
    """Set out[species, cell] to 1 over the error that is allowed there at the newest node."""
    raise NotImplementedError


class MethodOfLines(ABC):
    """A problem on a grid. It makes the `scheme`, and answers what is asked between time steps."""

    operations: ClassVar[Mapping[Callable[..., Any], Callable[..., Any]]]
    """The compiled function that stands for each of the four above."""
    scheme: Any
    """The named tuple that those functions take first. Nothing else looks into it."""
    negligible: float
    """The smallest value that is followed to relative accuracy."""

    def __init__(self, problem: Problem, grid: Grid) -> None:
        self.problem, self.grid = problem, grid

    @staticmethod
    @abstractmethod
    def reference_grid(problem: Problem) -> Grid:
        """The fine grid on which a start is first examined. Every other grid of a run is this one in another shape."""

    @staticmethod
    @abstractmethod
    def grid_rule(problem: Problem, tolerance: float, finest_mode: int, symmetry: int, most_cells: int) -> GridRule:
        """The grids that meet a run's tolerance, resolve the modes up to `finest_mode`, and keep the `symmetry`."""

    def changed(self, problem: Problem, grid: Grid) -> Self:
        """The method with which the same run goes on, at other parameters or on another grid."""
        return type(self)(problem, grid)

    def improve_jacobian(self) -> bool:
        """Use a better J from the next factorisation on, as Newton's iteration keeps failing. Say if there is one."""
        return False

    @property
    @abstractmethod
    def step_arithmetic(self) -> float:
        """A rough count of the arithmetic in one implicit step."""

    @abstractmethod
    def rates(self, history: History) -> Floats:
        """rates[species, cell] at the newest node. For an instant species it is the weighted residual."""

    @abstractmethod
    def backward_cells(self, history: History, nodes: ArrayLike, constant_too: bool = False) -> NDArray[np.bool_]:
        """backward[j, cell] says whether diffusion runs backward there at nodes[j].

        Coefficients that do not depend on the state are looked at only with `constant_too`.
        """

    @abstractmethod
    def error_margins(self, points: Grid, smooth: bool) -> Floats:
        """By how many times its own error, at least, a run differs at each point from one with two thirds of the cells.

        At order p that is 1.5^p − 1. `smooth` says that the start had no kink, and that the grids resolved the run.
        """
