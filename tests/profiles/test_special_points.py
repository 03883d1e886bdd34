"""Points of codimension two about a profile, against the modal path, closed forms and a separate solver."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import root

from hopfscope.analyses.paths import forced_discretised_path
from hopfscope.core.errors import Refusal
from tests.analyses.map.models import signed
from tests.profiles.test_agreement import both_paths
from tests.support.profiles import answer, habitat

AROUND = {"x": ("p", -0.43, 0.51, 10), "y": ("q", -0.37, 0.47, 10)}


def diffusing(rates, length=1, **parameters):
    return signed(habitat({name: f"lap({name}) + {rate}" for name, rate in rates.items()}, None, length, **parameters))


def rotation(growth):
    return {"u": f"({growth})*u - v", "v": f"({growth})*v + u"}


GRAY_SCOTT = {"u": "lap(u) - u*v^2 + p*(1 - u)", "v": "lap(v) + u*v^2 - (p + q)*v"}
IN_TRANSIT = {
    "u": "lap(u) - p*u*v*(1 + q*v) + v(t - 4) + v(t - 4)^2/9",
    "v": "lap(v) + p*u*v*(1 + q*v) - v - v^2/9",
}
CASES = {
    "a double root": ("bogdanov-takens", 0, habitat(GRAY_SCOTT, p=0.05, q=0.06), {"u": 0.37, "v": 0.29}),
    "a delay": (
        "bogdanov-takens",
        0,
        diffusing({"u": "p*u - tanh(u(t - q))"}, p=0.9, q=0.8),
        {"u": 0},
    ),
    "a fold and a pair": (
        "zero-hopf",
        0,
        diffusing({"w": "p - 1 + w^2 + 3*(u^2 + v^2)", **rotation("q - 1 - 2*w")}, p=0.99, q=0.85),
        {"w": -0.1, "u": 0, "v": 0},
    ),
    "a nonlinear mean": (
        "bautin",
        1,
        diffusing(rotation("p + (q - 1)*(u^2 + v^2) + u/2 - mean(u^2 + u)^2"), "pi", p=0.9, q=1.1),
        {"u": 0, "v": 0},
    ),
    "a pattern": (
        "degenerate-turing",
        1,
        diffusing({"u": "p*u + u*u_x^2 + u^2 - q*u^3"}, "pi", p=0.9, q=-0.7),
        {"u": 0},
    ),
    "an amount in transit": ("bautin", 0, habitat(IN_TRANSIT, None, 0.5, p=0.9, q=16), {"u": 0.15, "v": 0.41}),
}


@pytest.mark.parametrize("name", CASES)
def test_both_paths_locate_the_same_special_point(name):
    kind, mode, model, state = CASES[name]
    conditions = [{"type": kind, "mode": mode}]
    modal, own = both_paths("locate", model, equilibrium=state, conditions=conditions, free=["p", "q"])
    assert own.parameters == pytest.approx(modal.parameters, rel=1e-6)
    assert (own.unstable_roots, own.roots[0].omega) == (modal.unstable_roots, pytest.approx(modal.roots[0].omega))
    assert own.normal_form.coefficients() == pytest.approx(modal.normal_form.coefficients(), rel=1e-4)
    assert own.normal_form.summary == modal.normal_form.summary is not None


def test_a_map_has_the_point_at_which_an_invasion_turns_backward():
    """At q = 0 the equation is odd, and the cubic term of sin x is −3/4."""
    model = signed(habitat({"u": "lap(u) + (p + 1)*u + q*u^2 - u^3"}, {"u": "u = 0"}, "pi", p=-0.2, q=0.2))
    with forced_discretised_path():
        result = answer("map", model, equilibrium={"u": 0}, **AROUND)
    (point,) = result.special_points
    assert (point.type, point.normal_form.case, point.curves, result.unresolved) == ("cusp", "transcritical", [0], [])
    assert (point.x, point.y, point.normal_form.cubic) == pytest.approx((0, 0, -3 / 4), abs=1e-6)


def test_the_cusp_of_a_tubular_reactor_against_shooting():
    """From the outlet's temperature s, the inlet's condition must vanish with its first two derivatives in s."""

    def inlet(unknowns):
        s, damkohler, heat = unknowns

        def rates(_, y):
            (u, u1, u2), slopes = y.reshape(2, 3)
            f, f1, f2 = (damkohler * (heat - u - k) * np.exp(u) for k in range(3))
            return [*slopes, *(3 * (slopes - [f, f1 * u1, f1 * u2 + f2 * u1**2]))]

        ends = solve_ivp(rates, (1, 0), [s, 1, 0, 0, 0, 0], "DOP853", rtol=1e-11, atol=1e-13).y[:, -1]
        return ends[3:] - 3 * ends[:3]

    ends = {"u": {"left": "u_x = 3*u", "right": "u_x = 0"}}
    model = habitat({"u": "u_xx/3 - u_x + D*(B - u)*exp(u)"}, ends, D=0.12, B=5)
    result = answer("locate", model, conditions=[{"type": "cusp"}], free=["D", "B"])
    shot = root(inlet, [2.6, 0.17, 4.4], tol=1e-11)
    assert shot.success and list(result.parameters.values()) == pytest.approx(shot.x[1:], rel=1e-6)
    assert (result.normal_form.case, result.unstable_roots, result.unresolved) == ("generic", 0, [])
    with pytest.raises(Refusal, match="further conditions"):
        answer(
            "locate",
            model | {"parameters": {"D": 0.1, "B": 5, "k": 1}},
            conditions=[{"type": "cusp"}, {"type": "hopf"}],
            free=["D", "B", "k"],
        )


def test_a_degenerate_point_of_a_scan_has_its_quintic_coefficient():
    model = diffusing({"u": "p*u - u^5"}, "pi", p=0.5)
    with forced_discretised_path():
        (point,) = answer("scan", model, equilibrium={"u": 0}, vary=("p", 0.5, 1.5)).bifurcations
    assert point.normal_form.quintic == pytest.approx(-5 / 8, rel=1e-5)
