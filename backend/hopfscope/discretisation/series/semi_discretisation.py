"""The modes of a series as a discretisation of space alone, for orbits that are collocated in time.

It serves every uniform orbit, with or without space, and patterned orbits on an interval.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from hopfscope.continuation.problem import Node
from hopfscope.core.schema import Floats, Integers
from hopfscope.discretisation.family import ModelFamily
from hopfscope.discretisation.record import BranchSolution
from hopfscope.discretisation.semi_discretisation import (
    OrbitPerturbations,
    SampledOrbit,
    SemiDiscreteEquations,
    SemiDiscretisation,
)
from hopfscope.discretisation.series.basis import Basis
from hopfscope.discretisation.series.discretisation import TruncatedSeries
from hopfscope.discretisation.series.leading_terms import with_courses
from hopfscope.discretisation.series.modal_equations import ModalEquations, ModalPerturbations, PointPerturbations
from hopfscope.discretisation.series.modal_space import ModalSpace
from hopfscope.discretisation.series.resolution import envelopes, fitting_basis, last_above, tail_of
from hopfscope.discretisation.series.slow_species import may_be_slow
from hopfscope.discretisation.series.symmetry import spanning_basis, tightest_basis
from hopfscope.discretisation.series.variational import SeriesVariationalEquation
from hopfscope.numerics.tolerances import NEGLIGIBLE

_SMOOTH, _WIDEST = 24, 80
"""A patterned orbit stays a series while it has at most the first number of harmonics, or more than the second
number of unknowns at each time. Only collocation costs the cube of that."""
_SMOOTH_WITHOUT_DELAY, _NARROW = 12, 40
"""Without a delay a narrow one changes over sooner. It costs no more, and multipliers of any size can be counted."""
_MOST_SAMPLES, _SAMPLES_PER_INTERVAL = 1024, 4
"""The series in a record comes from even samples: so many in the narrowest interval, up to the first number in all."""


@dataclass
class SeriesModes(SemiDiscretisation[ModalSpace]):
    """The modes of this `series`. Those of the classes of perturbations are found by its `kind` of equation."""

    series: TruncatedSeries[Any]
    kind: type[SeriesVariationalEquation]

    def __post_init__(self) -> None:
        self.family = self.series.family
        self._latest: dict[tuple[Basis, float], ModalEquations] = {}

    def along(self, family: ModelFamily) -> Self:
        return replace(self, series=self.series.along(family))

    def equations(self, space: ModalSpace, fraction: float) -> SemiDiscreteEquations:
        """The latest are kept, since the stability, the record and the next mesh of an orbit all ask for its own."""
        key = space.basis, fraction
        if key not in self._latest:
            self._latest = {key: ModalEquations(self.family, space, fraction)}
        return self._latest[key]

    def perturbations(self, orbit: SampledOrbit[ModalSpace], past: Floats) -> OrbitPerturbations:
        if not self.family.problem.model.domain.has_space:
            only = PointPerturbations(self.equations(orbit.space, orbit.fraction), past)
            if not may_be_slow(only.jacobians_along(0, past).matrices[0].diagonal(0, 1, 2), orbit.frequency):
                return only
        outline: Any = orbit.space.outline(orbit)
        return ModalPerturbations(self.kind(self.family, Node(outline, outline), self.series.tolerance, past), orbit)

    def error(self, orbit: SampledOrbit[ModalSpace]) -> float:
        if not orbit.space.highest_mode:
            return 0.0
        return tail_of(envelopes(orbit.space.outline(orbit), self.family.transform.logarithmic)[1])

    def fitting(self, orbit: SampledOrbit[ModalSpace], level: float) -> ModalSpace:
        if not orbit.space.highest_mode:
            return orbit.space
        return orbit.space.with_basis(
            fitting_basis(orbit.space.outline(orbit), self.family.transform.logarithmic, level)
        )

    def record(self, orbit: SampledOrbit[ModalSpace]) -> BranchSolution:
        times = min(_MOST_SAMPLES, 1 << int(_SAMPLES_PER_INTERVAL / np.diff(orbit.knots).min()).bit_length())
        state = orbit.space.series_of(orbit, times)
        memory = self.equations(orbit.space, orbit.fraction).delays.memory
        return with_courses(self.family, self.series.record(state), state, orbit, memory)

    def taking_over(self, solution: Any) -> ModalSpace | None:
        if solution.is_periodic and self._suits_collocation(solution.basis, solution.species):
            return ModalSpace.of(solution)
        return None

    def in_modes_of(self, solution: Any, samples: Floats) -> tuple[ModalSpace, Floats]:
        """The space of a series, and the coefficients [..., mode] in it of samples[..., cell] on an interval."""
        space, cells = ModalSpace.of(solution), samples.shape[-1]
        if cells == 1:
            return space, samples
        modes = space.basis.modes
        cosines = np.cos(np.pi * np.outer(np.arange(cells) + 0.5, modes) / cells)
        return space, samples @ cosines * (1 + (modes > 0)) / cells

    def handed_back(self, node: Node[Any], modes: Integers) -> Node[Any] | None:
        """A branch that leaves a uniform orbit with a pattern is a series again, unless it is sharp from the start."""
        space = node.state.space
        if space.highest_mode or not modes.any() or self.family.forcing:
            return None
        times = min(_MOST_SAMPLES * _SAMPLES_PER_INTERVAL, 1 << int(8 / np.diff(node.state.knots).min()).bit_length())
        state, tangent = (space.series_of(vector, times) for vector in (node.state, node.tangent))
        in_time = envelopes(state, self.family.transform.logarithmic)[0]
        if type(space.basis) is Basis and last_above(in_time, self.series.tolerance) > _SMOOTH:
            return None
        state = self.series.adapted(state)
        return Node(state, tangent.in_basis(state.basis))

    def spanning(self, space: ModalSpace, modes: Integers) -> ModalSpace:
        return space.with_basis(spanning_basis(space.basis, modes, 1)) if modes.any() else space

    def tightest(self, orbits: Sequence[SampledOrbit[ModalSpace]]) -> ModalSpace:
        space = orbits[0].space
        if not space.highest_mode:
            return space
        first, *others = (orbit.space.outline(orbit).in_basis(space.basis) for orbit in orbits)
        present = np.any([first.present_terms(), *(other.present_terms(NEGLIGIBLE) for other in others)], axis=0)
        return space.with_basis(replace(tightest_basis(self.family, space.basis, present), staggered=False))

    def _suits_collocation(self, basis: Basis, species: int) -> bool:
        if len(basis.modes) == 1:
            return True
        width, has_delay = species * len(basis.modes), len(self.family.problem.model.delays) > 1
        is_cheap = not has_delay and basis.harmonics > _SMOOTH_WITHOUT_DELAY and width <= _NARROW
        return type(basis) is Basis and (is_cheap or (basis.harmonics > _SMOOTH and width <= _WIDEST))
