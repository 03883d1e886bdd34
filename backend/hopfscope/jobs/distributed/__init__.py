"""The runner for many machines: records and results in Redis, steps handed to workers by Celery."""
