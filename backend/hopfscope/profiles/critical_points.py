"""Critical profiles by Newton's method, as points and as a problem for the continuation core, converged in the mesh."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hopfscope.continuation.problem import NEWTON_ITERATIONS, ContinuationProblem, Node
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Complexes, Floats
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.mesh import Mesh
from hopfscope.discretisation.chebyshev.steady import PROFILE_TOLERANCE, SteadyProfile, fits, scaled_solve
from hopfscope.profiles.chart import ParameterChart
from hopfscope.profiles.collisions import beyond_collision
from hopfscope.profiles.defining_system import (
    Critical,
    CriticalVector,
    RootKind,
    linearised_conditions,
    root_like,
    weighted_sum,
)
from hopfscope.profiles.eigenfunctions import eigenfunction_of
from hopfscope.profiles.events import LostRoot
from hopfscope.profiles.linearised import LinearisedProfile, Motif, NoLinearisation
from hopfscope.profiles.normal_form import NO_QUADRATIC, profile_form
from hopfscope.profiles.spectrum import EIGENFUNCTION_TOLERANCE, profile_spectrum
from hopfscope.profiles.washout import is_invading
from hopfscope.roots.pencil import RootTriple

_LAST_STEP = 1e-5
"""After a step this short the error is about its square, or the error of the differences times it."""
_TRUSTED = 0.12
"""No step of Newton's method is longer. From afar it then follows the path on which all conditions shrink alike."""
_IMPERFECT = 1e-7
"""Where μ is larger than this, the branches do not cross."""
_FLAT, _CREEPING = 1e-6, 4
"""A fold with a shorter `normal`, if it took so many iterations, is a branch point to which they have crept."""
_BESIDE_ZERO = 1e-4
_MOST_REFINEMENTS = 12


def criticals_of(linear: LinearisedProfile, root: RootTriple, normal: Floats) -> list[Critical]:
    """What a root may be when it becomes critical, the likeliest first."""
    profile, shape = linear.profile, linear.shape_of(root.right)
    if root.value.imag or is_invading(linear, root):
        return [Critical(RootKind.PAIR if root.value.imag else RootKind.INVASION, profile.mesh, shape, normal)]
    shape = shape * linear.envelope(profile.mesh.places)
    return [Critical(kind, profile.mesh, shape, normal) for kind in (RootKind.BRANCH, RootKind.FOLD)]


@dataclass(eq=False)
class CriticalProblem(ContinuationProblem[CriticalVector]):
    """With one parameter more than critical roots the solutions are curves, and with as many they are points."""

    chart: ParameterChart
    work: Work
    admits: Callable[[Floats], bool] = lambda place: True
    """Newton's method gives up outside these places."""
    marks = ()

    @property
    def has_kink(self) -> bool:  # type: ignore[override]
        return self.chart.system.equations.has_kink

    def past_corner(self, node: Node[CriticalVector]) -> Node[CriticalVector] | None:
        state, tangent = node.state, node.tangent
        if len(state.mesh.breaks) < 2 or not tangent.place.any():
            return None
        heading = state.along(0 * state.values, tangent.place, 0 * state.roots).unit()
        guess = beyond_collision(state, heading, lambda each: each.profile(self.chart).collocation)
        return self.correct(guess, heading) if guess else None

    def adapted(self, state: CriticalVector) -> CriticalVector:
        return state.reweighed()

    def longest_steps(self, state: CriticalVector) -> tuple[float, float]:
        return np.inf, _TRUSTED

    def _newton(
        self, guess: CriticalVector, direction: CriticalVector | None, patience: int
    ) -> Node[CriticalVector] | None:
        state, before = guess, np.inf
        for iteration in range(1, patience + 1):
            self.work.check()
            state, directions, rows, imperfection = linearised_conditions(self.chart, state)
            if direction is not None:
                offsets = [state + directions[0] - guess, *directions[1:]]
                rows = np.vstack([rows, [direction.dot(each) for each in offsets]])
            if (solved := scaled_solve(rows[:, 1:], np.column_stack([-rows[:, 0], np.eye(len(rows))[-1]]))) is None:
                return None
            step, tangent = (weighted_sum(directions[1:], weights) for weights in solved.T)
            length = (step + directions[0]).norm
            state += directions[0] + step * (_TRUSTED / max(length, _TRUSTED))
            if not self.admits(state.place) or _TRUSTED > length > 2 * before:
                return None
            if length < _LAST_STEP:
                folds = [np.linalg.norm(each.normal) for each in state.criticals if each.kind == RootKind.FOLD]
                is_true = imperfection < _IMPERFECT + length**2 and (
                    iteration < _CREEPING or min(folds, default=1) > _FLAT
                )
                state = state.fitted(self.chart)
                return Node(state, tangent.on(state.mesh).unit(), iterations=iteration) if is_true else None
            before = length
        return None

    def correct(
        self, guess: CriticalVector, direction: CriticalVector | None, patience: int = NEWTON_ITERATIONS
    ) -> Node[CriticalVector] | None:
        """Without a direction it solves for a point, whose tangent means nothing."""
        if direction is not None and guess.criticals[0].kind == RootKind.BRANCH:
            guess = replace(guess, criticals=(guess.criticals[0]._replace(normal=direction.place[::-1] * [1, -1]),))
        try:
            with np.errstate(all="ignore"):
                return self._newton(guess, direction and direction.on(guess.mesh), patience)
        except (LostRoot, Refusal):
            self.work.check()
            return None

    def _finer_mesh(self, state: CriticalVector) -> Mesh | None:
        profile = state.profile(self.chart)
        mesh, marked = profile.mesh, profile.tails > PROFILE_TOLERANCE
        if mesh.breaks != profile.collocation.breaks:
            return mesh.cut_at(profile.collocation.breaks)
        for shape in (each.shape for each in state.criticals):
            marked |= mesh.tails(shape).max(axis=0) > EIGENFUNCTION_TOLERANCE * np.abs(shape).max()
        return mesh.refined(marked) if marked.any() else None

    def _on(self, node: Node[CriticalVector], mesh: Mesh, direction: CriticalVector | None) -> Node[CriticalVector]:
        """The node on another mesh, with how far it moved as its error. That is infinite if it is lost."""
        if (finer := self.correct(node.state.on(mesh), direction)) is None:
            return replace(node, error=np.inf)
        tangent = finer.tangent * np.sign(finer.tangent.dot(node.tangent))
        return Node(finer.state, tangent, float(np.abs(finer.state.place - node.state.place).max()))

    def confirmed(self, node: Node[CriticalVector], direction: CriticalVector | None) -> Node[CriticalVector]:
        """The same node, whose error is how far it moves on a mesh that is finer everywhere."""
        return replace(node, error=self._on(node, node.state.mesh.refined(), direction).error)

    def resolved(self, node: Node[CriticalVector], direction: CriticalVector | None) -> Node[CriticalVector]:
        """The node on a mesh that resolves its profile and its eigenfunctions. If there is none, it has an error."""
        for _ in range(_MOST_REFINEMENTS):
            if (mesh := self._finer_mesh(node.state)) is None:
                return replace(node, error=0.0)
            if not fits(node.state.profile(self.chart).collocation, mesh):
                break
            if (node := self._on(node, mesh, direction)).error == np.inf:
                return node
        return self.confirmed(node, direction)


def _zero_roots(linear: LinearisedProfile, criticals: Sequence[Critical]) -> list[RootTriple]:
    """At a multiple root rounding would mix the null vectors. Inverse iteration from beside it keeps them apart."""
    pencil, rights = linear.pencil, np.array([each.vector_for(linear) for each in criticals])
    factors, slope, lefts = pencil.factors_at(_BESIDE_ZERO), pencil.delta_and_slope(0.0)[1], rights.conj()
    for _ in range(4):
        rights, lefts = factors.solve(slope @ rights.T).T, factors.solve_left(lefts @ slope)
    rights /= np.linalg.norm(rights, axis=1, keepdims=True)
    return [
        RootTriple(0j, *pair) for pair in zip(rights, np.linalg.solve(lefts @ slope @ rights.T, lefts), strict=True)
    ]


def critical_roots(chart: ParameterChart, state: CriticalVector) -> tuple[LinearisedProfile, list[RootTriple]]:
    """The linearisation at a solution and its critical roots, from which any test function can be evaluated."""
    linear = LinearisedProfile(state.profile(chart))
    if len(state.roots) > 1 and not state.roots.imag.any():
        return linear, _zero_roots(linear, state.criticals)
    return linear, [root_like(linear, *pair) for pair in zip(state.criticals, state.roots, strict=True)]


def count_beside_critical(chart: ParameterChart, state: CriticalVector, work: Work) -> int | None:
    """The number of unstable roots besides the critical ones, or None if it is not finite or not certain."""
    pairs = list(zip(state.roots.tolist(), state.criticals, strict=True))

    def seeds(linear: LinearisedProfile) -> list[tuple[complex, Complexes]]:
        return [(value, each.vector_for(linear)) for value, each in pairs]

    try:
        spectrum = profile_spectrum(
            state.profile(chart), len(pairs) + 1, work, seeds=seeds, solve=SteadyProfile.interpolated
        )
    except NoLinearisation:
        return None
    if spectrum.count is None or spectrum.doubts:
        return None
    values, counts = spectrum.listed.values, spectrum.counts.copy()
    for value, _ in pairs:
        own = np.abs(values - 1j * value.imag).argmin()
        values[own], counts[own] = np.inf, 0
    return int(counts.sum())


def has_quadratic_term(chart: ParameterChart, state: CriticalVector, which: int, work: Work) -> bool:
    """Whether the branch point of one of the zero roots is transcritical, and so no pitchfork."""
    linear, roots = critical_roots(chart, state)
    if len(roots) == 1 or state.roots.imag.any():
        return bool(profile_form(eigenfunction_of(linear, roots[which]), work).quadratic)
    linear, roots = critical_roots(chart, state.on(state.mesh.refined().refined()))
    motif, left = Motif(0j, roots[which].right), roots[which].left
    square = linear.forcing(motif, motif).vector
    return bool(abs(left @ square) > NO_QUADRATIC * np.abs(left) @ np.abs(square))
