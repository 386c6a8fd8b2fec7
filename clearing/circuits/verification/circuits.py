"""Each circuit as a ring of reserved, answered and documented legs."""

from collections.abc import Iterator
from datetime import date
from itertools import chain, groupby
from operator import attrgetter
from typing import Any, NamedTuple

from django.db.models import Count, Exists, F, OuterRef, Q, QuerySet, Subquery, Sum, TextField
from django.db.models.functions import Cast, Coalesce

from clearing.circuits.orders import annex
from clearing.circuits.terms import Terms, iso_text, load_terms
from clearing.circuits.verification.vouchers import voucher_faults
from clearing.models import Circuit, Leg, Order, Plan, Reservation
from companies.db.bulk import chunks, listed, raw_rows
from companies.db.json_text import parse
from companies.db.prepared import prepared
from companies.db.rules import Rule, rules
from companies.models import Company
from invoices.models import Invoice

_RESERVATION_STATE = dict.fromkeys(Circuit.OPEN, "held") | dict.fromkeys(Circuit.BOOKED, "posted")
_UNPROPOSED = (Circuit.State.DRAFT, Circuit.State.DROPPED)
_CIRCUITS_AT_ONCE = 200  # Their orders then fit in the processor's cache.


class _StoredOrder(NamedTuple):
    holder: int
    day: date
    content: Any


class _DraftLeg(NamedTuple):
    circuit: int
    debtor: int
    creditor: int
    owed_by: int
    answer: str
    terms_digest: str


def check_circuits() -> Iterator[str]:
    for check in (_reserved, _circuits, _drafts, _legs, _plans):
        yield from check()


@rules
def _reserved() -> Iterator[Rule]:
    held = Reservation.objects.filter(state=Reservation.State.HELD)
    own = held.filter(invoice=OuterRef("pk")).values("invoice").annotate(total=Sum("amount")).values("total")
    wrong_sum = "invoice {}: its reserved amount is not the sum of its reservations"
    yield Invoice.objects.exclude(reserved=0).exclude(reserved=Coalesce(Subquery(own), 0)), wrong_sum
    yield Invoice.objects.filter(pk__in=held.filter(invoice__reserved=0).values("invoice")), wrong_sum
    yield (
        Reservation.objects.filter(leg__circuit__state__in=_UNPROPOSED),
        "reservation {}: its circuit was never proposed",
    )
    yield (
        Circuit.objects.filter(releasing=True).exclude(state__in=Circuit.FELL_THROUGH),
        "circuit {}: it waits to release its invoices, but has not fallen through",
    )
    yield (
        Invoice.objects.filter(Q(debtor_excludes=True) | Q(creditor_excludes=True), reserved__gt=0),
        "invoice {}: it is reserved but kept out of netting",
    )


def _circuits() -> Iterator[str]:
    tax_ids, openings = {}, {}
    for pk, tax_id, status, opening, is_assumed in _companies():
        tax_ids[pk] = tax_id
        # A circuit from before opening dates were kept may not fit an assumed one. Settlement then voids it.
        if opening and not is_assumed and status == Company.Status.INSOLVENT:
            openings[pk] = opening
    proposed = Circuit.objects.exclude(state__in=_UNPROPOSED).order_by("pk")
    for circuits in chunks(proposed.iterator(), _CIRCUITS_AT_ONCE):
        orders = _orders_by_leg(circuits)
        contents = {leg: order.content for leg, order in orders.items()}
        for terms in load_terms(circuits):
            for fault in chain(
                terms.faults(),
                terms.insolvency_faults(openings if terms.circuit.state in Circuit.OPEN else {}),
                _state_faults(terms),
                _order_faults(terms, orders, tax_ids),
                voucher_faults(terms, contents),
            ):
                yield f"circuit {terms.circuit.pk}: {fault}"


@prepared
def _companies() -> QuerySet[Any, Any]:
    return Company.objects.values_list("pk", "tax_id", "status", "insolvent_since", "insolvency_date_assumed")


def _orders_by_leg(circuits: list[Circuit]) -> dict[int, _StoredOrder]:
    orders = Order.objects.filter(leg__circuit__in=listed([circuit.pk for circuit in circuits]))
    rows = raw_rows(orders.values_list("leg", "company", "date", Cast("content", TextField())))
    return {leg: _StoredOrder(holder, day, parse(content)) for leg, holder, day, content in rows}


def _state_faults(terms: Terms) -> Iterator[str]:
    circuit = terms.circuit
    expected = _RESERVATION_STATE.get(
        Circuit.State(circuit.state), "held" if circuit.releasing else "released"
    )
    if any(line.state != expected for leg in terms.legs for line in leg.lines):
        yield f"it is {circuit.state}, but not all its reservations are {expected}"
    if circuit.proposed_by_id and circuit.proposed_by_id not in [leg.debtor for leg in terms.legs[:1]]:
        yield "its proposer is not its first member"
    if circuit.in_closing_pass and circuit.round_id is None:
        yield "it is of a closing pass, but of no round"
    answers = {leg.answer for leg in terms.legs}
    if circuit.state in (Circuit.State.ACCEPTED, *Circuit.BOOKED) and answers != {Leg.Answer.ACCEPTED}:
        yield f"it is {circuit.state} without every member's approval"
    if circuit.state == Circuit.State.PROPOSED and Leg.Answer.PENDING not in answers:
        yield "it waits although every member has answered"
    if (circuit.state == Circuit.State.REFUSED) != (Leg.Answer.REFUSED in answers):
        yield f"it is {circuit.state}, which does not fit its refusals"


def _order_faults(terms: Terms, orders: dict[int, _StoredOrder], tax_ids: dict[int, str]) -> Iterator[str]:
    circuit = terms.circuit
    is_booked = circuit.state in Circuit.BOOKED
    annexes = [annex(leg.lines) for leg in terms.legs] if is_booked else []
    for position, leg in enumerate(terms.legs):
        order = orders.get(leg.pk)
        if (order is not None) != is_booked:
            yield f"it is {circuit.state}, but leg {leg.pk} has {'an' if order else 'no'} order"
        elif order:
            booked = {
                "circuit": circuit.pk,
                "minutes_number": circuit.minutes_number,
                "length": circuit.length,
                "approved_at": leg.latest and iso_text(leg.latest.at),
                "channel": leg.latest and leg.latest.channel,
                "amount": circuit.amount,
                "currency": circuit.currency,
                "payables": annexes[position],
                "receivables": annexes[position - 1],
            }
            parties = [tax_ids[leg.debtor], tax_ids[leg.creditor], tax_ids[leg.owed_by]]
            if (
                (order.holder, order.day) != (leg.debtor, circuit.settled_on)
                or not booked.items() <= order.content.items()
                or _tax_ids_in(order.content) != parties
            ):
                yield f"the order of leg {leg.pk} does not say what was booked"


def _tax_ids_in(content: dict[str, Any]) -> list[str | None]:
    """Names may have changed since, so only the order's seal vouches for them."""
    return [content.get(party, {}).get("tax_id") for party in ("holder", "creditor", "debtor")]


def _drafts() -> Iterator[str]:
    wrong = {pk for (pk,) in _miscounted_drafts()}
    for pk, group in groupby(map(_DraftLeg._make, _legs_of_drafts()), attrgetter("circuit")):
        ring = list(group)
        for before, leg in zip([ring[-1], *ring], ring, strict=False):
            is_untouched = leg.answer == Leg.Answer.PENDING and not leg.terms_digest
            if (before.creditor, before.debtor) != (leg.debtor, leg.owed_by) or not is_untouched:
                wrong.add(pk)
    for pk in sorted(wrong):
        yield f"circuit {pk}: it is a draft, but no ring of unanswered legs"


@prepared
def _miscounted_drafts() -> QuerySet[Any, Any]:
    drafts = Circuit.objects.filter(state=Circuit.State.DRAFT).alias(count=Count("legs"))
    return drafts.exclude(count=F("length"), accepted_count=0).values_list("pk")


@prepared
def _legs_of_drafts() -> QuerySet[Any, Any]:
    legs = Leg.objects.filter(circuit__state=Circuit.State.DRAFT).order_by("circuit", "position")
    return legs.values_list(*_DraftLeg._fields)


@rules
def _legs() -> Iterator[Rule]:
    misplaced = Leg.objects.filter(Q(position__lt=0) | Q(position__gte=F("circuit__length")))
    yield misplaced, "leg {}: its circuit has no such place"
    open_legs = Leg.objects.filter(circuit__state__in=Circuit.OPEN)
    barred = open_legs.filter(~Exists(Company.objects.eligible().filter(pk=OuterRef("debtor"))))
    yield (
        Circuit.objects.filter(pk__in=barred.values("circuit")),
        "circuit {}: it is open, but a member may not take part",
    )


def _plans() -> Iterator[str]:
    drafted = {(round_id, currency): total for round_id, currency, total in _cleared_by_circuits()}
    for round_id, currency, cleared, upper_bound in _stored_plans():
        if drafted.get((round_id, currency), 0) != cleared or cleared > upper_bound:
            yield f"round {round_id}: its circuits in {currency} are not the plan that was computed"


@prepared
def _cleared_by_circuits() -> QuerySet[Any, Any]:
    planned = Circuit.objects.filter(in_closing_pass=False)
    return planned.values_list("round", "currency").annotate(total=Sum(F("amount") * F("length")))


@prepared
def _stored_plans() -> QuerySet[Any, Any]:
    return Plan.objects.values_list("round", "currency", "cleared", "upper_bound")
