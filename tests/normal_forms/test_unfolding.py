"""Sectors against the amplitude equations solved directly, and meeting points against closed forms."""

import numpy as np
import pytest

import hopfscope
from hopfscope.normal_forms.unfolding import CriticalMode, case_of, sectors_of


def equilibria(cubic, mu):
    """kind → stable, from the eigenvalues of the Jacobian in r."""
    found = {}
    for kind, active in {"constant": [], "first": [0], "second": [1], "mixed": [0, 1]}.items():
        rho = np.zeros(2)
        rho[active] = np.linalg.solve(cubic[np.ix_(active, active)], -mu[active])
        if (rho[active] > 0).all():
            jacobian = np.diag(mu + cubic @ rho) + 2 * cubic * np.sqrt(np.outer(rho, rho))
            found[kind] = np.linalg.eigvals(jacobian).real.max() < 0
    return found


def test_each_sector_holds_the_same_solutions_throughout():
    random, cases = np.random.default_rng(1), set()
    for _ in range(150):
        cubic, widths = random.normal(size=(2, 2)), 10 ** random.uniform(-3, 3, 2)
        linear = random.normal(size=(2, 2)) / widths
        cases.add(case_of(cubic))
        sectors = sectors_of(cubic, linear, [CriticalMode(3, 0.0), CriticalMode(0, 1.0)], widths)
        for sector, following in zip(sectors, [*sectors[1:], sectors[0]], strict=True):
            assert sector.end == pytest.approx(following.start)
            for fraction in (0.01, 0.99):
                mu = linear @ (fraction * np.array(sector.start) + (1 - fraction) * np.array(sector.end))
                assert {s.kind: s.stable for s in sector.solutions} == equilibria(cubic, mu)
    assert len(cases) == 12


def corner(first, second):
    """The real Ginzburg–Landau equation on two species, whose modes `first` and `second` turn critical at p = q = 0."""
    equations = {
        "u": f"lap(u) + ({first**2} + p)*u - u*(u^2 + 3v^2)",
        "v": f"lap(v) + ({second**2} + 2q)*v - v*(v^2 + 4u^2)",
    }
    model = {"equations": equations, "parameters": {"p": 0, "q": 0}, "domain": {"length": "pi"}}
    axes = {side: {"name": name, "from": -0.3, "to": 0.4, "points": 12} for side, name in ("xp", "yq")}
    (point,) = hopfscope.map(model, equilibrium={"u": 0, "v": 0}, **axes).points
    return point.normal_form


def test_two_turing_modes_in_closed_form():
    form = corner(2, 3)
    assert np.allclose(form.cubic, [[-3 / 4, -3 / 2], [-2, -3 / 4]])
    assert np.allclose(form.linear, [[1, 0], [0, 2]])
    assert form.unfolding == "Ib"
    assert not any(solution.stable for sector in form.sectors for solution in sector.solutions)


@pytest.mark.parametrize(("modes", "ratio"), [((1, 2), "1:2"), ((1, 3), "1:3")])
def test_a_resonance_is_named_instead(modes, ratio):
    form = corner(*modes)
    assert form.cubic is None and ratio in form.resonance


def test_the_corner_of_modes_0_and_1_of_predator_taxis_is_bistable():
    axes = {"x": {"name": "alpha", "from": 0.5, "to": 0.7, "points": 10}}
    axes["y"] = {"name": "tau", "from": 0.8, "to": 0.95, "points": 10}
    point = next(p for p in hopfscope.map("predator-taxis", **axes).points if p.modes == (0, 1))
    assert point.normal_form.summary.startswith("Bistability")
