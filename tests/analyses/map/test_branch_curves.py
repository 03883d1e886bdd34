"""The curves of cycles and patterns, against closed forms, diagrams on cuts across them, and runs."""

import numpy as np
import pytest
import shapely

import hopfscope
from hopfscope.analyses.map.branch_curves import bistability, cuts, search
from hopfscope.branches.curves.limits import BRANCH_CURVE_LIMITS
from hopfscope.core.work import Work
from hopfscope.registry import MAP

pytestmark = pytest.mark.filterwarnings("ignore::hopfscope.HopfscopeWarning")


def model_of(equations, **fields):
    species = {name: {"sign": "any"} for name in equations}
    return {"equations": equations, "parameters": {"p": 0, "q": 0}, "species": species, **fields}


def rotation(growth, u="u", v="v", omega=1, more="0"):
    return {
        u: f"{more.format(u)} + ({growth})*{u} - {omega}*{v}",
        v: f"{more.format(v)} + ({growth})*{v} + {omega}*{u}",
    }


def curves_of(model, p, q, at_zero=True, **fields):
    state = dict.fromkeys(model["equations"], 0) if at_zero else None
    fields = {"branch_curves": True, "equilibrium": state} | fields
    return hopfscope.map(model, x=("p", *p, 30), y=("q", *q, 30), **fields)


def of_type(result, kind):
    return [curve for curve in result.branch_curves if curve.type == kind]


def gap(result, kind, x, y):
    sizes = np.ptp(result.x), np.ptp(result.y)
    lines = [np.column_stack([curve.x, curve.y]) / sizes for curve in of_type(result, kind)]
    return shapely.MultiLineString(lines).distance(shapely.Point(np.divide((x, y), sizes)))


def agrees_with_diagram(result, model, kinds, q, **fields):
    """Every event of these kinds on a cut that the map did not use lies on a curve of its kind."""
    vary = (result.x_name, result.x[0], result.x[-1])
    branches = hopfscope.diagram(model, vary=vary, parameters={result.y_name: q}, **fields).branches
    cycles = [branch for branch in branches if branch.type in ("orbit", "pattern")]
    events = [(e.type, e.value) for branch in cycles for e in branch.events if 0 < e.point < len(branch.points) - 1]
    events += [("homoclinic", end.value) for branch in cycles for end in branch.ends if end.type == "infinite-period"]
    assert {kind for kind, _ in events} >= set(kinds)
    assert max(gap(result, kind, value, q) for kind, value in events if kind in kinds) < 3e-4


def area(result):
    return sum(shapely.Polygon(zip(one.x, one.y, strict=True)).area for one in result.bistable_regions)


S = "(u^2 + v^2)"
BAUTIN = model_of(rotation(f"q + p*{S} - {S}^2"))
ROSSLER = {"equations": {"x": "-y - z", "y": "x + q*y", "z": "0.2 + z*(x - p)"}, "parameters": {"p": 2, "q": 0.2}}


@pytest.fixture(scope="module", autouse=True)
def fewer_cuts():
    """One cut along each axis serves here. The acceptance cases have them all."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cuts, "_LEVELS", cuts._LEVELS[:1])
        yield


@pytest.fixture(scope="module")
def bautin():
    return curves_of(BAUTIN, (-0.5, 1), (-0.4, 0.3))


def test_a_fold_of_cycles_ends_at_its_bautin_point_and_bounds_what_is_bistable(bautin):
    (fold,) = bautin.branch_curves
    assert (fold.type, fold.solution, bautin.unresolved) == ("fold", "cycle", [])
    assert fold.y == pytest.approx(-(fold.x**2) / 4, abs=3e-5)
    assert fold.period == pytest.approx(2 * np.pi) and all(fold.stable)
    assert (fold.x[0], fold.y[0]) == pytest.approx((0, 0), abs=1e-7) and fold.x[-1] == pytest.approx(1)
    assert [end.type for end in fold.ends] == ["bifurcation", "range"] and "Bautin" in fold.ends[0].reason
    assert area(bautin) == pytest.approx(1 / 12, rel=1e-3)


@pytest.mark.parametrize(("q", "outcome"), [(-0.15, "homogeneous-oscillation"), (-0.17, "constant")])
def test_a_large_start_keeps_cycling_only_in_the_shaded_region(bautin, q, outcome):
    (region,) = bautin.bistable_regions
    assert shapely.contains_xy(shapely.Polygon(zip(region.x, region.y, strict=True)), 0.8, q) == (outcome != "constant")
    run = hopfscope.simulation(BAUTIN, parameters={"p": 0.8, "q": q}, initial={"u": 1, "v": 0}, t_end=400)
    assert run.pattern.type == outcome


def test_the_figure_and_the_tables_have_the_curves(bautin):
    assert {"fold of cycles", "stable, and a cycle too"} <= {trace.name for trace in bautin.figure().data}
    assert list(bautin.table("branch_curves")["period"]) == list(bautin.branch_curves[0].period)
    assert list(bautin.table("branch_curve_ends")["end"]) == ["bifurcation", "range"]
    assert list(bautin.table("bistable")["p"]) == list(bautin.bistable_regions[0].x)


def test_nothing_is_shaded_if_the_run_does_not_bear_it_out(monkeypatch):
    monkeypatch.setattr(bistability.BistabilityCheck, "_survives_a_run", lambda *_: False)
    axes = {
        "x": {"name": "p", "from": -1, "to": 1, "points": 20},
        "y": {"name": "q", "from": -0.5, "to": 0.4, "points": 20},
    }
    result = hopfscope.map(BAUTIN, **axes, equilibrium={"u": 0, "v": 0}, branch_curves=True)
    assert result.bistable_regions == []
    assert any("not established" in note.reason for note in result.unresolved)


def test_what_a_missed_curve_makes_unstable_is_not_shaded(monkeypatch):
    """The large cycle is unstable to w where its squared radius is above 0.7."""
    model = model_of(BAUTIN["equations"] | {"w": f"({S} - 0.7)*w + w^3"})
    whole = curves_of(model, (-0.5, 1), (-0.4, 0.3))
    (pitchfork,) = of_type(whole, "branch")
    assert pitchfork.y == pytest.approx(0.49 - 0.7 * pitchfork.x, abs=1e-4)
    assert area(whole) == pytest.approx(1 / 12 - 0.35 * 0.3**2, rel=3e-3)

    monkeypatch.setattr(
        search.CurveSearch, "_is_known", lambda self, event: event.seed.condition.type != "fold" or bool(self.curves)
    )
    partial = curves_of(model, (-0.5, 1), (-0.4, 0.3))
    assert partial.bistable_regions and any("not established" in note.reason for note in partial.unresolved)
    assert all((one.y < 0.49 - 0.7 * one.x).all() for one in partial.bistable_regions)


def test_a_curve_that_is_missed_close_beside_the_fold_leaves_a_margin(monkeypatch):
    """The large cycle is unstable to w up to q = (p − 0.7)²/9 − p²/4, where p is above 0.7."""
    monkeypatch.setattr(
        search.CurveSearch, "_is_known", lambda self, event: event.seed.condition.type != "fold" or bool(self.curves)
    )
    model = model_of(BAUTIN["equations"] | {"w": f"(p/2 + (p - 0.7)/3 - {S})*({S} - 0.05)*w + w^3"})
    result = curves_of(model, (0.6, 1), (-0.7, 0.3))
    (region,) = result.bistable_regions
    assert (region.y > (region.x - 0.7).clip(0) ** 2 / 9 - region.x**2 / 4 - 1e-3).all()
    assert "not established" in result.unresolved[-1].reason


def test_a_fold_passes_its_cusp_and_is_listed_once():
    """With s = r² − 1 the cycles are the zeros of q + p·s − s³."""
    result = curves_of(model_of(rotation(f"q + p*({S} - 1) - ({S} - 1)^3")), (-0.2, 0.6), (-0.25, 0.3))
    (fold,) = result.branch_curves
    assert np.abs(fold.y) == pytest.approx(2 * (fold.x.clip(0) / 3) ** 1.5, abs=5e-5)
    assert fold.y[0] * fold.y[-1] < 0 and gap(result, "fold", 0, 0) < 2e-4 and not result.bistable_regions


def test_a_closed_curve_is_followed_once_round():
    model, span = model_of(rotation(f"0.2 - p^2 - q^2 - ({S} - 1)^2")), (-0.6, 0.6)
    start = {"value": 0, "initial": {"u": 1.2, "v": 0}, "t_end": 200}
    event = {"type": "fold", "value": 0.44, "vary": ("p", *span), "modes": [], "start": start}
    result = curves_of(model, span, span, branch_curves=False, follow=[event])
    (fold,) = result.branch_curves
    assert [end.type for end in fold.ends] == ["closed"] * 2 and (fold.x[0], fold.y[0]) == (fold.x[-1], fold.y[-1])
    assert np.hypot(fold.x, fold.y) == pytest.approx(0.2**0.5, abs=2e-4)
    assert np.hypot(np.diff(fold.x), np.diff(fold.y)).sum() == pytest.approx(2 * np.pi * 0.2**0.5, rel=1e-3)


def test_two_torus_curves_leave_a_hopf_hopf_point():
    other = "(w^2 + z^2)"
    equations = rotation(f"p - {S} - 2*{other}") | rotation(f"q - {other} - 0.3*{S}", "w", "z", 1.37)
    result = curves_of(model_of(equations), (-0.2, 0.3), (-0.2, 0.3))
    curves = sorted(result.branch_curves, key=lambda curve: curve.y.max())
    assert [curve.type for curve in curves] == ["torus"] * 2
    for curve, slope, omega in zip(curves, (0.3, 0.5), (1, 1.37), strict=True):
        assert curve.y == pytest.approx(slope * curve.x, abs=2e-5) and curve.period == pytest.approx(2 * np.pi / omega)
        assert "Hopf–Hopf" in curve.ends[0].reason


def test_a_homoclinic_curve_leaves_a_bogdanov_takens_point():
    model = model_of({"x": "y", "y": "p + q*x + x^2 - x*y"})
    result = curves_of(model, (-0.3, 0.3), (-1, 0.5), at_zero=False)
    (loop,) = result.branch_curves
    assert "Bogdanov–Takens" in loop.ends[0].reason and not any(loop.saddle_node)
    near = (loop.y < -0.02) & (loop.y > -0.1)
    assert near.any() and loop.x[near] == pytest.approx(-6 / 25 * loop.y[near] ** 2, rel=0.03)
    agrees_with_diagram(result, model, ["homoclinic"], -0.63)


def test_the_loop_of_a_saddle_node_lies_on_the_fold():
    model = model_of({"u": f"u*(1 - {S}) - v*(p - u) + q", "v": f"v*(1 - {S}) + u*(p - u)"})
    result = curves_of(model, (0.5, 1.5), (-0.1, 0.1), at_zero=False)
    (loop,) = result.branch_curves
    assert all(loop.saddle_node) and np.ptp(loop.y) == pytest.approx(0.2)
    assert gap(result, "homoclinic", 1, 0) < 3e-4


def test_with_a_delay_the_doublings_are_those_of_a_diagram():
    model = {"equations": {"u": "2*u(t - q)/(1 + u(t - q)^p) - u"}, "parameters": {"p": 7, "q": 2}}
    agrees_with_diagram(curves_of(model, (4, 8.5), (1, 2), at_zero=False), model, ["period-doubling"], 1.77)


def test_with_a_delay_the_fold_and_the_torus_are_those_of_a_diagram():
    growth = f"p + {S} - {S}^2"
    equations = {
        "u": f"({growth})*u - v + q*u(t - 2)",
        "v": f"({growth})*v + u",
        **rotation(f"{S} - 0.9", "w", "z", 1.37),
    }
    model = model_of(equations)
    result = curves_of(model, (-0.4, 0.1), (0, 0.2))
    agrees_with_diagram(result, model, ["fold", "torus"], 0.137, equilibrium=dict.fromkeys(equations, 0))


def test_a_fold_of_patterns_ends_at_its_degenerate_turing_point():
    equations = {"u": "lap(u) + (q + 3)*u - 4*v + p*u^3 - u^5", "v": "4*lap(v) + 4*u - 4*v"}
    model = model_of(equations, domain={"length": "pi"})
    result = curves_of(model, (-0.5, 1), (-0.5, 0.3))
    (fold,) = of_type(result, "fold")
    assert (fold.solution, fold.mode, fold.period) == ("pattern", 1, None) and "Turing" in fold.ends[0].reason
    assert [(one.solution, one.mode) for one in result.bistable_regions] == [("pattern", 1)]
    start = {"value": 0.95, "initial": {"u": "cos(x)", "v": "0.5*cos(x)"}, "t_end": 100}
    agrees_with_diagram(result, model, ["fold"], -0.13, equilibrium={"u": 0, "v": 0}, start=start)


def test_events_of_a_patterned_orbit_with_a_delay_are_followed_from_a_diagram():
    kinds = "fold", "period-doubling"
    common = {"vary": ("tau", 0.58, 0.8), "parameters": {"alpha": 1.1}, "modes": [2], "value": 0.63}
    axes = {"x": ("tau", 0.55, 0.8, 20), "y": ("alpha", 1.05, 1.15, 20)}
    result = hopfscope.map("predator-taxis", **axes, follow=[{"type": kind} | common for kind in kinds])
    assert [(curve.type, curve.mode) for curve in result.branch_curves] == [(kind, 2) for kind in kinds]
    assert not result.unresolved and not result.bistable_regions
    diagram = hopfscope.diagram("predator-taxis", vary=common["vary"], parameters={"alpha": 1.13}, modes=[2])
    for kind in kinds:
        events = [event for event in diagram.branches[-1].events if event.type == kind]
        assert min(gap(result, kind, event.value, 1.13) for event in events) < 3e-4


def test_about_a_profile_a_fold_of_cycles_is_that_of_a_diagram():
    equations = rotation(f"q + p*{S} - {S}^2", more="0.1*lap({})")
    model = model_of(equations, domain={"length": "pi"}, boundary={"u": "u = 0", "v": "v = 0"})
    result = curves_of(model, (0.6, 1), (-0.2, 0.15))
    assert result.bistable_regions and not result.unresolved, result.unresolved
    vary = ("q", -0.2, 0.15)
    diagram = hopfscope.diagram(model, vary=vary, parameters={"p": 0.93}, equilibrium={"u": 0, "v": 0}, modes=[0])
    (fold,) = [event for event in diagram.branches[-1].events if event.type == "fold"]
    assert gap(result, "fold", 0.93, fold.value) < 3e-4


def test_the_curves_do_not_depend_on_units_or_on_a_logarithmic_axis():
    size = "((u^2 + v^2)/1e-12)"
    model = model_of(rotation(f"1e4*(q + p*{size} - {size}^2)", omega="1e4"))
    result = hopfscope.map(
        model, x=("p", 0.1, 1, 30, "log"), y=("q", -0.4, 0.3, 30), equilibrium={"u": 0, "v": 0}, branch_curves=True
    )
    (fold,) = result.branch_curves
    assert fold.y == pytest.approx(-(fold.x**2) / 4, abs=2e-4) and fold.period == pytest.approx(2e-4 * np.pi)
    assert area(result) == pytest.approx((1 - 0.1**3) / 12, rel=2e-3)


def test_what_a_limit_leaves_unfinished_is_unresolved(monkeypatch):
    monkeypatch.setattr(BRANCH_CURVE_LIMITS, "branch_curve_steps", 2)
    monkeypatch.setattr(BRANCH_CURVE_LIMITS, "branch_curves", 1)
    result = curves_of(BAUTIN, (-0.5, 1), (-0.4, 0.3))
    assert [end.type for end in result.branch_curves[0].ends] == ["limit"] * 2
    reasons = " ".join(note.reason for note in result.unresolved)
    assert "HOPFSCOPE_MAX_BRANCH_CURVE_STEPS" in reasons and "HOPFSCOPE_MAX_BRANCH_CURVES)" in reasons
    assert all((one.y > -(one.x**2) / 4 - 1e-4).all() for one in result.bistable_regions)

    monkeypatch.setattr(BRANCH_CURVE_LIMITS, "branch_curve_seconds", 0)
    result = curves_of(BAUTIN, (-0.5, 1), (-0.4, 0.3))
    assert result.curves and not result.branch_curves and "BRANCH_CURVE_SECONDS" in result.unresolved[0].reason


@pytest.mark.parametrize(
    ("fields", "words"),
    [({"type": "torus"}, "has such an event"), ({"parameters": {"p": 7}}, "outside the map")],
)
def test_an_event_that_is_not_there_is_unresolved(fields, words):
    event = {"type": "fold", "value": -0.1, "vary": ("q", -0.4, 0.3), "parameters": {"p": 0.6}} | fields
    result = curves_of(BAUTIN, (-0.5, 1), (-0.4, 0.3), branch_curves=False, follow=[event])
    assert not result.branch_curves and words in result.unresolved[0].reason


def test_bad_requests_are_refused():
    with pytest.raises(hopfscope.Refusal, match="need `curves`"):
        curves_of(BAUTIN, (0, 1), (0, 1), curves=False)
    with pytest.raises(hopfscope.Refusal, match="outside the range of q"):
        curves_of(BAUTIN, (0, 1), (0, 1), follow=[{"type": "fold", "value": 2, "vary": ("q", 0, 1)}])
    with pytest.raises(hopfscope.Refusal, match="has no branches"):
        hopfscope.map("predator-taxis", x=("wavenumber", 0, 3), y=("tau", 0, 1), branch_curves=True)


def test_the_plain_map_is_the_first_preview_of_a_long_job():
    request = MAP.request.model_validate(
        {"model": ROSSLER, "x": ("p", 2, 3), "y": ("q", 0.1, 0.2), "branch_curves": True}
    )
    parts = MAP.function.plan(request, Work())
    preview = MAP.function.preview(request, parts, [None] * len(parts))
    plain = request.model_copy(update={"branch_curves": False})
    assert preview == MAP.function(plain, Work())
    assert MAP.is_long(request) and not MAP.is_long(plain)
