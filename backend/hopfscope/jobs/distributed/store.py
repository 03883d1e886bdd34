"""The store in Redis. A change is an optimistic transaction on the job's record.

Keys, after the prefix `hopfscope:`

    job:ID              the record
    blobs:ID            a hash of its blobs
    open:LANE           the ids of unfinished jobs
    open:LANE:CLIENT    those in which a client holds a ticket
    ended, size         ended jobs by expiry, and the sum of their sizes
    crews, crew:NAME    the workers that are starting or consuming
"""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import redis
from redis.client import Pipeline

from hopfscope.jobs.backend import REQUEST, Draft, Unavailable
from hopfscope.jobs.distributed.connection import Misconfigured, WritesRefused, reaching_redis, redis_client
from hopfscope.jobs.reaper import WorkerInfo
from hopfscope.jobs.record import LANES, Job, Lane
from hopfscope.jobs.redis_url import read_redis_url
from hopfscope.jobs.runner import Listener

_T = TypeVar("_T")

_BETWEEN_LOOKS = 0.25


def _key(*words: str) -> str:
    return ":".join(("hopfscope", *words))


_CHANGES, _ENDED, _SIZE, _WORKERS = map(_key, ("changes", "ended", "size", "crews"))
_WORKER = "crew"
"""Servers and workers of different releases may use one Redis, so the keys keep their released spelling."""

# Deletes an ended job unless it has been used since it was chosen. A full Redis refuses every transaction, but it
# runs a script whose first write frees memory.
_FORGET = """
    local expires = redis.call('ZSCORE', KEYS[1], ARGV[1])
    if not expires or tonumber(expires) > tonumber(ARGV[2]) then return end
    local record = redis.call('GET', KEYS[3])
    redis.call('DEL', KEYS[3], KEYS[4])
    redis.call('ZREM', KEYS[1], ARGV[1])
    if record then redis.call('DECRBY', KEYS[2], cjson.decode(record).size) end
"""


def _memberships(job: Job | None) -> set[str]:
    if job is None or job.ended:
        return set()
    return {_key("open", job.lane), *(_key("open", job.lane, client) for client in job.tickets.values())}


def _parsed(record: bytes | None) -> Job | None:
    return Job.model_validate_json(record) if record else None


class RedisStore:
    def __init__(self, url: str, timeout: float) -> None:
        self.client: Any = redis_client(read_redis_url(url), timeout)
        self._forget = self.client.register_script(_FORGET)

    def change(self, job_id: str, edit: Callable[[Draft], _T]) -> _T:
        def attempt(pipe: Any) -> _T:
            record = pipe.get(_key("job", job_id))
            draft = Draft(_parsed(record))
            value = edit(draft)
            if draft.job is not None and (edited := draft.job.model_dump_json().encode()) != record:
                before = _parsed(record)
                # Only a job with parts or previews has blobs to clear.
                has_extras = draft.cleared and before is not None and (before.parts or before.preview)
                names = pipe.hkeys(_key("blobs", job_id)) if has_extras else []
                pipe.multi()
                if surplus := [name for name in names if name != REQUEST.encode()]:
                    pipe.hdel(_key("blobs", job_id), *surplus)
                if draft.blobs:
                    pipe.hset(_key("blobs", job_id), mapping=draft.blobs)
                pipe.set(_key("job", job_id), edited)
                self._index(pipe, job_id, before, draft.job)
                pipe.publish(_CHANGES, f"{job_id} {draft.job.ended:d}")
            return value

        return self._transaction(job_id, attempt)

    def _transaction(self, job_id: str, attempt: Callable[[Any], _T]) -> _T:
        with reaching_redis():
            while True:
                try:
                    with self.client.pipeline() as pipe:
                        pipe.watch(_key("job", job_id))
                        value = attempt(pipe)
                        if pipe.explicit_transaction:
                            pipe.execute()
                        return value
                except redis.WatchError as error:
                    # The client reports a broken connection as a conflict too, and that must not be waited out.
                    if isinstance(error.__context__, redis.ConnectionError | redis.TimeoutError):
                        raise

    @staticmethod
    def _index(pipe: Pipeline, job_id: str, before: Job | None, after: Job) -> None:
        for members in _memberships(before) - _memberships(after):
            pipe.srem(members, job_id)
        for members in _memberships(after) - _memberships(before):
            pipe.sadd(members, job_id)
        if after.ended:
            pipe.zadd(_ENDED, {job_id: after.expires})
        elif before is not None and before.ended:
            pipe.zrem(_ENDED, job_id)
        old, new = (job.size if job is not None and job.ended else 0 for job in (before, after))
        if new != old:
            pipe.incrby(_SIZE, new - old)

    def job(self, job_id: str) -> Job | None:
        with reaching_redis():
            return _parsed(self.client.get(_key("job", job_id)))

    def read(self, job_id: str, names: Sequence[str]) -> dict[str, bytes]:
        with reaching_redis():
            blobs = self.client.hmget(_key("blobs", job_id), names)
        return {name: blob for name, blob in zip(names, blobs, strict=True) if blob is not None}

    def unfinished(self) -> list[Job]:
        with reaching_redis():
            ids = self.client.sunion([_key("open", lane) for lane in LANES])
            records = self.client.mget([_key("job", job_id.decode()) for job_id in ids]) if ids else []
        return [job for job in map(_parsed, records) if job is not None and not job.ended]

    def load(self, lane: Lane, client: str) -> tuple[int, int]:
        with reaching_redis(), self.client.pipeline(transaction=False) as pipe:
            queued, own = pipe.scard(_key("open", lane)).scard(_key("open", lane, client)).execute()
        return queued, own

    def discard(self, job_id: str, latest_expiry: float = 1e300) -> None:
        with reaching_redis():
            self._forget(keys=[_ENDED, _SIZE, _key("job", job_id), _key("blobs", job_id)], args=[job_id, latest_expiry])

    def prune(self, now: float, capacity: int) -> None:
        """Errands expire first, but go only by age: each is about to be read by the request that waits for it."""
        spared = 0
        with reaching_redis():
            while first := self.client.zrange(_ENDED, spared, spared, withscores=True):
                job_id, expires = first[0][0].decode(), first[0][1]
                if expires > now and int(self.client.get(_SIZE) or 0) <= capacity:
                    return
                if expires > now and (job := self.job(job_id)) and job.errand:
                    spared += 1
                else:
                    self.discard(job_id, expires)

    def check(self) -> None:
        """Try each kind of thing that jobs need: Celery's keys, a script, the channel of changes, and writing."""
        with reaching_redis(), self.client.pipeline(transaction=False) as pipe:
            pipe.exists("_kombu.probe").eval("return 1", 0).publish(_CHANGES, "probe 0").set(_key("probe"), 1, ex=60)
            pipe.execute()

    def trouble(self) -> str | None:
        try:
            self.check()
        except (WritesRefused, Misconfigured) as error:
            return str(error)
        return None

    def announce(self, name: str, worker: WorkerInfo, seconds: float) -> None:
        with reaching_redis(), self.client.pipeline(transaction=False) as pipe:
            pipe.set(_key(_WORKER, name), worker.model_dump_json(), px=round(1000 * seconds))
            pipe.sadd(_WORKERS, name).execute()

    def retire(self, name: str) -> None:
        with reaching_redis():
            self.client.delete(_key(_WORKER, name))

    def workers(self) -> list[WorkerInfo]:
        with reaching_redis():
            names = [name.decode() for name in self.client.smembers(_WORKERS)]
            records = self.client.mget([_key(_WORKER, name) for name in names]) if names else []
            if gone := [name for name, record in zip(names, records, strict=True) if record is None]:
                with suppress(redis.ResponseError):
                    self.client.srem(_WORKERS, *gone)
        return [WorkerInfo.model_validate_json(record) for record in records if record is not None]

    def listen(self, listener: Listener, closing: threading.Event) -> None:
        """Pass on every change until `closing`. Those during an outage are missed: waiters also look by themselves."""
        while not closing.is_set():
            try:
                with reaching_redis(), self.client.pubsub(ignore_subscribe_messages=True) as changes:
                    changes.subscribe(_CHANGES)
                    while not closing.is_set():
                        if message := changes.get_message(timeout=_BETWEEN_LOOKS):
                            job_id, ended = message["data"].decode().split()
                            listener(job_id, ended == "1")
            except Unavailable:
                closing.wait(_BETWEEN_LOOKS)
