"""Links that people have sent must open for ever. Add to format-1-links.json, and never change what is in it."""

import json
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pytest
from playwright.sync_api import expect

from hopfscope.analyses.map.schema import MapRequest
from hopfscope.models.catalogue import builtin_file, builtin_ids
from hopfscope.registry import ANALYSES
from hopfscope.spectrum.records import StabilityRequest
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


_CARDS = """models => Object.fromEntries(
    models.map(model => [model.id, [...model.querySelectorAll("a")].map(link => link.search)]))"""
_INTERCEPT = """() => {
    window.fetch = (url, {body}) => new Promise(() => window.heard?.(url.pathname, body));
}"""
_VISIT = """async ([link, analysis]) => {
    const show = async search => {
        history.replaceState(null, "", search);
        dispatchEvent(new PopStateEvent("popstate"));
        await new Promise(done => setTimeout(done));
    };
    await show(`?model=${new URLSearchParams(link).get("model")}&view=compare`);
    const requests = [];
    window.heard = (path, body) => path.endsWith(`/${analysis}`) && requests.push(JSON.parse(body));
    await show(link);
    return {request: requests[0], notice: document.querySelector(".notice")?.textContent ?? null};
}"""


def meaning(request):
    """A request without what the page may choose for itself: the coarse first map, and the number of modes listed."""
    fields = request.model_dump(exclude={"parameters", "curves", "normal_forms", "branch_curves"})
    varied = [fields[key]["name"] for key in ("x", "y", "vary") if fields.get(key) and not request.equilibrium]
    if isinstance(request, MapRequest):
        del fields["x"]["points"], fields["y"]["points"]
    if isinstance(request, StabilityRequest):
        del fields["modes"]
    return fields, {name: value for name, value in request.problem().named.items() if name not in varied}


def test_every_example_asks_for_its_own_request_and_every_published_link_is_whole(bench):
    page = bench.page
    bench.open("/?view=published")
    published = page.locator(".paper a").evaluate_all("links => links.map(link => link.search)")
    cards = bench.press("Gallery", role="link").page.locator(".collection").evaluate_all(_CARDS)
    # Nothing is computed here: the server never hears of these requests.
    page.evaluate(_INTERCEPT)

    for model in builtin_ids(2, habitats=True):
        for example, link in zip(builtin_file(model).examples, cards[f"examples-{model}"], strict=True):
            asked = page.evaluate(_VISIT, [link, example.analysis])
            film = {"film": 161} if example.analysis == "simulation" and builtin_file(model).dimension == 2 else {}
            expected, found = (
                ANALYSES[example.analysis].request.model_validate(body)
                for body in ({"model": model, **film, **example.request}, asked["request"])
            )
            assert meaning(found) == meaning(expected), example.title
            assert ("branch_curves" in link) == ("branch_curves" in example.request), example.title
            assert asked["notice"] is None, example.title

    assert len(published) > 50
    for link in dict.fromkeys(published):
        assert page.evaluate(_VISIT, [link, None])["notice"] is None, link
