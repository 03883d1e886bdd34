"""Sweeps, against closed forms, known exponents, `stability` and `diagram`."""

import math

import numpy as np
import pytest
from scipy.special import lambertw

import hopfscope
from hopfscope.analyses.simulation.ending import run_to_end
from hopfscope.analyses.sweep import analysis
from hopfscope.analyses.sweep.lyapunov import measure_divergence
from hopfscope.core.work import Work
from hopfscope.models.request import ModelRequest
from hopfscope.registry import SWEEP

pytestmark = pytest.mark.filterwarnings("ignore::hopfscope.HopfscopeWarning")


def model(p=0.0, **equations):
    return {"equations": equations, "parameters": {"p": p}}


CUSP = model(u="p + u - u^3")
GROWTH = "(p + (u^2 + v^2) - (u^2 + v^2)^2)"
BAUTIN = model(u=f"u*{GROWTH} - v", v=f"v*{GROWTH} + u")


def types(result):
    return [pattern and pattern.type for pattern in result.pattern]


def test_each_direction_keeps_its_branch_across_the_stretches():
    result = hopfscope.sweep(CUSP, vary=("p", -0.6, 0.6, 17), direction="both")
    fold = 2 / math.sqrt(27)
    for p, way, (u,), exponent in zip(result.value, result.direction, result.maxima["u"], result.lyapunov, strict=True):
        assert u**3 - u == pytest.approx(p, abs=1e-9)
        assert (u > 0) == (p > (fold if way == "up" else -fold))
        assert exponent == pytest.approx(1 - 3 * u**2)
    assert result.hysteresis == [pytest.approx((-0.375, 0.375))] and not result.unresolved


def test_the_answer_depends_neither_on_the_stretches_nor_on_their_order(monkeypatch):
    request = SWEEP.request.model_validate({"model": BAUTIN, "vary": ("p", 0.15, -0.35, 8)})
    parts = SWEEP.function.plan(request, Work())
    outcomes = [SWEEP.function.compute(request, part, Work()) for part in reversed(parts)][::-1]
    split = SWEEP.function.combine(request, parts, outcomes, Work())
    assert len(parts) > 1 and split == SWEEP.function(request, Work())
    preview = SWEEP.function.preview(request, parts, [outcomes[0], None])
    assert preview.pattern[0] == split.pattern[0] and preview.pattern[-1] is None

    monkeypatch.setattr(analysis, "_SHORTEST_STRETCH", 100)
    whole = SWEEP.function(request, Work())
    assert types(whole) == types(split) == ["homogeneous-oscillation"] * 6 + ["constant"] * 2
    radii = np.sqrt(0.5 + np.sqrt(0.25 + split.value[:6]))
    assert np.concatenate(split.maxima["u"][:6]) == pytest.approx(radii, rel=1e-4)
    assert split.lyapunov == pytest.approx([0] * 6 + list(split.value[6:]))


def test_afresh_forgets_the_branch():
    fields = {"vary": ("p", 0.1, -0.1, 2), "initial": {"u": 0.01, "v": 0}}
    assert types(hopfscope.sweep(BAUTIN, afresh=True, **fields)) == ["homogeneous-oscillation", "constant"]
    assert types(hopfscope.sweep(BAUTIN, **fields)) == ["homogeneous-oscillation"] * 2


def test_a_swept_delay_agrees_with_its_roots_and_with_the_diagram():
    result = hopfscope.sweep("hutchinson", parameters={"r": 1}, vary=("tau", 0, 1.8, 3))
    assert result.lyapunov == pytest.approx([-1, lambertw(-0.9).real / 0.9, 0])
    branches = hopfscope.diagram("hutchinson", parameters={"r": 1}, vary=("tau", 1.5, 1.81), at=[1.8]).branches
    (cycle,) = [point for branch in branches for point in branch.points if point.period and point.value == 1.8]
    assert result.maxima["N"][2] == pytest.approx([cycle.max["N"]], rel=2e-4)
    assert result.pattern[2].period == pytest.approx(cycle.period, rel=2e-4)


def test_the_exponents_of_mackey_and_glass_are_the_known_ones_in_any_units():
    """Farmer's are about 0.005 at τ = 17 and 0.007 at τ = 30, in days. These are in seconds and in cells."""
    day, cells = 86_400, 5e9
    blood = model(day, P=f"(0.2*P(t - p)/(1 + (P(t - p)/{cells})^10) - 0.1*P)/{day}")
    result = hopfscope.sweep(blood, vary=("p", 17 * day, 30 * day, 2))
    assert types(result) == ["irregular"] * 2 and not result.unresolved
    assert result.lyapunov * day == pytest.approx([0.0054, 0.0072], abs=0.002)
    assert (result.lyapunov_error > 0).all() and (result.lyapunov_error < 0.25 * result.lyapunov).all()
    assert result.maxima["P"][0].max() == pytest.approx(1.32 * cells, rel=0.01)


@pytest.mark.parametrize(("tau", "exponent"), [(1.2, lambertw(-1.2).real / 1.2), (1.8, 0)])
def test_the_measured_exponent_is_the_root_at_a_state_and_zero_on_a_cycle(tau, exponent):
    problem = ModelRequest(model="hutchinson", parameters={"r": 1, "tau": tau}).problem()
    ending = run_to_end(problem, None, 200, Work())
    measured = measure_divergence(ending, ending.window.grid, 400)
    assert measured.exponent == pytest.approx(exponent, abs=1e-3) and measured.error < 0.01


def test_a_steady_pattern_has_the_exponent_of_its_slowest_perturbation():
    """With the mean held at 0, u = a·cos x is stable. Its amplitude relaxes at −2(p − 1), to first order."""
    pattern = model(u="lap(u) + p*u - u^3 - 3*mean(u)") | {"domain": {"length": "pi"}}
    result = hopfscope.sweep(pattern, equilibrium={"u": 0}, vary=("p", 0.9, 1.05, 2))
    assert types(result) == ["constant", "pattern"]
    assert result.lyapunov == pytest.approx([-0.1, -0.1], rel=0.02)


def test_a_species_that_died_out_invades_again_and_the_total_is_kept():
    epidemic = model(1, S="0.2*R - p*S*I", I="p*S*I - I", R="I - 0.2*R")
    result = hopfscope.sweep(epidemic, vary=("p", 0.2, 2, 4), initial={"S": 0.9, "I": 0.1, "R": 0})
    susceptible = np.minimum(1, 1 / result.value)
    assert np.concatenate(result.maxima["S"]) == pytest.approx(susceptible, abs=1e-3)
    assert np.concatenate(result.maxima["I"]) == pytest.approx((1 - susceptible) / 6, abs=1e-3)
    assert (result.lyapunov < 0).all()


def test_what_has_not_settled_or_blows_up_says_so():
    slow = hopfscope.sweep(BAUTIN, vary=("p", 0.001, 0.002, 2), t_end=50, initial={"u": 0.01, "v": 0})
    assert types(slow) == ["unsettled"] * 2
    assert [(entry.region, "not settled" in entry.reason) for entry in slow.unresolved] == [
        ({"p": (0.001, 0.002)}, True)
    ]
    lost = hopfscope.sweep(model(u="p + u^2"), vary=("p", -1, 1, 2), initial={"u": -2})
    assert lost.lyapunov[0] == pytest.approx(-2) and math.isnan(lost.lyapunov[1]) and not len(lost.maxima["u"][1])
    assert "Blow-up" in lost.unresolved[0].reason


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"vary": ("tau", -1, 1, 2)}, "delay"),
        ({"vary": ("q", 0, 1, 2)}, "parameter"),
        ({"vary": ("tau", 0, 1, 2), "direction": "both", "afresh": True}, "afresh"),
    ],
)
def test_refusals(fields, words):
    with pytest.raises(hopfscope.Refusal, match=words):
        hopfscope.sweep("hutchinson", **fields)


def test_a_sweep_that_is_not_split_shows_each_run_as_it_ends():
    class Watching(Work):
        def preview(self, build):
            seen.append(types(build()))

    seen, exchange = [], model(1, a="b - p*a", b="p*a - b")
    request = SWEEP.request.model_validate({"model": exchange, "vary": ("p", 1, 2, 2), "initial": {"a": 1, "b": 0}})
    SWEEP.function(request, Watching())
    assert seen == [["constant", None], ["constant", "constant"]]


def test_spikes_do_not_inflate_the_exponent_of_hindmarsh_and_rose():
    """Two Runge–Kutta runs 1e-8 apart give 0.0128 ± 0.0001 over the time 160,000."""
    equations = {"x": "y - x^3 + 3*x^2 - z + I", "y": "1 - 5*x^2 - y", "z": "0.006*(4*(x + 1.6) - z)"}
    result = hopfscope.sweep({"equations": equations, "parameters": {"I": 2}}, vary=("I", 3.25, 0, 2))
    assert result.lyapunov[0] == pytest.approx(0.0128, abs=0.003)
