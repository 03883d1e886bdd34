"""Runs of forced models against closed forms, and how their ends are judged."""

import numpy as np
import pytest
from scipy.special import lambertw

import hopfscope
from hopfscope.core.errors import Refusal
from hopfscope.models.forcing.forcing import LongRun
from hopfscope.models.request import ModelRequest

# In the frame of the forcing this is z′ = (1 + i(1 − w) − |z|²)z + a, which locks for |1 − w| below about a.
OSCILLATOR = {
    "equations": {"u": "u - v - u*(u^2 + v^2) + a*cos(w*t)", "v": "u + v - v*(u^2 + v^2) + a*sin(w*t)"},
    "parameters": {"a": 0.1, "w": 1},
}


def run(equation, start="0", **request):
    result = hopfscope.simulation({"equations": {"u": equation}}, initial={"u": start}, **request)
    assert result.stopped is None
    return result, result.t, result.values["u"][:, 0]


@pytest.mark.parametrize(
    ("text", "long_run", "period", "onset"),
    [
        ("sin(2*t) + cos(3*t)", LongRun.PERIODIC, 2 * np.pi, 0),
        ("abs(sin(t))", LongRun.PERIODIC, np.pi, 0),
        ("u*sin(t)*cos(t)", LongRun.PERIODIC, np.pi, 0),
        ("sin(u - 4*t)", LongRun.PERIODIC, np.pi / 2, 0),
        ("step(sin(t) - 0.99999)", LongRun.PERIODIC, 2 * np.pi, 0),
        ("step(t - 5)*sin(2*pi*t/365)", LongRun.PERIODIC, 365, 5),
        ("exp(-t)*sin(t)", LongRun.CONSTANT, None, np.log(1e3)),
        ("sin(t) + sin(sqrt(2)*t)", LongRun.QUASI_PERIODIC, None, 0),
        ("sin(t^2)", LongRun.DRIFTING, None, 0),
        ("0.1*t", LongRun.DRIFTING, None, 0),
    ],
)
def test_what_a_forcing_comes_to(text, long_run, period, onset):
    forcing = ModelRequest(model={"equations": {"u": f"{text} - u"}}).problem().forcing
    assert (forcing.long_run, forcing.period) == (long_run, pytest.approx(period))
    assert forcing.onset == pytest.approx(onset, rel=1e-4)


@pytest.mark.parametrize("unit", [1, 3e-7, 5e6])
def test_a_linear_equation_with_a_delay_in_any_unit_of_time(unit):
    result, t, u = run(f"(sin(2*t/{unit}) - u(t - {unit}))/{unit}")
    exact = (np.exp(2j * t / unit) / (2j + np.exp(-2j))).imag
    assert np.abs(u - exact)[-50:].max() < 1e-5
    pattern = result.pattern
    assert (pattern.response, pattern.locking) == ("locked", (1, 1))
    assert pattern.period == pattern.forcing_period == pytest.approx(np.pi * unit)


def test_the_periodic_logistic():
    _, t, u = run("(0.2 + sin(t))*u*(1 - u)", "0.1", t_end=20)
    assert u == pytest.approx(1 / (1 + 9 * np.exp(np.cos(t) - 1 - 0.2 * t)), abs=1e-5)


@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("step(t - 50.1)*step(50.1001 - t)", 1e-4),
        ("exp(-((t - 50.1)/1e-4)^2)", 1e-4 * np.sqrt(np.pi)),
        ("tanh(1e4*(t - 50.1)) - tanh(1e4*(t - 50.11))", 0.02),
        ("max(0, 1 - abs(t - 50.1)/1e-3)", 1e-3),
        ("exp(1e6*(cos(t - 1) - 1))", 16 * np.sqrt(2e-6 * np.pi)),
        ("step(sin(t) - 0.999999)", 32 * np.arccos(0.999999)),
    ],
)
def test_no_pulse_is_stepped_over(pulse, area):
    assert run(pulse, t_end=100)[2][-1] == pytest.approx(area, rel=1e-4)


def test_a_fast_forcing_after_a_quiet_start():
    _, t, u = run("step(t - 90)*cos(64*pi*t)", t_end=90.3, frames=2)
    assert u[-1] == pytest.approx(np.sin(64 * np.pi * t[-1]) / (64 * np.pi), rel=1e-4)


def test_a_pulse_may_drain_a_species_below_zero():
    assert run("-2000*step(t - 5)*step(5.001 - t)", "1", t_end=6)[2][-1] == pytest.approx(-1, rel=1e-5)


def test_the_echo_of_a_step():
    _, t, u = run("step(t - 5) - u(t - 1)", t_end=8)
    ramps = [np.maximum(t - 5 - k, 0) for k in range(3)]
    assert u == pytest.approx(ramps[0] - ramps[1] ** 2 / 2 + ramps[2] ** 3 / 6, abs=1e-6)


def test_an_instant_species_jumps_with_its_forcing():
    model = {"equations": {"u": "v - u", "v": "0 = 2*step(t - 1.001) - v^3 - v"}}
    result = hopfscope.simulation(model, initial={"u": 0}, t_end=3)
    assert result.values["v"][:, 0] == pytest.approx(1.0 * (result.t > 1.001), abs=1e-8)
    assert result.values["u"][:, 0] == pytest.approx(-np.expm1(np.minimum(1.001 - result.t, 0)), abs=1e-5)


def test_a_delayed_function_is_delayed_in_its_forcing_too():
    model = {"equations": {"u": "0", "v": "f(t - 1)"}, "functions": {"f": "cos(t)*u"}}
    result = hopfscope.simulation(model, initial={"u": 1, "v": 0}, t_end=3)
    assert result.values["v"][:, 0] == pytest.approx(np.sin(result.t - 1) + np.sin(1), abs=1e-5)


@pytest.mark.parametrize("when", [0, 0.4])
def test_a_history_may_jump(when):
    _, t, u = run("-u(t - 1)", f"step(t + {when})", t_end=2 - when)
    assert u == pytest.approx(1 - np.maximum(t - 1 + when, 0), abs=1e-9)


@pytest.mark.parametrize("domain", [{"length": 2}, {"length": 2, "periodic": True}, {"length": 2, "width": 1}])
def test_a_diffusion_that_varies_in_time(domain):
    model = {"equations": {"u": "0.1*(1 + sin(3*t))*lap(u) + step(t - 1)"}, "domain": domain}
    result = hopfscope.simulation(model, initial={"u": "2 + cos(pi*x)"}, t_end=2, frames=3)
    decay = np.exp(-0.1 * np.pi**2 * (2 + (1 - np.cos(6)) / 3))
    assert np.abs(result.values["u"][-1] - 3 - decay * np.cos(np.pi * result.x)).max() < 1e-3


def test_a_forced_end():
    ends = {"left": "u = sin(t)", "right": "neumann"}
    result = hopfscope.simulation({"equations": {"u": "lap(u)"}, "domain": {"length": 1}, "boundary": {"u": ends}})
    k = np.sqrt(1j)
    exact = (np.exp(1j * result.t[-20:, None]) * np.cosh(k * (1 - result.x)) / np.cosh(k)).imag
    assert np.abs(result.values["u"][-20:] - exact).max() < 1e-3


@pytest.mark.parametrize("domain", [{"length": 2}, {"radius": 2}])
def test_a_pulse_through_the_boundary(domain):
    model = {"equations": {"u": "lap(u)"}, "domain": domain, "boundary": {"u": "dn(u) = step(t - 5)*step(5.1 - t)"}}
    result = hopfscope.simulation(model, initial={"u": 1}, t_end=20, frames=2)
    assert result.pattern.max["u"] == pytest.approx(1.1, abs=1e-4)


def test_a_run_whose_forcing_ends_is_judged_as_any_other():
    model = {"equations": {"u": "u*(1 + step(t - 500) - u(t - 0.5))"}}
    pattern = hopfscope.simulation(model, until_settled=True).pattern
    assert (pattern.type, pattern.forcing_period, pattern.max["u"]) == ("constant", None, pytest.approx(2, rel=1e-3))
    assert hopfscope.simulation(model, t_end=400).pattern.type == "unsettled"


@pytest.mark.parametrize(("a", "response", "locking"), [(0.28, "locked", (2, 2)), (0.5, "irregular", None)])
def test_duffings_route_to_chaos(a, response, locking):
    model = {"equations": {"u": "v", "v": f"u - u^3 - 0.3*v + {a}*cos(1.2*t)"}}
    pattern = hopfscope.simulation(model, until_settled=True).pattern
    assert (pattern.response, pattern.locking) == (response, locking)


def test_an_atlas_draws_the_locking_range():
    atlas = hopfscope.atlas(OSCILLATOR, x=("w", 0.76, 1.24, 4), starts=[{"u": 1, "v": 0}])
    assert [one.response for (one,) in atlas.outcomes[0]] == ["quasi-periodic", "locked", "locked", "quasi-periodic"]
    assert "locked 1:1" in [trace.name for trace in atlas.figure().data]


def test_the_exponent_of_a_locked_cycle_is_its_leading_root():
    model = {"equations": {"u": "sin(w*t) - 0.3*u(t - 1)"}, "parameters": {"w": 1}}
    sweep = hopfscope.sweep(model, vary=("w", 1, 2, 3))
    assert sweep.lyapunov == pytest.approx(lambertw(-0.3).real, rel=0.02)
    heights = 1 / np.abs(1j * sweep.value + 0.3 * np.exp(-1j * sweep.value))
    assert np.concatenate(sweep.maxima["u"]) == pytest.approx(heights, rel=1e-3)


def test_a_printed_forcing_is_read_as_a_product():
    result = hopfscope.simulation("u' = ru(1 + a cos(ωt))\nr = 1, a = 2, ω = 3", initial={"u": 1}, t_end=1)
    assert result.values["u"][-1] == pytest.approx(np.exp(1 + 2 * np.sin(3) / 3), rel=1e-5)


def test_a_given_period():
    model = {"equations": {"u": "abs(sin(w*t)) - u"}, "parameters": {"w": 2}}
    for given in ("2*pi/w", 3.1416):
        pattern = hopfscope.simulation(model, forcing_period=given).pattern
        assert (pattern.forcing_period, pattern.locking) == (pytest.approx(np.pi, rel=1e-12), (2, 1))
    with pytest.raises(Refusal, match=r"does not repeat.*1\.570796"):
        hopfscope.simulation(model, forcing_period=2)


def test_only_a_silent_forcing_has_a_steady_state():
    for analysis in (hopfscope.equilibria, hopfscope.stability, hopfscope.phase_plane):
        with pytest.raises(Refusal, match="is forced"):
            analysis(OSCILLATOR)
    assert complex(hopfscope.stability(OSCILLATOR, parameters={"a": 0}).leading.root) == pytest.approx(1 + 1j)
    with pytest.raises(Refusal, match="is forced"):
        hopfscope.scan(OSCILLATOR, parameters={"a": 0}, vary=("a", 0, 1))
    leg = {"parameters": {"a": 1}, "t_end": 3}
    model = {"equations": {"u": "a*cos(t)"}, "parameters": {"a": 0}}
    result = hopfscope.simulation(model, initial={"u": 0}, before=[leg], t_end=1, perturbation=0)
    assert result.values["u"][-1] == pytest.approx(np.sin(3), abs=1e-5)
