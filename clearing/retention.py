"""Deleting what is older than `CLEARING_RETENTION_DAYS` and never became part of the books.

Rounds and imports keep their own rows, so the audit log still leads to each. The job may be cut off anywhere.
"""

import time
from datetime import datetime, timedelta
from typing import Any

from django.conf import settings
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.db.models.functions import Coalesce
from django.utils import timezone
from django.utils.translation import gettext_lazy

from clearing import jobs
from clearing.jobs.kinds import LARGE_LANE
from clearing.models import Circuit, Job, Leg, Mail, Plan, Round, Snapshot
from companies import audit
from companies.db.locking import changing_books, in_turns
from companies.models import StoredFile
from companies.permissions import SYSTEM
from invoices.models import Import, ImportRow, PackedRows

_JOB = "apply_retention"
_RUNS_EVERY = timedelta(days=1)
_HOLD_SECONDS = 0.1
_FIRST_BATCH, _LARGEST_BATCH = 8, 2048


def apply_when_due() -> None:
    recent = Job.objects.filter(kind=_JOB, created_at__gt=timezone.now() - _RUNS_EVERY)
    if settings.CLEARING_RETENTION_DAYS and not recent.exists():
        with changing_books():
            jobs.enqueue(SYSTEM, _JOB)


@jobs.job(_JOB, gettext_lazy("Delete old records that are no part of the books"), lane=LARGE_LANE)
def apply_retention(lease: jobs.Lease) -> None:
    if not settings.CLEARING_RETENTION_DAYS:
        return
    before = timezone.now() - timedelta(days=settings.CLEARING_RETENTION_DAYS)
    finished_mail = Mail.objects.filter(next_attempt_at=None, created_at__lt=before)
    deleted: dict[str, Any] = {
        **_delete_plans(lease, before),
        **_delete_uploads(lease, before),
        "mails": _delete(lease, finished_mail.exclude(sent_at__gte=before)),
    }
    if any(deleted.values()):
        with lease.changing_books():
            audit.record(
                SYSTEM, "job.deleted_old", lease.job, days=settings.CLEARING_RETENTION_DAYS, **deleted
            )


def _delete_plans(lease: jobs.Lease, before: datetime) -> dict[str, int]:
    shown_to_members = Circuit.objects.filter(round=OuterRef("pk")).exclude(state=Circuit.State.DROPPED)
    rounds = Round.objects.alias(ended=Coalesce("closed_at", "created_at")).filter(
        ~Exists(shown_to_members),
        state__in=[Round.State.DISCARDED, Round.State.FAILED],
        published_at=None,
        ended__lt=before,
    )
    ids = list(rounds.values_list("pk", flat=True))
    # A plan goes first, because `verify_books` holds it against its circuits.
    plans = _delete(lease, Plan.objects.filter(round__in=ids))
    _delete(lease, Leg.objects.filter(circuit__round__in=ids))
    _delete(lease, Circuit.objects.filter(round__in=ids))
    with lease.changing_books():
        Round.objects.filter(pk__in=ids, snapshot__isnull=False).update(snapshot=None)
    _delete(lease, Snapshot.objects.filter(rounds=None), most=1)
    return {"plans": plans}


def _delete_uploads(lease: jobs.Lease, before: datetime) -> dict[str, int]:
    """A saved import keeps its files, since they are the evidence for what it put in the books."""
    ended = Import.objects.filter(finished_at__lt=before)
    unsaved = ended.filter(state__in=[Import.State.DISCARDED, Import.State.FAILED])
    saved = ended.filter(state__in=[Import.State.DONE, Import.State.UNDONE])
    rows = ImportRow.objects.filter(Q(batch__in=unsaved) | Q(batch__in=saved, outcome__in=ImportRow.REJECTED))
    still_needed = Import.files.through.objects.exclude(import_id__in=unsaved).values("storedfile")
    files = StoredFile.objects.filter(pk__in=unsaved.values("files")).exclude(pk__in=still_needed)
    packed = PackedRows.objects.filter(Q(batch__in=unsaved) | Q(batch__in=saved, are_rejected=True))
    _delete(lease, packed, most=64)
    return {"rows": _delete(lease, rows), "files": _delete(lease, files, most=1)}


def _delete(lease: jobs.Lease, rows: QuerySet[Any], most: int = _LARGEST_BATCH) -> int:
    """In batches that follow the time they take, since a row's cost depends on the tables that refer to it.

    The ids are found without the lock: what has ended for good cannot come back into use.
    """
    size, last, count = min(_FIRST_BATCH, most), 0, 0

    def next_ids() -> list[int]:
        return list(rows.filter(pk__gt=last).order_by("pk").values_list("pk", flat=True)[:size])

    for [ids] in in_turns(iter(next_ids, []), 1):
        began = time.monotonic()
        with lease.changing_books():
            rows.model.objects.filter(pk__in=ids).only("pk").delete()
        is_quick = time.monotonic() - began < _HOLD_SECONDS
        size = min(2 * size, most) if is_quick else max(size // 2, 1)
        last, count = ids[-1], count + len(ids)
    return count
