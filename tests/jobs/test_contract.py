"""What a client may rely on, whichever runner does the work."""

import json
import socket
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest

from tests.support.servers import is_alive, wait_until
from tests.support.toy_service import Client, both_runners, named_limit, toy_service

SETTINGS = {"token": "ada,bo", "max_queue_length": 4, "max_client_jobs": 3, "max_tickets": 8}


@pytest.fixture(scope="module", params=both_runners("contract"))
def service(request, tmp_path_factory):
    with toy_service(request.param, tmp_path_factory.mktemp("contract"), **SETTINGS) as service:
        service.mode = request.param
        yield service


@pytest.fixture
def client(service):
    with Client(service.url, "ada") as client:
        wait_until(lambda: client.get("/health").json()["jobs"] == {"quick": 0, "long": 0}, "earlier jobs to end")
        yield client


def test_health_reports_the_broker_and_the_workers(service, client):
    health = client.get("/health").json()
    assert (health["status"], health["mode"], health["workers"]) == ("ok", service.mode, {"quick": 2, "long": 2})
    assert health["broker"] == {"embedded": "none", "celery": "up"}[service.mode]


def test_a_post_answers_with_the_result_and_its_id(client):
    reply = client.ask("squares", count=4)
    assert (reply.status_code, reply.json()["squares"], reply.json()["figures"]) == (200, [0, 1, 4, 9], ["line"])
    assert client.result(reply.json()).content == reply.content
    assert client.get(f"/jobs/{reply.json()['id']}/request").json()["count"] == 4


def test_a_slow_job_is_accepted_and_followed_to_its_end(client, gate):
    job = client.accept("squares", folder=gate.folder, long=True)
    assert client.get(f"/jobs/{job['id']}/result").status_code == 202
    assert client.get(f"/jobs/{job['id']}/export/csv").status_code == 202
    seen = []
    for event in client.events(job):
        seen.append((event["state"], event["progress"], event["message"]))
        if event["message"] == "at the gate":
            gate.open()
    assert ("running", 0.5, "at the gate") in seen
    assert seen[-1] == ("done", 1, "")
    assert client.result(job).json()["squares"] == [0, 1, 4]


def test_the_event_stream_tells_an_event_source_to_stop(client):
    events = f"/jobs/{client.ask('squares', count=11).json()['id']}/events"
    status, end = (
        dict(line.split(": ", 1) for line in part.splitlines()) for part in client.get(events).text.split("\n\n")[:-1]
    )
    assert (status.get("event"), end["event"], json.loads(end["data"])) == (None, "end", json.loads(status["data"]))
    again = client.get(events, headers={"Last-Event-ID": end["id"]})
    assert (again.status_code, again.content) == (204, b"")


def test_equal_requests_share_one_computation(client, gate):
    spellings = [
        {"parameters": {"tau": 0.25, "alpha": 2}},
        {"parameters": {"alpha": 2.0, "tau": "0.25"}, "count": 3, "equilibrium": {}},
    ]
    with ThreadPoolExecutor(8) as pool:
        jobs = list(pool.map(lambda fields: client.accept("squares", folder=gate.folder, **fields), 4 * spellings))
    assert len({job["id"] for job in jobs}) == 1
    assert len({job["ticket"] for job in jobs}) == 8
    gate.open()
    assert client.result(jobs[0]).status_code == 200
    assert client.ask("squares", wait=0, folder=gate.folder, **spellings[0]).status_code == 200
    assert gate.steps() == {"start": 1}


def test_one_clients_cancelling_leaves_anothers_job_running(client, gate):
    mine, yours = (client.accept("squares", folder=gate.folder, long=True) for _ in range(2))
    gate.wait_for(1)
    for job in (mine, mine, {**mine, "ticket": "guessed"}):
        assert client.withdraw(job)["state"] == "running"
    gate.open()
    assert client.result(yours).status_code == 200
    assert gate.steps() == {"start": 1}


@pytest.mark.parametrize("fault", ["none", "deaf", "locked"])
def test_cancelling_frees_the_workers(client, gates, fault):
    gate, next_gate = gates(), gates()
    job = client.accept("spread", folder=gate.folder, long=True, count=5, fault=fault)
    gate.wait_for(2)
    process = gate.process_of("0")
    assert client.withdraw(job)["state"] == "cancelled"
    assert (client.result(job).status_code, client.result(job).json()["failure"]) == (410, "cancelled")
    next_job = client.accept("spread", folder=next_gate.folder, long=True, count=2)
    next_gate.wait_for(2)
    assert client.status(next_job)["parts_done"] == 0
    if fault != "none":
        wait_until(lambda: not is_alive(process), "the deaf process to be killed")
    assert gate.steps() == {"0": 1, "1": 1}


def test_a_cancelled_job_starts_again_when_asked_again(client, gate):
    client.withdraw(client.accept("spread", folder=gate.folder))
    gate.open()
    assert client.ask("spread", folder=gate.folder).json()["squares"] == [0, 1, 4]


def test_hanging_up_withdraws_the_ticket(service, client, gate):
    body = json.dumps({"model": "predator-taxis", "folder": gate.folder})
    address = urlsplit(service.url)
    with socket.create_connection((address.hostname, address.port)) as connection:
        head = (
            f"POST /api/v1/squares?wait=60&token=bo HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(body)}\r\n\r\n"
        )
        connection.sendall((head + body).encode())
        gate.wait_for(1)
        assert client.get("/health").json()["jobs"]["quick"] == 1
    wait_until(lambda: client.get("/health").json()["jobs"]["quick"] == 0, "the job to be cancelled", 30)


def test_quick_work_passes_a_full_long_lane(client, gate):
    job = client.accept("spread", folder=gate.folder, long=True, count=10)
    gate.wait_for(2)
    assert client.ask("squares", count=5).status_code == 200
    assert client.post("/models/check", json={"model": "predator-taxis"}).json()["ok"]
    assert client.status(job)["parts_done"] == 0


@pytest.mark.parametrize("fault", ["none", "locked"])
def test_quick_jobs_that_overstay_give_way(client, gate, fault):
    jobs = [client.accept("squares", folder=gate.folder, count=count, fault=fault) for count in (1, 2)]
    gate.wait_for(2)
    assert client.ask("squares", count=6, fault=fault).status_code == 200
    assert client.get("/health").json()["jobs"]["long"] >= 1
    gate.open()
    assert [client.result(job).json()["squares"] for job in jobs] == [[0], [0, 1]]


def test_waiting_jobs_are_limited_for_each_client_and_each_lane(service, client, gate):
    def ask(who, count):
        return who.ask("squares", wait=0, folder=gate.folder, long=True, count=count)

    with Client(service.url, "bo") as other:
        assert [ask(client, count).status_code for count in (1, 2, 3)] == [202] * 3
        assert named_limit(refused := ask(client, 4)) == (429, "client_jobs")
        assert refused.headers["retry-after"] == "1"
        assert ask(other, 4).status_code == 202
        assert named_limit(ask(other, 5)) == (429, "queue_length")
        assert [ask(other, 2).status_code for _ in range(7)] == [202] * 7
        assert named_limit(ask(client, 2)) == (429, "tickets")
    assert client.ask("squares", count=8).status_code == 200


def test_parts_spread_over_the_workers_and_fill_in(client, gate):
    job = client.accept("spread", folder=gate.folder, long=True, count=6, free=3)
    gate.wait_for(5)
    assert len({pid for step, pid in gate.arrivals() if step in "34"}) == 2
    status = client.status(job)
    assert (status["parts"], status["parts_done"], status["message"]) == (6, 3, "3 of 6 parts done")
    assert client.get(f"/jobs/{job['id']}/preview").json()["squares"] == [0, 1, 4, -1, -1, -1]
    figure = client.get(f"/jobs/{job['id']}/figures/main")
    assert figure.json()["data"][0]["y"] == [0, 1, 4, -1, -1, -1]
    assert figure.headers["hopfscope-preview"] == "3"
    gate.open()
    assert client.result(job).json()["squares"] == [0, 1, 4, 9, 16, 25]
    assert gate.steps() == dict.fromkeys("012345", 1)


def test_jobs_take_turns_whatever_their_size(client, gates):
    blocker, shared = gates(), gates()
    shared.open()
    client.accept("spread", folder=blocker.folder, long=True, count=2)
    blocker.wait_for(2)
    large = client.accept("spread", folder=shared.folder, long=True, count=100)
    small = client.accept("squares", folder=shared.folder, long=True)
    blocker.open()
    assert client.result(small).status_code == client.result(large).status_code == 200
    assert [step for step, _ in shared.arrivals()].index("start") < 90


def test_a_plain_function_shows_its_answer_so_far(client, gate):
    job = client.accept("squares", folder=gate.folder, long=True)
    wait_until(lambda: client.status(job)["preview"], "a preview")
    assert client.get(f"/jobs/{job['id']}/preview", params={"omit": "squares"}).json() == {
        "id": job["id"],
        "figures": ["line"],
        "unresolved": [],
        "warnings": [],
        "note": "so far",
    }


def test_figures_and_exports_come_from_the_stored_result(client):
    job = f"/jobs/{client.ask('squares', count=2).json()['id']}"
    figure = client.get(f"{job}/figures/line", params={"theme": "dark"})
    assert figure.json() == {"data": [{"y": [0, 1]}], "layout": {"theme": "dark", "count": 2}}
    assert "hopfscope-preview" not in figure.headers
    assert "surface" in client.get(f"{job}/figures/surface").json()["detail"]
    assert "theme" in client.get(f"{job}/figures/line", params={"theme": "pink"}).json()["detail"]
    export = client.get(f"{job}/export/csv", params={"table": "all"})
    assert export.text == "all\n[0.0, 1.0]\n"
    assert export.headers["content-disposition"] == 'attachment; filename="toy.csv"'


@pytest.mark.parametrize(
    ("fault", "status", "failure"), [("refuse", 422, "refused"), ("divide", 422, "numerical"), ("bug", 500, "fault")]
)
def test_a_failure_is_told_alike_everywhere(client, gate, fault, status, failure):
    job = client.accept("squares", folder=gate.folder, fault=fault)
    gate.open()
    later = client.result(job)
    assert (later.status_code, later.json()["failure"]) == (status, failure)
    assert client.status(job)["state"] == "failed"
    assert client.status(job)["error"]["detail"] == later.json()["detail"]
    assert client.ask("squares", folder=gate.folder, fault=fault).json() == later.json()
    assert "secret" not in later.text


def test_a_refusal_keeps_the_fields_that_locate_it(client):
    problem = {"detail": "The toy refuses.", "where": "fault", "position": 3, "failure": "refused"}
    assert client.ask("squares", fault="refuse").json() == problem


def test_no_answer_holds_nan_or_infinity(client):
    assert client.ask("squares", fault="nan").json()["squares"] == [None, None]


def test_a_job_that_kills_its_worker_fails_after_a_few_tries(client, gate):
    reply = client.ask("squares", folder=gate.folder, fault="die")
    assert (reply.status_code, reply.json()["failure"]) == (422, "crashed")
    assert "died on each of 3 attempts" in reply.json()["detail"]
    assert gate.steps() == {"start": 3}
    assert client.ask("squares", count=7).status_code == 200


def test_a_killed_process_loses_only_its_own_part(client, gate):
    job = client.accept("spread", folder=gate.folder, long=True, count=3, free=2)
    wait_until(lambda: client.status(job)["parts_done"] == 2 and gate.steps()["2"], "the last part")
    gate.process_of("2").kill()
    gate.wait_for(4)
    gate.open()
    assert client.result(job).json()["squares"] == [0, 1, 4]
    assert gate.steps() == {"0": 1, "1": 1, "2": 2}


@pytest.mark.parametrize("path", ["", "/result", "/events", "/preview", "/request", "/figures/main", "/export/csv"])
def test_an_unknown_job_is_a_404(client, path):
    reply = client.get(f"/jobs/{'0' * 32}{path}")
    assert (reply.status_code, "no such job" in reply.json()["detail"]) == (404, True)
