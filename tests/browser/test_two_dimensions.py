"""The page with a rectangle, a torus and a disk."""

import io
import math
import re

import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.browser.workbench import packed, unpacked

pytestmark = pytest.mark.xdist_group("browser")

RUN = "Simulation"
HEAT = '[equations]\nu = "lap(u)/10 + r*(1 - u)"\n\n[parameters]\nr = 1\nL = 2\n\n[domain]\n'
RECTANGLE, DISK = HEAT + 'length = "L"\nwidth = 1\n', HEAT + "radius = 1\n"
DECAYING = "/?init.u=1%2B0.5*cos(pi*x)*cos(pi*y)&t_end=1&film=101&view=simulation"
SCHNAKENBERG = """[equations]
u = "lap(u) + a - u + u^2*v"
v = "D*lap(v) + b - u^2*v"

[parameters]
a = 0.1
b = 0.9
D = 12
L = 12

[domain]
length = "L"
width = 7
"""


def corner(bench):
    """The value that is drawn at the origin of the rectangle, and the time that is written above it."""
    value, title = (
        bench.panel(RUN)
        .locator(".graph")
        .evaluate(
            "graph => [graph._fullData[0].z[0][0], graph.layout.annotations.find(note => note.name === 'title').text]"
        )
    )
    return value, float(title.rpartition(" ")[2])


def decayed(t):
    return pytest.approx(1 + 0.5 * math.exp(-(math.pi**2 / 5 + 1) * t), abs=4e-3), t


def film_requests(bench):
    starts = []
    bench.page.on("request", lambda request: starts.extend(map(int, re.findall(r"/film\?start=(\d+)", request.url))))
    return starts


def test_a_film_is_fetched_as_it_is_played_and_keeps_its_time_in_the_link(bench):
    starts, answers = film_requests(bench), []
    bench.page.on(
        "response", lambda response: re.search(r"/(simulation|result)\?", response.url) and answers.append(response)
    )
    bench.open(DECAYING + packed(RECTANGLE))
    assert corner(bench) == decayed(1) and starts == []
    assert not {"film", "values"} & answers[-1].json().keys()
    (left, bottom), (right, top) = bench.pixel(RUN, 0, 0), bench.pixel(RUN, 2, 1)
    assert right - left == pytest.approx(2 * (bottom - top), abs=2)

    bench.control("Time").fill("40")
    assert corner(bench.settle()) == decayed(0.4) and starts == [32]
    bench.control("Time").press("ArrowLeft")
    assert corner(bench.settle()) == decayed(0.39) and starts == [32]
    bench.page.mouse.move(*bench.pixel(RUN, 1, 0.02))
    expect(bench.panel(RUN).locator(".hovertext")).to_contain_text("u = 0.84")
    bench.audit()

    bench.choose("Speed", "0.25").control("Play").click()
    expect(bench.control("Time")).not_to_have_value("39")
    paused = int(bench.press("Pause").control("Time").input_value())
    assert 39 < paused < 100 and corner(bench) == decayed(paused / 100) and 48 in starts
    expect(bench.page).to_have_url(re.compile(rf"time={paused / 100:g}(0000\d+)?&"))
    assert corner(bench.reload()) == decayed(paused / 100)
    assert f"= {paused / 100:g}<" in bench.download(RUN, "SVG").decode()

    bench.choose("Speed", "4").control("Play").click()
    expect(bench.control("Time")).to_have_value("100")
    assert corner(bench.settle()) == decayed(1)
    expect(bench.page).not_to_have_url(re.compile("time="))
    expect(bench.control("Play")).to_be_visible()
    assert Image.open(io.BytesIO(bench.download(RUN, "GIF"))).n_frames == 101


def test_frames_of_an_expired_job_are_computed_anew(bench):
    bench.open(DECAYING + packed(RECTANGLE))
    bench.page.route("**/film?*", lambda route: route.fulfill(status=404, json={"detail": "Expired."}), times=1)
    with bench.page.expect_request("**/simulation?*"):
        bench.control("Time").fill("0")
    assert corner(bench.settle()) == decayed(0)
    bench.forgive("404")


def test_the_starts_and_figures_of_a_disk(bench):
    bench.open("/?t_end=0.2&film=5&view=simulation" + packed(DISK))
    expect(bench.page.get_by_role("button", name="Space–time")).to_have_count(0)
    (left, bottom), (right, top) = bench.pixel(RUN, -1, -1), bench.pixel(RUN, 1, 1)
    assert right - left == pytest.approx(bottom - top, abs=1)
    with bench.page.expect_request("**/simulation?*"):
        bench.control("Mode of the start").fill("2, 1")
        bench.control("Mode of the start").press("Enter")
    assert "besselj(2, 6.706133" in bench.settle().query()["init.u"]
    expect(bench.press("Modes").panel(RUN).locator(".legend")).to_contain_text("(2, 1)")
    assert len(bench.press("Snapshots").enter("Times of the snapshots", "0, 0.1").traces(RUN, "picture")) == 2
    (rings,) = bench.press("Spectrum").traces(RUN, "rings")
    assert rings["x"][rings["y"].index(max(rings["y"]))] == pytest.approx(6.706, abs=0.3)
    bench.press("A spot").press("Continue from the end")
    assert "exp(" in bench.query()["init.u"] and "o.before" in bench.query()


def test_modes_are_pairs_with_pictures_of_the_domain_s_shape(bench):
    bench.open("/?x=D:6:14&t_end=0.1&film=2&view=scan" + packed(SCHNAKENBERG))
    first = bench.panel("Bifurcations").locator("tbody tr").first
    expect(first).to_contain_text("(2, 0)8.8382862")
    box = first.locator(".eigenfunction").bounding_box()
    assert box["height"] / box["width"] == pytest.approx(7 / 12, abs=0.01)
    assert len(bench.choose("Mode shown", "1,1").traces("Scan", "growth")) == 1 and bench.query()["mode"] == "1,1"
    bench.page.mouse.move(*bench.pixel("Scan", 8.8752836, 0))
    expect(bench.panel("Scan").locator(".mode-card .eigenfunction")).to_be_visible()

    bench.open("/?conditions=turing:2:0&free=D&view=locate" + packed(SCHNAKENBERG))
    expect(bench.panel("Locate a point")).to_contain_text("D = 8.83828619")
    expect(bench.enter("Mode of condition 1", "1, 1").panel("Locate a point")).to_contain_text("D = 8.87528357")
    assert bench.query()["conditions"] == "turing:1:1"
    bench.audit()

    bench.open("/?p.L=7&edit=yes&view=stability" + packed(SCHNAKENBERG))
    picture = bench.panel("Roots").locator(".eigenfunction").first
    expect(picture).to_have_css("height", "22px")
    bench.choose("Domain", "disk")
    expect(picture).to_have_attribute("data-domain", "disk")
    assert 'radius = "L"' in unpacked(bench.page.url)


def test_planforms_lead_to_a_run(bench):
    bench.open("/?x=D:6:14&t_end=0.1&film=2&view=planforms" + packed(SCHNAKENBERG))
    equations = bench.panel("Amplitude equations")
    # There the discriminant of the dispersion relation, (0.8 D − 1)² − 4 D, is zero.
    onset = (5.6 + math.sqrt(5.6**2 - 4 * 0.64)) / 1.28
    expect(equations).to_contain_text(f"D = {onset:.7f}")
    expect(equations.locator(".katex").first).to_be_visible()
    expect(bench.page.locator(".katex-error")).to_have_count(0)
    assert {trace["name"] for trace in bench.traces("Planforms", "planform")} >= {"stripes", "spots"}
    bench.panel("Ranges").get_by_role("row", name="Stripes").get_by_role("button").click()
    assert onset < float(bench.settle().query()["p.D"]) < 14
    assert b"wavenumber" in bench.download("Planforms", "CSV: onsets")
    bench.audit()
    assert "length = 64\nwidth = 64" in unpacked(bench.press("Put the model on a square of side 64").page.url)
