"""Analyses as jobs: one ledger of records, kept and worked off either in this process or through Celery and Redis."""
