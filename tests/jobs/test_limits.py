"""Past a limit the answer names it, and the service carries on."""

import pytest

from tests.support.servers import is_alive, wait_until
from tests.support.toy_service import Client, both_runners, named_limit, toy_service

LIMITS = {
    "max_job_seconds": 4,
    "max_memory_mb": 500,
    "max_result_mb": 1,
    "max_store_mb": 2,
}


@pytest.fixture(scope="module", params=both_runners("limits"))
def service(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    with toy_service(request.param, folder, slots=1, lease_seconds=5, **LIMITS) as service:
        yield service


@pytest.fixture
def client(service):
    with Client(service.url) as client:
        yield client


def test_work_that_never_looks_up_is_stopped_at_the_time_limit(client, gate):
    job = client.accept("squares", folder=gate.folder, fault="deaf")
    gate.wait_for(1)
    process = gate.process_of("start")
    assert named_limit(client.result(job)) == (422, "job_seconds")
    wait_until(lambda: not is_alive(process), "the process to be killed")
    assert client.ask("squares").status_code == 200


def test_the_memory_limit(client, gate):
    assert named_limit(client.ask("squares", folder=gate.folder, fault="hog")) == (422, "memory_mb")
    assert client.ask("squares", count=4).status_code == 200


def test_the_limit_on_one_answer(client):
    assert named_limit(client.ask("squares", count=100_000)) == (422, "result_mb")


def test_the_oldest_results_make_room_for_new_ones(client):
    jobs = [client.ask("squares", count=60_000 + i).json() for i in range(3)]
    wait_until(lambda: client.result(jobs[0]).status_code == 404, "the oldest result to go")
    assert [client.result(job).status_code for job in jobs[1:]] == [200, 200]
