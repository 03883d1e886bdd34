"""Links that people have sent must open for ever. Add to format-1-links.json, and never change what is in it."""

import json
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pytest
from playwright.sync_api import expect

from tests.browser.workbench import packed

pytestmark = pytest.mark.xdist_group("browser")

LINKS = json.loads(Path(__file__).with_name("format-1-links.json").read_text(encoding="utf-8"))

MODEL = """[equations]
u = "r*u*(1 - u(t - tau)/K)"

[parameters]
r = 1.25
tau = 1.125
K = 1234.56789
"""


def job_of(bench, analysis, request):
    """Equal requests, however they are written, have one id."""
    return bench.page.request.post(f"{bench.url}/api/v1/{analysis}?wait=60", data=request).json()["id"]


@pytest.mark.parametrize("case", LINKS, ids=[case["analysis"] for case in LINKS])
def test_a_format_1_link_asks_for_what_it_always_did(bench, case):
    asked = []
    route = f"/api/v1/{case['analysis']}?"
    bench.page.on("request", lambda request: route in request.url and asked.append(request.post_data_json))
    bench.open(case["link"])

    expect(bench.page.locator(".notice")).to_have_count(0)
    assert job_of(bench, case["analysis"], asked[-1]) == job_of(bench, case["analysis"], case["request"]), asked[-1]
    given, kept = (set(parse_qsl(urlsplit(link).query)) for link in (case["link"], bench.page.url))
    assert {key for key, _ in given - kept} <= {"v", "p.alpha", "p.tau"}, "only defaults may be dropped"


def test_a_damaged_link_says_so_and_keeps_the_rest(bench):
    bench.open("/?model=hutchinson&x=tau:0:2&p.r=1.5&p.nonsense=1&p.K=abc&t_end=5&y=r:0")
    notice = bench.page.get_by_role("alert")
    for words in ("cut off", "“p.K=abc”", "“y=r:0”", "“nonsense”"):
        expect(notice).to_contain_text(words)
    expect(bench.panel("Bifurcations")).to_contain_text("1.047197")
    bench.audit()
    bench.press("Dismiss")
    expect(notice).to_have_count(0)

    bench.open("/?model=no-such-model&view=map", state="error")
    expect(bench.page.get_by_role("main")).to_contain_text("no model called “no-such-model”")
    bench.choose("Model", "hutchinson")
    assert bench.traces("Stability map", "curve")


def test_a_cut_off_model_can_be_completed_with_the_rest_of_its_link_kept(bench):
    bench.open("/?x=tau:0:2&p.r=2&t_end=5&view=scan" + packed(MODEL)[:-8], state="error")
    expect(bench.page.get_by_role("alert")).to_contain_text("cut off")
    assert bench.text() == MODEL.removesuffix("K = 1234.56789\n")

    bench.press("Add K as parameter")
    expect(bench.panel("Bifurcations")).to_contain_text("0.785398")
