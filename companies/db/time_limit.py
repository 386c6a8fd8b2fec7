"""Giving up a query that takes too long, on either database."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from django.db import OperationalError, connection, transaction

_SQLITE_STEPS_BETWEEN_LOOKS = 20_000
_POSTGRESQL_CANCELLED = "57014"


class TimeIsUpError(Exception):
    """The query was given up. The connection can still be used."""


def time_limit(seconds: float) -> AbstractContextManager[None]:
    """For one query that only reads."""
    return _on_postgresql(seconds) if connection.vendor == "postgresql" else _on_sqlite(seconds)


@contextmanager
def _on_sqlite(seconds: float) -> Iterator[None]:
    """SQLite runs in this thread, so processor time can be used, which other work does not eat into."""
    end = time.thread_time() + seconds
    connection.ensure_connection()
    connection.connection.set_progress_handler(lambda: time.thread_time() > end, _SQLITE_STEPS_BETWEEN_LOOKS)
    try:
        yield
    except OperationalError as error:
        if getattr(error.__cause__, "sqlite_errorname", "") == "SQLITE_INTERRUPT":
            raise TimeIsUpError from error
        raise
    finally:
        connection.connection.set_progress_handler(None, 0)


@contextmanager
def _on_postgresql(seconds: float) -> Iterator[None]:
    try:
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SELECT set_config('statement_timeout', %s, true)", [f"{seconds * 1000:.0f}ms"])
            yield
            transaction.set_rollback(True)  # Takes the setting back, also inside an outer transaction.
    except OperationalError as error:
        if getattr(error.__cause__, "sqlstate", "") == _POSTGRESQL_CANCELLED:
            raise TimeIsUpError from error
        raise
