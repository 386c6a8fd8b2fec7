"""Circuits as one member may see them: its own two legs, the length and the count of approvals."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from django.db import models
from django.db.models import Case, Count, F, Min, Q, QuerySet, Sum, Value, When
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from clearing.debts.positions import partners_of
from clearing.models import Circuit, Leg, Reservation
from clearing.models.circuit import LegQuerySet
from companies.db.prepared import now, prepared
from companies.models import Company
from invoices.models import Invoice

SHOWN_STATES = [
    state for state in Circuit.State.values if state not in (Circuit.State.DRAFT, Circuit.State.DROPPED)
]


class Stage(models.TextChoices):
    """Where a circuit stands, for one member."""

    TO_ANSWER = "to_answer", _("Needs your answer")
    WAITING = "waiting", _("Waiting for others")
    SETTLED = "settled", _("Settled")
    ENDED = "ended", pgettext_lazy("circuit", "Did not go ahead")


@dataclass(frozen=True)
class CircuitFilter:
    """Empty values match everything."""

    stage: str = ""
    round: int | None = None
    partner: str = ""  # part of a name, or a tax id
    currency: str = ""
    min_amount: int | None = None
    max_amount: int | None = None


class Group(NamedTuple):
    """A member's circuits of one stage, round and currency."""

    stage: str
    round: int | None
    currency: str
    circuits: int
    amount: int
    proposed_at: datetime
    deadline: datetime
    first_circuit: int


class Total(NamedTuple):
    currency: str
    circuits: int
    amount: int


@dataclass
class PartnerTotal:
    """By how much some circuits lower the debt to a partner, and the claim on it."""

    tax_id: str
    name: str
    currency: str
    payable: int = 0
    receivable: int = 0


class InvoiceLine(NamedTuple):
    """An invoice on a leg. Before and after are None when the circuit ended without a set-off."""

    invoice: Invoice
    amount: int
    before: int | None
    after: int | None
    elsewhere: int = 0  # what other open circuits reserve on it; `after` does not deduct this

    @property
    def after_all(self) -> int:
        """What stays open if the other circuits settle too."""
        return (self.after or 0) - self.elsewhere


def matching_legs(company: Company, wanted: CircuitFilter) -> LegQuerySet:
    legs = Leg.objects.of(company)
    if wanted.stage:
        legs = legs.filter(_stages()[wanted.stage])
    if wanted.partner:
        found = partners_of(company).search(wanted.partner)
        legs = legs.filter(Q(creditor__in=found) | Q(owed_by__in=found))
    if wanted.round:
        legs = legs.in_round(wanted.round)
    conditions = {
        "circuit__currency": wanted.currency,
        "circuit__amount__gte": wanted.min_amount,
        "circuit__amount__lte": wanted.max_amount,
    }
    return legs.filter(**{lookup: value for lookup, value in conditions.items() if value})


def stage_of(leg: Leg) -> Stage:
    circuit = leg.circuit
    if circuit.state == Circuit.State.SETTLED:
        return Stage.SETTLED
    if is_answerable(circuit):
        return Stage.TO_ANSWER if leg.answer == Leg.Answer.PENDING else Stage.WAITING
    return Stage.WAITING if circuit.state == Circuit.State.ACCEPTED else Stage.ENDED


def is_answerable(circuit: Circuit) -> bool:
    """A circuit is closed from its deadline on, a little before the scheduled task marks it expired."""
    in_time = circuit.deadline is not None and timezone.now() <= circuit.deadline
    return circuit.state == Circuit.State.PROPOSED and in_time


def final_totals(company: Company, circuit_ids: Iterable[int]) -> list[Total]:
    """Of those circuits that wait for this member alone. Its acceptance of them cannot be withdrawn."""
    wanted = set(circuit_ids)
    amounts: dict[str, list[int]] = defaultdict(list)
    for circuit, currency, amount in _waiting_for_only(company):
        if circuit in wanted:
            amounts[currency].append(amount)
    return [Total(currency, len(each), sum(each)) for currency, each in sorted(amounts.items())]


def stage_in_query() -> Case:
    """`stage_of`, as an expression for queries of legs."""
    stages = (When(which, then=Value(stage)) for stage, which in _stages().items() if stage != Stage.ENDED)
    return Case(*stages, default=Value(Stage.ENDED.value))


def summarise(legs: LegQuerySet) -> list[Group]:
    """In one query, all that a page says of these circuits together."""
    return [Group(**row) for row in _grouped(legs)]


def summary_of(company: Company, wanted: CircuitFilter) -> list[Group]:
    """`summarise` of `matching_legs`, as a prepared query."""
    return [Group(**row) for row in _grouped_matching(company, wanted=wanted)]


def totals(groups: Iterable[Group]) -> list[Total]:
    found: dict[str, Total] = {}
    for group in groups:
        _currency, circuits, amount = found.get(group.currency, ("", 0, 0))
        found[group.currency] = Total(group.currency, circuits + group.circuits, amount + group.amount)
    return sorted(found.values())


def partner_totals(legs: LegQuerySet) -> list[PartnerTotal]:
    """By currency, and the largest first."""
    found: dict[tuple[str, str], PartnerTotal] = {}
    for side, partner in (("payable", "creditor"), ("receivable", "owed_by")):
        grouped = legs.values_list(f"{partner}__tax_id", f"{partner}__name", "circuit__currency")
        for tax_id, name, currency, amount in grouped.annotate(Sum("circuit__amount")).order_by():
            total = found.setdefault((tax_id, currency), PartnerTotal(tax_id, name or tax_id, currency))
            setattr(total, side, amount)
    return sorted(found.values(), key=lambda t: (t.currency, -t.payable - t.receivable, t.tax_id))


def own_lines(leg: Leg) -> tuple[list[InvoiceLine], list[InvoiceLine]]:
    """The invoices that the member owes, and those that it is owed, oldest first."""
    payables: list[InvoiceLine] = []
    receivables: list[InvoiceLine] = []
    for held in _reservations(leg.circuit_id, leg.debtor_id, leg.owed_by_id):
        is_held = held.state == Reservation.State.HELD
        before = held.invoice.open_amount if is_held else held.open_before
        line = InvoiceLine(
            invoice=held.invoice,
            amount=held.amount,
            before=before,
            after=None if before is None else before - held.amount,
            elsewhere=held.invoice.reserved - held.amount if is_held else 0,
        )
        (payables if held.leg_id == leg.pk else receivables).append(line)
    return payables, receivables


@prepared
def _waiting_for_only(company: Company) -> QuerySet[Leg, tuple[int, str, int]]:
    waiting = matching_legs(company, CircuitFilter(Stage.TO_ANSWER))
    last = waiting.filter(circuit__accepted_count=F("circuit__length") - 1)
    return last.values_list("circuit", "circuit__currency", "circuit__amount")


@prepared
def _reservations(circuit: int, member: int, owed_by: int) -> QuerySet[Reservation]:
    own_legs = Leg.objects.filter(Q(debtor=member) | Q(debtor=owed_by), circuit=circuit)
    return Reservation.objects.filter(leg__in=own_legs).select_related("invoice").order_by("pk")


@prepared
def _grouped_matching(company: Company, *, wanted: CircuitFilter) -> QuerySet[Any, Any]:
    return _grouped(matching_legs(company, wanted))


def _grouped(legs: LegQuerySet) -> QuerySet[Any, Any]:
    grouped = legs.values(stage=stage_in_query(), round=F("circuit__round"), currency=F("circuit__currency"))
    return grouped.order_by().annotate(
        circuits=Count("pk"),
        amount=Sum("circuit__amount"),
        proposed_at=Min("circuit__proposed_at"),
        deadline=Min("circuit__deadline"),
        first_circuit=Min("circuit"),
    )


def _stages() -> dict[str, Q]:
    # This is "proposed". Asked for by state, SQLite would start from the whole country's open circuits.
    proposed = Q(circuit__ended_at=None, circuit__accepted_count__lt=F("circuit__length"))
    answerable = proposed & Q(circuit__deadline__gte=now())
    accepted, settled = Q(circuit__state=Circuit.State.ACCEPTED), Q(circuit__state=Circuit.State.SETTLED)
    return {
        Stage.TO_ANSWER.value: answerable & Q(answer=Leg.Answer.PENDING),
        Stage.WAITING.value: (answerable & Q(answer=Leg.Answer.ACCEPTED)) | accepted,
        Stage.SETTLED.value: settled,
        Stage.ENDED.value: ~(answerable | accepted | settled),
    }
