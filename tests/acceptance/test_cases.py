"""Every reference case over HTTP with the embedded runner. Celery runs the same engine, and gets one of each kind."""

import json
from pathlib import Path

import pytest

from tests.acceptance import check
from tests.support.servers import cluster, embedded

CASES = {
    f"{file.stem}: {case['name']}": case
    for file in sorted((Path(__file__).parent / "cases").glob("*.json"))
    for case in json.loads(file.read_text(encoding="utf-8"))
}
KINDS = {name: (name.partition(":")[0], case["path"]) for name, case in CASES.items()}
SAMPLED = {name for kind in KINDS.values() for name in [name for name in CASES if KINDS[name] == kind][:1]}
RUNS = [
    pytest.param(
        start, case, id=f"{start.__name__}-{name}", marks=pytest.mark.xdist_group(f"acceptance-{start.__name__}")
    )
    for start in (embedded, cluster)
    for name, case in CASES.items()
    if start is embedded or name in SAMPLED
]


@pytest.fixture(scope="module")
def url(request, tmp_path_factory):
    with request.param(tmp_path_factory.mktemp("acceptance")) as server:
        # The cases time their refusals, which must not include the workers' start.
        assert check.call(server.url, "equilibria", {"model": "predator-taxis"})[0] == 200
        yield server.url


@pytest.mark.parametrize(("url", "case"), RUNS, indirect=["url"], scope="module")
def test_case(url, case):
    check.run(url, case)
