"""Every usual spelling of Redis's URL reaches the same store and queues, and each way to be refused is named."""

import os
import subprocess
import tempfile
from pathlib import Path

import pytest
import redis
import trustme

from hopfscope.jobs.backend import Unavailable
from hopfscope.jobs.distributed.broker import Broker
from hopfscope.jobs.distributed.store import RedisStore
from hopfscope.jobs.record import Job
from hopfscope.jobs.redis_url import read_redis_url
from hopfscope.jobs.settings import ServiceLimits
from tests.support.servers import ROOT, Redis, Server, Worker, free_port, wait_until
from tests.support.toy_service import TOY, TOY_CELERY, TOY_SETTINGS, Client

pytestmark = pytest.mark.xdist_group("redis-access")

CHANNELS = ["&hopfscope:*", "&/9.celery.pidbox", "&/9.celeryev/*", "&/9.celeryev/worker.*"]
USERS = {
    "odd": [">a;b/c@d", "~*", "&*", "+@all"],
    "jobs": [">secret", "~hopfscope:*", "~_kombu.*", "&hopfscope:*", "+@all"],
    "monitored": [
        ">secret",
        "~hopfscope:*",
        "~_kombu.*",
        "~*.celery.pidbox*",
        "~celeryev.*",
        *CHANNELS,
        "+@all",
        "-@dangerous",
    ],
    "nokombu": [">secret", "~hopfscope:*", "&*", "+@all"],
    "nochannel": [">secret", "~*", "resetchannels", "+@all"],
    "noscript": [">secret", "~*", "&*", "+@all", "-@scripting"],
}


@pytest.fixture(scope="module")
def places():
    """One Redis with a password, on a plain port, a port with TLS, and a socket, whose path must be short."""
    with tempfile.TemporaryDirectory() as name:
        folder, authority, tls = Path(name), trustme.CA(), free_port()
        authority.cert_pem.write_to_path(folder / "ca.pem")
        authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(folder / "key.pem")
        words = ["--requirepass", "secret", "--unixsocket", folder / "socket", "--tls-port", tls]
        words += ["--tls-cert-file", folder / "key.pem", "--tls-key-file", folder / "key.pem"]
        words += ["--tls-ca-cert-file", folder / "ca.pem", "--tls-auth-clients", "no"]
        words += [word for user, rules in USERS.items() for word in ("--user", user, "on", *rules)]
        with Redis(folder, persistent=False, words=words) as server:
            yield {"plain": f"127.0.0.1:{server.start().port}", "tls": f"127.0.0.1:{tls}", "folder": folder}


@pytest.mark.parametrize(
    ("url", "database"),
    [
        ("redis://:secret@{plain}", 0),
        (" REDIS://default:secret@{plain}/3/\n", 3),
        ("redis://:secret@{plain}/0?db=2&socket_timeout=5&health_check_interval=10", 2),
        ("redis://{plain}/1?password=secret&decode_responses=True&protocol=3&client_name=lab", 1),
        ("redis://odd:a;b%2Fc%40d@{plain}?virtual_host=4&connect_timeout=4", 4),
        ("rediss://:secret@{tls}/5?ssl_cert_reqs=CERT_REQUIRED&ssl_ca_certs={folder}/ca.pem", 5),
        ("rediss://:secret@{tls}/6?ssl_cert_reqs=none", 6),
        ("unix://:secret@{folder}/socket?db=7", 7),
        ("redis+socket://:secret@{folder}/socket?virtual_host=8", 8),
    ],
)
def test_the_store_and_the_queue_read_a_url_alike(places, url, database):
    broker = Broker(url.format(**places), "v1", ServiceLimits(), 30)
    broker.ledger.submit(Job(id=url, analysis="toy", engine="v1", lane="long", tickets={"t": "ada"}), b"{}")
    with redis.Redis.from_url(f"redis://:secret@{places['plain']}/{database}") as admin:
        assert (admin.exists(f"hopfscope:job:{url}"), admin.llen("hopfscope:queue:long:v1")) == (1, 1)
        admin.flushdb()


@pytest.mark.parametrize(
    ("url", "reason"),
    [
        ("sentinel://:hidden@host", "must start with redis://"),
        ("redis://:hidden@one;redis://two", "must name one Redis"),
        ("redis://:hidden/1@host", "write / . # as"),
        ("redis://:12/hidden@host", "write / . # as"),
        ("redis://:hidden@host/jobs", "`db` must be the number"),
        ("redis://:hidden@host?socket_timout=5", "Did you mean `socket_timeout`"),
        ("redis://:hidden@host?socket_timeout=-1", "positive number of seconds"),
        ("redis://:hidden@host?ssl_cert_reqs=none", "need the scheme rediss://"),
        ("rediss://:hidden@host?ssl_cert_reqs=always", "required, optional or none"),
        ("rediss://:hidden@host?ssl_ca_certs=/no/such.pem", "`ssl_ca_certs` must be a readable path"),
    ],
)
def test_a_url_that_cannot_work_is_refused_without_its_password(url, reason):
    with pytest.raises(ValueError, match=reason) as refusal:
        read_redis_url(url)
    assert "hidden" not in str(refusal.value)


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("redis://:wrong@{plain}", "does not accept the user name or the password"),
        ("redis://{plain}", "does not accept the user name or the password"),
        ("redis://:secret@{plain}/99", "no database with the number"),
        ("redis://nokombu:secret@{plain}", "ACL is too narrow.*keys?"),
        ("redis://nochannel:secret@{plain}", "ACL is too narrow.*channel"),
        ("redis://noscript:secret@{plain}", "ACL is too narrow.*eval"),
        ("rediss://:secret@{tls}", "certificate is not trusted"),
        ("redis://:secret@{tls}", "may want TLS"),
    ],
)
def test_a_refusal_of_redis_is_named(places, url, cause):
    with pytest.raises(Unavailable, match=cause):
        RedisStore(url.format(**places), 30).check()


def test_tls_to_a_plain_port_is_named(places):
    with pytest.raises(Unavailable, match="TLS"):
        RedisStore("rediss://:secret@{plain}".format(**places), 1).check()


def settings_for(url, places):
    slots = {"HOPFSCOPE_WORKERS": 1, "HOPFSCOPE_QUICK_WORKERS": 1, "HOPFSCOPE_REDIS_TIMEOUT_SECONDS": 20}
    return TOY_SETTINGS | slots | {"HOPFSCOPE_REDIS_URL": url.format(**places)}


@pytest.mark.parametrize(
    ("url", "is_monitored"),
    [
        ("rediss://monitored:secret@{tls}?db=9&socket_timeout=25&ssl_ca_certs={folder}/ca.pem", True),
        ("unix://jobs:secret@{folder}/socket?db=10", False),
    ],
)
def test_jobs_run_with_the_least_rights_and_monitoring_needs_more(places, tmp_path, url, is_monitored):
    settings = settings_for(url, places)
    with Server(tmp_path, settings, TOY) as api, Worker(tmp_path / "log", settings, TOY_CELERY) as worker:
        api.launch()
        worker.start()
        wait_until(lambda: api.health().get("status") == "ok", "the cluster to be well")
        with Client(api.url) as client:
            assert client.ask("spread", long=True).json()["squares"] == [0, 1, 4]
        assert ("remote control are off" not in worker.log.read_text()) == is_monitored
        if is_monitored:
            inspect = Broker(settings["HOPFSCOPE_REDIS_URL"], "toy", ServiceLimits(), 30).app.control.inspect
            (configuration,) = inspect(timeout=60, limit=1).conf().values()
            assert "secret" not in str(configuration)


@pytest.mark.parametrize("when", ["before Redis starts", "while the worker runs"])
def test_monitoring_goes_off_whenever_the_acl_turns_out_to_forbid_it(tmp_path, when):
    is_late = when == "before Redis starts"
    rules = ["--user", "jobs", "on", *USERS["jobs"], *([] if is_late else ["~*", "allchannels"])]
    with Redis(tmp_path, persistent=False, words=rules) as server:
        url = f"redis://jobs:secret@127.0.0.1:{server.port}"
        with Worker(tmp_path / "log", settings_for(url, {}), TOY_CELERY, ["--without-mingle"]) as worker:
            if is_late:
                start_before(server, worker)
            else:
                server.start()
                worker.start()
                with redis.Redis.from_url(server.url) as admin:
                    admin.execute_command("ACL SETUSER jobs resetkeys resetchannels", *USERS["jobs"])
            wait_until(lambda: "remote control are off" in worker.log.read_text(), "the warning", 30)
            ledger = Broker(url, "toy", ServiceLimits(), 30).ledger
            job = Job(id="a", analysis="squares", engine="toy", lane="long", tickets={"t": "ada"})
            ledger.submit(job, b'{"model": "predator-taxis"}')
            wait_until(lambda: ledger.store.job("a").state == "done", "the job")
            assert worker.log.read_text().count("remote control are off") == 1


def start_before(server, worker):
    worker.launch()
    wait_until(lambda: "cannot be reached" in worker.log.read_text(), "the worker to miss Redis")
    server.start()


def test_a_wrong_password_ends_a_worker_that_started_before_redis(tmp_path):
    server = Redis(tmp_path, persistent=False, words=["--requirepass", "secret"])
    with server, Worker(tmp_path / "log", settings_for(server.url, {}), TOY) as worker:
        start_before(server, worker)
        assert worker.process.wait(120) != 0
    assert ("password" in worker.log.read_text(), "Traceback" in worker.log.read_text()) == (True, False)


def test_with_a_wrong_password_a_worker_ends_and_the_api_says_why(places, tmp_path):
    settings = settings_for("redis://:wrong@{plain}", places)
    with Server(tmp_path, settings, TOY) as api, Client(api.start().url) as client:
        assert "password" in api.log.read_text()
        for reply in (client.get("/health"), client.ask("squares")):
            assert (reply.status_code, "password" in reply.json()["detail"]) == (503, True)
    environment = os.environ | {name: str(value) for name, value in settings.items()}
    done = subprocess.run([*TOY, "worker"], env=environment, cwd=ROOT, capture_output=True, text=True, timeout=300)
    assert (done.returncode, "password" in done.stderr, len(done.stderr.splitlines())) == (2, True, 1)
