"""A circuit's terms as the raw rows give them, and the check that they still make a sound set-off."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import lru_cache
from typing import NamedTuple

from django.db.models import QuerySet

from clearing.debts.insolvency import mixes_periods
from clearing.models import Approval, Circuit, Leg, Reservation
from companies.db.bulk import aware, listed, raw_rows

# Looking up a member of an enumeration is slow enough to show in these loops.
_ACCEPTED, _PENDING, _WITHDRAWN = Leg.Answer.ACCEPTED, Leg.Answer.PENDING, Approval.Decision.WITHDRAWN
iso_text = lru_cache(maxsize=4096)(lambda day_or_time: day_or_time.isoformat())


class ReservedLine(NamedTuple):
    """A reservation with its invoice.

    It is filled by position for speed, since `verify_books` reads millions. `load_terms` asks for its
    columns by these fields' names, so the order cannot go wrong.
    """

    pk: int
    invoice: int
    amount: int
    state: str
    debtor: int
    creditor: int
    currency: str
    invoice_state: str
    number: str
    issue_date: date
    face: int
    open_amount: int
    open_before: int | None = None  # the invoice's open amount just before this was set off


class Answer(NamedTuple):
    decision: str
    terms_digest: str
    actor: int | None
    at: datetime
    channel: str


@dataclass(slots=True)
class LegTerms:
    pk: int
    debtor: int
    creditor: int
    owed_by: int
    answer: str
    digest: str
    lines: list[ReservedLine] = field(default_factory=list)
    latest: Answer | None = None


@dataclass(slots=True)
class Terms:
    circuit: Circuit
    legs: list[LegTerms] = field(default_factory=list)

    def faults(self) -> Iterator[str]:
        """Why this is not a closed ring of equal, reserved legs with the answers that it claims."""
        circuit, debtors = self.circuit, [leg.debtor for leg in self.legs]
        if len(debtors) != circuit.length or len(set(debtors)) != len(debtors):
            yield "it does not have one leg for each member"
        if [leg.answer for leg in self.legs].count(_ACCEPTED) != circuit.accepted_count:
            yield "its count of approvals is wrong"
        amounts = [[(line.invoice, line.amount) for line in leg.lines] for leg in self.legs]
        for position, (leg, shown) in enumerate(zip(self.legs, ring_digests(circuit, amounts), strict=True)):
            before, latest = self.legs[position - 1], leg.latest
            if before.creditor != leg.debtor or before.debtor != leg.owed_by:
                yield "its legs do not form a ring"
            reserved, between_others = 0, False
            for line in leg.lines:
                reserved += line.amount
                if (line.debtor, line.creditor, line.currency) != (
                    leg.debtor,
                    leg.creditor,
                    circuit.currency,
                ):
                    between_others = True
            if reserved != circuit.amount:
                yield f"leg {leg.pk} does not reserve the circuit's amount"
            if between_others:
                yield f"leg {leg.pk} uses an invoice of other companies or in another currency"
            if shown != leg.digest or (latest and latest.terms_digest != shown):
                yield f"the terms of leg {leg.pk} are not those that its member was shown"
            if leg.answer != (latest.decision if latest and latest.decision != _WITHDRAWN else _PENDING):
                yield f"the answer on leg {leg.pk} is not its member's latest"

    def insolvency_faults(self, openings: Mapping[int, date]) -> Iterator[str]:
        """`openings` has the opening date of each insolvent company."""
        for position, leg in enumerate(self.legs):
            if leg.debtor in openings:
                issued = (line.issue_date for line in (*leg.lines, *self.legs[position - 1].lines))
                if mixes_periods(openings[leg.debtor], issued):
                    yield f"it mixes invoices from before and after the insolvency of company {leg.debtor}"


def digest(
    circuit: Circuit, payables: Iterable[tuple[int, int]], receivables: Iterable[tuple[int, int]]
) -> str:
    """Of all that one member is shown: the circuit's size and its own two legs' (invoice id, amount)."""
    return ring_digests(circuit, [payables, receivables])[0]


def ring_digests(circuit: Circuit, lines: Iterable[Iterable[tuple[int, int]]]) -> list[str]:
    """Each member's `digest`, from the lines of each leg in turn."""
    size = f"{circuit.pk}, {circuit.currency!r}, {circuit.amount}, {circuit.length}"
    legs = [repr(sorted(own)) for own in lines]
    shown = (f"({size}, {payables}, {legs[position - 1]})" for position, payables in enumerate(legs))
    return [hashlib.sha256(text.encode()).hexdigest()[:32] for text in shown]


def load_terms(circuits: Sequence[Circuit]) -> list[Terms]:
    """In three queries, for up to a few thousand circuits."""
    terms = {circuit.pk: Terms(circuit) for circuit in circuits}
    ids = listed(list(terms))
    legs: dict[int, LegTerms] = {}
    stored = Leg.objects.filter(circuit__in=ids).order_by("circuit", "position")
    for circuit, pk, debtor, creditor, owed_by, answer, terms_digest in raw_rows(
        stored.values_list("circuit", "pk", "debtor", "creditor", "owed_by", "answer", "terms_digest")
    ):
        legs[pk] = leg = LegTerms(pk, debtor, creditor, owed_by, answer, terms_digest, [])
        terms[circuit].legs.append(leg)

    own = {name: name for name in ("pk", "invoice", "amount", "state", "open_before")}
    own["invoice_state"] = "invoice__state"
    columns = [own.get(name, f"invoice__{name}") for name in ReservedLine._fields]
    reservations = Reservation.objects.filter(leg__circuit__in=ids).values_list(*columns, "leg")
    for row in sorted(raw_rows(reservations)):
        legs[row[-1]].lines.append(ReservedLine._make(row[:-1]))

    approvals = Approval.objects.filter(leg__circuit__in=ids)
    for _pk, leg_id, decision, terms_digest, actor, at, channel in sorted(
        raw_rows(approvals.values_list("pk", "leg", "decision", "terms_digest", "actor", "at", "channel"))
    ):
        legs[leg_id].latest = Answer(decision, terms_digest, actor, aware(at), channel)
    return list(terms.values())


def rings_of(circuits: QuerySet[Circuit]) -> dict[int, tuple[str, ...]]:
    """Each circuit's tax ids, in the order in which they owe."""
    rings = defaultdict(list)
    legs = Leg.objects.filter(circuit__in=circuits).order_by("circuit", "position")
    for circuit, tax_id in legs.values_list("circuit", "debtor__tax_id").iterator():
        rings[circuit].append(tax_id)
    return {circuit: tuple(ring) for circuit, ring in rings.items()}
