"""Every reference case, over HTTP, with the embedded runner and with Celery."""

import json
from pathlib import Path

import pytest

from tests.acceptance import check
from tests.support.servers import cluster, embedded

CASES = [
    pytest.param(case, id=f"{file.stem}: {case['name']}")
    for file in sorted((Path(__file__).parent / "cases").glob("*.json"))
    for case in json.loads(file.read_text(encoding="utf-8"))
]
RUNNERS = [
    pytest.param(start, id=start.__name__, marks=pytest.mark.xdist_group(f"acceptance-{start.__name__}"))
    for start in (embedded, cluster)
]


@pytest.fixture(scope="module", params=RUNNERS)
def url(request, tmp_path_factory):
    with request.param(tmp_path_factory.mktemp("acceptance")) as server:
        # The cases time their refusals, which must not include the workers' start.
        assert check.call(server.url, "equilibria", {"model": "predator-taxis"})[0] == 200
        yield server.url


@pytest.mark.parametrize("case", CASES)
def test_case(url, case):
    check.run(url, case)
