"""The ledger and the reaper over both stores, with the test in the part of the workers."""

import secrets
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from hopfscope.jobs.backend import PREVIEW, REQUEST, RESULT, outcome_blob, part_blob
from hopfscope.jobs.distributed.broker import Broker
from hopfscope.jobs.embedded.runner import LocalQueue
from hopfscope.jobs.embedded.store import LocalStore
from hopfscope.jobs.ledger import Ledger
from hopfscope.jobs.messages import Done, Progress, Split
from hopfscope.jobs.reaper import ROUNDS_PER_LEASE, Reaper, WorkerInfo
from hopfscope.jobs.record import Job
from hopfscope.jobs.settings import ServiceLimits
from tests.support.servers import Redis, wait_until

WORKERS = [WorkerInfo(engine="v1", slots={"quick": 1, "long": 1})]
PLENTY = 10**9


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    with Redis(tmp_path_factory.mktemp("ledger"), persistent=False) as redis:
        yield redis.start()


@pytest.fixture(params=["embedded", "celery"])
def ledger(request, tmp_path):
    limits = ServiceLimits(age_seconds=100, wait_seconds=1)
    if request.param == "embedded":
        with closing(LocalStore(tmp_path)) as store:
            yield Ledger(store, LocalQueue(), limits)
    else:
        broker = Broker(request.getfixturevalue("redis").url, "v1", limits, 30)
        broker.store.client.flushall()
        yield broker.ledger


def submit(ledger, name, ticket="ticket"):
    return ledger.submit(Job(id=name, analysis="toy", engine="v1", lane="long", tickets={ticket: "ada"}), b"{}")


def claim(ledger, name, engine="v1"):
    return ledger.claim(name, "long", engine, secrets.token_hex(8))


def complete(ledger, name, size=10):
    submit(ledger, name)
    ledger.finish(claim(ledger, name), 0, Done(b"x" * size))


def kept(ledger, names):
    return [name for name in names if ledger.store.job(name) or ledger.store.read(name, [REQUEST, RESULT])]


def test_many_workers_take_each_part_once_and_one_combines(ledger):
    submit(ledger, "a")
    ledger.finish(claim(ledger, "a"), 0, Split([b"%d" % i for i in range(60)]))

    def work(_):
        held = claim(ledger, "a")
        return held and ledger.finish(held, 1, Done(held.blobs[part_blob(held.step)]))

    with ThreadPoolExecutor(8) as pool:
        (combining,) = filter(None, pool.map(work, range(70)))
    assert [combining.blobs[outcome_blob(i)] for i in range(60)] == [b"%d" % i for i in range(60)]
    ledger.finish(combining, 1, Done(b"answer"))
    assert ledger.store.job("a").seconds == 61
    assert ledger.store.read("a", [RESULT, part_blob(0), outcome_blob(0)]) == {RESULT: b"answer"}
    assert ledger.store.load("long", "ada") == (0, 0)


def test_results_expire_by_age_and_unfinished_jobs_do_not(ledger):
    complete(ledger, "done")
    submit(ledger, "waiting")
    ledger.store.prune(time.time() + 10, PLENTY)
    assert kept(ledger, ["done", "waiting"]) == ["done", "waiting"]
    ledger.store.prune(time.time() + 101, PLENTY)
    assert kept(ledger, ["done", "waiting"]) == ["waiting"]


def test_the_results_used_longest_ago_make_room(ledger):
    for name in "abcd":
        complete(ledger, name, size=100_000)
    assert submit(ledger, "a").state == "done"
    ledger.store.prune(time.time(), 250_000)
    assert kept(ledger, "abcd") == ["a", "d"]


def test_a_lease_that_is_not_renewed_passes_to_another_worker(ledger):
    reaper = Reaper(ledger)
    submit(ledger, "a")
    first = claim(ledger, "a")
    for _ in range(2 * ROUNDS_PER_LEASE):
        reaper.make_round(WORKERS)
        assert ledger.renew(first, 1, Progress(), None)
    for _ in range(ROUNDS_PER_LEASE + 1):
        assert claim(ledger, "a") is None
        reaper.make_round(WORKERS)
    second = claim(ledger, "a")
    assert ledger.renew(first, 1, Progress(), b"late") is None
    ledger.finish(first, 1, Done(b"late"))
    ledger.finish(second, 1, Done(b"answer"))
    assert ledger.store.read("a", [RESULT, PREVIEW]) == {RESULT: b"answer"}


def test_an_offer_that_never_reached_the_queue_is_made_again(ledger):
    submit(Ledger(ledger.store, LocalQueue(), ledger.limits), "a")
    assert ledger.queue.offers("long", "v1") == set()
    reaper = Reaper(ledger)
    for _ in range(2):
        reaper.make_round(WORKERS)
    assert ledger.queue.offers("long", "v1") == {"a"}


def test_a_job_without_any_worker_does_not_wait_for_ever(ledger):
    submit(ledger, "a")
    reaper = Reaper(ledger)
    wait_until(
        lambda: not reaper.make_round([WorkerInfo(engine="v1", slots={"quick": 1, "long": 0})]), "the job to end"
    )
    failure = ledger.store.job("a").failure
    assert (failure.cause, failure.fields) == ("unattended", {"limit": "wait_seconds"})


def test_another_version_takes_no_part_but_can_start_afresh(ledger):
    submit(ledger, "a")
    ledger.finish(claim(ledger, "a"), 0, Split([b"0", b"1"]))
    assert claim(ledger, "a", "v2") is None
    ledger.restart("a", "v2")
    assert claim(ledger, "a", "v1") is None
    assert claim(ledger, "a", "v2").step == "start"
    assert ledger.store.read("a", [REQUEST, part_blob(0)]) == {REQUEST: b"{}"}


def test_two_servers_in_one_folder_keep_apart(tmp_path):
    with closing(LocalStore(tmp_path)) as first:
        submit(Ledger(first, LocalQueue(), ServiceLimits()), "a")
        with closing(LocalStore(tmp_path)) as second:
            assert (second.unfinished(), second.trouble) == ([], None)
    with closing(LocalStore(tmp_path)) as later:
        assert [job.id for job in later.unfinished()] == ["a"]


def test_a_damaged_store_is_set_aside(tmp_path):
    (tmp_path / "jobs.sqlite").write_bytes(b"not a database" * 100)
    with closing(LocalStore(tmp_path)) as store:
        complete(Ledger(store, LocalQueue(), ServiceLimits()), "a")
        assert store.trouble is None
    assert (tmp_path / "jobs.damaged").read_bytes().startswith(b"not a database")


def test_a_folder_that_cannot_be_made_leaves_the_results_in_memory(tmp_path):
    (tmp_path / "file").touch()
    with closing(LocalStore(tmp_path / "file" / "data")) as store:
        complete(Ledger(store, LocalQueue(), ServiceLimits()), "a")
        assert "HOPFSCOPE_DATA_DIR" in store.trouble
        (tmp_path / "file").unlink()
        store.prune(time.time(), PLENTY)
        assert store.trouble is None
    with closing(LocalStore(tmp_path / "file" / "data")) as store:
        assert store.read("a", [RESULT]) == {RESULT: b"x" * 10}
