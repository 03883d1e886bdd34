"""A discretisation that is no series gives a whole diagram through the protocols alone."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.fft import dct
from scipy.optimize import brentq
from scipy.special import ellipk

from hopfscope.analyses.diagram.analysis import bifurcation_diagram
from hopfscope.core.schema import Range
from hopfscope.core.work import Work
from hopfscope.delays.delay import Delays
from hopfscope.discretisation.discretisation import DelayJacobians, DiscreteSolution, Variation
from hopfscope.discretisation.family import ModelFamily
from hopfscope.discretisation.record import BranchSolution, SolutionSeries
from tests.analyses.diagram.diagrams import branches_of, only, request_for

ALLEN_CAHN = {"equations": {"u": "lap(u) + p*u - u^3"}, "parameters": {"p": 1}, "domain": {"length": "pi"}}
RANGE = Range(name="p", start=0.5, end=2)
SCALE = 0.25
"""The coordinate of a species that is 0 in the constant state is the species over this."""


@dataclass(frozen=True, eq=False)
class Profile(DiscreteSolution):
    """Values at evenly spaced points of (0, π), the two ends included."""

    values: np.ndarray
    fraction: float = 0.0
    log_frequency: float = 0.0

    def at(self, count):
        return np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(self.values)), self.values)

    def __add__(self, other):
        return Profile(self.values + other.at(len(self.values)), self.fraction + other.fraction)

    def __mul__(self, factor):
        return Profile(factor * self.values, factor * self.fraction)

    def dot(self, other):
        return np.mean(self.values * other.at(len(self.values))) + self.fraction * other.fraction

    def with_fraction(self, fraction):
        return Profile(self.values, fraction)

    resolution = property(lambda self: (len(self.values) - 1, 0))
    means = property(lambda self: self.values.mean(keepdims=True))
    amplitudes = property(lambda self: self.values.std(keepdims=True))
    half = property(lambda self: int(np.sign(self.values[0])))
    strongest_mode = 1

    def part(self, variation):
        return Profile((self.values - self.means) * (variation is Variation.IN_SPACE))

    def odd_parts(self):
        return [Profile((self.values - self.values[::-1]) / 2)]

    def has_symmetry_reversing(self, direction):
        return np.allclose(self.values, self.values[::-1]) and np.allclose(direction.values, -direction.values[::-1])

    def distance_up_to_phase(self, other):
        return (self - other).norm


def linear_part(state):
    count = len(state.values)
    laplacian = np.eye(count, k=1) + np.eye(count, k=-1) - 2 * np.eye(count)
    laplacian[0, 1] = laplacian[-1, -2] = 2
    return laplacian * ((count - 1) / np.pi) ** 2 + RANGE.at(state.fraction) * np.eye(count)


def jacobian(state):
    return linear_part(state) - np.diag(3 * (SCALE * state.values) ** 2)


class Equations:
    """The bordered system, which is small enough to be its own exact inverse."""

    is_finite = is_exact = True

    def __init__(self, state, guess, direction):
        u, self.size = state.values, len(state.values)
        self.arclength_row = self.size
        self.residual = np.append(linear_part(state) @ u - SCALE**2 * u**3, (state - guess).dot(direction))
        row = np.append(direction.at(self.size) / self.size, direction.fraction)
        self.matrix = np.vstack([np.column_stack([jacobian(state), (RANGE.end - RANGE.start) * u]), row])

    def approximate_inverse(self, dense_size):
        return self

    def __call__(self, vector):
        return np.linalg.solve(self.matrix, vector)

    def as_solution(self, vector):
        return Profile(vector[:-1], vector[-1])

    def breaks_conservation(self, update):
        return False


@dataclass
class Perturbations:
    state: Profile
    classes, finer_classes, suspect_mode, rate = [0], [], np.inf, 2.0
    slow_roots = np.zeros(0)

    def modes(self, symmetry_class):
        return np.arange(len(self.state.values))

    def jacobians(self, symmetry_class):
        return DelayJacobians([jacobian(self.state)[None]], Delays.fixed([0.0]))

    def neutral(self, *arguments):
        return []

    translations = neutral_drifts = neutral

    def multiplicity(self, symmetry_class):
        return 1

    def with_other_errors(self):
        return Perturbations(Profile(self.state.values[::2], self.state.fraction))


@dataclass
class Differences:
    family: ModelFamily
    tolerance: float
    bordered_system = Equations

    def variational_equation(self, node):
        return Perturbations(node.state)

    def error(self, state):
        return SCALE * np.abs(np.diff(state.values, 2)).max() / 4

    def adapted(self, state):
        return state

    def refined(self, node):
        finer = Profile(node.state.at(2 * len(node.state.values) - 1), node.state.fraction)
        return finer if node.error > self.tolerance else None

    def constant(self, coordinates, fraction):
        return Profile(coordinates.repeat(33), fraction)

    def eigenfunction(self, steady, modes, omega):
        return steady, Profile(np.cos(modes[0] * np.linspace(0, np.pi, len(steady.values))))

    def narrowed(self, vector, beside=None):
        return vector

    def linear_amplitude(self, state, direction):
        return None

    def extremes(self, state):
        return SCALE * np.array([[state.values.min(), state.values.max()]])

    def record(self, state):
        amplitudes = SCALE * dct(state.values, type=1) / (len(state.values) - 1)
        series = SolutionSeries(logarithmic=False, terms=[(mode, 0, amplitudes[mode], 0) for mode in range(12)])
        return BranchSolution.on(self.family.problem.domain, None, {"u": series})


def test_finite_differences_give_the_elliptic_pattern_and_its_root(monkeypatch):
    """The pattern is A·sn(κx + K | m), with 2K = κπ, p = κ²(1 + m) and A² = 2mκ². Its roots are those of Lamé."""
    monkeypatch.setattr("hopfscope.discretisation.choice.SeriesDiscretisation", Differences)
    request = request_for(ALLEN_CAHN, RANGE.name, RANGE.start, RANGE.end, equilibrium={"u": 0})
    branch = only(branches_of(bifurcation_diagram(request, Work()), "pattern"))
    pattern = branch.points[-1]
    m = brentq(lambda m: (2 * ellipk(m) / np.pi) ** 2 * (1 + m) - 2, 0, 0.99)
    square = 2 / (1 + m)
    assert [end.type for end in branch.ends] == ["bifurcation", "range"]
    assert (pattern.value, pattern.unstable) == (2, 1)
    assert pattern.resolution[0] in (64, 128, 256)
    assert pattern.max["u"] == pytest.approx(np.sqrt(2 * m * square), rel=2e-4)
    assert pattern.solution.sample("u", np.zeros(1), np.zeros(1)) == pytest.approx(pattern.max["u"], rel=2e-4)
    roots = [root.re for root in pattern.roots]
    assert roots[:2] == pytest.approx([square * (2 * np.sqrt(1 - m + m**2) - 1 - m), -3 * m * square], rel=1e-3)
