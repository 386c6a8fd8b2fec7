"""The admin's first page: the trends, the current round, what waits for a person, and the workers."""

from typing import Any

from django.http import HttpRequest
from django.utils.translation import gettext as _

from clearing import summaries
from clearing.admin import round_page
from clearing.admin.progress import is_settling, round_progress
from clearing.admin.queues import queues
from clearing.admin.reports import VIEW_REPORTS
from clearing.admin.round_course import plan_parts, stages
from clearing.admin.selections import awaiting_signature
from clearing.admin.trends import trends
from clearing.jobs.health import lane_health
from clearing.jobs.kinds import DOCUMENTS_LANE, LARGE_LANE, MAIN_LANE, ROUNDS_LANE
from clearing.models import Round, RoundSchedule
from clearing.reports.outcome import Outcome
from clearing.reports.overview import overview_figures
from invoices.models import Invoice

_LIVE = (*Round.UNPUBLISHED, Round.State.PUBLISHING, Round.State.PUBLISHED)


def front_page(request: HttpRequest) -> dict[str, Any]:
    """Each part is there only for those who may view its rows."""
    may, currency = request.user.has_perm, request.GET.get("currency", "")
    context: dict[str, Any] = {}
    if request.user.has_perms(VIEW_REPORTS):
        context |= _overview(currency)
    if may("clearing.view_round"):
        context |= _current_round(currency)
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
    counted = queues(request)
    return context | {
        "queues": counted,
        "waiting": [queue for queue in counted if queue.size],
        "to_countersign": 0 if is_settling() else awaiting_signature(request.user).count(),
    }


def _overview(currency: str) -> dict[str, Any]:
    if not Invoice.objects.booked().exists():
        return {"is_new": True}
    reading = summaries.read(overview_figures)
    return {"overview": reading} | (trends(reading.figures, currency) if reading.figures else {})


def _current_round(currency: str) -> dict[str, Any]:
    live = list(Round.objects.filter(state__in=_LIVE).order_by("-pk")[:6])
    # A round whose members are answering matters more than a plan that nobody has seen.
    published = [round_ for round_ in live if round_.published_at]
    ended = Round.objects.exclude(state=Round.State.DISCARDED).order_by("pk")
    current = next(iter(published or live), None) or ended.last()
    if current is None:
        return {}
    plan = round_page.chosen_plan(current, currency)
    shown: dict[str, Any] = {
        "round": current,
        "other_rounds": [round_ for round_ in live if round_ != current],
        "progress": round_progress(current),
        "stages": stages(current),
        "plan": plan,
    }
    if plan and current.published_at:
        shown["round_reading"] = reading = round_page.read_figures(plan)
        if reading.figures:
            outcome = Outcome(**reading.figures["outcome"])
            shown |= {"outcome": outcome, "parts": plan_parts(outcome), "offers": reading.figures["offers"]}
    return shown
