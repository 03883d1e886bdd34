"""What a diagram asks of a discretisation of steady patterns and periodic orbits.

It sees a solution only through these protocols, and always in the coordinates w of the family's `LogTransform`.
`series/` implements them with the modes of the domain and the harmonics of the period, and `piecewise/` for orbits on
a mesh in time that adapts.
"""

import copy
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from typing import NamedTuple, Protocol, Self, TypeVar

import numpy as np

from hopfscope.continuation.problem import Node
from hopfscope.continuation.vector import ContinuationVector
from hopfscope.core.schema import Floats, Integers
from hopfscope.delays.delay import Delays
from hopfscope.discretisation.family import ModelFamily
from hopfscope.discretisation.record import BranchSolution
from hopfscope.roots.characteristic_matrix import CharacteristicMatrix
from hopfscope.roots.instant import matrix_with_mass

ROOT_ERROR = 0.01
"""The `VariationalEquation` of a steady solution may leave this fraction of the tolerance as an error in its roots."""
SURPLUS = 1e-3
"""A solution that varies in only one of space and time is cheap, and is resolved to this fraction of the tolerance."""
FINEST_ERROR = 1e-11
"""No smaller error is aimed at, so that its estimate stays clear of rounding error."""
WORTHLESS_ERROR = 1e-3
"""A branch ends where the limits leave a larger error than both this and the tolerance."""
NO_DERIVATIVE = "The equations have no finite derivative on part of the next solution."
_DRIFT, _LEAST_SQUARE = 1e-3, 1e-9
"""A true drift is of the order of a rate times the squared amplitude, so a source above the first fraction of that
means one. The square counts as at least the second number, so that rounding error is not taken for one."""
_EQUALLY_STRONG = 1e-6
"""Strengths within this fraction of each other are made equal by a symmetry, and rounding must not choose."""


def strongest_of(modes: Integers, strengths: Floats) -> Integers:
    """The first of the modes at which strengths[..., mode] is largest. On a ring −k, the sine, counts with k."""
    if (modes < 0).any():
        modes = np.abs(modes)
        strengths = strengths @ (modes[:, None] == modes)
    is_largest = strengths >= (1 - _EQUALLY_STRONG) * strengths.max(axis=-1, keepdims=True)
    return np.asarray(modes[is_largest.argmax(axis=-1)])


def is_drifting(source: float, rate: float, amplitude: float) -> bool:
    """Whether a conserved quantity that needs this source to keep its amount is not in fact conserved."""
    return bool(source > _DRIFT * rate * max(amplitude**2, _LEAST_SQUARE))


class Variation(Enum):
    """The parts of a solution that can die out along a branch."""

    IN_SPACE = auto()
    """w less its mean over space."""
    IN_TIME = auto()
    """w less its mean over the period."""
    BETWEEN_HALF_PERIODS = auto()
    """(w(t) − w(t + T/2))/2."""


class DiscreteSolution(ContinuationVector, Protocol):
    """A solution with its frequency and its parameter, or a direction in their space. Its norm is a mean square."""

    log_frequency: float
    """log ω for an orbit, and 0 for a steady solution."""

    def oscillations(self) -> tuple[Floats, Floats]:
        """The frequencies that a fixed place sees in it, and the largest amplitude at each."""
        return np.empty(0), np.empty(0)

    @property
    @abstractmethod
    def resolution(self) -> tuple[int, int]:
        """The highest mode and the highest harmonic that it resolves: 0 if it is uniform, and 0 if it is steady."""

    @property
    @abstractmethod
    def means(self) -> Floats:
        """The mean of each species over space and time."""

    @property
    @abstractmethod
    def amplitudes(self) -> Floats:
        """The root mean square of each species' deviation from its mean."""

    @property
    @abstractmethod
    def strongest_mode(self) -> int: ...

    @property
    @abstractmethod
    def half(self) -> int:
        """A sign, 1 or −1, that tells a steady direction from its opposite in whatever representation."""

    @abstractmethod
    def part(self, variation: Variation) -> Self:
        """One part of w. Like the odd parts, it has neither a frequency nor a parameter."""

    @abstractmethod
    def odd_parts(self) -> list[Self]:
        """For each reflection in space or time that a branch can gain as a symmetry, the part of w that it reverses.

        The reflections are the same, and in the same order, all along a branch.
        """

    @abstractmethod
    def has_symmetry_reversing(self, direction: Self) -> bool:
        """Whether a symmetry of the whole problem keeps this solution and reverses `direction`."""

    @abstractmethod
    def distance_up_to_phase(self, other: Self) -> float:
        """A distance that is 0 if the two differ only by a shift in time, and is at most the norm of the difference."""

    def is_mixture(self, weights: Mapping[int, int]) -> bool:
        """Whether it is mostly a multiple of the sum of these modes with these weights, or of an image of that sum."""
        return list(weights) == [self.strongest_mode]

    def odd_parts_with(self, tangent: Self) -> list[tuple[Self, Self]]:
        """Each of the odd parts, with the part of the tangent that the same reflection reverses."""
        return list(zip(self.odd_parts(), tangent.odd_parts(), strict=True))

    @property
    def passing_frequency(self) -> float:
        """2π times the number of its repeats that travel past a fixed place toward rising x, in a unit of time."""
        return 0.0

    @property
    def amplitude(self) -> float:
        """The norm of its deviation from its mean."""
        return float(np.sqrt(self.amplitudes @ self.amplitudes / len(self.amplitudes)))

    @property
    def is_periodic(self) -> bool:
        return self.resolution[1] > 0

    @property
    def is_patterned_orbit(self) -> bool:
        """Whether it varies in both space and time, which makes every computation with it expensive."""
        return min(self.resolution) > 0

    @property
    def frequency(self) -> float:
        return float(np.exp(self.log_frequency)) if self.is_periodic else 0.0

    @property
    def period(self) -> float | None:
        return 2 * np.pi / self.frequency if self.is_periodic else None


SolutionT = TypeVar("SolutionT", bound=DiscreteSolution)
SolutionT_co = TypeVar("SolutionT_co", bound=DiscreteSolution, covariant=True)


class TimeMesh(NamedTuple):
    """The times (n + nodes[i])·T/steps of one period T, ordered by the step n and then by i."""

    steps: int = 1
    nodes: tuple[float, ...] = (0.0,)


class DelayJacobians(NamedTuple):
    """The linear equation y′(t) = Σ_j A_j(t)·y(t − τ_j), whose first delay is 0."""

    matrices: list[Floats]
    """A_j[time, row, column]. About a steady solution there is only one time."""
    delays: Delays

    @classmethod
    def of(cls, matrices: Mapping[int, Floats], delays: Delays) -> "DelayJacobians":
        """From the matrices of some of the `delays`, by their places. The first must be that of the present."""
        terms, zero = delays.with_shapes(matrices), np.broadcast_to(0.0, matrices[0].shape)
        return cls([matrices.get(j, zero) for j in terms], delays.only(terms))

    def characteristic_matrix(self, mass: Floats | None = None) -> CharacteristicMatrix:
        """Δ(λ) of an equation with constant coefficients, whose left side is multiplied by the diagonal `mass`."""
        matrices = np.array([matrix[0] for matrix in self.matrices])
        return matrix_with_mass(matrices, self.delays, np.ones(1) if mass is None else mass)


class ApproximateInverse(Protocol):
    """A preconditioner, which inverts a dense block of the Jacobian exactly and the rest approximately."""

    dense: Integers
    """The unknowns of the dense block, which include all of the border."""
    is_exact: bool
    """Whether the dense block is the whole Jacobian."""

    @abstractmethod
    def __call__(self, vector: Floats) -> Floats: ...


class BorderedSystem(Protocol[SolutionT_co]):
    """The discrete equations of a point on a branch, linearised at one iterate of Newton's method.

    The first `size` equations are the model's. They are bordered by the phase condition of an orbit, then by the
    arclength condition, and last by one condition for each conserved quantity.
    """

    size: int
    arclength_row: int
    residual: Floats
    is_finite: bool
    """Whether the residual and its derivatives by the parameter and the frequency could be evaluated."""

    @abstractmethod
    def apply(self, vector: Floats) -> Floats:
        """The product of the Jacobian and a vector of unknowns."""

    @abstractmethod
    def approximate_inverse(self, dense_size: int) -> ApproximateInverse:
        """A preconditioner whose dense block has about this many unknowns."""

    @abstractmethod
    def as_solution(self, vector: Floats) -> SolutionT_co:
        """The change in the solution that a vector of unknowns stands for."""

    @abstractmethod
    def breaks_conservation(self, update: Floats) -> bool:
        """Whether, by the last update of Newton's method, a conserved quantity needs a source to keep its amount."""


class SlidingPredictor(Protocol[SolutionT_co]):
    """It predicts the orbits ahead on a branch by shifting each part of an orbit in time at its own rate."""

    speed: float
    """By how much the shape and the timing change in a unit of arclength. Where jumps shift, that is far below 1."""
    longest: float
    """The longest step that it serves."""

    @abstractmethod
    def predicted(self, step: float) -> tuple[SolutionT_co, SolutionT_co]:
        """The orbit after this arclength, and the unit tangent with the same shifts."""


class PerturbationClasses(Protocol):
    """The classes of perturbations that the symmetry of a solution keeps apart.

    The classes are numbered, and class 0 has the symmetry of the solution. The unknowns of a class are ordered by
    species and then by mode.
    """

    classes: Sequence[int]
    """The classes that have to be examined."""
    finer_classes: Sequence[int]
    """A sample of further classes, if there are infinitely many and none of them is surely damped."""
    suspect_mode: float
    """An unstable eigenfunction with this strongest mode, or a higher one, implies others that are not resolved."""
    rate: float
    """The largest |λ| that is to be expected of a perturbation that is not damped."""
    slow_roots: Floats
    """The leading root of each very slow species that is known to be stable, and is therefore in no class."""

    @abstractmethod
    def modes(self, symmetry_class: int) -> Integers: ...

    @abstractmethod
    def size(self, symmetry_class: int) -> int:
        """The number of unknowns in a class."""

    @abstractmethod
    def forces_pitchfork(self, symmetry_class: int) -> bool:
        """Whether symmetry alone makes a pitchfork of any branch point in this class."""

    def translations(self, symmetry_class: int, mesh: TimeMesh) -> list[Floats]:
        """The slope of a solution on a ring, as values[time, unknown], if it lies in this class. It is neutral too."""
        return []

    def multiplicity(self, symmetry_class: int) -> int:
        """For how many classes with the same exponents this one stands."""
        return 1


class VariationalEquation(PerturbationClasses, Protocol):
    """The linearisation about a solution, class by class. That of an orbit can be had at evenly spaced times."""

    @abstractmethod
    def jacobians(self, symmetry_class: int, mesh: TimeMesh | None = None, steps: int | None = None) -> DelayJacobians:
        """The equation of one class. That of an orbit is given on the first `steps` steps of a mesh."""

    def mass(self, symmetry_class: int) -> Floats:
        """The diagonal matrix that multiplies y′ in that equation. About a steady solution it is the identity."""
        return np.ones(self.size(symmetry_class))

    @abstractmethod
    def half_period_signs(self, symmetry_class: int) -> Floats | None:
        """The diagonal of a matrix R of signs with A_j(t + T/2) = R·A_j(t)·R, if a symmetry provides one."""

    @abstractmethod
    def velocity(self, mesh: TimeMesh) -> Floats:
        """The derivative of the orbit by its phase, as values[time, unknown] of class 0."""

    @abstractmethod
    def neutral(self, mesh: TimeMesh) -> list[Floats]:
        """The neutral directions of the conserved quantities, in the same form."""

    def neutral_drifts(self, mesh: TimeMesh) -> list[Floats]:
        """What each of `neutral` gains in a unit of time, if more of a conserved quantity changes the speed."""
        return []

    @abstractmethod
    def with_other_errors(self) -> "VariationalEquation":
        """The same classes, discretised differently, so that a second computation shows the error of the first."""


class Discretisation(Protocol[SolutionT]):
    """A way to represent the patterns and orbits of a family of models to within a relative `tolerance`.

    Its methods serve in turn to solve for a point of a branch, to start a branch, and to report a solution. A
    representation is a basis or a mesh, together with the symmetry that it imposes.
    """

    family: ModelFamily
    tolerance: float

    def along(self, family: ModelFamily) -> Self:
        """The same discretisation for a family from `ModelFamily.along`. The two can use each other's solutions."""
        other = copy.copy(self)
        other.family = family
        return other

    @abstractmethod
    def bordered_system(self, state: SolutionT, guess: SolutionT, direction: SolutionT) -> BorderedSystem[SolutionT]:
        """The equations at the iterate `state`, for the solution in the hyperplane through `guess` across `direction`.

        A `Refusal` means that the parameter of the iterate is not admissible.
        """

    @abstractmethod
    def variational_equation(self, node: Node[SolutionT]) -> PerturbationClasses:
        """A `VariationalEquation`, or that of `piecewise/` for an orbit on an uneven mesh."""

    @abstractmethod
    def error(self, state: SolutionT) -> float:
        """An estimate of the relative error of discretisation."""

    @abstractmethod
    def adapted(self, state: SolutionT) -> SolutionT:
        """The same solution in the representation, finer or coarser, that its neighbours are expected to need."""

    @abstractmethod
    def refined(self, node: Node[SolutionT]) -> SolutionT | None:
        """The solution in a finer representation, or None if it needs none or the limits allow none.

        If the limits leave it with so large an error that it is worthless, the branch ends.
        """

    @abstractmethod
    def constant(self, coordinates: Floats, fraction: float) -> SolutionT:
        """The constant state with these coordinates[species]."""

    @abstractmethod
    def fitted(self, samples: Floats, period: float | None, fraction: float, error: float) -> SolutionT:
        """The solution through coordinates[species, time, cell] that have this relative error, with their symmetry.

        The times are evenly spaced over the period, and the cells are those of `Domain.centres`. On a rectangle they
        have two axes, for y and then for x.
        """

    @abstractmethod
    def eigenfunction(self, steady: SolutionT, modes: Integers, omega: float) -> tuple[SolutionT, SolutionT]:
        """A steady solution as one of the frequency ω, and the real part of e^(iωt) times its eigenfunction for iω.

        The eigenfunction lies in the class with these `modes`. Of a constant state only its strongest mode is given.
        """

    def departing(self, bifurcation: SolutionT, direction: SolutionT) -> tuple[SolutionT, SolutionT]:
        """A bifurcation and the direction of a new branch, in the representation in which that is best followed."""
        return bifurcation, direction

    def sliding(self, node: Node[SolutionT]) -> SlidingPredictor[SolutionT] | None:
        """Only an orbit on a mesh in time has one."""
        return None

    def travelling(self, steady: SolutionT, speed: float) -> SolutionT:
        """A steady solution on a ring, set to travel at this speed. Its roots are then those of the moving frame."""
        raise TypeError("Only a solution on a ring can travel.")

    @abstractmethod
    def widened(self, node: Node[SolutionT], modes: Integers, doubled: bool) -> Node[SolutionT]:
        """The node in a representation that admits the class with these `modes`, over two periods if `doubled`."""

    @abstractmethod
    def narrowed(self, vector: SolutionT, beside: SolutionT | None = None) -> SolutionT:
        """The vector in the representation of all the symmetry that it has, and that it shares with `beside`.

        If that is the representation that it has already, the result is the same object.
        """

    @abstractmethod
    def linear_amplitude(self, state: SolutionT, direction: SolutionT) -> float | None:
        """Roughly how far the equations stay linear from a constant state along `direction`. None if no end is seen."""

    @abstractmethod
    def extremes(self, state: SolutionT) -> Floats:
        """The values [species, (min, max)] of the species themselves, over space and time."""

    @abstractmethod
    def record(self, state: SolutionT) -> BranchSolution: ...
