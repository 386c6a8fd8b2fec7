"""What a person can do about a failed job or an e-mail that could not be delivered."""

from collections.abc import Callable

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from clearing import jobs
from clearing.circuits.settlement import countersign_automatically, countersign_later
from clearing.models import Job, Mail, Round
from clearing.rounds import start_round
from clearing.rounds.options import RoundOptions
from companies import audit
from companies.db.locking import changing_books
from companies.errors import RuleError
from companies.permissions import SYSTEM, Actor, require_permission

RETRY = "clearing.retry_job"


def _start_again(actor: Actor, job: Job) -> object:
    return start_round(actor, RoundOptions(**Round.objects.get(pk=job.subject_id).options))


def _settle_again(actor: Actor, job: Job) -> object:
    """Settle in the name of the person who retries the job, who must have the right to countersign."""
    if "circuits" in job.arguments:
        return countersign_later(actor, job.arguments["circuits"])
    countersign_automatically()
    return None


def _queue_again(_actor: Actor, job: Job) -> object:
    return jobs.enqueue(SYSTEM, job.kind, job.subject_id)


# How to retry each kind of job. When any other kind fails, its owner is told and must start the work anew.
RETRIES: dict[str, Callable[[Actor, Job], object]] = {
    "compute_round": _start_again,
    "settle": _settle_again,
    "closing_statements": _queue_again,
    "sign_statements": _queue_again,
    "add_up_summaries": _queue_again,
    "draw_map": _queue_again,
    "rank_prospects": _queue_again,
    "check_papers": _queue_again,
    "refresh_trusted_lists": _queue_again,
    "send_mail": lambda _actor, _job: jobs.enqueue(SYSTEM, "send_mail"),
}


@changing_books()
def retry_job(actor: Actor, job: Job) -> None:
    if _close(actor, job, "job.retried"):
        if job.kind not in RETRIES:
            raise RuleError(_("This job cannot be retried. Whoever started it must begin again."), "kind")
        RETRIES[job.kind](actor, job)


@changing_books()
def dismiss_job(actor: Actor, job: Job) -> None:
    _close(actor, job, "job.dismissed")


def undeliverable_mail() -> QuerySet[Mail]:
    """E-mails that have been given up, or are still being tried after a failure."""
    return Mail.objects.filter(sent_at=None).exclude(error="")


@changing_books()
def dismiss_mail(actor: Actor, mails: QuerySet[Mail]) -> int:
    """Forget those of these that have been given up. Returns how many."""
    require_permission(actor, RETRY)
    given_up = mails.filter(sent_at=None, next_attempt_at=None)
    audit.record_many(
        actor, "mail.dismissed", Mail, ((pk, None) for pk in given_up.values_list("pk", flat=True))
    )
    return given_up.delete()[0]


def _close(actor: Actor, job: Job, action: str) -> bool:
    require_permission(actor, RETRY)
    if not Job.objects.filter(pk=job.pk, state=Job.State.FAILED).update(state=Job.State.CANCELLED):
        return False
    audit.record(actor, action, job, kind=job.kind)
    return True
