"""A constant state between held ends takes the modal path, which must answer as the discretised path does."""

from contextlib import nullcontext

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from hopfscope.analyses.paths import forced_discretised_path
from hopfscope.core.errors import Refusal
from tests.support.profiles import HOSTILE, answer, habitat, scanned

PATCH = habitat({"u": "d*lap(u) + r*u*(1 - u(t - tau))"}, HOSTILE, "L", d=0.5, r=2, tau=0.1, L=3)
EMPTY = {"u": 0}
BRUSSELATOR = {"u": "0.008*lap(u) + A - (B + 1)*u + u^2*v", "v": "0.004*lap(v) + B*u - u^2*v"}
HELD = {"u": "u = A", "v": "v = B/A"}


def is_modal(model, **fields):
    return answer("stability", model, **fields).cutoff is not None


def random_case(seed):
    """Two or three species with taxis and a delay, far from unit size, held at one end or both."""
    random = np.random.default_rng(seed)
    names, levels = "uvw"[: 2 + seed % 2], dict(zip("uvw", ("1e3*a", "2", "-0.5"), strict=True))
    gap = {name: f"({name}/({levels[name]}) - 1)" for name in names}
    equations = {}
    for i, name in enumerate(names):
        other, (d, own, cross, bend) = names[i - 1], random.uniform([0.1, 0.3, 0.2, -1], [0.3, 0.6, 0.6, 1])
        lag = f"({other}(t - 0.7)/({levels[other]}) - 1)"
        reactions = f"{own * (3 if i else -1):.3f}*{gap[name]} + {cross * (-2) ** i:.3f}*{lag}"
        reactions += f" + {bend:.3f}*{gap[name]}*{gap[other]} - {gap[name]}^3"
        taxis = f" - 0.02*div({name}*grad({other}/({levels[other]})))" * (i == 1)
        equations[name] = f"{d:.3f}*lap({name}){taxis} + ({levels[name]})*({reactions})"
    free = ({}, {"left": "no-flux"}, {"right": "neumann"})[seed % 3]
    boundary = {name: dict.fromkeys(("left", "right"), f"{name} = {levels[name]}") | free for name in names}
    model = habitat(equations, boundary, {"from": -0.25, "to": "L"}, a=1.5, L=2)
    return model, dict(zip(names, (1500, 2, -0.5), strict=False))


def numbers(form):
    return [complex(form.linear), complex(form.cubic or 0), form.quadratic or 0, *(form.amplitude or {}).values()]


def assert_same_shape(own, other):
    for name in own.re:
        values, wanted = (each.re[name] + 1j * each.im[name] for each in (own, other))
        assert CubicSpline(own.x, values)(other.x) == pytest.approx(wanted, abs=2e-4 * np.abs(wanted).max())


@pytest.mark.parametrize("seed", range(6))
def test_both_paths_agree(seed):
    model, state = random_case(seed)

    def both():
        return answer("stability", model, equilibrium=state), scanned(model, "L", 0.1, 2.6, equilibrium=state)

    point, scan = both()
    with forced_discretised_path():
        slow_point, slow_scan = both()
    assert point.cutoff is not None
    assert slow_point.cutoff is None
    assert (point.unstable_roots, point.leading.mode) == (slow_point.unstable_roots, slow_point.leading.mode)
    assert complex(point.leading.root) == pytest.approx(complex(slow_point.leading.root), rel=1e-6)
    assert point.equilibria[0].saddle == next(each.saddle for each in slow_point.equilibria if each.chosen)
    assert_same_shape(point.leading.eigenfunction, slow_point.leading.eigenfunction)
    assert scan.bifurcations
    for own, other in zip(scan.bifurcations, slow_scan.bifurcations, strict=True):
        assert (own.type, own.mode, own.change) == (other.type, other.mode, other.change)
        assert (own.value, own.omega) == pytest.approx((other.value, other.omega), rel=1e-6)
        assert numbers(own.normal_form) == pytest.approx(numbers(other.normal_form), rel=2e-5)
        assert (own.normal_form.side, own.normal_form.stable) == (other.normal_form.side, other.normal_form.stable)
        assert own.profile.x[[0, -1]] == pytest.approx([-0.25, own.value])
        assert_same_shape(own.eigenfunction, other.eigenfunction)


@pytest.mark.parametrize("normal_forms", [True, False])
def test_the_patch_sizes_of_sines_and_of_quarter_waves(normal_forms):
    both = scanned(PATCH, "L", 1, 5, equilibrium=EMPTY, normal_forms=normal_forms).bifurcations
    assert [(p.type, p.mode) for p in both] == [("transcritical", 0), ("pitchfork", 1), ("transcritical", 2)]
    assert [p.value for p in both] == pytest.approx(np.pi / 2 * np.arange(1, 4), rel=1e-12)
    shore = PATCH | {"boundary": {"u": {"left": "u_x = 0", "right": "dirichlet"}}}
    one = scanned(shore, "L", 0.5, 3, equilibrium=EMPTY, normal_forms=normal_forms).bifurcations
    assert [(p.type, p.mode) for p in one] == [("transcritical", 0), ("transcritical", 1)]
    assert [p.value for p in one] == pytest.approx([np.pi / 4, 3 * np.pi / 4], rel=1e-12)
    if normal_forms:
        assert both[0].normal_form.quadratic == pytest.approx(-16 / (3 * np.pi))
        assert both[1].normal_form.cubic.re == pytest.approx(-5 / 3, rel=1e-6)


def test_a_map_and_a_location_give_the_critical_patch():
    found = answer("map", PATCH, x=("L", 1, 4, 20), y=("r", 0.5, 3, 20), equilibrium=EMPTY)
    assert found.unresolved == []
    assert [(c.type, c.mode, c.pitchfork) for c in found.curves] == [("transcritical", k, k == 1) for k in range(3)]
    for curve in found.curves:
        assert curve.y == pytest.approx(0.5 * ((curve.mode + 1) * np.pi / curve.x) ** 2, rel=1e-9)
    assert (found.unstable_roots == np.floor(found.x / np.pi * np.sqrt(2 * found.y[:, None]))).all()
    for asked, mode, kind in (("transcritical", 0, "transcritical"), ("turing", 1, "pitchfork")):
        point = answer("locate", PATCH, conditions=[{"type": asked, "mode": mode}], free=["L"], equilibrium=EMPTY)
        assert (point.roots[0].type, point.warnings) == (kind, [])
        assert point.parameters["L"] == pytest.approx((mode + 1) * np.pi / 2, rel=1e-10)


def test_the_analyses_that_need_modes_serve_it():
    model = habitat({"u": "lap(u) + u*(1 - u(t - tau))*3"}, {"u": "u = 1"}, "pi", tau=0.2)
    first = answer("crossings", model, delays=["tau"]).modes[0].critical_delays[0]
    assert (first.omega, first.first) == pytest.approx((np.sqrt(8), np.arccos(-1 / 3) / np.sqrt(8)))
    assert [mode.eigenvalue for mode in answer("characteristic", model).modes] == pytest.approx([1, 4, 9, 16])
    marks = answer("dispersion", PATCH, equilibrium=EMPTY).modes
    assert [mark.growth for mark in marks] == pytest.approx([2 - (np.pi * (m.mode + 1) / 3) ** 2 / 2 for m in marks])
    with pytest.raises(Refusal, match="give them as `equilibrium`"):
        answer("dispersion", PATCH)


def test_the_discretised_path_stays_unless_the_held_state_is_steady_and_meant():
    brusselator = habitat(BRUSSELATOR, HELD, 0.4, A=2, B=5.45)
    assert is_modal(brusselator)
    assert not is_modal(PATCH)
    assert not is_modal(brusselator | {"boundary": HELD | {"v": "no-flux"}})
    assert not is_modal(PATCH | {"equations": {"u": "lap(u) + u*(1 - u) + r*mean(u)"}}, equilibrium=EMPTY)
    # These ends are steady at B = 5.45 alone.
    typed = brusselator | {"boundary": {"u": "u = 2", "v": "v = 2.725"}}
    assert is_modal(typed)
    branch = scanned(typed, "B", 5, 5.45, equilibrium={"u": 2, "v": 2.725}).branch
    assert abs(branch.state["u"][0] - 2) > 1e-3
    # Past r = 1 the constant is a saddle, and the rule chooses a hump.
    humps = habitat({"u": "lap(u) + r*(u - 2) - (u - 2)^3"}, {"u": "u = 2"}, "pi", r=0.5)
    assert is_modal(humps)
    assert not is_modal(humps, parameters={"r": 2})
    with pytest.raises(Refusal, match="independent modes"):
        answer("dispersion", humps, parameters={"r": 2})


def test_the_maps_of_both_paths_have_the_same_cells_and_curves():
    model = habitat({"u": "lap(u) + r*u - u(t - tau) - u^2"}, HOSTILE, "pi", r=1, tau=0.5)
    plane = {"x": ("r", 0.5, 5.5, 14), "y": ("tau", 0.2, 1.7, 14), "equilibrium": EMPTY}
    fast = answer("map", model, **plane)
    with forced_discretised_path():
        slow = answer("map", model, **plane)
    assert np.array_equal(fast.unstable_roots, slow.unstable_roots)
    assert np.array_equal(fast.leading_mode, slow.leading_mode)
    kinds = [{(curve.type, curve.mode, curve.pitchfork) for curve in each.curves} for each in (fast, slow)]
    assert kinds[0] == kinds[1] >= {("hopf", 0, False), ("transcritical", 0, False), ("transcritical", 1, True)}


@pytest.mark.parametrize("path", [nullcontext, forced_discretised_path])
@pytest.mark.parametrize(("kind", "mode"), [("turing", 0), ("pitchfork", 1), ("transcritical", 2)])
def test_a_real_root_of_any_mode_is_located_by_the_type_that_a_scan_gives_it(path, kind, mode):
    with path():
        result = answer("locate", PATCH, equilibrium=EMPTY, conditions=[{"type": kind, "mode": mode}], free=["r"])
    assert result.parameters["r"] == pytest.approx(0.5 * ((mode + 1) * np.pi / 3) ** 2, rel=1e-7)
    assert result.roots[0].type == ("pitchfork" if mode % 2 else "transcritical")
    assert not any(warning.startswith("No ") for warning in result.warnings)


@pytest.mark.parametrize("path", [nullcontext, forced_discretised_path])
def test_a_map_warns_where_the_rule_leaves_its_state_between_the_places_searched(path):
    """The constant state is a saddle only for p within 0.1 of 0.22, and two stable profiles flank it there."""
    model = habitat({"u": "d*lap(u) + (u - 1)*(1.5 - 80*(p - 0.22)^2) - (u - 1)^3"}, {"u": "u = 1"}, "pi", p=0, d=1)
    axes = {"x": {"name": "p", "from": 0, "to": 1, "points": 11}, "y": {"name": "d", "from": 0.8, "to": 1, "points": 3}}
    with path():
        (warning,) = answer("map", model, **axes, curves=False).warnings
    assert warning.startswith("At p = 0.2, ") and "other analyses choose a profile with the means (u = 0." in warning
