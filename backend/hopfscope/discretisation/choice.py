"""The one place where the discretisation of patterns and orbits is chosen."""

from typing import Any

from hopfscope.discretisation.discretisation import Discretisation
from hopfscope.discretisation.family import ModelFamily
from hopfscope.discretisation.series.discretisation import SeriesDiscretisation


def discretise(family: ModelFamily, tolerance: float) -> Discretisation[Any]:
    return SeriesDiscretisation(family, tolerance)
