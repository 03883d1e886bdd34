"""A family of models with only its space discretised, which is what piecewise collocation in time is built on.

    E·y′(t) = F(y at each delay; parameter).

E is diagonal and constant. A row in which it is 0 holds a condition, such as one at a boundary, that must determine its
unknown at each instant. The unknowns are values[species, index] in the coordinates of the family's `LogTransform`, and
are flattened in that order where a matrix acts on them. Everything is vectorised over times.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, Protocol, Self, TypeVar

import numpy as np

from hopfscope.continuation.limits import past_limit
from hopfscope.continuation.problem import BranchEnded, Node
from hopfscope.core.schema import Floats, Integers
from hopfscope.delays.delay import Delays
from hopfscope.discretisation.discretisation import DelayJacobians, DiscreteSolution, PerturbationClasses
from hopfscope.discretisation.family import ModelFamily
from hopfscope.discretisation.limits import SOLUTION_LIMITS
from hopfscope.discretisation.record import BranchSolution


class SpatialBasis(Protocol):
    """How one species is represented in space: by modes, or by values at nodes. Equal bases must compare equal."""

    @property
    @abstractmethod
    def highest_mode(self) -> int:
        """The highest mode, or the degree, that it resolves. It is 0 only if everything in it is uniform."""

    @property
    @abstractmethod
    def weights(self) -> Floats:
        """The mean square over space is Σ weights[index]·values[index]²."""

    @property
    @abstractmethod
    def one(self) -> Floats:
        """The values[index] of the constant 1."""

    @abstractmethod
    def converted(self, values: Floats, source: Self) -> Floats:
        """The values[..., index] in this basis of those in the basis `source`."""

    @abstractmethod
    def sampled(self, solution: Any, phases: Floats) -> Floats:
        """The values[time, species, index] of another discretisation's solution, at these fractions of its period."""

    @abstractmethod
    def at(self, values: Floats, places: Floats) -> Floats:
        """The function [..., place] at these fractions of the part of the domain that determines it."""

    @abstractmethod
    def strongest_mode(self, values: Floats) -> int:
        """The mode that has most of the sum of squares of values[sample, index]."""

    def mirrored(self, values: Floats, whole_domain: bool = False) -> Floats:
        """The mirror image in the middle of that part, or of the whole domain. Without that symmetry, the values."""
        return values


SpaceT = TypeVar("SpaceT", bound=SpatialBasis)


class SampledOrbit(DiscreteSolution, Protocol[SpaceT]):
    """An orbit, or a direction in the space of orbits, as its values at unevenly spaced times."""

    space: SpaceT
    values: Floats
    """values[time, species, index]."""

    @property
    @abstractmethod
    def durations(self) -> Floats:
        """The weight of each time in a mean over the period."""

    @property
    @abstractmethod
    def knots(self) -> Floats:
        """Rising fractions of the period, from 0 to 1, that crowd where it is sharp."""

    @abstractmethod
    def at(self, phases: Floats) -> Floats:
        """The values at any fractions of the period."""


class SemiDiscreteField(Protocol):
    """F and its derivatives at some times."""

    @property
    @abstractmethod
    def rates(self) -> Floats:
        """F[time, species, index]."""

    @abstractmethod
    def jacobians(self) -> DelayJacobians:
        """The derivatives of F by the present values, and by those of each delay that it depends on."""

    @abstractmethod
    def reactions(self) -> Floats:
        """The Jacobians [time, place, species, species] of the local terms without delay or transport, at a few places.

        They tell the mesh in time where perturbations grow quickly.
        """


class SemiDiscreteEquations(Protocol):
    """The equations in one basis, at one value of the parameter."""

    @property
    @abstractmethod
    def delays(self) -> Delays:
        """All those of the model. The first is 0."""

    @property
    @abstractmethod
    def mass(self) -> Floats:
        """The diagonal of E, flattened."""

    @property
    @abstractmethod
    def sources(self) -> Floats:
        """For each conserved quantity, a term [law, unknown] of F that would change its amount."""

    @abstractmethod
    def field(self, past: Floats) -> SemiDiscreteField:
        """The field where the delays read past[delay, time, species, index]."""

    @abstractmethod
    def excess(self, values: Floats) -> Floats:
        """By how much [time, law] the conserved quantities exceed their amounts. The mean over time is kept at 0."""

    @abstractmethod
    def excess_gradients(self, values: Floats) -> Floats:
        """Its derivatives [time, law, unknown]."""


class OrbitPerturbations(PerturbationClasses, Protocol):
    """The classes of perturbations of an orbit, each with an equation E·y′ = Σ_j A_j(t)·y(t − τ_j)."""

    @abstractmethod
    def jacobians_along(self, symmetry_class: int, past: Floats) -> DelayJacobians:
        """The A_j at the times at which the delays read past[delay, time, species, index] of the orbit."""

    def mass(self, symmetry_class: int) -> Floats:
        return np.ones(self.size(symmetry_class))

    def embedded(self, values: Floats) -> Floats:
        """A perturbation values[time, species, index] in the orbit's own basis, as [time, unknown] of class 0."""
        return values.reshape(len(values), -1)

    @abstractmethod
    def strengths(self, symmetry_class: int, vectors: np.ndarray) -> Floats:
        """How much [vector, mode] of each of the `modes` of a class there is in vectors[vector, time, unknown]."""

    def with_other_errors(self) -> "OrbitPerturbations":
        """The same classes, discretised differently in space."""
        return self


class SemiDiscretisation(Protocol[SpaceT]):
    """It works beside another `Discretisation`, which serves the steady solutions and may begin a branch of orbits."""

    family: ModelFamily

    @abstractmethod
    def along(self, family: ModelFamily) -> Self:
        """As for a `Discretisation`."""

    @abstractmethod
    def equations(self, space: SpaceT, fraction: float) -> SemiDiscreteEquations:
        """A `Refusal` means that the parameter is not admissible."""

    @abstractmethod
    def perturbations(self, orbit: SampledOrbit[SpaceT], past: Floats) -> OrbitPerturbations:
        """The classes about an orbit whose delays read past[delay, time, species, index] at its own times."""

    @abstractmethod
    def error(self, orbit: SampledOrbit[SpaceT]) -> float:
        """An estimate of the relative error of the discretisation in space."""

    @abstractmethod
    def fitting(self, orbit: SampledOrbit[SpaceT], level: float) -> SpaceT:
        """The basis, finer or coarser and within the limits, in which that error is expected to be `level`."""

    @abstractmethod
    def record(self, orbit: SampledOrbit[SpaceT]) -> BranchSolution: ...

    def exhausted(self) -> BranchEnded:
        """The end of a branch that needs a finer basis than the limits allow."""
        return past_limit(SOLUTION_LIMITS, "cosines")

    def taking_over(self, solution: Any) -> SpaceT | None:
        """The basis for an orbit of the other discretisation, if its neighbours are better found by collocation."""
        return None

    def handed_back(self, node: Node[Any], modes: Integers) -> Node[Any] | None:
        """The node in the other discretisation, if that serves better for a branch that also has these modes."""
        return None

    def spanning(self, space: SpaceT, modes: Integers) -> SpaceT:
        """A basis that also holds the class with these modes."""
        return space

    def tightest(self, orbits: Sequence[SampledOrbit[SpaceT]]) -> SpaceT:
        """The basis with all the symmetry that a direction, and any solution after it, have in common."""
        return orbits[0].space
