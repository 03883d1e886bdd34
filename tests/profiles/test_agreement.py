"""The discretised path against the modal path, and against itself in other units."""

import numpy as np
import pytest

from hopfscope.analyses.paths import forced_discretised_path
from tests.support.profiles import answer, habitat, scanned

KINDS = {
    "delay": {"u": "a/4*lap(u) + u*(1 + b - b*u(t - tau) - v)", "v": "c*lap(v) + u*u(t - 0.4) - v"},
    "taxis": {"u": "a/4*lap(u) + u*(2 - u(t - tau) - v)", "v": "lap(v) - b*div(v*grad(u)) + c*v*(u - v)"},
    "memory": {"u": "a*lap(u) + a*b/4*div(u*grad(u(t - tau))) + 2*c*u*(1 - u(t - tau))"},
    "mean": {"u": "a/4*lap(u) + 2*c*u*(1 + b/2*u - (1 + b/2)*mean(u(t - tau)^2))"},
    "kernel": {"u": "a/4*lap(u) + 2*c*u*(1 - average(exp(-b*abs(x - y)), u(t - tau)))"},
    "total": {"u": "a*lap(u) - 3*c*u(t - tau)^2 + 3*c*v", "v": "b*lap(v) + 3*c*u(t - tau)^2 - 3*c*v"},
    "transit": {"u": "a*lap(u) + c*(v - u(t - tau)^2)", "v": "b*lap(v) + c*(u^2 - v(t - 0.2))"},
}


def both_paths(name, model, **fields):
    modal = answer(name, model, **fields)
    with forced_discretised_path():
        discretised = answer(name, model, **fields)
    assert modal.unresolved == discretised.unresolved == []
    return modal, discretised


def random_model(kind, seed):
    a, b, c, tau = np.random.default_rng(seed).uniform(0.6, 1.4, 4).tolist()
    model = habitat(KINDS[kind], None, 3, a=a, b=b, c=c, tau=tau)
    return model, dict.fromkeys(KINDS[kind], 1)


def assert_same_points(first, second, time=1.0, size=1.0, has_kernel=False):
    assert len(first.bifurcations) == len(second.bifurcations) > 0
    for one, other in zip(first.bifurcations, second.bifurcations, strict=True):
        assert (one.type.replace("turing", "pitchfork"), one.change) == (other.type, other.change)
        assert (one.value, one.omega) == pytest.approx((other.value / time, other.omega * time), rel=1e-6)
        own, its = one.normal_form, other.normal_form
        if one.type == "transcritical":
            continue
        # With a kernel the modal path gives the length 1 to the amplitudes of the modes, and not to the peak.
        factor = abs(complex(own.cubic) / complex(its.cubic)) if has_kernel and one.mode else time * size**2
        assert complex(own.cubic) == pytest.approx(complex(its.cubic) * factor, rel=1e-4)
        assert complex(own.linear) == pytest.approx(complex(its.linear) * time**2, rel=1e-4)
        assert own.amplitude == pytest.approx({k: v / size * time**0.5 for k, v in its.amplitude.items()}, rel=1e-4)
        assert (own.side, own.stable) == (its.side, its.stable)
    assert np.array(first.stable_intervals) * time == pytest.approx(np.array(second.stable_intervals), rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_both_paths_give_the_same_roots(kind, seed):
    model, state = random_model(kind, seed)
    modal, discretised = both_paths("stability", model, equilibrium=state)
    assert (modal.verdict, modal.unstable_roots) == (discretised.verdict, discretised.unstable_roots)
    assert modal.state == pytest.approx(discretised.state, rel=1e-8)
    assert complex(modal.leading.root) == pytest.approx(complex(discretised.leading.root), rel=1e-6)
    assert modal.leading.mode == discretised.leading.mode
    assert [law.text for law in discretised.conserved] == [law.text.split(" + what")[0] for law in modal.conserved]


@pytest.mark.parametrize("kind", KINDS)
def test_both_paths_give_the_same_bifurcations_and_normal_forms(kind):
    model, state = random_model(kind, 3)
    scans = both_paths("scan", model, equilibrium=state, vary=("tau", 0, 2.2), graphs=False)
    assert_same_points(*scans, has_kernel=kind == "kernel")


def test_a_turing_point_is_a_pitchfork_of_the_discretised_path():
    model = habitat({"u": "0.1*lap(u) + 2 - (B + 1)*u + u^2*v", "v": "lap(v) + B*u - u^2*v"}, None, 4, B=2)
    assert_same_points(*both_paths("scan", model, equilibrium={"u": 2, "v": 1}, vary=("B", 2, 3.1), graphs=False))


@pytest.mark.parametrize(("time", "size", "length"), [(86400, 1e12, 1e-6), (1e-3, 1e-9, 1e4)])
def test_a_scan_does_not_depend_on_the_units(time, size, length):
    def scan(time, size, length):
        equations = {"u": "(0.3*X^2*u_xx - 0.6*X*u_x + u*(1.5 + 0.2*cos(x/X) - u(t - tau)/K))/T"}
        ends = {"u": {"left": "X*u_x = 2*u - 0.1*K", "right": "X*u_x = -0.1*u(t - tau)^2/K"}}
        return scanned(habitat(equations, ends, "3*X", T=time, K=size, X=length, tau=1), "tau", 0.5 * time, 2 * time)

    plain, other = scan(1, 1, 1), scan(time, size, length)
    assert_same_points(plain, other, time, size)
    one, its = plain.bifurcations[0], other.bifurcations[0]
    assert (one.profile.x[-1] * length, one.state["u"] * size) == pytest.approx((its.profile.x[-1], its.state["u"]))
    assert np.hypot(its.eigenfunction.re["u"], its.eigenfunction.im["u"]).max() == pytest.approx(1, abs=1e-3)
