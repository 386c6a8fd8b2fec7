"""Making the database ready for use: its schema, and each connection's settings."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.core.management import call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django_q.models import Schedule

_MIGRATION_LOCK_KEY = 0x4D49475241


def tune_session(connection: Any, **_signal: Any) -> None:
    """PostgreSQL's defaults suit long reports on spinning disks.

    On a wrong estimate it would spend seconds compiling a query that takes a millisecond, or read
    a whole table to spare a few look-ups.
    """
    if connection.vendor == "postgresql":
        connection.connection.execute(
            "SET jit = off; SET random_page_cost = 1.1; SET max_parallel_workers_per_gather = 0"
        )


def ensure_database() -> None:
    with _alone():
        executor = MigrationExecutor(connection)
        pending = executor.migration_plan(executor.loader.graph.leaf_nodes())
        # The schedule is the last thing that `migrate` installs; without it, a first run was cut short.
        if pending or not Schedule.objects.exists():
            call_command("migrate", verbosity=0, interactive=False, skip_checks=True)


@contextmanager
def _alone() -> Iterator[None]:
    """Two first commands must not both migrate."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_lock(%s)", [_MIGRATION_LOCK_KEY])
            try:
                yield
            finally:
                cursor.execute("SELECT pg_advisory_unlock(%s)", [_MIGRATION_LOCK_KEY])
    else:
        with open(f"{connection.settings_dict['NAME']}.lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield
