"""Reading a summary, and asking for a newer one.

Small books are added up on the spot. For large ones a page shows what a job has stored, with its time.
Nothing that changes the books knows of summaries, so they cost imports and settlement no write.
"""

import json
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import Max
from django.utils import timezone

from clearing import jobs
from clearing.models import Job, Leg, Summary
from companies.db.locking import unless_database_is_busy
from companies.models import AuditEntry, Counter
from companies.permissions import SYSTEM
from invoices.models import Invoice

JOB = "add_up_summaries"
# Up to this many invoices and legs, any page adds up its figures in about a tenth of a second.
MOST_ROWS_ON_THE_SPOT = 20_000
# A summary that somebody looks at rests for this many times as long as it took, before it is added up again.
REST_WHILE_WATCHED = 5
_SHORTEST_REST_SECONDS = 5
_PAUSE_AFTER_FAILURE = timedelta(hours=1)

Source = Callable[..., Any]  # takes and returns plain values, which JSON can hold


class Reading(NamedTuple):
    figures: Any  # None until they have first been added up
    as_of: datetime | None = None  # None if they were added up for this request
    is_behind: bool = False  # the books have changed since


def read(source: Source, *arguments: Any, on_the_spot: bool = False) -> Reading:
    """`source(*arguments)`, as recent as it can be had without waiting."""
    if on_the_spot or not books_are_large():
        return Reading(source(*arguments))
    key, version = key_of(source, *arguments), books_version()
    summary = Summary.objects.filter(key=key).first() or Summary(key=key)
    if not summary.wanted and is_due(summary, version, REST_WHILE_WATCHED):
        with unless_database_is_busy():
            ask_for(key)
    return Reading(summary.figures, summary.as_of, is_behind=summary.books_version != version)


def books_are_large() -> bool:
    """By the highest ids, which cost nothing to find."""
    return any(_last_id(model) > MOST_ROWS_ON_THE_SPOT for model in (Invoice, Leg))


def books_version() -> str:
    """Changes with the books, and with the day, since some figures are of this month or year."""
    revision = Counter.objects.filter(name="revision").values_list("last", flat=True).first()
    return f"{revision}/{_last_id(AuditEntry)}/{timezone.localdate()}"


def key_of(source: Source, *arguments: Any) -> str:
    return json.dumps([source.__name__, *arguments])


def is_due(summary: Summary, version: str, rest: float) -> bool:
    if summary.as_of is None:
        return True
    age = (timezone.now() - summary.as_of).total_seconds()
    return summary.books_version != version and age >= max(rest * summary.seconds, _SHORTEST_REST_SECONDS)


@transaction.atomic
def ask_for(key: str) -> None:
    Summary.objects.update_or_create(key=key, defaults={"wanted": True})
    start_job()


def start_job() -> None:
    """Not soon after a failure, which would otherwise fill the list of failed jobs."""
    since = timezone.now() - _PAUSE_AFTER_FAILURE
    if not Job.objects.filter(kind=JOB, state=Job.State.FAILED, finished_at__gt=since).exists():
        jobs.enqueue(SYSTEM, JOB)


def _last_id(model: Any) -> int:
    return int(model.objects.aggregate(last=Max("pk", default=0))["last"])
