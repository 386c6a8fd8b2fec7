"""All that the home page reads of a company."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

from django.db.models import Count, Exists, QuerySet, Subquery, Sum
from django.utils import timezone

from clearing.circuits.member_view import CircuitFilter, Group, Stage, summary_of
from clearing.debts import pair_totals
from clearing.debts.differences import invoices_to_reconcile, notes_to_reconcile
from clearing.documents.booking import ToBook, orders_to_book
from clearing.models import ProposalMember, RoundSchedule
from companies.db.bulk import listed
from companies.db.prepared import prepared
from companies.models import Company
from invoices.models import CreditNote, Import, Invoice, OpenItemsList
from invoices.reconciliation import KEPT_OUT

LIST_KEEPS_FOR = timedelta(days=30)
_MOST_IMPORTS = 5

Sums = list[tuple[str, int, int]]  # (currency, how many, their amount)


@dataclass
class Facts:
    company: Company
    to_answer: list[Group]
    pairs: list[pair_totals.PairTotal]
    unconfirmed: list[pair_totals.Unconfirmed]
    set_offs: list[pair_totals.DirectSetOff]
    to_book: list[ToBook]
    differences: Sums
    notes_to_accept: Sums
    notes_to_assign: Sums
    proposals: list[tuple[str, int, datetime]]  # (currency, the most to set off, deadline)
    imports: list[Import]
    wants_list: bool
    last_list: date | None
    next_round: datetime | None


def read_facts(company: Company) -> Facts:
    [glance] = _glance(company)
    pairs, unconfirmed = pair_totals.pair_totals(company)
    has_credits, last_list = glance["has_credits"], glance["last_list"]
    return Facts(
        company=company,
        to_answer=summary_of(company, CircuitFilter(Stage.TO_ANSWER)),
        pairs=pairs,
        unconfirmed=unconfirmed,
        set_offs=pair_totals.direct_set_offs(company, pairs, has_credits),
        to_book=orders_to_book(company),
        differences=_differences(company),
        notes_to_accept=_notes_to_accept(company) if has_credits else [],
        notes_to_assign=_notes_to_assign(company) if has_credits else [],
        proposals=_proposals(company) if glance["has_proposals"] else [],
        imports=_waiting_imports(company)[:_MOST_IMPORTS] if glance["has_imports"] else [],
        wants_list=last_list < _oldest_fresh_day() if last_list else glance["has_old_invoices"],
        last_list=last_list,
        next_round=glance["next_round"],
    )


def partners_by_id(ids: Iterable[int]) -> dict[int, Company]:
    return {partner.pk: partner for partner in _named(sorted(set(ids)))}


def _oldest_fresh_day() -> date:
    return timezone.localdate(timezone=timezone.get_default_timezone()) - LIST_KEEPS_FOR


@prepared
def _glance(company: Any) -> QuerySet[Any, Any]:
    """The single values, and whether the rarer things are worth a query."""
    lists = OpenItemsList.objects.filter(company=company, source__state=Import.State.DONE)
    schedules = RoundSchedule.objects.exclude(next_run_at=None)
    return Company.objects.filter(pk=company).values(
        last_list=Subquery(lists.order_by("-as_of").values("as_of")[:1]),
        next_round=Subquery(schedules.order_by("next_run_at").values("next_run_at")[:1]),
        has_old_invoices=Exists(
            Invoice.objects.booked().of(company).filter(issue_date__lt=_oldest_fresh_day())
        ),
        has_credits=Exists(CreditNote.objects.of(company)),
        has_proposals=Exists(ProposalMember.objects.filter(company=company)),
        has_imports=Exists(Import.objects.filter(company=company)),
    )


@prepared
def _differences(company: Company) -> QuerySet[Any, Any]:
    return _sums(invoices_to_reconcile(company), KEPT_OUT)


@prepared
def _notes_to_accept(company: Company) -> QuerySet[Any, Any]:
    return _sums(notes_to_reconcile(company).filter(creditor=company), "face")


@prepared
def _notes_to_assign(company: Company) -> QuerySet[Any, Any]:
    waiting = CreditNote.objects.booked().of(company).filter(unassigned__gt=0, creditor_agrees=True)
    return _sums(waiting, "unassigned")


@prepared
def _proposals(company: Company) -> QuerySet[Any, Any]:
    places = ProposalMember.objects.of(company).pending()
    return places.values_list("proposal__currency", "proposal__max_amount", "proposal__deadline")


@prepared
def _waiting_imports(company: Company) -> QuerySet[Import]:
    waiting = Import.objects.filter(company=company, state__in=[Import.State.QUESTION, Import.State.PREVIEW])
    return waiting.only("state", "totals", "created_at").order_by("-pk")


@prepared
def _named(ids: list[int]) -> QuerySet[Company]:
    return Company.objects.filter(pk__in=listed(ids)).only("name", "tax_id")


def _sums(rows: QuerySet[Any], amount: Any) -> QuerySet[Any, Any]:
    return rows.values_list("currency").annotate(Count("pk"), total=Sum(amount)).order_by("currency")
