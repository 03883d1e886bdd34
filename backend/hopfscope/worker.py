"""The application for Celery's command line: `celery -A hopfscope.worker worker`, `inspect`, `flower` and the rest."""

import os
import sys

from celery import Celery

from hopfscope.core.errors import Refusal
from hopfscope.jobs.redis_url import read_redis_url
from hopfscope.jobs.startup import hold_blas_to_one_thread, importing, naming_bad_settings


def _chosen_url(setting: str | None) -> str | None:
    """Celery's command passes its option `-b` on as a variable, which serves if the setting is not given."""
    if not (broker := os.environ.get("CELERY_BROKER_URL")):
        return setting
    name = "Celery's --broker (or CELERY_BROKER_URL)"
    try:
        place = read_redis_url(broker).for_celery()
    except ValueError as error:
        raise Refusal(f"{name} cannot be used: {error}.") from None
    if setting and read_redis_url(setting).for_celery() != place:
        raise Refusal(f"{name} and HOPFSCOPE_REDIS_URL differ. Jobs and queues share one Redis, so give only one.")
    return setting or broker


def celery_app(table: str = "hopfscope.registry") -> Celery:
    """`table` is the module whose analyses are served."""
    hold_blas_to_one_thread()
    try:
        with naming_bad_settings(), importing():
            from hopfscope.jobs.settings import ServiceLimits, Settings

            settings = Settings()
            settings.redis_url = _chosen_url(settings.redis_url)
            settings.required_redis_url()

            from hopfscope.jobs.distributed.hooks import worker_app
            from hopfscope.jobs.distributed.worker import Worker

            return worker_app(Worker(table, settings, ServiceLimits()))
    except Refusal as refusal:
        sys.exit(refusal.detail)


def __getattr__(name: str) -> Celery:
    """The application is made on first use, so that importing this module needs no settings."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return globals().setdefault("app", celery_app())
