"""The points of codimension two on a curve of critical profiles.

The test functions are sampled at the nodes of the curve. Its equations are often singular at such a point, so the point
is interpolated from four solutions around it, on finer and finer meshes until it stands still.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.interpolate import BarycentricInterpolator
from scipy.optimize import brentq

from hopfscope.analyses.special.about_profile.curve_tests import CurveTests
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.discretisation.chebyshev.mesh import Mesh
from hopfscope.discretisation.chebyshev.steady import PROFILE_ACCURACY, fits
from hopfscope.normal_forms.records import SpecialType
from hopfscope.profiles.critical_curves import CriticalCurve
from hopfscope.profiles.defining_system import CriticalVector, RootKind, weighted_sum
from hopfscope.profiles.events import LostRoot

_BRACKET, _AROUND = 3e-3, 0.02 * np.array([-1.5, -0.5, 0.5, 1.5])
"""A zero is narrowed to this fraction of a step, and then interpolated from solutions at these offsets."""
_NEARLY_LINEAR = 3.0
"""Around a zero the slopes between those solutions agree within this factor. At a pole or a jump they do not."""
_MOST_REFINEMENTS = 3
_LOW_FREQUENCY = 0.05
"""A Hopf curve that ends below this fraction of its highest ω may end at a double zero root."""


@dataclass(frozen=True, eq=False)
class ProfileCandidate:
    type: SpecialType
    curve: CriticalCurve
    position: float
    state: CriticalVector
    beside: Sequence[CriticalVector]
    """Solutions on the curve nearby, at which no other root is critical. There is one on each side, if it goes on."""
    error: float
    """How far it still moved on the finest mesh."""
    size: float = np.inf
    """The modulus of the test function beside it, if that is a coefficient of the normal form."""
    is_flat: bool = False
    """Whether it is a cusp on a curve of pitchforks, where it is the cubic term that vanishes."""

    @property
    def omega(self) -> float:
        return float(self.state.roots[0].imag) if self.type in ("bautin", "zero-hopf") else 0.0


_Test = Callable[[CriticalVector], float]


def _interpolated(curve: CriticalCurve, test: _Test, middle: float, mesh: Mesh) -> ProfileCandidate | None:
    """The zero of the test near a position, if it is a smooth one. It raises `LostRoot` if that is not known."""
    guesses = [curve.guess(position) for position in middle + _AROUND]
    nodes = [curve.problem.correct(guess.state.on(mesh), guess.tangent) for guess in guesses]
    states = [node.state for node in nodes if node]
    if len(states) < len(nodes) or np.isnan(values := np.array(list(map(test, states)))).any():
        raise LostRoot
    slopes = np.diff(values) / (values[-1] - values[0])
    if values[0] * values[-1] >= 0 or slopes.max() > _NEARLY_LINEAR * slopes.min():
        return None
    weights = BarycentricInterpolator(_AROUND, np.eye(len(_AROUND)), wi=np.array([-1.0, 3, -3, 1]))
    offset = brentq(lambda at: weights(at) @ values, _AROUND[0], _AROUND[-1], xtol=1e-13)
    state, size = weighted_sum(states, weights(offset)).fitted(curve.problem.chart), float(np.abs(values).max())
    return ProfileCandidate("cusp", curve, middle + offset, state, (states[0], states[-1]), np.inf, size)


def _sharpened(curve: CriticalCurve, test: _Test, low: float, high: float, ends: Floats) -> ProfileCandidate | None:
    def at(position: float) -> float:
        if position in (low, high):
            return float(ends[int(position == high)])
        if np.isnan(value := test(curve.exact(position))):
            # The coefficient is void only very near to the zero or the pole that is sought.
            return 0.0
        return value

    middle = float(brentq(at, low, high, xtol=_BRACKET))
    found = _interpolated(curve, test, middle, curve.guess(middle).state.mesh)
    for _ in range(_MOST_REFINEMENTS):
        if not found or found.error < PROFILE_ACCURACY:
            break
        if not fits(found.state.profile(curve.problem.chart).collocation, found.state.mesh):
            break
        if finer := _interpolated(curve, test, found.position, found.state.mesh.refined()):
            # The coarser solution is kept if it is good enough, since everything else is quicker on its mesh.
            error = float(np.abs(finer.state.place - found.state.place).max())
            found = replace(found if error < PROFILE_ACCURACY / 10 else finer, error=error)
    return found


def _double_root_ends(curve: CriticalCurve) -> Iterator[ProfileCandidate]:
    """The ends of a Hopf curve at which ω vanishes. Everything else is smooth in ω²."""
    squares = np.array([node.state.roots[0].imag for node in curve.nodes]) ** 2
    for position, order in ((0, np.arange(len(squares))), (len(squares) - 1, np.arange(len(squares))[::-1])):
        chosen = [order[0]]
        for index in order:
            chosen += [index] * bool(len(chosen) < 3 and squares[index] > 2 * squares[chosen[-1]])
        if len(chosen) < 3 or squares[position] > _LOW_FREQUENCY**2 * squares.max():
            continue
        states = [curve.nodes[i].state.on(curve.nodes[position].state.mesh) for i in chosen]
        rough, state = (
            weighted_sum(states[:count], BarycentricInterpolator(squares[chosen[:count]], np.eye(count))(0.0))
            for count in (2, 3)
        )
        error, state = float(np.abs(state.place - rough.place).max()), replace(state, roots=0 * state.roots)
        state = state.fitted(curve.problem.chart)
        yield ProfileCandidate("bogdanov-takens", curve, position, state, [curve.nodes[chosen[-1]].state], error)


class CandidateSearch:
    """The candidates on one curve, and the places at which a test changed its sign but could not be followed."""

    def __init__(self, curve: CriticalCurve) -> None:
        self._curve, self._tests = curve, CurveTests(curve)
        self.lost: list[Floats] = []

    def _zeros(self, kind: SpecialType, test: _Test, further: Sequence[float] = ()) -> list[ProfileCandidate]:
        """The test is sampled at the nodes, and on both sides of the `further` positions."""
        curve, found = self._curve, []
        positions = np.append(np.arange(len(curve.nodes)), np.add.outer(further, _AROUND[1:3]))
        positions = np.unique(positions.clip(0, len(curve.nodes) - 1)).tolist()
        samples = ((position, test(curve.exact(position))) for position in positions)
        for (low, first), (high, last) in pairwise(each for each in samples if abs(each[1]) > 0):
            if first * last < 0:
                try:
                    if candidate := _sharpened(curve, test, low, high, np.array([first, last])):
                        found.append(replace(candidate, type=kind))
                except (LostRoot, Refusal):
                    curve.problem.work.check()
                    self.lost += list(curve.points(np.array([low, high]))[:, :2])
        return found

    def candidates(self, hints: Sequence[float] = ()) -> list[ProfileCandidate]:
        """`hints` are positions at which the cubic coefficient is known to change its sign.

        It has poles at the points of the first test, and a zero may lie close beside one.
        """
        curve, tests = self._curve, self._tests
        if curve.kind == RootKind.PAIR:
            found = self._zeros("zero-hopf", tests.steady_root)
            further = [*hints, *(each.position for each in found)]
            return [*found, *self._zeros("bautin", tests.cubic, further), *_double_root_ends(curve)]
        found = self._zeros("bogdanov-takens", tests.slope)
        further, is_flat = [*hints, *(each.position for each in found)], tests.is_pitchfork
        cusps = self._zeros("cusp", tests.cubic if is_flat else tests.curvature, further)
        return [*found, *(replace(each, is_flat=is_flat) for each in cusps)]
