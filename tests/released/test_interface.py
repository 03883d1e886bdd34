"""A program, a script, a link or a model file that worked with a release works today. See record.py."""

import copy
import json
from pathlib import Path

import pytest

from tests.released.breaks import Schemas, lost, of_routes
from tests.released.survey import surveyed

pytestmark = pytest.mark.xdist_group("released")


@pytest.fixture(scope="session")
def today(release, tmp_path_factory):
    given = release["given"]
    return surveyed(given["requests"], given["model files"], tmp_path_factory.mktemp("survey"))


@pytest.mark.parametrize("part", ["names", "results", "idioms", "model files", "built-in models", "commands", "shell"])
def test_what_the_release_showed_still_holds(release, today, part):
    assert list(lost(release["survey"][part], today[part])) == []


@pytest.mark.parametrize("part", ["names", "commands"])
def test_no_argument_or_flag_is_newly_required(release, today, part):
    for name, old in release["survey"][part].items():
        required = [{key for key, facts in side.items() if "default" not in facts} for side in (today[part][name], old)]
        assert required[0] <= required[1], name


def test_the_settings_take_what_they_did_and_no_limit_is_lowered(release, today):
    for name, old in release["survey"]["settings"].items():
        new = today["settings"][name]
        if name.startswith("HOPFSCOPE_MAX_"):
            new = new | {"default": min(new["default"], old["default"])}
        assert list(Schemas({}, {}, is_sent=True).breaks(old, new, name)) == []


def test_the_routes_take_and_give_all_that_they_did(release, client):
    # A derived parameter comes back as text. No program of a release can meet one, unless a built-in model has it.
    derived = "file.parameters[] may now be of type string"
    for model in client.get("/models").json():
        assert not any(isinstance(entry, str) for entry in model["file"]["parameters"].values()), model["id"]
    openapi = client.get(client.base_url.join("/openapi.json")).json()
    # Only in two dimensions is a mode a pair, and only a disk has no length. No program of a release can write such
    # a model, and the built-in ones are listed only when they are asked for.
    assert all(set(model["file"].get("domain") or ()) <= {"length"} for model in client.get("/models").json())
    planar = [f".{name} may now be of type array" for name in ("mode", "modes[0]", "modes[1]", "cutoff")]
    planar += [f".{name}[] may now be of type array" for name in ("modes", "unstable_modes")]
    planar += ["domain.length may now be missing", "domain.length may now be of type boolean"]
    assert [line for line in of_routes(release["routes"], openapi) if not line.endswith((derived, *planar))] == []
    assert client.get(client.base_url.join("/health")).status_code == 200


@pytest.mark.parametrize(
    ("schema", "edit", "complaint"),
    [
        ("ScanRequest", lambda s: s["properties"].pop("graphs"), "graphs is gone"),
        ("ScanRequest", lambda s: s["required"].append("graphs"), "graphs is newly required"),
        ("ScanRequest", lambda s: s["properties"]["graphs"].update(default=False), "had the default True"),
        ("StabilityRequest", lambda s: s["properties"]["roots"].update(maximum=3), "narrowed by maximum"),
        ("Condition", lambda s: s["properties"]["type"]["enum"].pop(), "type is narrowed"),
        ("Complex", lambda s: s["properties"].pop("im"), "im is gone"),
        ("Complex", lambda s: s["required"].remove("im"), "im may now be missing"),
        ("Complex", lambda s: s["properties"]["im"].update(anyOf=[{"type": "number"}, {"type": "null"}]), "type null"),
    ],
)
def test_a_break_of_the_routes_is_noticed(release, schema, edit, complaint):
    edited = copy.deepcopy(release["routes"])
    edit(edited["schemas"][schema])
    found = of_routes(release["routes"], {"paths": edited["paths"], "components": edited})
    assert any(complaint in line for line in found)


def test_the_released_links_are_among_those_that_the_browser_tests_open(release):
    opened = json.loads((Path(__file__).parents[1] / "browser/format-1-links.json").read_text(encoding="utf-8"))
    assert [link for link in release["given"]["links"] if link not in opened] == []
