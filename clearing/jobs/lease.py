"""A worker's hold on one job."""

import logging
import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta

from django.conf import settings
from django.db import DatabaseError, InterfaceError, connection
from django.db.models import QuerySet
from django.utils import timezone

from clearing.models import Job
from companies.db.locking import changing_books
from companies.permissions import SYSTEM, Actor

logger = logging.getLogger(__name__)

_PROGRESS_SECONDS = 0.5


class LeaseLost(BaseException):
    """The job was cancelled or given to another worker. No `except Exception` may swallow this."""


class TurnedOutLarge(BaseException):
    """The job must leave its lane to the small work that waits there."""


class Lease:
    def __init__(self, job: Job) -> None:
        self.job = job
        self._progress_shown = 0.0
        self.is_small_until = math.inf  # on the monotonic clock

    @property
    def actor(self) -> Actor:
        return self.job.actor or SYSTEM

    @contextmanager
    def changing_books(self) -> Iterator[None]:
        with changing_books():
            self.renew()
            yield
            self.renew()

    def progress_due(self) -> bool:
        if time.monotonic() > self.is_small_until:
            raise TurnedOutLarge
        if time.monotonic() - self._progress_shown < _PROGRESS_SECONDS:
            return False
        self._progress_shown = time.monotonic()
        if not self.row().exists():
            raise LeaseLost
        return True

    def renew(self) -> None:
        if not self.row().update(lease_until=lease_end()):
            raise LeaseLost

    def row(self) -> QuerySet[Job]:
        return Job.objects.filter(pk=self.job.pk, token=self.job.token, state=Job.State.RUNNING)


@contextmanager
def renewing(lease: Lease) -> Iterator[None]:
    """Keep the lease from a thread, since the job may spend minutes in one compiled call."""
    done = threading.Event()

    def keep() -> None:
        with suppress(LeaseLost):
            while not done.wait(settings.CLEARING_LEASE_SECONDS / 4):
                try:
                    lease.renew()
                except (DatabaseError, InterfaceError):
                    logger.warning("Job %s could not renew its lease", lease.job.pk)
                finally:
                    connection.close()

    threading.Thread(target=keep, daemon=True).start()
    try:
        yield
    finally:
        done.set()


def lease_end() -> datetime:
    return timezone.now() + timedelta(seconds=settings.CLEARING_LEASE_SECONDS)
