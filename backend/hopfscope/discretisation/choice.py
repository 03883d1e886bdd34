"""The one place where a discretisation is chosen, for patterns and orbits and for runs."""

from typing import Any

from hopfscope.core.errors import Refusal
from hopfscope.discretisation.discretisation import Discretisation
from hopfscope.discretisation.family import ModelFamily
from hopfscope.discretisation.finite_volumes.line.scheme import LineVolumes
from hopfscope.discretisation.finite_volumes.plane.scheme import PlaneVolumes
from hopfscope.discretisation.finite_volumes.scheme import FiniteVolumes
from hopfscope.discretisation.grid import Grid
from hopfscope.discretisation.method_of_lines import MethodOfLines
from hopfscope.discretisation.piecewise.discretisation import PiecewiseDiscretisation
from hopfscope.discretisation.series.discretisation import SeriesDiscretisation
from hopfscope.discretisation.series.planar.discretisation import PlanarDiscretisation
from hopfscope.discretisation.series.planar.variational import UniformVariationalEquation
from hopfscope.discretisation.series.ring.discretisation import RingDiscretisation
from hopfscope.discretisation.series.ring.variational import RingVariationalEquation
from hopfscope.discretisation.series.semi_discretisation import SeriesModes
from hopfscope.discretisation.series.variational import SeriesVariationalEquation
from hopfscope.domains.disk import Disk
from hopfscope.domains.domain import Domain
from hopfscope.domains.interval import Interval
from hopfscope.domains.point import Point
from hopfscope.domains.rectangle import Rectangle
from hopfscope.domains.ring import Ring
from hopfscope.domains.torus import Torus
from hopfscope.models.problem import Problem


def discretise(family: ModelFamily, tolerance: float) -> Discretisation[Any]:
    """It serves the solutions for which `why_not_followed` gives no reason."""
    domain = family.problem.model.domain
    if isinstance(domain, Ring):
        modes = SeriesModes(RingDiscretisation(family, tolerance), RingVariationalEquation)
    elif isinstance(domain, Rectangle):
        modes = SeriesModes(PlanarDiscretisation(family, tolerance), UniformVariationalEquation)
    else:
        modes = SeriesModes(SeriesDiscretisation(family, tolerance), SeriesVariationalEquation)
    return PiecewiseDiscretisation(modes.series, modes)


def why_not_followed(domain: Domain, patterned: bool, periodic: bool, forced: bool = False) -> str | None:
    """A sentence, if no discretisation serves such solutions on this domain."""
    if not isinstance(domain, Interval | Point | Rectangle | Ring):
        return f"Patterns and cycles are not followed on a {domain.kind or 'domain of this kind'}."
    if patterned and periodic and domain.dimension == 2:
        return "Cycles that vary in space are not followed in two dimensions."
    if patterned and forced and domain.is_periodic:
        return "Forced cycles that vary round a ring are not followed."
    return None


def method_for(problem: Problem) -> type[MethodOfLines]:
    if isinstance(problem.model.domain, Rectangle | Torus | Disk):
        return PlaneVolumes
    if not isinstance(problem.model.domain, Interval | Point | Ring):
        raise Refusal("Only the linear analyses serve this domain. It has no simulations.")
    return LineVolumes if problem.model.has_profiles or problem.model.domain.is_periodic else FiniteVolumes


def reference_grid_for(problem: Problem) -> Grid:
    return method_for(problem).reference_grid(problem)
