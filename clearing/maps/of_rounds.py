"""A round's maps, drawn in the background, and again when its circuits have changed."""

from datetime import timedelta

from django.db.models import Count, Exists, Max, OuterRef, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

import netting_engine as engine
from clearing import jobs
from clearing.circuits.terms import rings_of
from clearing.maps.debt_map import DebtMap
from clearing.models import Circuit, Job, Plan, Round, RoundMap, Snapshot
from companies.db.locking import changing_books, reading_books
from companies.errors import RuleError
from companies.permissions import SYSTEM, Actor, require_permission

# A map shows every company's debts.
VIEW_MAP = ("clearing.view_round", "clearing.view_circuit", "invoices.view_invoice")
DRAW = "draw_map"
# The circuits that a map counts: all that have settled, or still may.
STANDING = (Circuit.State.DRAFT, *Circuit.OPEN, Circuit.State.SETTLED)

_ROUNDS_KEPT_READY = 2
_REDRAW_GAP = timedelta(minutes=10)


def rounds_with_a_map() -> QuerySet[Round]:
    """Newest first."""
    states = (Round.State.IN_REVIEW, Round.State.PUBLISHING, Round.State.PUBLISHED, Round.State.CLOSED)
    has_debts = Exists(Plan.objects.filter(round=OuterRef("pk")))
    return Round.objects.filter(has_debts, state__in=states, snapshot__isnull=False).order_by("-pk")


def is_up_to_date(round_: Round) -> bool:
    return round_.maps.filter(drawn_from=_fingerprint(round_)).exists()


def latest_drawing(round_: Round) -> Job | None:
    return Job.objects.filter(kind=DRAW, subject_id=round_.pk).order_by("pk").last()


def request_map(actor: Actor, round_: Round) -> None:
    """Have the round's maps drawn, unless they are up to date or under way. The books do not change."""
    for permission in VIEW_MAP:
        require_permission(actor, permission)
    if not rounds_with_a_map().filter(pk=round_.pk).exists():
        raise RuleError(_("This round has no plan to draw."), "state")
    if is_up_to_date(round_):
        return
    with changing_books():
        if not ((job := latest_drawing(round_)) and job.state in Job.LIVE):
            jobs.enqueue(SYSTEM, DRAW, round_.pk)


def keep_latest_ready() -> None:
    """Each minute. Older rounds are drawn when somebody asks, and so is one whose drawing has failed."""
    for round_ in rounds_with_a_map()[:_ROUNDS_KEPT_READY]:
        job = latest_drawing(round_)
        if job is None or (job.state == Job.State.DONE and job.created_at < timezone.now() - _REDRAW_GAP):
            request_map(SYSTEM, round_)
    unreachable = RoundMap.objects.exclude(round__in=rounds_with_a_map())
    if unreachable.exists():
        unreachable.delete()


@jobs.job(DRAW, gettext_lazy("Draw a round's map"))
def draw_maps(lease: jobs.Lease) -> None:
    round_ = Round.objects.get(pk=lease.job.subject_id)
    debts = Snapshot.objects.get(rounds=round_).debts()
    circuits: dict[str, list[engine.Circuit]] = {currency: [] for currency in debts}
    with reading_books():
        drawn_from, standing = _fingerprint(round_), round_.circuits.filter(state__in=STANDING)
        rings = rings_of(standing)
        for pk, currency, amount in standing.values_list("pk", "currency", "amount"):
            circuits.setdefault(currency, []).append(engine.Circuit(rings[pk], amount))
    maps = [
        RoundMap(
            round=round_,
            currency=currency,
            drawn_from=drawn_from,
            packed=DebtMap.draw(engine.DebtGraph.from_debts(debts.get(currency, [])), own).pack(),
        )
        for currency, own in circuits.items()
    ]
    with lease.changing_books():
        round_.maps.all().delete()
        RoundMap.objects.bulk_create(maps)


def _fingerprint(round_: Round) -> str:
    """A circuit that has fallen never stands again, and a new one has a higher id, so these two tell."""
    found = round_.circuits.filter(state__in=STANDING).aggregate(count=Count("pk"), last=Max("pk"))
    return f"{found['count']}/{found['last']}"
