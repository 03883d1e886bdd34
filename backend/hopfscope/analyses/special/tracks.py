"""The curves on which special points are sought, and the points that are found on them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hopfscope.analyses.special.zeros import Bracket
from hopfscope.core.schema import Complex, Complexes, Floats, Integers
from hopfscope.critical.constraints import ConstraintKind, CriticalConstraint
from hopfscope.critical.defining_system import DefiningSystem
from hopfscope.critical.eigenvectors import critical_vectors
from hopfscope.critical.family import ParameterFamily
from hopfscope.critical.solution_curve import FAINT_DENSITY, SolutionCurve
from hopfscope.normal_forms.records import SpecialNormalForm, SpecialType
from hopfscope.numerics.dense import normalised
from hopfscope.spectrum.blocks import Block, strongest_mode


@dataclass(frozen=True, eq=False)
class Track:
    """A curve on which the first of its constraints has a root on the imaginary axis, on whichever state it runs."""

    family: ParameterFamily
    constraints: tuple[CriticalConstraint, ...]
    curve: SolutionCurve
    is_branching: bool = False
    """Whether two branches of states cross on it, as they do where a density dies out."""

    @property
    def block(self) -> Block:
        return self.constraints[0].block

    @property
    def system(self) -> DefiningSystem:
        return self.curve.system

    @property
    def oscillates(self) -> bool:
        return self.constraints[0].kind == ConstraintKind.HOPF

    @property
    def is_singular(self) -> bool:
        """Whether its root is a zero root of mode 0, so that the steady equations are singular."""
        return self.family.is_uniform(self.block) and not self.oscillates

    @property
    def omega_column(self) -> int:
        return self.family.free + self.family.species

    def omegas(self, points: Floats) -> Floats:
        return points[..., self.omega_column] * self.oscillates

    def modes(self, points: Floats) -> Integers:
        if len(self.block) == 1:
            return np.full(len(points), self.block[0])
        return strongest_mode(self.block, critical_vectors(self.family, self.block, points, self.omegas(points)))

    @cached_property
    def _is_extinct(self) -> np.ndarray:
        points, columns = self.curve.points, self.family.state_columns
        is_extinct = np.zeros(points.shape[1], dtype=np.bool_)
        if self.constraints[0].kind == ConstraintKind.HELD:
            is_faint = np.abs(points[:, columns]).max(axis=0) < FAINT_DENSITY * self.system.sizes
            is_extinct[columns], is_extinct[self.system.held_unknown] = self.family.densities & is_faint, True
        return is_extinct

    def limits(self, points: Floats) -> Floats:
        """The points, with the densities at zero that only stand for it."""
        return np.where(self._is_extinct, 0, points)


@dataclass(frozen=True, eq=False)
class Candidate:
    type: SpecialType
    track: Track
    point: Floats
    """The unknowns of the track's system there."""
    bracket: Bracket | None = None
    """None at an end of the track."""
    error: float = 0.0
    """What cutting off the modes of a kernel may have moved it by."""

    @cached_property
    def mode(self) -> int:
        point = self.point.copy()
        if self.type == "bogdanov-takens" and self.track.oscillates:
            # The null vector is found beside a root, and here two roots are nearer than that.
            point = self.track.curve.points[self.track.curve.nearest(point)]
        return int(self.track.modes(point[None])[0])

    @property
    def omega(self) -> float:
        return float(self.track.omegas(self.point))

    def distances(self, points: Floats) -> tuple[Floats, Floats]:
        """How far other points[..., :] are from it: in the parameters, and in the state as a fraction of its size."""
        family, gaps = self.track.family, np.abs(points - self.point)
        sizes = np.abs(family.states(self.point)) + self.track.system.sizes
        return gaps[..., : family.free].max(axis=-1), (family.states(gaps) / sizes).max(axis=-1)


@dataclass(frozen=True, eq=False)
class Special:
    """A candidate that has passed its checks. `centre_manifold_of` gives its manifold to any order."""

    found: Candidate
    form: SpecialNormalForm
    vectors: Complexes
    """vectors[root, species] in the engine's units, with the zero root first. They are NaN if there is no form."""
    unstable_roots: int
    """Besides the critical ones."""

    @property
    def eigenvector(self) -> dict[str, Complex] | None:
        """That of the last root, with length 1 and its largest entry real and positive."""
        if not np.isfinite(self.vectors).all():
            return None
        entries = normalised(self.vectors[-1] if self.found.omega else self.vectors[-1].real)
        return dict(zip(self.found.track.family.problem.model.species, map(Complex.of, entries), strict=True))
