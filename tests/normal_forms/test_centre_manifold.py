"""The expansion to any order, against centre manifolds that are known in closed form."""

import numpy as np
import pytest

import hopfscope
from hopfscope.core.work import Work
from hopfscope.delays.delay import Delays
from hopfscope.delays.transforms import DelayKind
from hopfscope.models.request import ModelRequest
from hopfscope.normal_forms.centre_manifold import CentreManifold, CentreRoot
from hopfscope.normal_forms.coefficients import CriticalRoots
from hopfscope.normal_forms.reduced_terms import ReducedTerm, reduced_terms

pytestmark = pytest.mark.filterwarnings("ignore::hopfscope.HopfscopeWarning")


def terms_of(equations, state, *powers):
    problem = ModelRequest(model={"equations": equations}).problem()
    column, root = np.append(state, problem.values)[:, None], CriticalRoots(np.array([0]), np.array([0.0]))
    found = reduced_terms(problem, column, [root], [ReducedTerm(0, each) for each in powers], Work())
    assert found.void[0] == ""
    return (found.values * found.factors)[0]


class Quadratic:
    """x′ = xy, y′ = −y − x² in plain vectors, which shows that the expansion needs no waves."""

    def combination(self, terms):
        return sum(factor * vector for factor, vector in terms)

    def forms(self, products):
        pairs = [(weight, *(past.vectors[0] for past in pasts)) for weight, pasts in products if len(pasts) == 2]
        return sum((w * np.array([a[0] * b[1] + a[1] * b[0], -2 * a[0] * b[0]]) for w, a, b in pairs), np.zeros(2))

    def derivative(self, rate, order, vector):
        return vector * (order == 1)

    def solve(self, rate, forcing, borders):
        ((column, row),) = borders
        *vector, term = np.linalg.solve([[0, 0, column[0]], [0, 1, column[1]], [*row, 0]], [*forcing, 0])
        return np.array(vector), [term]


def test_a_calculus_of_its_own_gets_any_order():
    along = np.array([1.0, 0])
    manifold = CentreManifold(Quadratic(), [CentreRoot(np.zeros(()), [along], along)])
    assert [manifold.term(0, (n,)) for n in range(2, 10)] == pytest.approx([0, -1, 0, -2, 0, -12, 0, -112])


def test_the_waves_give_the_same_terms():
    assert terms_of({"x": "x*y", "y": "-y - x^2"}, [0, 0], (3,), (5,), (7,)) == pytest.approx([-1, -2, -12])


def test_a_delay_reads_the_past_on_the_manifold():
    assert terms_of({"x": "-x(t - 0.7)^3"}, [0], (3,), (5,)) == pytest.approx([-1, -3 * 0.7])


def test_a_conserved_amount_includes_what_is_in_transit():
    """A − 1 is minus the integral of x² over the delay."""
    equations = {"x": "x*(A - 1)", "A": "x(t - 0.7)^2 - x^2"}
    assert terms_of(equations, [0, 1], (3,), (5,)) == pytest.approx([-0.7, -(0.7**3)])


def test_a_double_root_of_a_delay_equation():
    """The left side is x″/2 − x‴/6 + …, and the right side is 5x² − 3xx′ + …."""
    equation = {"x": "x - x(t - 1) + 2*x^2 + 3*x*x(t - 1)"}
    assert terms_of(equation, [0], (2, 0), (1, 1)) == pytest.approx([10, 20 / 3 - 6])


@pytest.mark.parametrize("kind", [DelayKind.FIXED, DelayKind.UNIFORM])
def test_the_derivatives_of_a_transform_follow_from_each_other(kind):
    delays, root, step = Delays(np.array([kind], dtype=np.int8), np.array([1.3])), 0.2 + 3j, 1e-5
    assert delays.derivatives(root, 0) == pytest.approx(delays.transforms(root))
    for order in range(3):
        difference = delays.derivatives(root + step, order) - delays.derivatives(root - step, order)
        assert delays.derivatives(root, order + 1) == pytest.approx(difference / (2 * step), rel=1e-7)


@pytest.mark.parametrize(("fifth", "word"), [(-3, "supercritical"), (2, "subcritical"), (0, "vanishes too")])
def test_a_degenerate_point_of_a_scan_has_its_quintic(fifth, word):
    growth = f"(mu + {fifth}*(x^2 + y^2)^2)"
    model = {"equations": {"x": f"{growth}*x - y", "y": f"{growth}*y + x"}, "parameters": {"mu": 0}}
    (point,) = hopfscope.scan(model, vary=("mu", -1, 1.3), equilibrium={"x": 0, "y": 0}).bifurcations
    assert (point.normal_form.criticality, point.normal_form.quintic) == ("degenerate", pytest.approx(4 * fifth))
    assert word in point.normal_form.note
