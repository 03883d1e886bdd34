"""The coordinates w in which an orbit about a profile is discretised, and the collocation equations in them.

A density is u = φ·e^w, so that it keeps its relative accuracy however low it dips. The weight φ has a factor s or 1 − s
of the place s for each *wall*, which is an end at which the density is held at zero. Since u leaves a wall with a
slope, w is smooth there. The wall's condition then holds of itself, and its row says instead that the rate of u is
zero, which fixes the slope of w. Any other species is u = scale·w.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.discretisation.chebyshev.equations import Motion, Part, ProfileEquations
from hopfscope.discretisation.chebyshev.mesh import Mesh
from hopfscope.discretisation.chebyshev.system import ProfileSystem
from hopfscope.discretisation.chebyshev.totals import ProfileLaws
from hopfscope.discretisation.log_transform import SMALLEST_SCALE, LogTransform, read_by_kernels
from hopfscope.discretisation.transport import drained_by_transport
from hopfscope.expressions.calculus import directional
from hopfscope.expressions.expression import ONE, ZERO, Expr, apply, substitute, variable, variables
from hopfscope.expressions.keys import Input, X
from hopfscope.models.boundary import BoundaryCondition, Side

_WIDEST_RANGE = 1e-6
"""Where a density is below this fraction of its peak at that time, the first guess has no digits of its logarithm."""


def _is_wall(equations: ProfileEquations, condition: BoundaryCondition) -> bool:
    (residual,), own = equations.simplified([condition.residual]), Input(condition.species)
    is_of_the_value = {key for key in variables([residual]) if isinstance(key, Input)} == {own}
    diffuses = equations.motions[condition.species] == Motion.DIFFUSION
    return diffuses and is_of_the_value and substitute([residual], {own: ZERO}) == [ZERO]


def _walls(equations: ProfileEquations) -> tuple[tuple[bool, bool], ...]:
    found = {(each.species, each.side) for each in equations.conditions if _is_wall(equations, each)}
    return tuple(((i, Side.LEFT) in found, (i, Side.RIGHT) in found) for i in range(len(equations.motions)))


@dataclass(frozen=True, eq=False)
class LogEquations(ProfileEquations):
    """The inputs of the `logarithmic` species stand for w and its derivatives, and their rates are those of w."""

    logarithmic: tuple[bool, ...]

    def _weight(self, species: int) -> Expr:
        domain, (left, right) = self.model.domain, _walls(self)[species]
        place = (variable(X) - domain.origin) / domain.extent
        return self.simplified([(place if left else ONE) * (1 - place if right else ONE)])[0]

    def _density(self, key: Input) -> Expr:
        """The derivative of φ·e^w that `key` names."""
        w = [key._replace(order=order) for order in range(3)]
        density = self._weight(key.channel) * apply("exp", variable(w[0]))
        for _ in range(key.order):
            (density,) = directional([density], {X: ONE, w[0]: variable(w[1]), w[1]: variable(w[2])})
        return density

    @cached_property
    def functions(self) -> list[Expr]:
        plain, count = ProfileEquations(self.model, self.zeros), len(self.logarithmic)
        keys = (key for key in plain.inputs if key.channel < count and self.logarithmic[key.channel])
        functions = substitute(plain.functions, {key: self._density(key) for key in keys})
        for i in (i for i, is_logarithmic in enumerate(self.logarithmic) if is_logarithmic):
            rate, level = functions[i], apply("exp", variable(Input(i)))
            functions[i] = rate / (self._weight(i) * level)
            for part in (Part.VALUE, Part.SLOPE):
                functions[self.index(part, i)] = plain.functions[self.index(part, i)]
            if self.motions[i] == Motion.DIFFUSION:
                functions[self.index(Part.CARRIED, i)] /= level
            for j, condition in enumerate(self.conditions, self.condition_index(0)):
                if condition.species == i:
                    functions[j] = (rate if _is_wall(self, condition) else functions[j]) / level
        return functions


@lru_cache(maxsize=16)
def _log_equations(plain: ProfileEquations, logarithmic: tuple[bool, ...]) -> LogEquations:
    return LogEquations(plain.model, plain.zeros, logarithmic)


@dataclass(frozen=True, eq=False)
class _LogSystem(ProfileSystem):
    """Logarithms are taken only where nothing is conserved."""

    logarithmic: tuple[bool, ...] = ()

    @cached_property
    def equations(self) -> ProfileEquations:
        return _log_equations(ProfileSystem(self.problem, self.varied).equations, self.logarithmic)

    def laws(self, absent: tuple[int, ...] = ()) -> ProfileLaws:
        return ProfileLaws()


@dataclass(frozen=True)
class NodalCoordinates:
    """Every array of values has the axes [..., species, node]."""

    logarithmic: tuple[bool, ...]
    walls: tuple[tuple[bool, bool], ...]
    """For each logarithmic species, whether it has one at the left and at the right."""
    scales: tuple[float, ...]
    """It is 1 for a logarithmic species."""

    @classmethod
    def around(cls, system: ProfileSystem, absent: tuple[int, ...], mesh: Mesh, values: Floats) -> Self:
        """The coordinates for orbits that resemble values[time, species, node]."""
        problem, walls = system.problem, _walls(system.equations)
        levels = cls((), walls, ()).unweighted(mesh, values)
        is_positive = (levels.min(axis=2) > _WIDEST_RANGE * levels.max(axis=2).clip(0)).all(axis=0)
        logarithmic = problem.densities & ~drained_by_transport(problem) & is_positive & (not system.laws(absent).rows)
        logarithmic &= ~read_by_kernels(problem.model)
        scales = np.where(logarithmic, 1.0, np.abs(values).max(axis=(0, 2)).clip(SMALLEST_SCALE))
        kept = tuple(own if is_kept else (False, False) for own, is_kept in zip(walls, logarithmic, strict=True))
        return cls(tuple(logarithmic.tolist()), kept, tuple(scales.tolist()))

    @property
    def transform(self) -> LogTransform:
        """The same without the weights."""
        return LogTransform(np.array(self.logarithmic), np.array(self.scales))

    def system(self, plain: ProfileSystem) -> ProfileSystem:
        """The system whose unknowns are w times the scales."""
        return _LogSystem(plain.problem, plain.varied, self.logarithmic) if any(self.logarithmic) else plain

    def weights(self, places: Floats) -> Floats:
        """φ[species, place]."""
        left, right = np.array(self.walls).T[..., None]
        return np.where(left, places, 1.0) * np.where(right, 1 - places, 1.0)

    def unweighted(self, mesh: Mesh, values: np.ndarray) -> np.ndarray:
        """values/φ, which at a wall is the slope inward."""
        weights, inward = self.weights(mesh.places), np.where(mesh.places < 0.5, 1, -1)
        is_wall = np.zeros(weights.shape, dtype=np.bool_)
        is_wall[:, [0, -1]] = self.walls
        return np.where(is_wall, inward * (values @ mesh.derivatives[1].T), values / np.where(is_wall, 1, weights))

    def of(self, mesh: Mesh, values: Floats) -> Floats:
        """The coordinates of these values of the species."""
        return self.transform.coordinates(self.unweighted(mesh, values).swapaxes(0, -2)).swapaxes(0, -2)

    def change(self, mesh: Mesh, values: Floats, change: np.ndarray) -> np.ndarray:
        """The change of the coordinates for a small change of values[species, node]."""
        return np.asarray(self.unweighted(mesh, change) / self.transform.slopes(self.of(mesh, values)))

    def species(self, mesh: Mesh, coordinates: Floats) -> Floats:
        """The inverse of `of`."""
        return self.transform.values(coordinates.swapaxes(0, -2)).swapaxes(0, -2) * self.weights(mesh.places)
