"""Deleting what has expired and is no part of the books."""

from datetime import timedelta

from django.contrib.sessions.models import Session
from django.utils import timezone

from clearing.models import IdempotencyKey, Job
from clearing.security.rate_limits import remove_ended_windows

KEYS_KEPT_FOR = timedelta(days=7)
JOBS_KEPT_FOR = timedelta(days=30)


def remove_expired() -> None:
    """Each minute. It looks before it deletes, since on SQLite even an idle DELETE takes the write lock."""
    now = timezone.now()
    for expired in (
        IdempotencyKey.objects.filter(created_at__lt=now - KEYS_KEPT_FOR),
        Job.objects.filter(state=Job.State.DONE, finished_at__lt=now - JOBS_KEPT_FOR),
        Session.objects.filter(expire_date__lt=now),
    ):
        if expired.exists():
            expired.delete()
    remove_ended_windows()
