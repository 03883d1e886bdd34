"""The map, and what a user does to it."""

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.xdist_group("browser")

MAP = "Stability map"
TAXIS = "/?model=predator-taxis&view=map&x=alpha:0:3&y=tau:0:2&t_end=20"


def test_the_bare_address_opens_on_a_finished_map_with_its_simulation(bench):
    bench.open("/")
    assert bench.traces(MAP, "curve")
    assert [trace["type"] for trace in bench.traces("Simulation", "field")] == ["heatmap", "heatmap"]
    expect(bench.panel(MAP)).to_contain_text("Click a point")
    assert bench.query().items() >= {"model": "predator-taxis", "view": "map", "x": "alpha:0:3"}.items()
    bench.audit()
    bench.press("Use the dark theme").audit()
    assert bench.panel(MAP).locator(".graph").evaluate("graph => graph.layout.paper_bgcolor") == "#171a21"


@pytest.mark.parametrize(
    ("link", "point", "verdict"),
    [
        ("/?model=volume-filling&view=map&x=chi:0:0.6&y=tau:0:4", {"chi": 0.1, "tau": 1}, "stable"),
        (
            "/?model=predator-taxis&view=map&x=d_u:0.002:0.03&y=alpha:0:1&p.a=0.4902&p.r0=0.5&p.c=1&p.b1=1"
            "&p.b2=0.9804&p.m1=0.6&p.d_v=0.2&p.tau=0",
            {"d_u": 0.02, "alpha": 0.087},
            "unstable",
        ),
        ("/?model=two-delays&view=map&x=tau1:0:10&y=tau2:0:10", {"tau1": 0.8, "tau2": 1.2}, "stable"),
    ],
    ids=["volume-filling", "predator-taxis", "two-delays"],
)
def test_a_click_on_a_linked_map_gives_a_heatmap_that_a_reload_keeps(bench, link, point, verdict):
    first = bench.open(link).numbers("Simulation")
    bench.click(MAP, *point.values())

    assert {name: float(bench.query()[f"p.{name}"]) for name in point} == pytest.approx(point, rel=0.04)
    expect(bench.panel("Roots").locator(".verdict")).to_have_text(verdict)
    assert [trace["type"] for trace in bench.traces("Simulation", "field")] == ["heatmap", "heatmap"]
    seen = bench.page.url, bench.numbers(MAP), bench.numbers("Simulation")
    assert seen[2] != first

    bench.reload()
    assert (bench.page.url, bench.numbers(MAP), bench.numbers("Simulation")) == seen


def test_curves_and_meeting_points_tell_their_exact_values(bench):
    bench.open(TAXIS)
    bench.page.mouse.move(*bench.pixel(MAP, 1.5, 0.2))
    expect(bench.panel(MAP).locator(".hoverlayer")).to_contain_text("stable")

    # Mode 0 feels no taxis, so its Hopf curve is level.
    [level] = [curve for curve in bench.traces(MAP, "curve") if curve["y"][0] == pytest.approx(0.886513, abs=1e-5)][:1]
    bench.click(MAP, min(level["x"], key=lambda alpha: abs(alpha - 2.5)), 0.886513)
    expect(bench.panel("Hopf curve")).to_contain_text("0.886513")
    expect(bench.panel("Hopf curve")).to_contain_text("2 roots turn unstable as τ rises")

    bench.click(MAP, 2.24298, tau_of_meeting(bench, 2.24298))
    assert float(bench.query()["p.alpha"]) == pytest.approx(2.24298, abs=1e-5)
    expect(bench.panel("Hopf–Hopf point")).to_contain_text("Guckenheimer")
    assert bench.traces("Hopf–Hopf point")
    bench.audit()


def tau_of_meeting(bench, alpha):
    points = [point for trace in bench.traces(MAP, "point") for point in zip(trace["x"], trace["y"], strict=True)]
    return min(points, key=lambda point: abs(point[0] - alpha))[1]


def test_dragging_zooming_pinning_and_going_back(bench):
    roots = bench.open(TAXIS).numbers("Roots")
    bench.drag(MAP, (1.2, 0.72), (0.5, 0.4))
    bench.settle().press("Pin this point")
    assert bench.numbers("Roots") != roots
    assert float(bench.query()["p.tau"]) == pytest.approx(0.4, abs=0.01)

    bench.page.get_by_role("button", name="Current point").press("Shift+ArrowUp")
    bench.settle().press("Pin this point")
    assert float(bench.query()["p.tau"]) == pytest.approx(0.6, abs=0.01)
    expect(bench.panel(MAP).locator(".pin")).to_have_text(["P1", "P2"])

    bench.drag(MAP, (1, 1.5), (2, 0.5))
    expect(bench.control("Across: from")).not_to_have_value("0")
    cells = bench.settle().traces(MAP, "cells")[0]
    assert len(cells["x"]) >= 200
    assert [cells["x"][0], cells["x"][-1]] == pytest.approx([1, 2], abs=0.02)

    bench.page.go_back()
    expect(bench.control("Across: to")).to_have_value("3")
    bench.page.go_forward()
    expect(bench.control("Across: to")).not_to_have_value("3")

    bench.settle().press("Compare runs", role="link")
    assert bench.numbers("P1") != bench.numbers("P2")
    bench.audit()


def test_a_slider_gives_a_coarse_map_and_then_a_fine_one(bench):
    before = bench.open(TAXIS).numbers(MAP)
    bench.page.evaluate("performance.clearMeasures()")
    bench.control("d_u slider").press("PageUp")
    bench.settle()
    assert bench.numbers(MAP) != before
    measures = "new Promise(requestAnimationFrame).then(() => performance.getEntriesByType('measure').map(m => m.name))"
    assert bench.page.evaluate(measures) == ["map:coarse", "map:fine"]


def test_a_late_answer_never_overwrites_a_newer_one(bench):
    page, held = bench.page, []
    # With aborting disabled, the stale answer really does arrive.
    page.add_init_script("const real = fetch; window.fetch = (url, options) => real(url, {...options, signal: null})")
    bench.open(TAXIS)

    def hold_back(route):
        if route.request.post_data_json.get("parameters") == {"d_u": 0.02}:
            held.append(route)
        else:
            route.continue_()

    page.route("**/api/v1/map?*", hold_back)
    with page.expect_request("**/api/v1/map?*"):
        bench.control("d_u value").fill("0.02")
        bench.control("d_u value").press("Enter")
    newer = bench.enter("d_u value", 0.2).numbers(MAP)

    late = held[0].fetch(url=held[0].request.url.replace("wait=0.3", "wait=60"))
    assert late.status == 200
    with page.expect_event("requestfinished", lambda request: request == held[0].request):
        held[0].fulfill(response=late)
    bench.press("Pin this point")
    assert bench.numbers(MAP) == newer


def test_a_stale_job_is_cancelled(bench):
    bench.open("/?model=predator-taxis&view=simulation&t_end=5")
    with bench.page.expect_response(lambda response: response.status == 202) as accepted:
        bench.control("Run length").fill("1e5")
        bench.control("Run length").press("Enter")
    job = f"{bench.url}/api/v1/jobs/{accepted.value.json()['id']}"

    # The heatmaps fill in while the run goes on.
    expect(bench.page.get_by_role("progressbar")).to_be_visible()
    with bench.page.expect_response(lambda response: "hopfscope-preview" in response.headers):
        pass
    with bench.page.expect_response(lambda response: response.request.method == "DELETE"):
        bench.enter("Run length", 6)
    assert bench.page.request.get(job).json()["state"] == "cancelled"
    bench.forgive("404", "410")


def test_a_stopped_job_stays_stopped_and_keeps_its_picture(bench):
    submitted = []
    bench.page.on("request", lambda request: "/api/v1/simulation?" in request.url and submitted.append(request))
    bench.page.goto(bench.url + "/?model=predator-taxis&view=simulation&t_end=2e5")
    expect(bench.panel("Simulation").locator(".hm").first).to_be_attached()

    bench.press("Stop Simulation").press("Use the dark theme")
    expect(bench.panel("Simulation")).to_contain_text("Stopped before the end")
    assert bench.traces("Simulation", "field")
    assert len(submitted) == 1
    bench.forgive("404", "410")


@pytest.mark.parametrize("pause", [0, 150])
def test_a_figure_that_arrives_while_another_is_drawn_leaves_the_page_ready(bench, pause):
    """The coarse map waits for Plotly, and the fine one is let through just as that begins to draw."""
    plotly, fine = [], []
    bench.page.route("**/plotly-cartesian*", lambda route: plotly.append(route))
    bench.page.route(
        "**/api/v1/map*",
        lambda route: fine.append(route) if route.request.post_data_json.get("curves", True) else route.continue_(),
    )
    bench.page.goto(bench.url + TAXIS, wait_until="domcontentloaded")
    expect(bench.panel(MAP).locator(".plot")).to_be_attached()
    for _ in range(3000):
        if plotly and fine:
            break
        bench.page.wait_for_timeout(20)
    plotly[0].continue_()
    bench.page.wait_for_timeout(pause)
    fine[0].continue_()
    assert bench.settle().traces(MAP, "curve")
