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
    with toy_service(request.param, folder, slots=1, lease_seconds=2.5, **LIMITS) as service:
        yield service


@pytest.fixture
def client(service):
    with Client(service.url) as client:
        yield client


def test_work_that_never_looks_up_keeps_its_lease_and_is_stopped_at_the_time_limit(client, gates):
    deaf, locked = gates(), gates()
    jobs = [client.accept("squares", folder=deaf.folder, fault="deaf")]
    jobs.append(client.accept("squares", folder=locked.folder, fault="locked", long=True))
    for gate in (deaf, locked):
        gate.wait_for(1)
    processes = [gate.process_of("start") for gate in (deaf, locked)]
    assert [named_limit(client.result(job)) for job in jobs] == 2 * [(422, "job_seconds")]
    wait_until(lambda: not any(map(is_alive, processes)), "the processes to be killed")
    assert deaf.steps() == locked.steps() == {"start": 1}
    assert [client.ask("squares", long=long).status_code for long in (False, True)] == [200, 200]


@pytest.mark.parametrize("fault", ["hog", "locked hog"])
def test_the_memory_limit(client, gate, fault):
    assert named_limit(client.ask("squares", folder=gate.folder, fault=fault)) == (422, "memory_mb")
    assert client.ask("squares", count=len(fault) + 1).status_code == 200
    assert gate.steps() == {"start": 1}


def test_the_limit_on_one_answer(client):
    assert named_limit(client.ask("squares", count=100_000)) == (422, "result_mb")


def test_the_oldest_results_make_room_for_new_ones(client):
    jobs = [client.ask("squares", count=60_000 + i).json() for i in range(3)]
    wait_until(lambda: client.result(jobs[0]).status_code == 404, "the oldest result to go")
    assert [client.result(job).status_code for job in jobs[1:]] == [200, 200]
