"""The one place where a discretisation is chosen, for patterns and orbits and for runs."""

from typing import Any

from hopfscope.discretisation.discretisation import Discretisation
from hopfscope.discretisation.family import ModelFamily
from hopfscope.discretisation.finite_volumes.scheme import FiniteVolumes
from hopfscope.discretisation.grid import Grid
from hopfscope.discretisation.method_of_lines import MethodOfLines
from hopfscope.discretisation.series.discretisation import SeriesDiscretisation
from hopfscope.domains.interval import Interval
from hopfscope.domains.point import Point
from hopfscope.models.problem import Problem


def discretise(family: ModelFamily, tolerance: float) -> Discretisation[Any]:
    return SeriesDiscretisation(family, tolerance)


def method_for(problem: Problem) -> type[MethodOfLines]:
    if isinstance(problem.domain, Interval | Point):
        return FiniteVolumes
    raise NotImplementedError(f"No method of lines serves a {type(problem.domain).__name__}.")


def survey_grid_for(problem: Problem) -> Grid:
    return method_for(problem).survey_grid(problem.domain)
