"""The equations of a profile at which some roots are critical, in as many parameters as one likes.

Newton's method is done by elimination. One factorisation of the steady Jacobian J gives the step back to the steady
profiles and a basis of the directions along them. The conditions are then differenced along those few directions.

A pair, or the real root with which absent species invade, has the condition Re λ = 0. At any other zero root J is
singular, so it is bordered as in the Lyapunov–Schmidt reduction: F + μw = 0, with the amplitude a of the null vector as
one more coordinate. A fold has μ = ∂μ/∂a = 0. A branch point has ∂μ/∂a = ∂μ/∂n = 0 along a direction n in the
parameters, which is regular at a transcritical point and at a pitchfork. It is a true one only if μ comes out as 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from hopfscope.continuation.vector import ContinuationVector
from hopfscope.core.schema import Complexes, Floats
from hopfscope.discretisation.chebyshev.mesh import Mesh
from hopfscope.discretisation.chebyshev.steady import SteadyEquations, SteadyProfile, peak_sizes, scaled_solve
from hopfscope.numerics.dense import row_sizes
from hopfscope.numerics.tolerances import DIFFERENCE_STEP, NEGLIGIBLE
from hopfscope.profiles.chart import ParameterChart
from hopfscope.profiles.curve import LEAST_WEIGHED_SIZE
from hopfscope.profiles.events import LostRoot
from hopfscope.profiles.linearised import LinearisedProfile
from hopfscope.roots.pencil import Pencil, RootTriple

_WIDE_STEP = 3e-5
"""The step of central and of second differences, at which their rounding and truncation errors are about equal."""
_DISCOUNT = 3.0
"""A relative change of the profile or of a root weighs this much less than one of the place."""
_LEAST_RATE = 0.05
_SAME_SHAPE = 0.6
"""An eigenfunction whose cosine with its guess is below this belongs to another root."""


class RootKind(Enum):
    PAIR = auto()
    INVASION = auto()
    FOLD = auto()
    BRANCH = auto()


class Critical(NamedTuple):
    """A root that is to lie on the imaginary axis."""

    kind: RootKind
    mesh: Mesh
    shape: Complexes
    """A guess of its eigenfunction [species, node]. If it `is_singular` that is without the envelope's rescaling."""
    normal: Floats
    """A direction in which it crosses the axis."""

    @property
    def is_singular(self) -> bool:
        return self.kind in (RootKind.FOLD, RootKind.BRANCH)

    def vector_for(self, linear: LinearisedProfile) -> Complexes:
        """The guess as a null vector of a pencil."""
        shape = linear.profile.mesh.taken_from(self.mesh, self.shape)
        return np.append(shape, np.zeros(linear.pencil.size - shape.size))

    def likeness(self, mesh: Mesh, shape: Complexes) -> float:
        """The modulus of the cosine between its eigenfunction and another."""
        own, other = (each * np.sqrt(mesh.weights) for each in (mesh.taken_from(self.mesh, self.shape), shape))
        return float(abs(np.vdot(own, other)) / (np.linalg.norm(own) * np.linalg.norm(other)))


@dataclass(frozen=True, eq=False)
class CriticalVector(ContinuationVector):
    """A profile, its place and its critical roots. No one parameter leads, so `fraction` is always 0."""

    mesh: Mesh
    values: Floats
    place: Floats
    roots: Complexes
    criticals: tuple[Critical, ...]
    sizes: Floats
    rates: Floats
    """The sizes[species, 1] of the profile and those of the roots, against which the norm measures them."""
    fraction: float = 0.0

    @classmethod
    def of(
        cls, profile: SteadyProfile, place: Floats, roots: Sequence[complex] = (), criticals: Sequence[Critical] = ()
    ) -> "CriticalVector":
        values = np.array(roots, dtype=np.complex128)
        return cls(profile.mesh, profile.values, place, values, tuple(criticals), np.ones(1), np.ones(1)).reweighed()

    def reweighed(self) -> "CriticalVector":
        sizes = _DISCOUNT * peak_sizes(self.values).clip(LEAST_WEIGHED_SIZE)
        return replace(self, sizes=sizes, rates=_DISCOUNT * np.abs(self.roots).clip(_LEAST_RATE))

    def along(self, values: Floats, place: Floats, roots: Complexes) -> "CriticalVector":
        return CriticalVector(self.mesh, values, place, roots, self.criticals, self.sizes, self.rates)

    def __add__(self, other: "CriticalVector") -> "CriticalVector":
        values = self.values + self.mesh.taken_from(other.mesh, other.values)
        return self.along(values, self.place + other.place, self.roots + other.roots)

    def __mul__(self, factor: float) -> "CriticalVector":
        return self.along(self.values * factor, self.place * factor, self.roots * factor)

    def dot(self, other: "CriticalVector") -> float:
        products = (self.values * self.mesh.taken_from(other.mesh, other.values) / self.sizes**2) @ self.mesh.weights
        roots = (self.roots * other.roots.conj()).real / self.rates**2
        return float(products.sum() + self.place @ other.place + roots.sum())

    def with_fraction(self, fraction: float) -> "CriticalVector":
        return self

    def on(self, mesh: Mesh) -> "CriticalVector":
        return replace(self, mesh=mesh, values=mesh.taken_from(self.mesh, self.values))

    def fitted(self, chart: ParameterChart) -> "CriticalVector":
        """The same with its mesh moved to the breaks at its place, which a sum of vectors does not do."""
        return replace(self, mesh=self.profile(chart).mesh) if self.mesh.breaks else self

    def profile(self, chart: ParameterChart) -> SteadyProfile:
        return SteadyProfile(chart.collocation(self.place, self.mesh), self.values)


def root_like(linear: LinearisedProfile, critical: Critical, guess: complex) -> RootTriple:
    """The root that continues a critical one. It raises `LostRoot` if there is none."""
    is_rescaled = critical.is_singular and linear.tilts.any()
    root = linear.pencil.essential().polish(guess, critical.vector_for(linear))
    if root is None or bool(root.value.imag) != (critical.kind == RootKind.PAIR):
        raise LostRoot
    if not is_rescaled and critical.likeness(linear.profile.mesh, linear.shape_of(root.right)) < _SAME_SHAPE:
        raise LostRoot
    return root


def _pairings(pencil: Pencil, roots: Sequence[RootTriple]) -> Complexes:
    """Σ_j pM_jq·T_j(λ) for each root. Its change with the pencil is that of the root, to first order."""
    values, rights, lefts = map(np.array, zip(*roots, strict=True))
    terms = ((lefts @ pencil.matrices) * rights).sum(axis=2).T
    return np.asarray((terms * pencil.delays.transforms_and_slopes(values)[0]).sum(axis=1))


class Tangency:
    """The steady profiles near a point, to first order.

    `directions` holds Newton's step back to them, then one direction for each parameter, and then one for each null
    vector. `unfoldings[singular root, direction]` holds μ after that step, and then its derivatives.
    """

    def __init__(self, chart: ParameterChart, state: CriticalVector) -> None:
        self.chart, self.state, self.profile = chart, state, state.profile(chart)
        collocation, free = self.profile.collocation, len(state.place)
        self._absent = collocation.absent(state.values)
        equations = SteadyEquations(collocation, self._absent)
        self._residual, jacobian = equations.linearised(state.values)
        shapes = [state.mesh.taken_from(each.mesh, each.shape).real for each in state.criticals if each.is_singular]
        size, count = len(jacobian), len(shapes)
        still, units = state * 0.0, np.eye(free)
        slopes = [self._slope(replace(still, place=unit), bool(count)) for unit in units]
        sides = np.zeros((size + count, 1 + free + count))
        sides[:size, : 1 + free], sides[size:, 1 + free :] = -np.array([self._residual, *slopes]).T, np.eye(count)
        if count:
            solved = self._bordered(equations, jacobian, shapes, sides)
        elif (found := scaled_solve(jacobian, sides) if size else sides) is not None:
            solved = found
        else:
            raise LostRoot
        places = [still.place, *units, *[still.place] * count]
        self.directions = [
            state.along(equations.unpacked(column), place, still.roots)
            for column, place in zip(solved[:size].T, places, strict=True)
        ]
        self.unfoldings = solved[size:]

    def _bordered(self, equations: SteadyEquations, jacobian: Floats, shapes: list[Floats], sides: Floats) -> Floats:
        """The border w is the left null vector, which is never in the range of J. Two such could not be kept apart."""
        weights, size, count = self.state.mesh.weights, len(jacobian), len(shapes)
        shapes = [shape / np.sqrt((shape**2 @ weights).sum()) for shape in shapes]
        matrix, mass = np.zeros((size + count,) * 2), self.profile.collocation.mass.reshape(shapes[0].shape)
        matrix[:size, :size], matrix[size:, :size] = jacobian, [equations.packed(s * weights) for s in shapes]
        self._lefts = np.array([equations.packed(shape * mass) for shape in shapes])
        for _ in range(1 + (count == 1)):
            matrix[:size, size:] = (self._lefts.T / np.abs(self._lefts).max(axis=1)).real
            if not np.isfinite(matrix).all():
                raise LostRoot
            scales = row_sizes(matrix)
            factors = lu_factor(matrix / scales[:, None], check_finite=False)
            self._lefts = (lu_solve(factors, np.eye(size + count)[:, size:], 1, check_finite=False).T / scales)[
                :, :size
            ]
        return np.asarray(lu_solve(factors, sides / scales[:, None], check_finite=False))

    def _residual_at(self, offset: CriticalVector) -> Floats:
        collocation = self.chart.collocation(self.state.place + offset.place, self.state.mesh)
        return SteadyEquations(collocation, self._absent).residual(self.state.values + offset.values)

    def _inward(self, direction: CriticalVector, step: float) -> float:
        """A multiple of the direction that has this length. It leads away from the nearest border of a map."""
        offsets = 0.5 - self.state.place
        return float(np.copysign(step, direction.place @ offsets**5) / (direction.norm + NEGLIGIBLE))

    def _slope(self, direction: CriticalVector, is_central: bool) -> Floats:
        if is_central:
            ahead, behind = (self._residual_at(direction * step) for step in (_WIDE_STEP, -_WIDE_STEP))
            if np.isfinite(ahead - behind).all():
                return (ahead - behind) / (2 * _WIDE_STEP)
        step = self._inward(direction, DIFFERENCE_STEP)
        return (self._residual_at(direction * step) - self._residual) / step

    @cached_property
    def _beside(self) -> list[tuple[float, Floats]]:
        steps = [self._inward(direction, _WIDE_STEP) for direction in self.directions]
        return [(step, self._residual_at(each * step)) for step, each in zip(steps, self.directions, strict=True)]

    def bends(self, singular: int, weights: Floats) -> Floats:
        """The derivative of μ along a combination of the directions after Newton's step, and then its derivatives."""
        own = weighted_sum(self.directions, weights)
        step = self._inward(own, _WIDE_STEP)
        alone = self._residual_at(own * step) - self._residual
        mixed = [
            -self._lefts[singular] @ (self._residual_at(own * step + each * other) - beside - alone) / (step * other)
            for each, (other, beside) in zip(self.directions, self._beside, strict=True)
        ]
        return np.array([mixed[0] + self.unfoldings[singular] @ weights, *mixed[1:]])

    def drifts(self, linear: LinearisedProfile, roots: Sequence[RootTriple]) -> Complexes:
        """drifts[root, direction], the derivatives of some roots about the profile."""
        here, drifts = _pairings(linear.pencil, roots), np.zeros((len(roots), len(self.directions)), np.complex128)
        for i, direction in enumerate(self.directions):
            if direction.norm > 100 * NEGLIGIBLE:
                step = self._inward(direction, DIFFERENCE_STEP)
                neighbour = LinearisedProfile((self.state + direction * step).profile(self.chart), linear.tilts)
                drifts[:, i] = (_pairings(neighbour.pencil, roots) - here) / step
        return drifts


def weighted_sum(directions: Sequence[CriticalVector], weights: Floats) -> CriticalVector:
    parts = zip(*((each.values, each.place, each.roots) for each in directions), strict=True)
    values, places, roots = (np.array(part).T @ weights for part in parts)
    return directions[0].along(values.T, places, roots)


class LinearConditions(NamedTuple):
    """The conditions near a point: rows[condition] @ (1, c) = 0 at state + directions @ (1, c)."""

    state: CriticalVector
    """The point, with the roots and the eigenfunctions that it has."""
    directions: list[CriticalVector]
    rows: Floats
    imperfection: float
    """The largest μ of a branch point."""


def linearised_conditions(chart: ParameterChart, state: CriticalVector) -> LinearConditions:
    """It raises `LostRoot` where the equations are singular or a root cannot be told from the others.

    The `normal` of a regular root becomes the gradient of its real part. That of a fold points away from its profiles.
    """
    near, free = Tangency(chart, state), len(state.place)
    criticals, values, rows, imperfection = list(state.criticals), state.roots.copy(), [], 0.0
    speeds, units = np.zeros((len(values), len(near.directions)), np.complex128), np.eye(len(near.directions))
    if regular := [i for i, each in enumerate(criticals) if not each.is_singular]:
        linear = LinearisedProfile(near.profile)
        roots = [root_like(linear, criticals[i], values[i]) for i in regular]
        speeds[regular] = near.drifts(linear, roots)
        for i, root in zip(regular, roots, strict=True):
            values[i], normal = root.value, speeds[i, 1 : 1 + free].real
            criticals[i] = Critical(criticals[i].kind, state.mesh, linear.shape_of(root.right), normal)
            rows.append(speeds[i].real + units[0] * root.value.real)
    for j, i in enumerate(i for i, each in enumerate(criticals) if each.is_singular):
        own, normal = 1 + free + j, criticals[i].normal
        rows.append(near.bends(j, units[own]))
        if criticals[i].kind == RootKind.FOLD:
            normal = near.unfoldings[j, 1 : 1 + free] * rows[-1][own]
            rows.append(near.unfoldings[j])
        else:
            rows.append(near.bends(j, normal @ units[1 : 1 + free] / np.linalg.norm(normal)))
            imperfection = max(imperfection, abs(near.unfoldings[j, 0]))
        criticals[i] = Critical(
            criticals[i].kind, state.mesh, near.directions[own].values.astype(np.complex128), normal
        )
    state = replace(state, roots=values, criticals=tuple(criticals))
    directions = [
        state.along(each.values, each.place, own) for each, own in zip(near.directions, speeds.T, strict=True)
    ]
    return LinearConditions(state, directions, np.array(rows), imperfection)
