"""The one place where a discretisation is chosen, for patterns and orbits and for runs."""

from typing import Any

from hopfscope.core.errors import Refusal
from hopfscope.discretisation.discretisation import Discretisation
from hopfscope.discretisation.family import ModelFamily
from hopfscope.discretisation.finite_volumes.plane.scheme import PlaneVolumes
from hopfscope.discretisation.finite_volumes.scheme import FiniteVolumes
from hopfscope.discretisation.grid import Grid
from hopfscope.discretisation.method_of_lines import MethodOfLines
from hopfscope.discretisation.series.discretisation import SeriesDiscretisation
from hopfscope.domains.disk import Disk
from hopfscope.domains.interval import Interval
from hopfscope.domains.point import Point
from hopfscope.domains.rectangle import Rectangle
from hopfscope.domains.torus import Torus
from hopfscope.models.problem import Problem


def _require_interval(problem: Problem) -> None:
    """Both discretisations are built on the interval's modes and ends, and would be wrong in silence on others."""
    if not isinstance(problem.model.domain, Interval | Point):
        raise Refusal("Only the linear analyses serve this domain. It has no simulations, patterns or orbits yet.")


def discretise(family: ModelFamily, tolerance: float) -> Discretisation[Any]:
    _require_interval(family.problem)
    return SeriesDiscretisation(family, tolerance)


def method_for(problem: Problem) -> type[MethodOfLines]:
    if isinstance(problem.model.domain, Rectangle | Torus | Disk):
        return PlaneVolumes
    _require_interval(problem)
    return FiniteVolumes


def reference_grid_for(problem: Problem) -> Grid:
    return method_for(problem).reference_grid(problem.domain)
