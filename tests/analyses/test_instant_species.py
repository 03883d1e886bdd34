"""Elliptic and algebraic equations, against closed forms and against the limit of a small time derivative."""

import numpy as np
import pytest

from hopfscope.core.errors import Refusal
from hopfscope.core.work import Work
from hopfscope.models.describe import CheckRequest, check
from hopfscope.registry import ANALYSES
from tests.support.typed import typed

SIGNAL = {"u": "lap(u) - chi*div(u*grad(v)) + 10*u - u^2", "v": "0 = lap(v) - v + u"}
POISSON = SIGNAL | {"v": "0 = lap(v) - mean(u) + u"}
LAGGING = {"u": "0.1*lap(u) + r*u*(1 - v(t - 0.6))", "v": "0 = 0.1*lap(v) - v - v^3/10 + u(t - 0.4)"}
HELPLESS = {"u": "lap(u) + 1 - u - v", "v": "0 = lap(v) + a*v + u"}


def ask(name, model, **fields):
    analysis = ANALYSES[name]
    return analysis.function(analysis.request.model_validate({"model": model, **fields}), Work())


def along(name, start, end, **more):
    return {"name": name, "from": start, "to": end, **more}


def slowed(model, eps):
    return model | {"equations": {k: text.replace("0 =", f"{eps}*{k}_t =") for k, text in model["equations"].items()}}


def first_hopf_point(model):
    point = ask("scan", model, vary=along("r", 1, 2.2), graphs=False).bifurcations[0]
    return [point.value, point.omega, complex(point.normal_form.cubic)]


def last_orbit(model):
    point = ask("diagram", model, vary=along("r", 1.8, 2)).branches[1].points[-1]
    return [point.period, point.max["v"]]


def last_frame(model):
    run = ask("simulation", model, initial={"u": "10 + cos(pi*x)"}, t_end=0.5, frames=3, tolerance=1e-6)
    return run.values["u"][-1, [0, -1]]


@pytest.mark.parametrize(
    ("measure", "model"),
    [
        (first_hopf_point, typed(LAGGING, 1, r=1)),
        (first_hopf_point, typed(LAGGING, 3, r=1) | {"boundary": {"u": "dirichlet", "v": "neumann"}}),
        (last_orbit, typed(LAGGING, 0.5, r=1)),
        (last_frame, typed(SIGNAL, 1, chi=2.6)),
    ],
)
def test_a_small_time_derivative_tends_to_it_at_first_order(measure, model):
    limit = np.array(measure(model))
    coarse, fine = (np.abs(measure(slowed(model, eps)) - limit) for eps in (4e-3, 2e-3))
    assert coarse / fine == pytest.approx(2, rel=0.03)


@pytest.mark.parametrize(
    ("equations", "decay"), [(SIGNAL, 1), (POISSON, 0), (SIGNAL | {"v": "0 = 1e-9*(v - u - lap(v))"}, 1)]
)
@pytest.mark.parametrize("domain", [{"length": 1}, {"length": 2, "periodic": True}, {"length": 1, "width": 0.3}])
def test_the_onset_of_chemotaxis_has_its_closed_form(equations, decay, domain):
    scan, mu = ask("scan", typed(equations, chi=2) | {"domain": domain}, vary=along("chi", 1, 3)), np.pi**2
    assert [point.value for point in scan.bifurcations] == pytest.approx([(mu + 10) * (mu + decay) / (10 * mu)])
    assert (scan.unresolved, any("mean(v) is taken as 0" in text for text in scan.warnings)) == ([], not decay)


def test_delays_add_up_along_a_chain_of_instant_species():
    chain = {"w": "0 = v(t - 0.2) - w", "u": "u*(1 - w(t - tau))", "v": "0 = u(t - 0.3) - v"}
    (mode,) = ask("crossings", typed(chain, tau=1), delays=["tau"]).modes
    assert mode.critical_delays[0].first == pytest.approx(np.pi / 2 - 0.5)
    whole, plain = (
        ask("simulation", model, initial={"u": "1 + sin(t)/2"}, t_end=6, frames=4).values["u"]
        for model in (typed(chain, tau=1), typed({"u": "u*(1 - u(t - 1.5))"}))
    )
    assert whole == pytest.approx(plain, abs=1e-4)


def test_the_equation_of_cahn_and_hilliard_is_of_fourth_order():
    model = typed({"u": "lap(w)", "w": "0 = w - u^3 + u + e*lap(u)"}, np.pi, e=0.1)
    result = ask("stability", model, equilibrium={"u": 0, "w": 0})
    assert (result.unstable_roots, result.leading.mode, result.conserved[0].text) == (3, 2, "u")
    assert result.leading.root.re == pytest.approx(4 * (1 - 0.4))
    assert ask("stability", model, equilibrium={"u": 0, "w": 0}, parameters={"e": -0.1}).verdict == "ill-posed"


def test_modes_on_both_sides_of_a_singular_block_are_counted():
    mu, a = (np.pi * np.arange(9) / 3) ** 2, 4.5
    result = ask("stability", typed(HELPLESS, 3, a=a))
    assert result.unstable_roots == (-mu - 1 + 1 / (a - mu) > 0).sum() == 1


def test_a_singular_block_is_reported_as_what_it_is():
    model = typed(HELPLESS, "L", a=2, L=1)
    scan = ask("scan", model, vary=along("a", 2, 15))
    ((low, high),) = (doubt.region["a"] for doubt in scan.unresolved if "do not determine v" in doubt.reason)
    assert low < np.pi**2 < high < low + 0.02
    assert [point.value for point in scan.bifurcations] == pytest.approx([np.pi**2 + 1 / (np.pi**2 + 1)])
    plane = ask("map", model, x=along("a", 2, 15, points=12), y=along("L", 0.9, 1.1, points=8))
    assert any("do not determine v" in doubt.reason for doubt in plane.unresolved)
    with pytest.raises(Refusal, match=r"do not determine v .* in mode 1"):
        ask("stability", model, parameters={"a": "pi^2"})


def test_a_singular_block_is_reported_about_a_profile_too():
    model = typed(HELPLESS, 1, a=2) | {"boundary": {"u": "dirichlet", "v": "neumann"}}
    scan = ask("scan", model, vary=along("a", 2, 15), graphs=False)
    ((low, high),) = (doubt.region["a"] for doubt in scan.unresolved if "do not determine v" in doubt.reason)
    assert low < np.pi**2 < high


def test_a_run_ends_at_the_fold_of_its_constraint():
    run = ask("simulation", typed({"u": "-1", "v": "0 = u - v^2"}), initial={"u": "1", "v": "-3"}, t_end=2, frames=5)
    assert run.values["v"][:2, 0] == pytest.approx([-1, -np.sqrt(0.5)], rel=1e-4)
    assert (run.stopped.t, "become singular" in run.stopped.detail) == (pytest.approx(1), True)
    with pytest.raises(Refusal, match="could not be solved for v"):
        ask("simulation", typed({"u": "-1", "v": "0 = u - v^2"}), initial={"u": "-1"}, t_end=2)


@pytest.mark.parametrize(("equation", "decay"), [("0 = lap(v) - v + u", 1), ("0 = lap(v) - mean(u) + u", 0)])
@pytest.mark.parametrize(
    ("domain", "shape", "mu"),
    [
        ({"length": "pi"}, "cos(x)", 1),
        ({"length": "pi", "periodic": True}, "cos(2*x)", 4),
        ({"length": "pi", "width": "pi"}, "cos(x)*cos(y)", 2),
    ],
)
def test_a_run_starts_consistently_and_follows_the_closed_form(equation, decay, domain, shape, mu):
    model = typed({"u": "-v", "v": equation}) | {"domain": domain}
    run = ask("simulation", model, initial={"u": shape}, t_end=1, frames=3)
    assert run.values["v"].reshape(3, -1)[:, 0] == pytest.approx(np.exp(-run.t / (mu + decay)) / (mu + decay), rel=2e-3)


def test_a_conserved_total_leaves_out_the_instant_species():
    enzyme = typed({"s": "c - s*(1 - c) + p/2", "c": "0 = s*(1 - c) - 2*c", "p": "c - p/2"})
    result = ask("stability", enzyme, equilibrium={"s": 1.2, "c": 0.9, "p": 5 / 3 - 1.2})
    assert (result.conserved[0].text, result.state) == ("s + p", pytest.approx({"s": 1, "c": 1 / 3, "p": 2 / 3}))
    assert result.leading.root.re == pytest.approx(-2 / 9 - 1 / 2)


def test_the_phase_plane_is_that_of_the_other_two_species():
    (cycle,) = ask("phase_plane", typed({"z": "0 = z - p^2", "p": "q", "q": "q - p - z*q"})).cycles
    assert cycle.period == pytest.approx(6.6632868593)
    with pytest.raises(Refusal, match="linear in their species"):
        ask("phase_plane", typed({"z": "0 = z + z^3 - p^2", "p": "q", "q": "q - p - z*q"}))


@pytest.mark.parametrize(
    ("equation", "cause"),
    [
        ("0 = u - 1", "higher index"),
        ("0 = u - v(t - 1)", "higher index"),
        ("0 = u - v + v(t - 1)/2", "neutral delay"),
        ("0 = lap(v) - 1 + u", "mean 0"),
        ("v = u", "0 = …"),
    ],
)
def test_an_equation_that_does_not_determine_its_species_is_refused(equation, cause):
    assert cause in check(CheckRequest(model=typed(SIGNAL | {"v": equation}, 1, chi=1))).errors[0].detail


@pytest.mark.parametrize("line", [r"0 = \Delta v - v + u", r"-\Delta v + v = u", "v = Δv + u", "v_xx - v + u = 0"])
def test_a_pasted_elliptic_equation_is_that_of_the_name_under_its_laplacian(line):
    model = check(CheckRequest(text=f"u_t = Δu - 3∇·(u∇v) + u(10 - u), 0 < x < 1\n{line}")).description.file
    assert ask("stability", model).leading.root.re == pytest.approx(30 * np.pi**2 / (np.pi**2 + 1) - np.pi**2 - 10)
