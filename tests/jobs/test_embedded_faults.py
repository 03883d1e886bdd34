"""What can go wrong on one machine. No accepted job is lost."""

import resource

import psutil
import pytest

from tests.support.servers import is_alive, wait_until
from tests.support.toy_service import Client, toy_service

pytestmark = pytest.mark.xdist_group("embedded-faults")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faults")
    first_start = {"TOY_COMPILES": 1, "NUMBA_CACHE_DIR": folder / "kernels"}
    with toy_service("embedded", folder, slots=1, environment=first_start, lease_seconds=5) as server:
        yield server


@pytest.fixture
def client(server):
    with Client(server.url) as client:
        yield client


def half_done(client, gate):
    job = client.accept("spread", folder=gate.folder, long=True, count=4, free=2)
    gate.wait_for(3)
    return job


def assert_finished_with_its_parts_kept(client, gate, job):
    gate.open()
    assert client.result(job).json()["squares"] == [0, 1, 4, 9]
    assert gate.steps() == {"0": 1, "1": 1, "2": 2, "3": 1}


@pytest.mark.parametrize("how", ["stop", "kill"])
def test_results_and_running_jobs_survive_a_restart(server, client, gate, how):
    earlier, job = client.ask("squares", count=20), half_done(client, gate)
    getattr(server, how)()
    server.start()
    assert client.result(earlier.json()).content == earlier.content
    assert_finished_with_its_parts_kept(client, gate, job)
    assert server.log.read_text().count("Compiling the numerical kernels") == 1


def test_a_job_outlives_an_upgrade(server, client, gate):
    job = half_done(client, gate)
    server.stop()
    server.settings["TOY_ENGINE"] = "newer"
    server.start()
    gate.open()
    assert client.result(job).json()["squares"] == [0, 1, 4, 9]
    assert gate.steps()["0"] == 2
    assert client.ask("spread", folder=gate.folder, long=True, count=4, free=2).json()["id"] != job["id"]


def test_the_whole_pool_dies(server, client, gate):
    job = half_done(client, gate)
    for process in server.family()[1:]:
        process.kill()
    assert_finished_with_its_parts_kept(client, gate, job)
    assert client.ask("squares", count=21).status_code == 200


def test_no_process_outlives_the_server(server, client, gate):
    client.accept("squares", folder=gate.folder, fault="deaf")
    gate.wait_for(1)
    family = server.family()
    server.process.kill()
    server.process.wait()
    wait_until(lambda: not any(map(is_alive, family)), "the workers to end", 60)
    server.start()


def test_a_full_disk_stops_nothing_and_loses_nothing(server, client, gate):
    earlier, job = client.ask("squares", count=22), half_done(client, gate)
    # With this limit every write to a file fails, as on a full disk.
    process = psutil.Process(server.process.pid)
    usual = process.rlimit(resource.RLIMIT_FSIZE)
    process.rlimit(resource.RLIMIT_FSIZE, (0, usual[1]))
    gate.open()
    answers = [earlier, client.result(job), client.ask("squares", count=23), client.ask("squares", count=22)]
    assert [len(answer.json()["squares"]) for answer in answers] == [22, 4, 23, 22]
    assert client.get(f"/jobs/{job['id']}/figures/main").status_code == 200
    assert (server.health()["status"], "disk is full" in server.health()["detail"]) == ("degraded", True)

    process.rlimit(resource.RLIMIT_FSIZE, usual)
    wait_until(lambda: server.health()["status"] == "ok", "the results to be saved")
    server.kill()
    server.start()
    assert [client.result(answer.json()).content for answer in answers] == [answer.content for answer in answers]
