from hopfscope.jobs.distributed.store import RedisStore
from hopfscope.jobs.record import Job
from tests.support.servers import Redis


def test_a_full_store_drops_old_results_and_not_a_figure_that_is_about_to_be_read(tmp_path):
    ended = {"figure": ("figure", 60), "old": (None, 1000), "new": (None, 2000)}
    with Redis(tmp_path, persistent=False) as redis:
        store = RedisStore(redis.start().url, 20)
        for name, (errand, expires) in ended.items():
            job = Job(id=name, analysis="map", engine="1", lane="quick", state="done", size=100, expires=expires)
            job.errand = errand
            store.change(name, lambda draft, job=job: setattr(draft, "job", job))
        store.prune(now=0, capacity=250)
        assert [name for name in ended if store.job(name)] == ["figure", "new"]
        store.prune(now=61, capacity=250)
        assert [name for name in ended if store.job(name)] == ["new"]
