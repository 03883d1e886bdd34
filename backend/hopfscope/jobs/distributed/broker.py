"""The queues, through Celery. A task holds only a job's id in JSON: what to do next is in the job's record."""

import orjson
from celery import Celery
from kombu import Exchange, Queue

from hopfscope.jobs.distributed.connection import connection_options, reaching_redis
from hopfscope.jobs.distributed.store import RedisStore
from hopfscope.jobs.ledger import Ledger
from hopfscope.jobs.record import LANES, Job, Lane
from hopfscope.jobs.redis_url import RedisUrl, read_redis_url
from hopfscope.jobs.settings import ServiceLimits

ANY_STEP = "step"
"""The task that the workers of every release know. Jobs of another version are offered under this name."""


def task_name(subject: str) -> str:
    """The subject is an analysis, an errand or `ANY_STEP`."""
    return f"hopfscope.{subject}"


def queue_name(lane: Lane, engine: str) -> str:
    """A worker takes only the jobs of its own version, whose ids promise that version's answers."""
    return f"hopfscope:queue:{lane}:{engine}"


def _queue(lane: Lane, engine: str) -> Queue:
    """On Celery's command line, the alias stands for the name: `-Q long`."""
    name = queue_name(lane, engine)
    return Queue(name, Exchange(name), name, alias=lane)


def _celery_app(url: RedisUrl, engine: str, timeout: float) -> Celery:
    options = connection_options(url, timeout)
    transport = {name: options[name] for name in options.keys() - {"db", "username", "password", *url.tls}}
    app = Celery("hopfscope", set_as_current=False)
    app.conf.update(
        broker_read_url=url.for_celery(),
        broker_write_url=url.for_celery(),
        broker_use_ssl=url.tls or None,
        # Leases recover the work of a lost worker within seconds, so Celery need keep no copy of a task in Redis.
        broker_transport_options=transport | {"max_retries": 0, "ack_emulation": False},
        broker_pool_limit=200,
        # Publishing never waits for Redis, since the reaper repeats a lost offer. Consuming waits for ever.
        task_publish_retry=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        task_queues=[_queue(lane, engine) for lane in LANES],
        task_default_queue=queue_name("quick", engine),
        task_create_missing_queues=False,
        task_serializer="json",
        accept_content=["json"],
        task_ignore_result=True,
        # With these two, a worker takes a task only when it has a free process.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_send_task_events=True,
    )
    return app


class Broker:
    """Redis as both the API and the workers see it: the store, the queues, and the ledger over the two."""

    def __init__(self, url: str, engine: str, limits: ServiceLimits, timeout: float) -> None:
        self.engine, self.store = engine, RedisStore(url, timeout)
        self.app = _celery_app(read_redis_url(url), engine, timeout)
        self.ledger = Ledger(self.store, self, limits)

    def check_monitoring(self) -> None:
        """Try the keys and channels of Celery's events and remote control."""
        client, conf = self.store.client, self.app.conf
        control, events = f"{conf.control_exchange}.pidbox", conf.event_exchange
        with reaching_redis(), client.pubsub() as channels:
            client.exists(f"probe.{control}", f"{conf.event_queue_prefix}.probe")
            patterns = (control, f"{events}/*", f"{events}/worker.*")
            channels.psubscribe(*(f"/{client.get_connection_kwargs()['db']}.{pattern}" for pattern in patterns))
            channels.get_message(timeout=None)

    def offer(self, job: Job) -> None:
        name = task_name(job.errand or job.analysis if job.engine == self.engine else ANY_STEP)
        queue = _queue(job.lane, job.engine)
        with reaching_redis():
            self.app.send_task(name, (job.id,), queue=queue, headers={"job": job.id}, ignore_result=True)

    def offers(self, lane: Lane, engine: str) -> set[str]:
        with reaching_redis():
            messages = self.store.client.lrange(queue_name(lane, engine), 0, -1)
        return {orjson.loads(message)["headers"].get("job", "") for message in messages}
