"""Whole visits, from the first click to what is taken away."""

import io
import json
import math
import re
import struct
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.workbench import FRONTEND, packed, unpacked
from tests.support.servers import embedded

pytestmark = pytest.mark.xdist_group("browser")

MAP = "Stability map"
HUTCHINSON = """[equations]
u = "r*u*(1 - u(t - tau))"

[parameters]
r = 1
tau = 1
"""
SCAN = "/?view=scan&x=tau:0:3&t_end=10"


def test_from_a_blank_model_to_a_link_opened_in_a_fresh_profile(new_profile):
    author = new_profile().open("/?model=predator-taxis&view=stability")
    author.press("New").retype('title = "Mine"\n\n[equations]\nN = ""\n\n[domain]\nlength = "pi"\n')
    author.page.get_by_text("Insert a term").click()
    for term in ("Delayed logistic", "Diffusion"):
        author.page.get_by_role("button", name=re.compile(f"^{term}")).click()
    assert 'N = "r*N*(1 - N(t - tau)/K) + d_N*lap(N)"' in author.settle().text()
    author.audit()

    author.enter("d_N value", 1).enter("Up: to", 4).click(MAP, 1, 3).press("Pin this point").enter(
        "Label of pin 1", "cycle"
    )
    # Hutchinson's equation loses stability where rτ = π/2.
    products = np.concatenate([np.multiply(curve["x"], curve["y"]) for curve in author.traces(MAP, "curve")])
    assert products.min() == pytest.approx(math.pi / 2, rel=1e-4)
    expect(author.panel("Simulation")).to_contain_text("Homogeneous oscillation")
    link = author.press("Copy link").copied("link")
    assert unpacked(link) == author.text()

    reader = new_profile().open(link)
    assert reader.numbers(MAP) == author.numbers(MAP)
    assert reader.numbers("Simulation") == author.numbers("Simulation")
    expect(reader.panel(MAP).locator(".pin")).to_have_text("cycle")
    expect(reader.control("Model")).to_contain_text("Mine")


def png_chunks(png):
    at, chunks = 8, {}
    while at < len(png):
        length, kind = struct.unpack_from(">I4s", png, at)
        chunks[kind], at = png[at + 8 : at + 8 + length], at + 12 + length
    return chunks


def test_from_the_gallery_to_exports(new_profile):
    bench = new_profile(color_scheme="dark").open("/?view=gallery")
    bench.control("Search the gallery").fill("taxis delay")
    bench.audit()
    bench.page.get_by_role("link", name="Taxis against delay").first.click()
    version = bench.settle().page.request.get(f"{bench.url}/api/v1/health").json()["version"]

    svg = ElementTree.fromstring(bench.download(MAP, "SVG"))
    record = json.loads(svg.find("{http://www.w3.org/2000/svg}metadata").text)
    assert record["link"] == bench.page.url
    assert all(fact in json.dumps(record) for fact in (version, "div(d_u*grad(u)", "2.1155", "0.0005"))
    assert "rgb(23, 26, 33)" not in ElementTree.tostring(svg, encoding="unicode"), "print is on white"

    chunks = png_chunks(bench.download(MAP, "PNG"))
    assert struct.unpack_from(">I", chunks[b"IHDR"])[0] > 3000
    assert json.loads(chunks[b"iTXt"].rpartition(b"\0")[2]) == record

    assert "2.2429" in bench.download(MAP, "CSV: points").decode()
    assert r"\begin{tabular}" in bench.download(MAP, "LaTeX table").decode()
    assert len(np.load(io.BytesIO(bench.download("Simulation", "NPZ"))).files) > 2


def test_a_typo_and_its_repair(bench):
    bench.open(SCAN + "&edit=yes" + packed(HUTCHINSON))
    faulty = HUTCHINSON.replace("tau))", "tau)/K)")
    bench.retype(faulty)
    expect(bench.page.locator(".cm-lintRange-error")).to_have_text("K")
    assert unpacked(bench.page.url) == HUTCHINSON, "the link keeps the last model that worked"
    bench.audit()

    assert bench.reload().text() == faulty
    bench.press("Add K as parameter")
    expect(bench.page.locator(".cm-lintRange-error")).to_have_count(0)
    bench.enter("K value", 2.5)
    expect(bench.panel("Steady state")).to_contain_text("u = 2.5")

    bench.retype(HUTCHINSON.replace("))", ")"))
    expect(bench.page.locator(".faults")).to_contain_text(re.compile(r"Line 2 .*\)"))


def test_model_files_are_opened_in_any_encoding_and_saved(bench, tmp_path):
    text = f'title = "Hutchinson’s τ"\n{HUTCHINSON}'
    (tmp_path / "mine.toml").write_text(text, encoding="utf-16", newline="\r\n")
    bench.open("/?model=predator-taxis&view=stability")
    with bench.page.expect_file_chooser() as chooser:
        bench.press("Open…")
    chooser.value.set_files(tmp_path / "mine.toml")
    expect(bench.control("Model")).to_contain_text("Hutchinson’s τ")
    with bench.page.expect_download() as download:
        bench.settle().press("Save")
    assert download.value.path().read_text(encoding="utf-8") == text


def test_a_server_that_wants_a_token_goes_away_and_comes_back(new_profile, tmp_path):
    with embedded(tmp_path, {"HOPFSCOPE_TOKEN": "a-token-for-this-test"}) as server:
        bench = new_profile(server.url)
        bench.page.goto(server.url + SCAN + packed(HUTCHINSON))
        for token, prompt in [("wrong", "needs an access token"), ("a-token-for-this-test", "did not accept")]:
            expect(bench.page.get_by_role("alert")).to_contain_text(prompt)
            bench.control("Access token").fill(token)
            bench.control("Access token").press("Enter")
        expect(bench.settle().panel("Bifurcations")).to_contain_text("1.570796")
        assert "a-token" not in bench.page.url

        server.stop()
        bench.control("r value").fill("2")
        bench.control("r value").press("Enter")
        expect(bench.page.get_by_role("alert")).to_contain_text("cannot be reached")
        bench.audit()

        server.start()
        expect(bench.settle().panel("Bifurcations")).to_contain_text("0.785398")
        expect(bench.page.get_by_role("alert")).to_have_count(0)
    bench.forgive("401", "net::ERR_CONNECTION")


HOSTILE = """<img src=x onerror=alert(1)><a href="//x">'"$(touch owned)`touch owned`\\input{x} =1+1 %{x} &amp;"""


def test_hostile_text_stays_text_and_copied_code_runs(bench, tmp_path):
    quoted = json.dumps(HOSTILE)
    model = f"title = {quoted}\nsource = {quoted}\n" + HUTCHINSON.replace(
        "r = 1", f"r = {{ value = 1, label = {quoted} }}\nconstructor = 1"
    )
    label = '<a href="//x">$x$</a>'
    bench.open("/?view=map&x=r:1:2&y=tau:0:2&p.r=1.5&t_end=10" + packed(model))
    bench.press("Pin this point").enter("Label of pin 1", label)

    expect(bench.control("Model")).to_contain_text(HOSTILE)
    expect(bench.panel("Parameters")).to_contain_text(HOSTILE)
    expect(bench.panel(MAP).locator(".pin")).to_have_text(label)
    expect(bench.page.locator("img[src=x], a[href$='//x'], .graph a")).to_have_count(0)
    svg = ElementTree.fromstring(bench.download(MAP, "SVG"))
    assert label in "".join(svg.itertext())
    assert not [element for element in svg.iter() if element.tag.endswith(("}a", "}img", "}script"))]

    bench.visit("Where is it stable?", "Scan").choose("Vary: parameter", "tau").export("Scan", "Copy as curl")
    command = bench.copied("curl command")
    answer = subprocess.run(["sh", "-c", command], cwd=tmp_path, capture_output=True, check=True).stdout
    assert json.loads(answer)["bifurcations"][0]["value"] == pytest.approx(math.pi / 3)

    bench.export("Scan", "Copy as Python")
    script = bench.copied("Python code") + "print(result.bifurcations[0].value, len(figure.data))"
    output = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, check=True).stdout
    value, traces = map(float, output.split())
    assert value == pytest.approx(math.pi / 3)
    assert traces == len(bench.traces("Scan"))
    assert list(tmp_path.iterdir()) == []


def test_the_tutorial_finds_what_it_says(bench):
    tutorial = (FRONTEND.parent / "docs/tutorial.md").read_text(encoding="utf-8")
    model = re.search(r"```toml\n(.*?)```", tutorial, re.DOTALL)[1]
    [delay] = re.findall(r"mode 3, at τ = (\d\.\d+)", tutorial)
    bench.open("/?x=tau:0:3&view=scan" + packed(model))
    expect(bench.panel("Bifurcations").get_by_role("row").nth(1)).to_contain_text(
        re.compile(f"3{delay}.*supercritical")
    )
    expect(bench.panel("Simulation")).to_contain_text("Staggered oscillation, mode 3")
