"""Who is answered, what is read, and what is logged."""

import json
import re

import httpx
import psutil
import pytest
from playwright.sync_api import sync_playwright

from hopfscope.jobs.settings import Settings
from hopfscope.web.guard import Guard
from tests.browser.workbench import launch
from tests.support.servers import wait_until
from tests.support.toy_service import Client, named_limit, toy_service

pytestmark = pytest.mark.xdist_group("exposure")

TOKEN = "open-sesame"
NOTEBOOK = "https://notebook.example"
BODY = {"model": "predator-taxis"}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    settings = {"token": TOKEN, "cors_origins": NOTEBOOK, "allowed_hosts": "lab.example, *.lab.example"}
    with toy_service("embedded", tmp_path_factory.mktemp("exposure"), 1, max_body_bytes=300_000, **settings) as server:
        yield server


@pytest.fixture
def client(server):
    with Client(server.url, TOKEN) as client:
        yield client


@pytest.fixture
def stranger(server):
    with Client(server.url) as client:
        yield client


def test_the_default_is_loopback(server):
    listening = [c.laddr.ip for p in server.family() for c in p.net_connections() if c.status == psutil.CONN_LISTEN]
    assert listening == ["127.0.0.1"]


@pytest.mark.parametrize("host", ["localhost:1", "LOCALHOST", "[::1]:8000", "lab.example", "a.lab.example:443"])
def test_known_hosts_are_answered(client, host):
    assert client.get("/health", headers={"Host": host}).status_code == 200


@pytest.mark.parametrize("host", ["rebound.example", "localhost.rebound.example", "notlab.example", "192.0.2.1", "["])
def test_other_hosts_are_not(client, host):
    reply = client.get("/health", headers={"Host": host})
    assert (reply.status_code, "HOPFSCOPE_ALLOWED_HOSTS" in reply.json()["detail"]) == (400, True)


@pytest.mark.anyio
@pytest.mark.parametrize(("host", "status"), [("192.0.2.1:8000", 204), ("[2001:db8::1]", 204), ("other.example", 400)])
async def test_a_shared_server_answers_to_addresses_but_not_to_foreign_names(host, status, anyio_backend):
    async def application(scope, receive, send):
        await send({"type": "http.response.start", "status": 204})
        await send({"type": "http.response.body"})

    in_process = httpx.ASGITransport(Guard(application, Settings(), bound_to="0.0.0.0"))
    async with httpx.AsyncClient(transport=in_process, base_url="http://localhost") as client:
        assert (await client.get("/", headers={"Host": host})).status_code == status


@pytest.fixture
def anyio_backend():
    return "asyncio"


def test_the_api_needs_the_token_but_health_and_docs_do_not(server, client, stranger):
    job = client.ask("squares").json()["id"]
    for wrong in ({}, {"Authorization": "Bearer open"}, {"Authorization": "Bearer τ".encode()}):
        assert stranger.post("/squares", json=BODY, headers=wrong).status_code == 401
    for path in ("/models", f"/jobs/{job}/result", f"/jobs/{job}/events?token=%FF"):
        assert stranger.get(path).headers["www-authenticate"] == "Bearer"
    assert stranger.get(f"/jobs/{job}/figures/main", params={"token": TOKEN, "theme": "dark"}).status_code == 200
    assert stranger.get("/health").json()["token_required"]
    assert stranger.get(f"{server.url}/docs").status_code == 200


def test_only_the_named_origin_may_call_from_a_page(server, client, stranger):
    asking = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization"}
    allowed = stranger.options("/squares", headers={"Origin": NOTEBOOK, **asking})
    assert allowed.headers["access-control-allow-origin"] == NOTEBOOK
    assert stranger.get("/models", headers={"Origin": NOTEBOOK}).headers["access-control-allow-origin"] == NOTEBOOK
    for origin, status in {NOTEBOOK: 200, server.url: 200, "https://other.example": 403, "null": 403}.items():
        reply = client.post("/squares?wait=60", json=BODY, headers={"Origin": origin})
        assert (reply.status_code, "access-control-allow-origin" in reply.headers) == (status, origin == NOTEBOOK)


def test_the_docs_run_under_a_policy_that_allows_nothing_from_elsewhere(server):
    with sync_playwright() as playwright:
        page, complaints, urls = launch(playwright).new_page(), [], []
        page.set_default_timeout(120_000)
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        page.on("request", lambda request: urls.append(request.url))
        headers = page.goto(f"{server.url}/docs").headers
        page.get_by_text("The broker, the workers and the queues").click()
        page.get_by_role("button", name="Execute").click()
        page.locator(".live-responses-table").get_by_text("embedded").wait_for()
    policy = dict(rule.split(" ", 1) for rule in headers["content-security-policy"].split("; "))
    assert (policy["default-src"], "script-src" in policy) == ("'self'", False)
    assert (complaints, [url for url in urls if not url.startswith((server.url, "data:"))]) == ([], [])


def test_the_page_is_always_fresh_and_its_assets_are_cached_for_good(server, stranger):
    page = stranger.get(f"{server.url}/?model=two-delays")
    assert (page.status_code, page.headers["cache-control"]) == (200, "no-cache"), page.text
    assert stranger.get(server.url, headers={"If-None-Match": page.headers["etag"]}).status_code == 304
    script = stranger.get(server.url + re.search(r'/assets/[^"]+\.js', page.text)[0])
    assert ("immutable" in script.headers["cache-control"], script.headers["content-encoding"]) == (True, "gzip")
    assert stranger.get(f"{server.url}/assets/%2e%2e/%2e%2e/page.py").status_code == 404


def test_a_large_body_gets_a_413_declared_or_not(client):
    content = json.dumps({**BODY, "folder": "x" * 3_000_000}).encode()
    for path in ("/squares", "/models/check", "/models/open"):
        assert named_limit(client.post(path, content=content)) == (413, "body_bytes")
    assert named_limit(client.post("/squares", content=iter([content[:200_000]] * 2))) == (413, "body_bytes")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "no body"),
        (b'{"model": "predator-taxis",\n "count": }', "line 2"),
        (b"[]", "JSON object"),
        (b"[" * 100_000, "not valid JSON"),
        (b'{"model": "\\ud800"}', "not valid JSON"),
        (b'{"model": "predator-taxis", "parameters": {"tau": NaN}}', "`parameters.tau`: Input should be a finite"),
        (b'{"model": "predator-taxis", "parameters": {"tau": 1e999}}', "`parameters.tau`: Input should be a finite"),
        (b'{"model": "predator-taxis", "cuont": 3}', "`cuont`: unknown field"),
        (b'{"model": "predator-taxi"}', "Did you mean `predator-taxis`"),
    ],
    ids=range(9),
)
def test_a_bad_body_gets_a_422_that_names_the_cause(client, content, words):
    reply = client.post("/squares", content=content)
    assert reply.status_code == 422
    assert words in reply.json()["detail"]


def test_a_long_body_is_read_by_a_worker_to_the_same_effect(client):
    def padded(**fields):
        return client.post("/squares?wait=60", content=json.dumps(BODY | fields) + 100_000 * " ").json()

    assert padded(count=9, long=True) == client.ask("squares", count=9, long=True).json()
    assert padded(count="nine") == client.ask("squares", count="nine").json() | {"failure": "refused"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_bodies_and_model_files_are_read_in_any_usual_encoding(client, encoding):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    assert client.post("/squares?wait=60", content=json.dumps(BODY).encode(encoding), headers=form).status_code == 200
    saved = 'title = "Gödel–Roché"\r\n[equations]\r\nu = "1 - u"\r\n'
    text = client.post("/models/open", content=saved.encode(encoding)).json()["text"]
    assert client.post("/models/check", json={"text": text}).json()["description"]["title"] == "Gödel–Roché"


def test_models_are_listed_described_and_checked(client):
    models = client.get("/models").json()
    assert client.get("/models/two-delays").json() in models
    planar = [model for model in client.get("/models?dimensions=2").json() if model not in models]
    assert {model["dimension"] for model in planar} == {2}
    assert client.get("/models/hutchinson-disk").json() in planar
    habitats = {model["id"]: model for model in client.get("/models?habitats=true").json() if model not in models}
    assert {"river", "vegetation-bands"} <= set(habitats)
    assert not any(model["has_profiles"] or model["domain_kind"] == "ring" for model in models)
    (held,) = client.get(f"/modes/{habitats['hostile-patch']['mode_kind']}?mode=1").json()
    assert held["text"] == "sin(6.283185*x)"
    assert client.get("/models?dimensions=3").status_code == 422
    assert client.get("/models/three-delays").status_code == 404
    checked = client.post("/models/check", json={"model": {"equations": {"u": "r*u"}}}).json()
    assert (checked["ok"], checked["errors"][0]["unknown_name"]) == (False, "r")


def test_large_answers_are_compressed_on_request(client):
    job = f"/jobs/{client.ask('squares', count=50_000).json()['id']}/result"
    packed, plain = client.get(job), client.get(job, headers={"Accept-Encoding": "identity"})
    assert (packed.headers["content-encoding"], packed.content) == ("gzip", plain.content)
    assert packed.num_bytes_downloaded < plain.num_bytes_downloaded / 1.5


def test_unknown_routes_and_methods_get_a_problem(client):
    assert [(r.status_code, bool(r.json()["detail"])) for r in (client.post("/cubes"), client.get("/squares"))] == [
        (404, True),
        (405, True),
    ]


def test_the_log_is_json_and_holds_no_token(server, client, stranger):
    job = client.ask("squares", count=30).json()["id"]
    stranger.get(f"/jobs/{job}/x%0Ay", params={"token": TOKEN})
    wait_until(lambda: f"{job}/x" in server.log.read_text(), "the request to be logged")
    entries = [json.loads(line) for line in server.log.read_text().splitlines()]
    assert any(entry.get("job") == job and entry["state"] == "done" for entry in entries)
    assert any(entry.get("path") == f"/api/v1/jobs/{job}/x\ny" and entry["status"] == 404 for entry in entries)
    assert TOKEN not in server.log.read_text()
