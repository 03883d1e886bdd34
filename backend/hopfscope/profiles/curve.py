"""The steady profiles along one parameter, as a problem for the continuation core.

`Stepper(curve, node.state).advance(node)` steps from `curve.node_at(profile, fraction)`. A node stays on the mesh of
its guess, so after a step call `curve.resolved(node, work)`. `curve.profile(node.state)` is the profile of a node.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hopfscope.continuation.problem import NEWTON_ITERATIONS, ContinuationProblem, Node
from hopfscope.continuation.vector import ContinuationVector
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats, Range
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.collocation import Collocation
from hopfscope.discretisation.chebyshev.mesh import Mesh
from hopfscope.discretisation.chebyshev.steady import (
    SteadyEquations,
    SteadyProfile,
    has_converged,
    peak_sizes,
    resolved_profile,
    scaled_solve,
)
from hopfscope.discretisation.chebyshev.system import ProfileSystem
from hopfscope.numerics.tolerances import DIFFERENCE_STEP
from hopfscope.profiles.collisions import beyond_collision

LEAST_WEIGHED_SIZE = 0.25
"""A species that starts smaller than this part of its unit is expected to grow, and is measured against that."""
_COLLAPSE = 0.01
"""A correction that leaves this fraction of a species has jumped to the branch on which it is absent."""
_LAST_STEP, _CONTRACTION = 1e-5, 0.02
"""After a step this short, and that much shorter than the one before, the error is about its square."""


@dataclass(frozen=True, eq=False)
class ProfileVector(ContinuationVector):
    mesh: Mesh
    values: Floats
    fraction: float
    sizes: Floats
    """sizes[species, 1], relative to which the mean squares of the species make up the norm."""

    def __add__(self, other: "ProfileVector") -> "ProfileVector":
        values = self.values + self.mesh.taken_from(other.mesh, other.values)
        return ProfileVector(self.mesh, values, self.fraction + other.fraction, self.sizes)

    def __mul__(self, factor: float) -> "ProfileVector":
        return ProfileVector(self.mesh, self.values * factor, self.fraction * factor, self.sizes)

    @property
    def weighted(self) -> Floats:
        return np.asarray(self.values * self.mesh.weights / self.sizes**2)

    def dot(self, other: "ProfileVector") -> float:
        product = (self.weighted * self.mesh.taken_from(other.mesh, other.values)).sum()
        return float(product + self.fraction * other.fraction)

    def with_fraction(self, fraction: float) -> "ProfileVector":
        return ProfileVector(self.mesh, self.values, fraction, self.sizes)

    def on(self, mesh: Mesh) -> "ProfileVector":
        return ProfileVector(mesh, mesh.taken_from(self.mesh, self.values), self.fraction, self.sizes)


class ProfileCurve(ContinuationProblem[ProfileVector]):
    needs_exact_tangents = True
    """Events are located by them. A tangent that only predicts the next step may be wrong by `_LAST_STEP`."""
    slowest_contraction = 2.0
    """Newton's method gives up after a step that is this multiple of the one before."""

    def __init__(self, system: ProfileSystem, span: Range, values: Floats | None = None) -> None:
        """`span` varies one of the system's varied parameters. The others have these `values`, or else its own."""
        self.system, self.span = system, span
        self._values, self._index = system.problem.values if values is None else values, system.problem.index(span.name)

    @property
    def has_kink(self) -> bool:  # type: ignore[override]
        """A branch has a corner where a break leaves the domain, and may have one at a kink in the species."""
        return self.system.equations.has_kink

    @cached_property
    def singular_ends(self) -> list[float]:
        """The ends of the range at which the parameter is 0 and a species ceases to move. None is reached."""
        ends = enumerate((self.span.start, self.span.end))
        return [float(end) for end, value in ends if value == 0 and self.system.loses_a_motion(self.span.name)]

    def values_at(self, fraction: float) -> Floats:
        """The values of all the parameters."""
        values = self._values.copy()
        values[self._index] = self.span.end if fraction == 1 else self.span.at(np.float64(fraction))
        return values

    def collocation(self, state: ProfileVector) -> Collocation:
        return Collocation(self.system, self.values_at(state.fraction), state.mesh)

    def profile(self, state: ProfileVector) -> SteadyProfile:
        return SteadyProfile(self.collocation(state), state.values)

    def node_at(self, profile: SteadyProfile, fraction: float) -> Node[ProfileVector] | None:
        """The node of a profile at this fraction, heading for larger ones, or None if it is degenerate."""
        sizes = peak_sizes(profile.values).clip(LEAST_WEIGHED_SIZE)
        return self.at_fraction(ProfileVector(profile.mesh, profile.values, fraction, sizes), fraction)

    def _residual_beside(self, state: ProfileVector, absent: tuple[int, ...], step: float) -> Floats:
        collocation = Collocation(self.system, self.values_at(state.fraction + step), state.mesh)
        return SteadyEquations(collocation, absent).residual(state.values)

    def _parameter_slope(self, state: ProfileVector, absent: tuple[int, ...], residual: Floats) -> Floats:
        """The length, the breaks and the kernels move with a parameter too, so this is a difference of residuals."""
        ahead = self._residual_beside(state, absent, DIFFERENCE_STEP) - residual
        is_finite = np.isfinite(ahead).all()
        if is_finite and not self.needs_exact_tangents:
            return ahead / DIFFERENCE_STEP
        behind = residual - self._residual_beside(state, absent, -DIFFERENCE_STEP)
        slope = ahead if not np.isfinite(behind).all() else (ahead + behind) / 2 if is_finite else behind
        return slope / DIFFERENCE_STEP

    def _has_converged(self, length: float, before: float) -> bool:
        is_enough = not self.needs_exact_tangents and length < min(_LAST_STEP, _CONTRACTION * before)
        return is_enough or has_converged(length, before)

    def _newton(self, guess: ProfileVector, direction: ProfileVector, patience: int) -> Node[ProfileVector] | None:
        """If the parameter is held, the equations are built once, and only the tangent needs the slope along it."""
        collocation, is_held = self.collocation(guess), not direction.values.any()
        state, before, absent = guess, np.inf, collocation.absent(guess.values)
        equations = SteadyEquations(collocation, absent)
        border = np.append(equations.packed(direction.weighted), direction.fraction)
        matrix, right_sides = np.zeros((len(border),) * 2), np.zeros((len(border), 2))
        matrix[-1], right_sides[-1, 1] = border, 1
        for iteration in range(1, patience + 1):
            residual, matrix[:-1, :-1] = equations.linearised(state.values)
            if not is_held:
                matrix[:-1, -1] = self._parameter_slope(state, absent, residual)
            right_sides[:-1, 0] = -residual
            if (solved := scaled_solve(matrix, right_sides)) is None:
                return None
            step = ProfileVector(state.mesh, equations.unpacked(solved[:, 0]), solved[-1, 0], state.sizes)
            start, state = state, state + step
            if self._has_converged(length := step.norm / max(1.0, state.norm), before):
                if is_held:
                    matrix[:-1, -1] = self._parameter_slope(start, absent, residual)
                    if (solved := scaled_solve(matrix, right_sides)) is None:
                        return None
                state = self.adapted(state)
                tangent = ProfileVector(state.mesh, equations.unpacked(solved[:, 1]), solved[-1, 1], state.sizes)
                return Node(state, tangent.unit(), iterations=iteration)
            if length > self.slowest_contraction * before:
                return None
            before, equations = length, equations if is_held else SteadyEquations(self.collocation(state), absent)
        return None

    def correct(
        self, guess: ProfileVector, direction: ProfileVector, patience: int = NEWTON_ITERATIONS
    ) -> Node[ProfileVector] | None:
        try:
            with np.errstate(all="ignore"):
                return self._newton(guess, direction.on(guess.mesh), patience)
        except Refusal:
            # Outside the range a kernel may have no meaning.
            return None

    def on_mesh(self, node: Node[ProfileVector], mesh: Mesh) -> Node[ProfileVector] | None:
        """The node solved anew on another mesh. One that lies on a mark stays there."""
        state = node.state.on(mesh)
        if state.fraction not in self.marks:
            return self.correct(state, node.tangent)
        found = self.at_fraction(state, state.fraction)
        return found.reversed() if found and found.tangent.dot(node.tangent) < 0 else found

    def resolved(self, node: Node[ProfileVector], work: Work) -> Node[ProfileVector]:
        """The node on a mesh that resolves its profile, as far as that can be found."""
        refinement = NodeRefinement(self, node)
        resolved_profile(self.profile(node.state), work, refinement)
        return refinement.node

    def adapted(self, state: ProfileVector) -> ProfileVector:
        """Its mesh moves with the breaks. Beyond where one leaves the domain it stays put, and so must be near."""
        return replace(state, mesh=self.collocation(state).mesh) if state.mesh.breaks else state

    def past_corner(self, node: Node[ProfileVector]) -> Node[ProfileVector] | None:
        if len(node.state.mesh.breaks) < 2:
            return None
        heading = node.state.along_parameter() * np.sign(node.tangent.fraction)
        guess = beyond_collision(node.state, heading, self.collocation)
        return self.correct(guess, heading) if guess and 0 < guess.fraction < 1 else None

    def longest_steps(self, state: ProfileVector) -> tuple[float, float]:
        return 0.0417, 0.15

    def event_precision(self, state: ProfileVector) -> float:
        """Newton's method is singular at a branch point, so the last digits come from points on both sides of it."""
        return 1e-4

    def has_gained_symmetry(self, start: ProfileVector, predicted: ProfileVector, corrected: ProfileVector) -> bool:
        before, aimed, found = (np.abs(each.values).max(axis=1) for each in (start, predicted, corrected))
        return bool(((found < _COLLAPSE * np.minimum(before, aimed)) & self.system.problem.densities).any())


@dataclass
class NodeRefinement:
    """The `solve` of `resolved_profile` and `profile_spectrum` for a node, which it keeps up to date."""

    curve: ProfileCurve
    node: Node[ProfileVector]

    def __call__(self, profile: SteadyProfile, mesh: Mesh) -> SteadyProfile | None:
        if (found := self.curve.on_mesh(self.node, mesh)) is None:
            return None
        self.node = found
        return self.curve.profile(found.state)
