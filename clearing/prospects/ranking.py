"""Making the list of whom to bring in, in the background: after each round, and when somebody asks."""

from dataclasses import replace

from django.db.models import Max
from django.utils.translation import gettext_lazy

from clearing import jobs
from clearing.jobs.kinds import LARGE_LANE
from clearing.models import Job, Prospect, ProspectList, Round
from clearing.prospects.gains import Gains, find_gains
from clearing.prospects.waiting_debts import debts_and_absent
from clearing.rounds import START
from clearing.rounds.options import RoundOptions
from companies import audit
from companies.db.locking import changing_books
from companies.errors import RuleError
from companies.models import Company
from companies.permissions import SYSTEM, Actor, require_permission
from netting_engine import NettingError, PlanSettings

RANK = "rank_prospects"
VIEW_PROSPECTS = "invoices.view_invoice"  # the list tells nothing that all invoices would not


def latest_ranking() -> Job | None:
    return Job.objects.filter(kind=RANK).order_by("pk").last()


@changing_books()
def start_ranking(actor: Actor) -> Job:
    """The present list stays until the new one is complete. A ranking that is under way is not repeated."""
    require_permission(actor, START)
    if (job := latest_ranking()) and job.state in Job.LIVE:
        return job
    job = jobs.enqueue(actor, RANK)
    audit.record(actor, "job.prospects_requested", job)
    return job


def rank_after_rounds() -> None:
    """Each minute. A round that closes shows who is silent, and changes what is left to clear."""
    closed_at = Round.objects.filter(state=Round.State.CLOSED).aggregate(last=Max("closed_at"))["last"]
    if closed_at and not (
        ProspectList.objects.filter(made_at__gte=closed_at).exists()
        or Job.objects.filter(kind=RANK, created_at__gte=closed_at).exists()
    ):
        start_ranking(SYSTEM)


@jobs.job(RANK, gettext_lazy("Find whom to bring in"), lane=LARGE_LANE)
def rank_prospects(lease: jobs.Lease) -> None:
    def keep_alive() -> None:
        lease.progress_due()

    (debts, absent), settings = debts_and_absent(), _settings()
    found: dict[str, Gains] = {}
    for currency, own in debts.items():
        if any(debt.waits_for for debt in own):
            try:
                found[currency] = find_gains(own, settings, keep_alive=keep_alive)
            except NettingError as refusal:
                raise RuleError(str(refusal), "engine") from refusal
    with lease.changing_books():
        ProspectList.objects.all().delete()
        for currency, gains in found.items():
            made = ProspectList.objects.create(
                currency=currency,
                max_length=settings.max_length,
                together=gains.together,
                unexamined=gains.unexamined,
            )
            companies = Company.objects.in_bulk([gain.company for gain in gains.ranked], field_name="tax_id")
            Prospect.objects.bulk_create(
                Prospect(
                    listed_in=made,
                    company=companies[gain.company],
                    reason=absent.get(gain.company, Prospect.Reason.UNCONFIRMING),
                    waiting=gain.waiting,
                    unlocks=gain.cleared,
                    circuit_count=gain.circuit_count,
                )
                for gain in gains.ranked
            )


def _settings() -> PlanSettings:
    """Those of the latest published round, aiming at the amount alone."""
    latest = Round.objects.exclude(published_at=None).order_by("pk").last()
    options = RoundOptions(**latest.options) if latest else RoundOptions()
    return replace(options, objective="amount").plan_settings()
