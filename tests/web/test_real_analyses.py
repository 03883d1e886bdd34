"""The real table through HTTP: every row with its figures and exports, then requests made up from the schema."""

import copy
import json
import re
from base64 import b64decode

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import response_schema_conformance, status_code_conformance

from hopfscope.models.request import ModelRequest
from hopfscope.registry import ANALYSES
from hopfscope.web.openapi import schema
from tests.support.servers import ROOT, embedded
from tests.support.toy_service import Client

pytestmark = pytest.mark.xdist_group("real-analyses")

API = schemathesis.openapi.from_dict(schema())
OPERATIONS = {operation.ok().label: operation.ok() for operation in API.get_all_operations()}
CHECKS = [not_a_server_error, status_code_conformance, response_schema_conformance]
FUZZING = settings(
    max_examples=12, deadline=None, database=None, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
)
EXTREMES = [0, -1, 1e-300, 1e-12, 1e-3, 1e3, 1e12, 1e300, -1e300]


def documented_request(name):
    section = (ROOT / "docs" / "api.md").read_text().partition(f"\n### {name}\n")[2]
    return json.loads(re.search(r"```json(.*?)```", section, re.DOTALL)[1])


def numbers_in(value):
    """Each number's container and key."""
    entries = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, entry in entries:
        yield from [(value, key)] if isinstance(entry, int | float) else numbers_in(entry)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with embedded(tmp_path_factory.mktemp("real")) as server:
        yield server


@pytest.fixture(scope="module")
def client(server):
    with Client(server.url) as client:
        yield client


@pytest.fixture(scope="module")
def job(client):
    return client.ask("stability").json()["id"]


@pytest.mark.parametrize("name", ANALYSES)
def test_the_documented_request_gives_its_answer_figures_and_exports(client, name):
    reply = client.post(f"/{name}", params={"wait": 60}, json=documented_request(name))
    while reply.status_code == 202:
        reply = client.result(reply.json())
    assert reply.status_code == 200, reply.text
    answer = reply.json()
    assert answer.keys() == {"id", "figures", *ANALYSES[name].result.model_fields}
    assert answer["unresolved"] == []
    for figure in answer["figures"]:
        assert client.get(f"/jobs/{answer['id']}/figures/{figure}").json()["data"]
    for format, opening in {"csv": b"#", "npz": b"PK", "tex": b"%"}.items():
        assert client.get(f"/jobs/{answer['id']}/export/{format}").content.lstrip(b"\xef\xbb\xbf").startswith(opening)


def test_a_film_is_served_a_few_frames_at_a_time(client, job):
    model = {"equations": {"u": "lap(u) - u", "v": "lap(v) + u"}, "domain": {"radius": 1}}
    request = {"model": model, "initial": {"u": "1 + x", "v": "y^2"}, "t_end": 0.1, "film": 7}
    answer = client.post("/simulation", params={"wait": 60}, json=request).json()
    film, path = answer["film"], f"/jobs/{answer['id']}/film"
    line, _, streams = client.get(path, params={"start": 5, "count": 4}).content.partition(b"\n")
    head, wanted = json.loads(line), [b64decode(text) for name in "uv" for text in film["frames"][name][5:]]
    assert (head["frames"], head["t"], head["species"][1]["max"]) == (7, film["t"][5:], film["max"]["v"][5:])
    assert streams == b"".join(wanted)
    assert [size for species in head["species"] for size in species["bytes"]] == [*map(len, wanted)]
    assert client.get(path, params={"species": "v", "start": 6}).content.partition(b"\n")[2] == wanted[-1]
    for url, words in (
        (f"{path}?start=7", "only 7 frames"),
        (f"{path}?species=w", "Unknown species"),
        (f"/jobs/{job}/film", "no `film`"),
        ("/modes/disk?mode=3", "a pair"),
        ("/modes/sphere?mode=3", "Unknown domain"),
    ):
        reply = client.get(url)
        assert reply.status_code == 422 and words in reply.json()["detail"]


@pytest.mark.parametrize("name", ANALYSES)
def test_extreme_numbers_in_a_sound_request_get_an_answer_or_a_refusal(client, name):
    """Made-up requests seldom get past validation. These reach the engine."""
    sound = documented_request(name)
    own = ModelRequest(model=sound["model"], parameters=sound.get("parameters", {})).problem().named

    @seed(2)
    @FUZZING
    @given(st.data())
    def fuzz(data):
        body = copy.deepcopy(sound | {"parameters": own})
        places = list(numbers_in(body))
        container, key = places[data.draw(st.integers(0, len(places) - 1))]
        container[key] = data.draw(st.sampled_from(EXTREMES))
        reply = client.post(f"/{name}", json=body)
        assert reply.status_code in (200, 202, 422), (body, reply.text)
        assert reply.json().get("failure") != "crashed", body
        if reply.status_code == 202:
            client.withdraw(reply.json())
        if reply.status_code == 200:
            assert client.get(f"/jobs/{reply.json()['id']}/figures/main").status_code in (200, 422), body

    fuzz()


@pytest.mark.parametrize("label", OPERATIONS)
def test_made_up_requests_get_documented_answers_and_no_500(server, client, job, label):
    operation = OPERATIONS[label]
    is_analysis = operation.path.rpartition("/")[2] in ANALYSES

    @seed(2)
    @FUZZING
    @given(st.one_of([operation.as_strategy(generation_mode=mode) for mode in GenerationMode]), st.booleans())
    def fuzz(case, goes_deep):
        if goes_deep and "/jobs/" in operation.path:
            case.path_parameters["id"] = job
        if is_analysis and isinstance(case.query, dict):
            case.query["wait"] = 2
        reply = case.call(base_url=server.url, timeout=120, proxies={"http": ""})
        case.validate_response(reply, checks=CHECKS)
        if is_analysis and reply.status_code == 202:
            client.withdraw(reply.json())

    fuzz()
