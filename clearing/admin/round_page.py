"""What a round's page shows, in one currency at a time."""

from collections.abc import Iterable
from typing import Any

from django.core.paginator import Paginator
from django.utils.translation import gettext as _

from clearing import summaries
from clearing.admin.progress import round_progress
from clearing.admin.round_course import plan_parts, stages
from clearing.admin.round_forms import OBJECTIVES
from clearing.models import Circuit, Plan, Round, Snapshot
from clearing.reports.circuits import CLEARED, length_report
from clearing.reports.outcome import Outcome
from clearing.reports.round_figures import MEMBER_COLUMNS, member_figures, round_figures
from clearing.reports.sizes import SizeClass, size_report
from clearing.rounds.options import RoundOptions
from companies.models import Company
from invoices.money import DEFAULT_CURRENCY

_MEMBERS_PER_PAGE = 25
_MINUS = "\N{MINUS SIGN}"


def chosen_plan(round_: Round, currency: str) -> Plan | None:
    plans = {plan.currency: plan for plan in round_.plans.all()}
    return plans.get(currency) or plans.get(DEFAULT_CURRENCY) or next(iter(plans.values()), None)


def figures(round_: Round, currency: str) -> dict[str, Any]:
    plan = chosen_plan(round_, currency)
    shown: dict[str, Any] = {
        "progress": round_progress(round_),
        "stages": stages(round_),
        "due_by": RoundOptions(**round_.options).due_by_date,
        "digest": Snapshot.objects.filter(rounds=round_).values_list("digest", flat=True).first(),
        "own": _summary(round_, plan),
        "has_circuits": any(each.circuit_count for each in round_.plans.all()),
    }
    if plan is None:
        return shown
    reading = read_figures(plan)
    shown |= {
        "plan": plan,
        "currency": plan.currency,
        "currencies": [each.currency for each in round_.plans.all()],
        "reading": reading,
    }
    if round_.state == Round.State.IN_REVIEW:
        rivals = Round.objects.filter(snapshot=round_.snapshot_id, state__in=Round.UNPUBLISHED).order_by("pk")
        shown["trials"] = [_summary(rival, chosen_plan(rival, plan.currency)) for rival in rivals]
    elif round_.published_at:
        shown["to_countersign"] = round_.circuits.filter(state=Circuit.State.ACCEPTED).count()
    if sums := reading.figures:
        shown |= _tables(plan, sums) | (_answers(sums) if round_.published_at else {})
    return shown


def read_figures(plan: Plan) -> summaries.Reading:
    return summaries.read(round_figures, plan.round_id, plan.currency, plan.round.published_at is not None)


def members(round_: Round, currency: str, sought: str, page_number: str | None) -> dict[str, Any]:
    reading = summaries.read(member_figures, round_.pk, currency)
    rows = reading.figures or []
    if sought:
        found = set(Company.objects.search(sought[: Company.NAME_LENGTH]).values_list("pk", flat=True))
        rows = [row for row in rows if row[0] in found]
    page = Paginator(rows, _MEMBERS_PER_PAGE).get_page(page_number)
    shown = with_offers(round_, [dict(zip(MEMBER_COLUMNS, row, strict=True)) for row in page])
    return {"reading": reading, "page": page, "members": shown}


def _tables(plan: Plan, sums: dict[str, Any]) -> dict[str, Any]:
    heading = _("Settled") if plan.round.published_at else _("Planned")
    sizes = list(map(SizeClass._make, sums["sizes"]))
    largest = Circuit.objects.filter(pk__in=sums["largest"]).order_by(CLEARED.desc(), "pk")
    return {
        "lengths": length_report(sums["lengths"], plan.currency, heading),
        "sizes": size_report(_("Small and large companies"), plan.currency, sizes, heading),
        "largest": largest.prefetch_related("legs__debtor"),
    }


def _answers(sums: dict[str, Any]) -> dict[str, Any]:
    outcome = Outcome(**sums["outcome"])
    return {
        "outcome": outcome,
        "steps": _steps(outcome),
        "parts": plan_parts(outcome),
        "offers": sums["offers"],
        "states": [row | {"label": Circuit.State(row["state"]).label} for row in sums["states"]],
        "holding_up": with_companies(sums["holding_up"]),
    }


def with_companies(rows: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    rows = list(rows)
    companies = Company.objects.in_bulk([row["debtor"] for row in rows])
    return [{**row, "company": companies[row["debtor"]]} for row in rows]


def with_offers(round_: Round, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Like `with_companies`, and with each company's offer and whether it has a closing statement."""
    ids = [row["debtor"] for row in rows]
    offers = {offer.company_id: offer for offer in round_.offers.filter(company__in=ids)}
    stated = set(round_.statements.filter(company__in=ids).values_list("company", flat=True))
    return [
        {**row, "offer": offers.get(row["debtor"]), "has_statement": row["debtor"] in stated}
        for row in with_companies(rows)
    ]


def _steps(outcome: Outcome) -> list[dict[str, Any]]:
    """Totals have no sign. Rare steps are shown only where they apply."""

    def step(sign: str, label: str, amount: int, *, rare: bool = False) -> list[dict[str, Any]]:
        return [] if rare and not amount else [{"sign": sign, "label": label, "amount": amount}]

    return [
        *step("", _("Planned"), outcome.planned),
        *step(_MINUS, _("Not published"), outcome.not_published, rare=True),
        *step(_MINUS, _("Waiting for answers"), outcome.waiting, rare=True),
        *step(_MINUS, _("Lost to silence"), outcome.lost_to_silence),
        *step(_MINUS, _("Lost to refusal"), outcome.lost_to_refusal),
        *step(_MINUS, _("Lost to payment"), outcome.lost_to_payment),
        *step(_MINUS, _("Lost to other causes"), outcome.lost_otherwise, rare=True),
        *step("+", _("Won back by the closing pass"), outcome.won_back),
        *step("", _("Accepted by all"), outcome.accepted),
        *step(_MINUS, _("Waiting to be countersigned"), outcome.to_countersign, rare=True),
        *step(_MINUS, _("Reversed"), outcome.reversed, rare=True),
        *step("", _("Settled"), outcome.settled),
    ]


def _summary(round_: Round, plan: Plan | None) -> dict[str, Any]:
    summary: dict[str, Any] = {
        "round": round_,
        "plan": plan,
        "objective": OBJECTIVES[round_.options["objective"]],
    }
    if plan:
        small, _medium, large = sizes = _sizes(plan)
        summary |= {
            "small": small,
            "large": large,
            "reached": sum(size.reached for size in sizes),
            "debtors": sum(size.companies for size in sizes),
        }
    return summary


def _sizes(plan: Plan) -> list[SizeClass]:
    return list(map(SizeClass._make, plan.sizes))
