"""The admin's first page: the totals, the current round, the workers, and what waits for a person."""

from typing import Any, NamedTuple

from django.db import models
from django.db.models import Count, Q, Sum
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _

from clearing.admin.failures import undeliverable_mail
from clearing.admin.progress import round_progress
from clearing.jobs.health import lane_health
from clearing.jobs.kinds import DOCUMENTS_LANE, LARGE_LANE, MAIN_LANE, ROUNDS_LANE
from clearing.models import Circuit, Job, Mail, Reversal, Round, RoundSchedule, SignerCertificate
from clearing.reports.circuits import CLEARED
from clearing.reports.outcome import outcome_of
from companies.admin.pages import list_url
from companies.models import Company, Mandate
from invoices.models import CreditNote, Invoice
from invoices.money import DEFAULT_CURRENCY

_LIVE = (*Round.UNPUBLISHED, Round.State.PUBLISHING, Round.State.PUBLISHED)


class Queue(NamedTuple):
    label: str
    size: int
    url: str


def front_page(request: HttpRequest) -> dict[str, Any]:
    """Each part is there only for those who may view its rows."""
    may = request.user.has_perm
    context: dict[str, Any] = {}
    debts = _debts() if may("invoices.view_invoice") else []
    if may("invoices.view_invoice") and may("clearing.view_circuit"):
        context["totals"] = _totals(debts)
    if may("clearing.view_round"):
        context |= _current_round()
    if may("clearing.view_roundschedule"):
        context["next_schedule"] = (
            RoundSchedule.objects.exclude(next_run_at=None).order_by("next_run_at").first()
        )
    if may("clearing.view_job"):
        names = {
            MAIN_LANE: _("Imports, settling and mail"),
            LARGE_LANE: _("Large imports"),
            ROUNDS_LANE: _("Rounds"),
            DOCUMENTS_LANE: _("Documents"),
        }
        context["lanes"] = [(names[health.lane], health) for health in lane_health()]
    return {**context, "queues": _queues(request, debts)}


def _debts() -> list[Any]:
    """By currency, the country's own first: the totals, and the sizes of two of the queues."""
    sums = {
        "open": Sum("open_amount", default=0),
        "confirmed": Sum("open_amount", filter=Q(state=Invoice.State.CONFIRMED), default=0),
        "in_circuits": Sum("reserved", default=0),
        "disputed": Count("pk", filter=Q(state=Invoice.State.DISPUTED)),
        "held": Count("pk", filter=Q(state=Invoice.State.HELD)),
    }
    # GROUP BY makes SQLite sort every row, so the main currency is summed in a query without it.
    invoices, own = Invoice.objects.booked(), {"currency": DEFAULT_CURRENCY}
    foreign = invoices.exclude(**own).values("currency").annotate(**sums).order_by("currency")
    return [own | invoices.filter(**own).aggregate(**sums), *foreign]


def _totals(debts: list[dict[str, Any]]) -> list[dict[str, Any]]:
    this_year = Q(settled_on__gte=timezone.localdate().replace(month=1, day=1))
    settled = Circuit.objects.filter(state=Circuit.State.SETTLED).values("currency")
    sums = settled.annotate(total=Sum(CLEARED), this_year=Sum(CLEARED, filter=this_year, default=0))
    cleared = {row["currency"]: row for row in sums}
    return [{"total": 0, "this_year": 0, **row, **cleared.get(row["currency"], {})} for row in debts]


def _current_round() -> dict[str, Any]:
    live = list(Round.objects.filter(state__in=_LIVE).order_by("-pk")[:6])
    current = live[0] if live else Round.objects.order_by("pk").last()
    if current is None:
        return {}
    answers = current.circuits.filter(state__in=Circuit.OPEN).aggregate(
        given=Sum("accepted_count"), wanted=Sum("length")
    )
    return {
        "round": current,
        "other_rounds": live[1:],
        "progress": round_progress(current),
        "answers": answers,
        "outcomes": [(plan, outcome_of(plan)) for plan in current.plans.all() if current.published_at],
    }


def _queues(request: HttpRequest, debts: list[dict[str, Any]]) -> list[Queue]:
    disputed, held = (sum(row[state] for row in debts) for state in ("disputed", "held"))
    contested = Invoice.objects.to_reconcile().filter(contested=True).count()
    stalled = RoundSchedule.objects.exclude(error="")
    # The label, the rows or their number, and the list's filter.
    queues: list[tuple[str, type[models.Model], Any, dict[str, str]]] = [
        (_("Plans to review"), Round, None, {"state__exact": Round.State.IN_REVIEW}),
        (_("Circuits to countersign"), Circuit, None, {"state__exact": Circuit.State.ACCEPTED}),
        (_("Reversals to decide"), Reversal, None, {"state__exact": Reversal.State.REQUESTED}),
        (_("Mandates to decide"), Mandate, None, {"state__exact": Mandate.State.REQUESTED}),
        (
            _("Companies struck off or dissolved"),
            Company,
            Company.objects.struck_off().count(),
            {"waiting": "struck_off"},
        ),
        (
            _("Insolvencies without an opening date"),
            Company,
            Company.objects.without_opening_date().count(),
            {"waiting": "opening_date"},
        ),
        (
            _("Certificates to bind"),
            SignerCertificate,
            None,
            {"state__exact": SignerCertificate.State.REQUESTED},
        ),
        (_("Disputed invoices"), Invoice, disputed, {"state": Invoice.State.DISPUTED}),
        (_("Invoices with contested figures"), Invoice, contested, {"figures": "contested"}),
        (_("Held invoices"), Invoice, held, {"state": Invoice.State.HELD}),
        (_("Held credit notes"), CreditNote, CreditNote.objects.booked().held().count(), {"state": "held"}),
        (_("Failed jobs"), Job, None, {"state__exact": Job.State.FAILED}),
        (_("Schedules that started no round"), RoundSchedule, stalled.count(), {"attempt": "failed"}),
        (_("Undeliverable e-mails"), Mail, undeliverable_mail().count(), {"delivery": "failed"}),
    ]
    return [
        Queue(
            label,
            model._default_manager.filter(**where).count() if known is None else known,
            list_url(model, **where),
        )
        for label, model, known, where in queues
        if request.user.has_perm(f"{model._meta.app_label}.view_{model._meta.model_name}")
    ]
