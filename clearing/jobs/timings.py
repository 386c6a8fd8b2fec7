"""How long jobs and the lock take, summed over every process on every machine.

A process counts in memory and adds its counts to the database a few seconds later, from a thread. One that
is killed loses those seconds. Nothing is counted unless metrics are switched on.
"""

import atexit
import logging
import math
import os
import threading
from bisect import bisect_left

from django.conf import settings
from django.db import DatabaseError, InterfaceError, connection
from django.db.models import F

from clearing.models import Timing
from companies.db.locking import Hold

logger = logging.getLogger(__name__)

LOCK_WAIT, LOCK_HOLD, JOB_WAIT, JOB_RUN = "lock_wait", "lock_hold", "job_wait", "job_run"
# The buckets' upper bounds, in seconds. Rows hold places in this list, so a change must empty their table.
BOUNDS = (0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 120, 600, 3600, math.inf)
_STORE_AFTER_SECONDS = 10


class _Counts:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.guard = threading.Lock()
        self.unstored: dict[tuple[str, str, int], tuple[int, float]] = {}

    def add(self, key: tuple[str, str, int], count: int, seconds: float) -> None:
        with self.guard:
            if not self.unstored:
                timer = threading.Timer(_STORE_AFTER_SECONDS, _store_from_thread)
                timer.daemon = True
                timer.start()
            counted, summed = self.unstored.get(key, (0, 0.0))
            self.unstored[key] = counted + count, summed + seconds

    def take(self) -> dict[tuple[str, str, int], tuple[int, float]]:
        with self.guard:
            taken, self.unstored = self.unstored, {}
        return taken


_counts = _Counts()
os.register_at_fork(after_in_child=_counts.reset)  # The parent stores its own.


def observe(name: str, seconds: float, kind: str = "") -> None:
    if settings.CLEARING_METRICS_TOKEN:
        _counts.add((name, kind, bisect_left(BOUNDS, seconds)), 1, max(seconds, 0))


def observe_hold(hold: Hold) -> None:
    observe(LOCK_WAIT, hold.waited)
    if hold.held:
        observe(LOCK_HOLD, hold.held)


@atexit.register
def store() -> None:
    """Each row is added to in one statement, so that processes never overwrite each other's counts."""
    taken = _counts.take()
    try:
        for (name, kind, bucket), (count, seconds) in list(taken.items()):
            row, _created = Timing.objects.get_or_create(name=name, kind=kind, bucket=bucket)
            Timing.objects.filter(pk=row.pk).update(count=F("count") + count, seconds=F("seconds") + seconds)
            del taken[name, kind, bucket]
    except (DatabaseError, InterfaceError) as error:
        logger.warning("Timings could not be stored: %s", error)
        for key, (count, seconds) in taken.items():
            _counts.add(key, count, seconds)


def _store_from_thread() -> None:
    try:
        store()
    finally:
        connection.close()
