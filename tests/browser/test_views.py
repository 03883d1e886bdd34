"""One pass through each view, checked against closed forms or published values."""

import json
import math
import re

import pytest
from playwright.sync_api import expect

from tests.browser.workbench import packed

pytestmark = pytest.mark.xdist_group("browser")

DIAGRAM = "Bifurcation diagram"
BISTABLE = """[equations]
u = "r*u*(1 - u)*(u - 0.3)"

[parameters]
r = 1
"""


def test_a_scan_with_its_normal_form(bench):
    bench.open("/?model=hutchinson&x=tau:0:3&t_end=10&view=scan")
    expect(bench.panel("Bifurcations")).to_contain_text("Stable for 0 < τ < 1.570796")
    bench.click("Scan", math.pi / 2, 0)
    assert float(bench.query()["p.tau"]) == pytest.approx(math.pi / 2, abs=1e-9)
    for words in ("supercritical", "at larger τ, stable", "6.28319"):
        expect(bench.panel("Hopf point")).to_contain_text(words)
    growth = bench.numbers("Scan")
    assert bench.press("Switching functions").numbers("Scan") != growth
    bench.audit()


def test_the_analyses_of_one_point(bench):
    bench.open("/?model=predator-taxis&view=stability")
    expect(bench.panel("Roots").locator(".verdict")).to_have_text("unstable")
    expect(bench.panel("Characteristic equation").locator(".katex").first).to_contain_text("det")
    expect(bench.page.locator(".katex-error")).to_have_count(0)
    assert bench.traces("Dispersion relation")
    bench.audit()

    bench.visit("Where is it stable?", "Crossings")
    expect(bench.panel("Crossing frequencies")).to_contain_text("0.70037")

    bench.press("Locate", role="link").press("Add a condition").choose("Free parameter 2", "alpha")
    expect(bench.panel("Locate a point")).to_contain_text("α = 0.58942")
    bench.press("Move the sliders there")
    expect(bench.panel("Roots").locator(".verdict")).to_have_text("marginal")
    bench.audit()
    assert bench.press("What happens here?", role="link").query()["view"] == "stability"
    bench.forgive("422")


def test_choosing_among_steady_states_and_an_error_in_place(bench):
    bench.open("/?model=hunting-cooperation&p.gamma=0.7&p.alpha=0.2&p.tau=0&view=stability")
    preferred = bench.numbers("Roots")
    bench.panel("Steady state").get_by_label("saddle").check()
    assert bench.settle().numbers("Roots") != preferred
    assert "eq.u" in bench.query()

    bench.press("Reset the steady state").enter("alpha value", 0.6, state="error")
    expect(bench.panel("Roots").get_by_role("alert")).to_contain_text("steady state")
    bench.enter("alpha value", "much", state="error")
    expect(bench.panel("Parameters").get_by_role("alert")).to_contain_text("Type a number")
    bench.forgive("422")


def test_the_neutral_curve_against_the_wave_number(bench):
    bench.open("/?model=brusselator&x=wavenumber:0.1:2&y=B:2:4.5&t_end=5&view=map")
    # The Brusselator's Turing threshold is (1 + A√(d_u/d_v))².
    lowest = min(y for curve in bench.traces("Stability map", "curve") for y in curve["y"])
    assert lowest == pytest.approx((1 + 2 / math.sqrt(8)) ** 2, rel=1e-3)
    bench.click("Stability map", 1.8, 2.5)
    assert [key for key in bench.query() if key.startswith("p.")] == ["p.B"]


def test_every_figure_of_a_run_at_tablet_width(new_profile):
    bench = new_profile(viewport={"width": 820, "height": 1100}, color_scheme="dark")
    bench.open("/?model=predator-taxis&init.u=u_star%2B0.01*cos(2x)&t_end=40&view=simulation")
    expect(bench.panel("Outcome")).to_contain_text("mode 2")
    assert bench.page.evaluate("document.documentElement.scrollWidth") == 820
    bench.audit()

    seen = set()
    for figure in ("Surface", "Profile", "Time series", "Phase portrait", "Modes", "Space–time"):
        seen.add(bench.press(figure).numbers("Simulation"))
        types = {trace["type"] for trace in bench.traces("Simulation")}
        assert ("surface" in types) == (figure == "Surface")
    assert len(seen) == 6

    clock = bench.press("Profile").panel("Simulation").locator(".slider-label").first
    stopped = clock.text_content()
    bench.page.get_by_role("button", name="Play").press("Enter")
    expect(clock).not_to_have_text(stopped)
    bench.press("Pause").press("Space–time")

    with bench.page.expect_request("**/api/v1/simulation?*"):
        bench.drag("Simulation", (30, None), (32, None))
    times = bench.settle().traces("Simulation", "field")[0]["x"]
    assert len(times) > 300
    assert [times[0], times[-1]] == pytest.approx([30, 32], abs=0.2)


def test_a_run_is_continued_with_other_parameters_until_it_settles(bench):
    bench.open("/?model=hutchinson&p.tau=1&init.N=0.5&t_end=100&view=simulation")
    bench.press("Continue from the end").enter("K value", 2)
    bench.control("Run until settled").check()
    [series] = [trace for trace in bench.settle().traces("Simulation") if len(trace["y"]) > 10]
    assert [series["y"][0], series["y"][-1]] == pytest.approx([1, 2], abs=0.01)
    expect(bench.panel("Start and length")).to_contain_text("100 units of time at K = 1")


def test_an_atlas_and_the_attractors_at_one_point(bench):
    bench.open("/?model=hutchinson&x=r:0.5:1.5&y=tau:1:2&points=2,2&t_end=300&view=atlas")
    expect(bench.click("Pattern atlas", 0.6, 1.1).panel("Outcomes")).to_contain_text("Constant")
    expect(bench.click("Pattern atlas", 1.4, 1.9).panel("Outcomes")).to_contain_text("Homogeneous oscillation")
    bench.audit()
    bench.press("Open the run of Outcome 1", role="link")
    assert bench.query().items() >= {"view": "simulation", "p.r": "1.5"}.items()

    bench.open("/?eq.u=1&start.1.u=0.2&start.2.u=0.4&t_end=300&view=atlas" + packed(BISTABLE))
    expect(bench.panel("Attractors at this point")).to_contain_text("Several attractors coexist")
    assert bench.numbers("Outcome 1") != bench.numbers("Outcome 2")


def test_a_diagram_its_solutions_and_a_run_from_one(bench):
    bench.open("/?model=hutchinson&x=tau:1:2&t_end=10&view=diagram")
    orbit = max(bench.traces(DIAGRAM, "branch"), key=lambda trace: len(trace["x"]) * trace["index"])
    top, tau = max((y, x) for x, y in zip(orbit["x"], orbit["y"], strict=True) if x < 1.9)
    bench.click(DIAGRAM, tau, top)
    expect(bench.panel("Solution")).to_contain_text("Uniform orbit")
    expect(bench.panel("Floquet multipliers")).to_contain_text("trivial multiplier")
    bench.audit()

    bench.press("Simulate from this solution", role="link")
    assert max(max(trace["y"], default=0) for trace in bench.traces("Simulation")) == pytest.approx(top, rel=0.01)


def test_a_branch_from_a_run_and_a_switch_at_a_period_doubling(bench):
    bench.open("/?model=mackey-glass&x=n:6:8&p.n=6.5&t_end=400&o.modes=[]&view=diagram")
    branches = bench.panel("Branches")
    bench.press("Follow the branch through this run")
    expect(branches).to_contain_text("from a run")
    expect(branches).to_contain_text("period doubling")
    bench.press("Switch branch")
    expect(branches).to_contain_text("secondary")
    assert json.loads(bench.query()["o.switch"])[0]["type"] == "period-doubling"


def test_published_values_open_their_computations(bench):
    bench.open("/?view=published")
    row = bench.page.get_by_role("row").filter(has_text=re.compile(r"2\.0900"))
    expect(row.first).to_contain_text("2.09")
    bench.audit()
    row.first.get_by_role("link").click()
    expect(bench.settle().page.get_by_role("main")).to_contain_text("2.0900")
    assert bench.query()["model"] == "volume-filling"


def test_a_conserved_quantity_is_asked_for(bench):
    model = '[equations]\nu = "lap(u) - div(chi*u*grad(v))"\nv = "lap(v) + u - v"\n[parameters]\nchi = 1\n'
    bench.open("/?x=chi:0:3&t_end=5&view=scan" + packed(model + '[domain]\nlength = "pi"\n'), state="error")
    expect(bench.panel("Scan").get_by_role("alert")).to_contain_text("conserves")
    # Mode k grows once χu > 1 + k².
    expect(bench.enter("Rough steady value of u", 1.6).panel("Bifurcations")).to_contain_text("0 < χ < 1.25")
    bench.forgive("422")


def test_a_phase_plane_and_a_sweep_keep_their_choices_in_the_link(bench):
    model = """[equations]
u = "u*(m + r(u, v) - r(u, v)^2) - v"
v = "v*(m + r(u, v) - r(u, v)^2) + u"
[functions]
"r(a, b)" = "a^2 + b^2"
[parameters]
m = -0.2
"""
    bench.open("/?x=m:-0.4:0.2&points=3&t_end=20&view=phase_plane" + packed(model))
    expect(bench.panel("States and cycles")).to_contain_text("6.28319")
    bench.click("Phase plane", 0.6, 0.3).reload()
    expect(bench.panel("Trajectories")).to_contain_text("winds onto the cycle")
    bench.enter("m value", -0.3)
    expect(bench.panel("Trajectories")).to_contain_text("comes to rest")
    assert not bench.traces("Phase plane", "cycle")
    bench.audit()

    bench.visit("What lies beyond?", "Sweep").enter("Number of values", 3).press("Both").reload()
    expect(bench.panel("Orbit diagram")).to_contain_text("end differently at m = −0.1")
    bench.click("Orbit diagram", -0.12, None)
    assert float(bench.query()["p.m"]) == pytest.approx(-0.1)
    expect(bench.panel("In the sweep")).to_contain_text("Downward: The run settles on a uniform oscillation")
    bench.audit()


def test_a_special_point_is_listed_and_chosen(bench):
    model = '[equations]\nx = "y"\ny = "p + q*x + 2*x^2 - 3*x*y"\n[parameters]\np = -0.1\nq = -0.2\n'
    bench.open("/?view=map&x=p:-0.4:0.5&y=q:-0.4:0.5" + packed(model))
    bench.press("BT: Bogdanov–Takens")
    assert "with stable cycles" in bench.panel("Bogdanov–Takens point").inner_text()
    assert bench.traces("Stability map", "special")
