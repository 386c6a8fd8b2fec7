"""The scheduled task, and the jobs of lower apps. Any number of clusters may run these at once."""

import logging
from typing import Any

from django.utils.module_loading import import_string
from django_q.models import Schedule

from clearing.jobs import Lease
from invoices.imports import background
from invoices.models import Import

logger = logging.getLogger(__name__)

CHORES = (
    "clearing.jobs.sweep",
    "clearing.ending.expire_overdue",
    "clearing.settlement.countersign_automatically",
    "clearing.schedules.start_due_rounds",
    "clearing.proposals.expire_overdue",
    "clearing.messaging.digests.send_reminders",
    "clearing.messaging.digests.gather_notices",
    "clearing.messaging.mail.retry_due",
    "clearing.documents.archives.remove_old",
    "clearing.housekeeping.remove_expired",
)


def tick() -> None:
    """Each minute. One chore's fault must not stop the others."""
    for chore in CHORES:
        try:
            import_string(chore)()
        except Exception:
            logger.exception("%s failed", chore)


def install_schedule(using: str = "default", **_signal: Any) -> None:
    every_minute = {"func": "clearing.tasks.tick", "schedule_type": Schedule.MINUTES, "minutes": 1}
    Schedule.objects.using(using).get_or_create(name="tick", defaults=every_minute)


def check_import(lease: Lease) -> None:
    background.check_import(Import.objects.get(pk=lease.job.subject_id), lease)


def save_import(lease: Lease) -> None:
    background.save_import(Import.objects.get(pk=lease.job.subject_id), lease)
