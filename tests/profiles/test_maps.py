"""`map` and `locate` about a profile, against closed forms, scans along cuts and the modal path."""

import numpy as np
import pytest
import shapely
from scipy.optimize import brentq

from hopfscope.core.errors import Cancelled, Refusal
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.limits import PROFILE_LIMITS
from hopfscope.registry import MAP
from tests.profiles.test_agreement import both_paths, random_model
from tests.support.profiles import HOSTILE, RIVER, answer, habitat, scanned

PATCH = habitat({"u": "d*lap(u) + r*u*(1 - u(t - tau))"}, HOSTILE, "L", d=1, r=3, tau=0.5, L=3)
STREAM = habitat({"u": "d*u_xx - q*u_x + u*(r - u)"}, RIVER, 3, d=0.3, q=0.4, r=1.5)


def brusselator(seed):
    a, length = np.random.default_rng(seed).uniform([1.9, 2.6], [2.1, 3.0]).tolist()
    equations = {"u": "d*lap(u) + a - (b + 1)*u + u^2*v", "v": "lap(v) + b*u - u^2*v"}
    return habitat(equations, None, length, a=a, b=2.5, d=0.3), {"u": a, "v": 2.5 / a}


def washout_flow(d, r, length):
    """The flow at which the first eigenvalue of a river is zero."""

    def flow(k):
        return 2 * np.sqrt(d * (r - d * k**2))

    return flow(brentq(lambda k: k * length - 2 * np.arctan(flow(k) / (2 * d * k)), 1e-9, np.pi / length))


def line_of(result, curve):
    return shapely.LineString(np.column_stack([curve.x / np.ptp(result.x), curve.y / np.ptp(result.y)]))


def assert_same_maps(modal, own):
    assert (modal.verdict == own.verdict).all() and (modal.unstable_roots == own.unstable_roots).all()
    assert (modal.leading_mode == own.leading_mode).mean() > 0.98
    assert len(modal.curves) == len(own.curves) > 0
    for curve in modal.curves:
        line = line_of(modal, curve)
        same = min(own.curves, key=lambda other: line.hausdorff_distance(line_of(own, other)))
        assert line.hausdorff_distance(line_of(own, same)) < 2e-4
        assert (curve.type.replace("turing", "transcritical"), curve.mode, curve.change) == (
            same.type,
            same.mode,
            same.change,
        )
        assert [curve.x[0], curve.y[0], curve.omega[0]] == pytest.approx(
            [same.x[0], same.y[0], same.omega[0]], abs=1e-5
        )
        assert [curve.on_boundary[k] for k in (0, -1)] == [same.on_boundary[k] for k in (0, -1)]
        assert set(curve.criticality or ()) == set(same.criticality or ())
    assert len(modal.points) == len(own.points)
    for one, other in zip(modal.points, own.points, strict=True):
        assert (one.type, one.modes, one.on_boundary) == (other.type, other.modes, other.on_boundary)
        assert [one.x, one.y, *one.omegas] == pytest.approx([other.x, other.y, *other.omegas], rel=1e-6)
        assert bool(one.normal_form.resonance) == bool(other.normal_form.resonance)
        for name in ("cubic", "linear") * (not one.normal_form.resonance):
            expected = np.array(getattr(one.normal_form, name))
            assert getattr(other.normal_form, name) == pytest.approx(expected, abs=1e-4 * np.abs(expected).max())
    changes = [np.array([(each.x, each.y) for each in result.criticality_changes]) for result in (modal, own)]
    assert changes[1] == pytest.approx(changes[0], rel=1e-5)


def test_both_paths_give_the_same_turing_and_hopf_curves_and_points():
    model, state = brusselator(0)
    modal, own = both_paths("map", model, equilibrium=state, x=("d", 0.15, 0.6, 30), y=("b", 2, 5.8, 30))
    assert {point.type for point in modal.points} == {"turing-turing", "turing-hopf"}
    assert_same_maps(modal, own)


def test_both_paths_give_the_same_map_along_a_delay():
    model, state = random_model("mean", 1)
    assert_same_maps(*both_paths("map", model, equilibrium=state, x=("a", 0.3, 1.5, 25), y=("tau", 0, 1.2, 25)))


@pytest.mark.parametrize(("seed", "modes"), [(0, (1, 2)), (1, (2, 0)), (2, (2, 0))])
def test_both_paths_locate_the_same_point(seed, modes):
    model, state = brusselator(seed)
    conditions = [{"type": "turing" if mode else "hopf", "mode": mode} for mode in modes]
    modal, own = both_paths("locate", model, equilibrium=state, conditions=conditions, free=["d", "b"])
    assert own.parameters == pytest.approx(modal.parameters, rel=1e-6)
    assert own.state == pytest.approx(modal.state, rel=1e-6) and own.unstable_roots == modal.unstable_roots
    assert [(root.mode, pytest.approx(root.omega)) for root in own.roots] == [(r.mode, r.omega) for r in modal.roots]


def test_a_map_has_the_critical_patch_size_and_the_points_of_a_scan():
    result = answer("map", PATCH, x=("L", 0, 4, 81), y=("r", 0.5, 5, 60, "log"))
    (hopf,), (edge,) = ([curve for curve in result.curves if curve.type == kind] for kind in ("hopf", "transcritical"))
    assert edge.x == pytest.approx(np.pi / np.sqrt(edge.y), rel=1e-6) and edge.change == 0 and all(edge.on_boundary)
    is_absent = (result.x < np.pi / np.sqrt(result.y[:, None])) & (result.x > 0)
    assert ((np.array(result.verdicts)[result.verdict] == "absent") == is_absent).all()
    assert [doubt.region["L"] for doubt in result.unresolved] == [(0, 0)]
    k = len(hopf.x) // 2
    (point,) = scanned(PATCH, "r", 2.5, 5, parameters={"L": hopf.x[k]}, graphs=False).bifurcations
    assert [point.value, point.omega, point.state["u"]] == pytest.approx(
        [hopf.y[k], hopf.omega[k], hopf.state["u"][k]], rel=1e-5
    )
    assert hopf.criticality[k] == point.normal_form.criticality


def test_a_river_is_washed_out_where_the_closed_form_says():
    result = answer("map", STREAM, x=("q", 0, 2, 40), y=("r", 0.5, 2, 40))
    (curve,) = result.curves
    assert curve.x == pytest.approx([washout_flow(0.3, r, 3) for r in curve.y], abs=2e-6) and result.unresolved == []
    found = answer("locate", STREAM, conditions=[{"type": "transcritical"}], free=["q"])
    assert found.parameters["q"] == pytest.approx(washout_flow(0.3, 1.5, 3), rel=1e-7) and found.state == {"u": 0}


def test_a_scan_finds_the_washout_of_a_swift_river_and_says_what_it_skipped():
    result = answer("scan", STREAM, parameters={"d": 0.003, "r": 83}, vary=("q", 0.9, 1.2), graphs=False)
    assert [point.value for point in result.bifurcations] == pytest.approx([washout_flow(0.003, 83, 3)], rel=1e-7)
    ((low, high),) = [doubt.region["q"] for doubt in result.unresolved]
    assert high - low < 0.02


def test_a_fold_is_that_of_bratus_problem():
    model = habitat({"u": "d*lap(u) + r*exp(u)"}, HOSTILE, 1, d=1, r=1)
    half = brentq(lambda z: z * np.tanh(z) - 1, 1, 2)
    ratio = 8 * (half / np.cosh(half)) ** 2
    result = answer("map", model, x=("d", 0.5, 2, 20), y=("r", 1, 5, 20), equilibrium={"u": 0.1})
    (fold,) = result.curves
    assert fold.type == "fold" and fold.y == pytest.approx(ratio * fold.x, rel=1e-6) and all(fold.on_boundary)
    assert ((result.unstable_roots == 0) == (result.y[:, None] < ratio * result.x)).all() and fold.y[0] < fold.y[-1]
    found = answer("locate", model, conditions=[{"type": "fold"}], free=["r"])
    assert found.parameters["r"] == pytest.approx(ratio, rel=1e-7)


def test_an_island_between_the_counted_nodes_is_found_and_previewed():
    equations = {"u": "lap(u) + (1.0004 - (a - 0.45)^2 - (b - 0.55)^2)*u - u^3"}
    model = habitat(equations, {"u": {"left": "u = 0", "right": "u_x = -u"}}, 3 * np.pi / 4, a=0, b=0)
    previews = []

    class Watching(Work):
        def preview(self, build):
            previews.append(build())

    request = MAP.request.model_validate(
        {"model": model, "equilibrium": {"u": 0}, "x": ("a", 0, 1, 101), "y": ("b", 0, 1, 101)}
    )
    parts = MAP.function.plan(request, Work())
    result = MAP.function.combine(request, parts, [MAP.function.compute(request, parts[0], Watching())], Work())
    (curve,) = result.curves
    assert (
        curve.closed and curve.pitchfork and np.hypot(curve.x - 0.45, curve.y - 0.55) == pytest.approx(0.02, abs=2e-6)
    )
    assert (result.unstable_roots == 1).sum() == 9 and (result.verdict == result.verdicts.index("marginal")).sum() == 4
    assert (previews[-1].verdict == result.verdict).all() and not previews[-1].curves


@pytest.mark.parametrize("stage", ["Following the profile", "Counting roots", "Following the curves", "normal forms"])
def test_a_map_is_cancelled_at_the_next_check_in_each_stage(stage):
    class Stopping(Work):
        is_wanted, refusals = True, 0

        def report(self, fraction, message=""):
            self.is_wanted &= message != stage

        def check(self):
            if not self.is_wanted:
                self.refusals += 1
                raise Cancelled

    model = habitat({"u": "lap(u) + (a + b*x)*u - u^3"}, HOSTILE, 1, a=9, b=0)
    request = {"model": model, "equilibrium": {"u": 0}, "x": ("a", 8, 11, 4), "y": ("b", 0, 1, 4)}
    with pytest.raises(Cancelled):
        MAP.function(MAP.request.model_validate(request), work := Stopping())
    assert work.refusals == 1


def test_a_map_past_its_limit_leaves_cells_open_and_says_so(monkeypatch):
    monkeypatch.setattr(PROFILE_LIMITS, "profile_map_points", 150)
    result = answer("map", PATCH, x=("r", 2, 4, 30), y=("tau", 0.1, 2, 30), curves=False)
    assert any("HOPFSCOPE_MAX_PROFILE_MAP_POINTS" in doubt.reason for doubt in result.unresolved)
    assert result.verdicts[result.verdict[-1, -1]] == "unresolved" and result.curves == []


def test_what_a_profile_cannot_have_is_refused():
    with pytest.raises(Refusal, match="`wavenumber` cannot be an axis"):
        answer("map", STREAM, x=("wavenumber", 0, 1, 5), y=("r", 1, 2, 5))
    with pytest.raises(Refusal, match="does not depend on a delay alone"):
        answer("locate", PATCH, conditions=[{"type": "transcritical"}], free=["tau"])


def test_a_population_that_is_washed_out_leaves_no_profile_of_rounding_errors():
    with pytest.raises(Refusal, match="absent"):
        answer("stability", STREAM, parameters={"d": 0.01, "q": 0.66007, "r": 9.9379})


def test_the_means_on_a_curve_and_at_a_located_point_move_with_the_breaks():
    """The curve runs through a = 1/2, where the two steps pass each other, and which is a node of the map."""
    growth = "14 + 9*step(x - a) - 9*step(x - 1 + a)"
    model = habitat({"u": f"lap(u) + u*({growth} - u(t - tau))"}, HOSTILE, a=0.3, tau=0.3)
    model["species"] = {"u": {"sign": "positive"}}
    x, y = {"name": "a", "from": 0.45, "to": 0.55, "points": 5}, {"name": "tau", "from": 0.2, "to": 0.7, "points": 5}
    result = answer("map", model, x=x, y=y, normal_forms=False)
    (curve,) = result.curves
    assert not result.unresolved and sorted(curve.x[[0, -1]]) == pytest.approx([0.45, 0.55])
    point = answer("locate", model, conditions=[{"type": "hopf"}], free=["a"])
    means = [answer("equilibria", model, parameters={"a": a}) for a in (point.parameters["a"], curve.x[3])]
    at_point, at_vertex = (each.equilibria[-1].state["u"] for each in means)
    assert point.state["u"] == pytest.approx(at_point, rel=1e-8)
    # A vertex lies on a cubic, of which only the place is checked.
    assert curve.state["u"][3] == pytest.approx(at_vertex, rel=1e-5)
