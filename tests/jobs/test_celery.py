"""Workers started by Celery's own command, and seen through Celery's own tools."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager, suppress

import httpx
import psutil
import pytest
import redis

from hopfscope.jobs.distributed.broker import Broker
from hopfscope.jobs.settings import ServiceLimits
from tests.support.servers import ROOT, Command, cluster, free_port, is_alive, wait_until
from tests.support.toy_service import TOY, TOY_CELERY, TOY_SETTINGS, Client

pytestmark = pytest.mark.xdist_group("celery")

CELERY = (sys.executable, "-m", "celery", "-A", "hopfscope.worker")


@pytest.fixture(scope="module")
def group(tmp_path_factory):
    settings = TOY_SETTINGS | {"HOPFSCOPE_LEASE_SECONDS": 3}
    with cluster(tmp_path_factory.mktemp("celery"), 0, settings, TOY) as group:
        yield group


@pytest.fixture(autouse=True)
def no_earlier_workers(group):
    """Those of earlier tests were killed, and would be counted until their leases lapse."""
    with redis.Redis.from_url(group.redis.url) as admin:
        admin.delete("hopfscope:crews")


@pytest.fixture
def client(group):
    with Client(group.url) as client:
        yield client


@pytest.fixture(scope="module")
def control(group):
    return Broker(group.redis.url, "toy", ServiceLimits(), 30).app.control


@contextmanager
def celery_worker(group, *words, settings=None, command=TOY_CELERY):
    with group.add_worker(settings, command, ["--without-mingle", *words]) as worker:
        yield worker


def counted(group, quick, long):
    wait_until(lambda: group.api.health()["workers"] == {"quick": quick, "long": long}, "the count of workers")


def inspected(control, what):
    (reply,) = getattr(control.inspect(timeout=60, limit=1), what)().values()
    return reply


def run(command, settings, *words):
    environment = os.environ | {name: str(value) for name, value in settings.items()}
    return subprocess.run([*command, *words], env=environment, cwd=ROOT, capture_output=True, text=True, timeout=600)


@contextmanager
def flower(group, folder):
    port = free_port()
    words = [*CELERY, "flower", "--address=127.0.0.1", f"--port={port}"]
    command = Command(words, folder / "flower.log", group.settings | {"FLOWER_UNAUTHENTICATED_API": "true"})
    with command, httpx.Client(base_url=f"http://127.0.0.1:{port}/api", trust_env=False, timeout=60) as http:

        def sees_a_worker():
            with suppress(httpx.TransportError):
                return any(http.get("/workers", params={"status": 1}).json().values())

        command.is_ready = sees_a_worker
        command.start()
        yield http


def test_a_worker_without_options_serves_both_queues_and_shows_in_inspect_and_flower(tmp_path):
    with cluster(tmp_path, 0) as group, Client(group.url) as client:
        group.add_worker(command=CELERY)
        counted(group, 2, 2)
        (registered,) = json.loads(run(CELERY, group.settings, "inspect", "registered", "-jt", "5").stdout).values()
        assert {"hopfscope.map", "hopfscope.stability", "hopfscope.figure"} <= set(registered)
        with flower(group, tmp_path) as http:
            assert client.ask("stability", parameters={"tau": 0}).json()["verdict"] == "stable"
            assert client.ask("simulation", t_end=1).status_code == 200

            def succeeded():
                return sorted(task["name"] for task in http.get("/tasks", params={"state": "SUCCESS"}).json().values())

            wait_until(lambda: succeeded() == ["hopfscope.simulation", "hopfscope.stability"], "Flower's list")
            (details,) = wait_until(lambda: http.get("/workers", params={"refresh": 1}).json(), "details").values()
            assert details["stats"]["pool"]["implementation"] == "celery.concurrency.prefork:TaskPool"


def test_the_broker_and_one_queue_can_be_chosen_and_the_queue_given_up(group, client, control):
    broker = {"command": (*TOY_CELERY, "-b", group.redis.url), "settings": {"HOPFSCOPE_REDIS_URL": ""}}
    with celery_worker(group, "-Q", "long", "-c", "3", **broker) as worker:
        counted(group, 0, 3)
        assert client.ask("squares", long=True).status_code == 200
        quick = client.accept("squares")
        control.add_consumer("quick")
        assert client.result(quick).status_code == 200
        counted(group, 3, 3)
        control.cancel_consumer("long")
        counted(group, 3, 0)
        assert "No worker takes long jobs" in group.api.health()["detail"]
        worker.stop()
    assert group.api.health()["workers"] == {"quick": 0, "long": 0}


def test_parts_are_tasks_for_which_the_pool_grows_and_revoking_one_cancels_the_job(group, client, control, gate):
    with celery_worker(group, "--autoscale=3,1"):
        assert len(inspected(control, "stats")["pool"]["processes"]) == 1
        job = client.accept("spread", folder=gate.folder, long=True, count=5)
        gate.wait_for(3)
        tasks = wait_until(lambda: len(tasks := inspected(control, "active")) == 3 and tasks, "three active tasks")
        assert [(task["name"], task["args"]) for task in tasks] == 3 * [("hopfscope.spread", [job["id"]])]
        assert {task["worker_pid"] for task in tasks} == {pid for _, pid in gate.arrivals()}
        control.revoke(tasks[0]["id"], terminate=True)
        assert client.result(job).status_code == 410
        assert client.ask("squares", count=9).status_code == 200


@pytest.mark.parametrize(("option", "fault"), [("--soft-time-limit", "deaf"), ("--time-limit", "locked")])
def test_celerys_time_limits_end_a_job_and_are_named(group, client, gate, option, fault):
    with celery_worker(group, f"{option}=2", "-c", "1"):
        job = client.accept("squares", folder=gate.folder, fault=fault)
        gate.wait_for(1)
        process, reply = gate.process_of("start"), client.result(job)
        assert (reply.status_code, f"the worker's {option})" in reply.json()["detail"]) == (422, True)
        wait_until(lambda: not is_alive(process), "the process to end")
        assert client.ask("squares", count=10 + len(fault)).status_code == 200
        assert gate.steps() == {"start": 1}


def test_a_process_past_celerys_memory_limit_is_replaced_between_tasks(group, client, gate):
    gate.open()
    with celery_worker(group, "--max-memory-per-child=1", "-c", "1"):
        assert client.ask("spread", folder=gate.folder).json()["squares"] == [0, 1, 4]
    assert len({pid for _, pid in gate.arrivals()}) == len(gate.arrivals()) == 3


@pytest.mark.parametrize(("how", "fault"), [("signal", "locked"), ("remote control", "none")])
def test_a_worker_that_is_shut_down_hands_back_its_step(group, client, control, gate, how, fault):
    with celery_worker(group, "-c", "1") as worker:
        job = client.accept("squares", folder=gate.folder, long=True, fault=fault)
        gate.wait_for(1)
        worker.process.terminate() if how == "signal" else control.shutdown()
        assert worker.process.wait(60) == 0
    assert client.status(job)["state"] == "queued"
    assert "was lost" not in worker.log.read_text()
    client.withdraw(job)


def test_a_worker_that_hangs_is_not_counted(group):
    with celery_worker(group, "-c", "1") as worker:
        counted(group, 1, 1)
        process = psutil.Process(worker.process.pid)
        process.suspend()
        try:
            counted(group, 0, 0)
        finally:
            process.resume()
        counted(group, 1, 1)


def test_hopfscope_worker_keeps_the_queues_apart_and_replaces_a_killed_node(group, client, control, gate):
    with group.add_worker({"HOPFSCOPE_LONG_NICENESS": 3}) as worker:
        queues = control.inspect(timeout=60, limit=2).active_queues()
        served = sorted((name.partition("-")[0], queue["alias"]) for name in queues for queue in queues[name])
        assert served == [("long", "long"), ("quick", "quick")]
        job = client.accept("squares", folder=gate.folder, long=True)
        gate.wait_for(1)
        process = gate.process_of("start")
        niceness = {os.getpriority(os.PRIO_PROCESS, thread.id) for thread in process.threads()}
        assert niceness == {os.nice(0), min(os.nice(0) + 3, 19)}
        process.parent().kill()
        gate.wait_for(2)
        assert gate.process_of("start") in worker.family()
        gate.open()
        assert client.result(job).status_code == 200


@pytest.mark.parametrize(
    ("settings", "words", "message"),
    [
        ({"HOPFSCOPE_REDIS_URL": ""}, [], "needs HOPFSCOPE_REDIS_URL"),
        ({"HOPFSCOPE_MAX_FRAMES": "many"}, [], "`HOPFSCOPE_MAX_FRAMES`"),
        ({"CELERY_BROKER_URL": "amqp://127.0.0.1"}, [], "--broker (or CELERY_BROKER_URL) cannot be used"),
        ({"CELERY_BROKER_URL": "unix:///no/such/socket"}, [], "and HOPFSCOPE_REDIS_URL differ"),
        ({}, ["--pool=threads"], "needs Celery's prefork pool"),
    ],
)
def test_a_worker_that_cannot_work_says_why(group, settings, words, message):
    done = run(TOY_CELERY, group.settings | settings, "worker", *words)
    assert (done.returncode != 0, message in done.stderr, "Traceback" in done.stderr) == (True, True, False)
