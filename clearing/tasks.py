"""What the workers run: the jobs, and each minute's chores. Any number of clusters may run them at once."""

import logging
from typing import Any

from django_q.models import Schedule

from clearing import housekeeping, jobs, retention
from clearing.circuits import ending, proposals, settlement
from clearing.documents import archives, issued
from clearing.maps import of_rounds
from clearing.messaging import digests, mail
from clearing.offers import statements
from clearing.plans import closing_pass, comparisons, planning, publishing
from clearing.prospects import ranking
from clearing.reports import money_readings
from clearing.rounds import lifecycle, schedules
from clearing.signing import papers, trusted_lists
from clearing.summaries import upkeep
from clearing.tax_register import checks
from clearing.uploads import work

logger = logging.getLogger(__name__)

# Importing a module registers its jobs.
MODULES_WITH_JOBS = (
    archives,
    checks,
    closing_pass,
    comparisons,
    issued,
    mail,
    of_rounds,
    papers,
    planning,
    publishing,
    ranking,
    retention,
    settlement,
    statements,
    trusted_lists,
    upkeep,
    work,
)

CHORES = (
    jobs.sweep,
    work.resume_left_steps,
    ending.release_ended,
    ending.expire_overdue,
    lifecycle.drop_remaining_drafts,
    settlement.countersign_automatically,
    schedules.start_due_rounds,
    proposals.expire_overdue,
    digests.send_reminders,
    digests.gather_notices,
    mail.retry_due,
    checks.ask_when_due,
    issued.sign_statements_later,
    trusted_lists.refresh_when_due,
    archives.remove_old,
    housekeeping.remove_expired,
    retention.apply_when_due,
    money_readings.take_when_due,
    of_rounds.keep_latest_ready,
    ranking.rank_after_rounds,
    upkeep.keep_ready,
)


def tick() -> None:
    """Each minute. One chore's fault must not stop the others."""
    for chore in CHORES:
        try:
            chore()
        except Exception:
            logger.exception("%s.%s failed", chore.__module__, chore.__name__)


def install_schedule(using: str = "default", **_signal: Any) -> None:
    every_minute = {"func": "clearing.tasks.tick", "schedule_type": Schedule.MINUTES, "minutes": 1}
    Schedule.objects.using(using).get_or_create(name="tick", defaults=every_minute)
