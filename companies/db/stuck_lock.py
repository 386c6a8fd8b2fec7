"""Noticing that the books' lock is stuck, and taking it from a holder that does nothing.

The holder's transaction is rolled back, so the books lose nothing that anybody was told had been saved.
"""

import fcntl
import logging
import os
import signal
import struct
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from django.conf import settings
from django.db import connection

from companies.db.locking import BOOKS_LOCK_KEY

logger = logging.getLogger(__name__)

_LONG_AGO = "clock_timestamp() - make_interval(secs => %(seconds)s)"
_BOOKS_LOCK = f"""
    WITH books_lock AS (
        SELECT pid, granted, waitstart FROM pg_locks
        WHERE locktype = 'advisory' AND (classid::bigint << 32) + objid::bigint = {BOOKS_LOCK_KEY}
        AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
    ), silent AS (
        -- The holder, or whoever holds a row that it needs, while the server waits for that client.
        SELECT pid FROM pg_stat_activity
        WHERE wait_event_type = 'Client' AND state_change < {_LONG_AGO}
        AND pid IN (SELECT unnest(pg_blocking_pids(pid) || pid) FROM books_lock WHERE granted)
    )"""
_IS_STUCK = f"""{_BOOKS_LOCK}
    SELECT EXISTS (SELECT FROM silent)
    OR EXISTS (SELECT FROM books_lock WHERE waitstart < {_LONG_AGO})"""
_CUT_OFF = f"{_BOOKS_LOCK} SELECT pid, pg_terminate_backend(pid) FROM silent"

# In SQLite's file of shared memory: https://sqlite.org/walformat.html
_WRITE_LOCK_BYTE, _COMMIT_COUNTER_AT = 120, 8
_FLOCK = struct.Struct("@hhqqi0q")  # type, whence, start, length, pid
_BUSY_SECONDS = 0.2  # of processor time, which a process that only waits does not reach
_REPORT_COUNTS_SECONDS = 5


def is_stuck() -> bool:
    """True well before the holder is cut off. On SQLite it is known only while a `Watch` looks."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            return bool(cursor.execute(_IS_STUCK, {"seconds": _alarming_seconds()}).fetchone()[0])
    try:
        return time.time() - _report().stat().st_mtime < _REPORT_COUNTS_SECONDS
    except FileNotFoundError:
        return False


class _Hold(NamedTuple):
    pid: int
    commits: bytes


class Watch:
    """Call `look` about once a second. On SQLite it kills a stuck process, if `may_kill` its id."""

    def __init__(self, may_kill: Callable[[int], bool]) -> None:
        self._may_kill = may_kill
        self._hold: _Hold | None = None
        self._held_since = self._idle_since = self._processor_time = 0.0
        # By inode. Never closed, since that would drop the locks of this process's own connections.
        self._shared_memory: dict[int, int] = {}

    def look(self) -> None:
        if connection.vendor == "postgresql":
            self._look_on_postgresql()
        else:
            with suppress(
                FileNotFoundError, ProcessLookupError
            ):  # Nobody is connected, or it has just ended.
                self._look_on_sqlite()

    def _look_on_postgresql(self) -> None:
        """The server itself ends a holder that is silent between statements, but not one in mid-statement."""
        with connection.cursor() as cursor:
            cursor.execute(_CUT_OFF, {"seconds": settings.CLEARING_STUCK_LOCK_SECONDS})
            for pid, _ended in cursor.fetchall():
                logger.error("Ended database session %s, which kept the books locked and did nothing", pid)

    def _look_on_sqlite(self) -> None:
        hold, now = self._present_hold(), time.monotonic()
        if hold is None or hold != self._hold:
            self._hold, self._held_since, self._idle_since = hold, now, now
            self._processor_time = _processor_time(hold.pid) if hold else 0
            _report().unlink(missing_ok=True)
            return
        if now - self._held_since > _alarming_seconds():
            _report().touch()
        if (used := _processor_time(hold.pid)) - self._processor_time > _BUSY_SECONDS:
            self._idle_since, self._processor_time = now, used
        elif now - self._idle_since > settings.CLEARING_STUCK_LOCK_SECONDS:
            self._idle_since = now
            if hold.pid > 0 and self._may_kill(hold.pid):
                logger.error("Killing process %s, which keeps the books locked and does nothing", hold.pid)
                os.kill(hold.pid, signal.SIGKILL)
            else:
                logger.error("Process %s keeps the books locked, and is not ours to end", hold.pid)

    def _present_hold(self) -> _Hold | None:
        path = f"{connection.settings_dict['NAME']}-shm"
        inode = os.stat(path).st_ino
        if inode not in self._shared_memory:
            self._shared_memory[inode] = os.open(path, os.O_RDONLY)
        file = self._shared_memory[inode]
        question = _FLOCK.pack(fcntl.F_WRLCK, os.SEEK_SET, _WRITE_LOCK_BYTE, 1, 0)
        kind, *_range, pid = _FLOCK.unpack(fcntl.fcntl(file, fcntl.F_GETLK, question))
        return None if kind == fcntl.F_UNLCK else _Hold(pid, os.pread(file, 4, _COMMIT_COUNTER_AT))


def _alarming_seconds() -> float:
    return float(settings.CLEARING_STUCK_LOCK_SECONDS / 3)


def _report() -> Path:
    return Path(f"{connection.settings_dict['NAME']}-stuck")


def _processor_time(pid: int) -> float:
    """0 for a process that is hidden from us, as in another container."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return 0
    user, system = fields[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
