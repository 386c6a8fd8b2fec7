"""What an offer shows: its total, then its partners, then their invoices. Only the company's own legs."""

import hashlib
from collections import Counter as Tally
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

from django.db.models import F, Q, QuerySet

from clearing.models import Circuit, Leg, Reservation
from companies.db.bulk import chunks, listed, raw_rows
from companies.db.locking import reading_books
from companies.models import Company
from invoices.models import Invoice

_STANDING = frozenset({*Circuit.OPEN, Circuit.State.SETTLED})


class LeftOut(NamedTuple):
    """Ids of what a company keeps out of one round. A circuit that touches any of it is refused whole."""

    partners: frozenset[int] = frozenset()
    invoices: frozenset[int] = frozenset()
    circuits: frozenset[int] = frozenset()


# The next three are filled by position for speed, since one offer can have tens of thousands of rows.
# `load_offers` asks for their columns by these fields' names, so the order cannot go wrong.
class OfferedCircuit(NamedTuple):
    """A circuit with the company's leg in it."""

    pk: int  # of the leg
    circuit: int
    debtor: int  # the company
    creditor: int
    owed_by: int
    answer: str
    terms_digest: str
    state: str
    currency: str
    amount: int
    length: int
    in_closing_pass: bool


class ReservedPart(NamedTuple):
    """What one circuit takes of one invoice."""

    circuit: int
    invoice: int
    amount: int
    state: str


class OfferedInvoice(NamedTuple):
    pk: int
    debtor: int
    creditor: int
    currency: str
    number: str
    issue_date: date
    due_date: date | None
    open_amount: int


class OfferLine(NamedTuple):
    invoice: OfferedInvoice
    payable: bool  # whether the company is its debtor
    amount: int  # that the offer sets off, with what has settled already
    left: int  # to pay if all settles


@dataclass
class OfferedPartner:
    """By how much the debt to a partner and the claim on it fall. The last two sum both sides."""

    pk: int
    tax_id: str
    name: str
    currency: str
    payable: int = 0
    receivable: int = 0
    fell_through: int = 0
    replaced: int = 0  # by the closing pass
    lines: list[OfferLine] = field(default_factory=list)


@dataclass
class OfferContent:
    """One company's offer as it stands. Circuits that fell through are no part of its totals or digest."""

    round: int
    company: int
    all_circuits: list[OfferedCircuit] = field(default_factory=list)
    parts: list[ReservedPart] = field(default_factory=list)
    invoices: dict[int, OfferedInvoice] = field(default_factory=dict)
    # For the choice `any`, once it has been read: by invoice, the most that the round may take.
    nettable: dict[int, int] | None = None

    @cached_property
    def circuits(self) -> list[OfferedCircuit]:
        """Those that are open or have settled."""
        return [circuit for circuit in self.all_circuits if circuit.state in _STANDING]

    @cached_property
    def totals(self) -> dict[str, int]:
        """By currency, how much the company's debts fall, and its claims with them."""
        return sum_by_currency(self.circuits)

    @cached_property
    def lines(self) -> list[OfferLine]:
        standing = {circuit.circuit for circuit in self.circuits}
        amounts: dict[int, int] = defaultdict(int)
        held: dict[int, int] = defaultdict(int)
        is_held = Reservation.State.HELD.value
        for part in self.parts:
            if part.circuit in standing:
                amounts[part.invoice] += part.amount
                if part.state == is_held:
                    held[part.invoice] += part.amount
        return [
            OfferLine(
                invoice=invoice,
                payable=invoice.debtor == self.company,
                amount=amounts[invoice.pk],
                left=invoice.open_amount - held[invoice.pk],
            )
            for invoice in (self.invoices[pk] for pk in sorted(amounts))
        ]

    @cached_property
    def digest(self) -> str:
        """Of the circuits' terms and each invoice's figures. Accepting or settling does not change it."""
        shown = [
            f"{self.round} {self.company}",
            *(circuit.terms_digest for circuit in self.circuits),
            *(f"{line.invoice.pk} {line.invoice.due_date} {line.amount} {line.left}" for line in self.lines),
        ]
        return hashlib.sha256("\n".join(shown).encode()).hexdigest()[:32]

    @cached_property
    def partners(self) -> list[OfferedPartner]:
        """By currency, and the largest first. Each has its invoices, debts first and the oldest due first."""
        found = self._partner_rows()
        for circuit in self.all_circuits:
            creditor, debtor = (
                found[circuit.creditor, circuit.currency],
                found[circuit.owed_by, circuit.currency],
            )
            if circuit.state in _STANDING:
                creditor.payable += circuit.amount
                debtor.receivable += circuit.amount
                if circuit.in_closing_pass:
                    creditor.replaced += circuit.amount
                    debtor.replaced += circuit.amount
            elif circuit.state in Circuit.FELL_THROUGH and not circuit.in_closing_pass:
                creditor.fell_through += circuit.amount
                debtor.fell_through += circuit.amount
        for line in sorted(self.lines, key=_payables_and_oldest_first):
            invoice = line.invoice
            found[invoice.creditor if line.payable else invoice.debtor, invoice.currency].lines.append(line)
        return sorted(found.values(), key=lambda p: (p.currency, -p.payable - p.receivable, p.tax_id))

    def circuits_touching(self, left_out: LeftOut) -> set[int]:
        by_invoice = {part.circuit for part in self.parts if part.invoice in left_out.invoices}
        return {
            circuit.circuit
            for circuit in self.circuits
            if circuit.circuit in by_invoice
            or circuit.circuit in left_out.circuits
            or circuit.creditor in left_out.partners
            or circuit.owed_by in left_out.partners
        }

    def without(self, left_out: LeftOut) -> "OfferContent":
        """What remains after these are left out. A circuit that every member has accepted stays."""
        touched = self.circuits_touching(left_out)
        kept = [c for c in self.all_circuits if c.circuit not in touched or c.state != Circuit.State.PROPOSED]
        return OfferContent(
            round=self.round,
            company=self.company,
            all_circuits=kept,
            parts=self.parts,
            invoices=self.invoices,
        )

    def with_present_answers(self) -> "OfferContent":
        """This offer as it was read, with its circuits as they are now. If they are others, all is read anew.

        Terms never change, so an answer that is recorded on this is one given at the time of the reading.
        """
        present = replace(self, all_circuits=_circuits_on(_own_legs(self.round, [self.company])))
        if [each.pk for each in present.circuits] != [each.pk for each in self.circuits]:
            return load_offer(self.round, self.company)
        present.digest = self.digest
        return present

    def _partner_rows(self) -> dict[tuple[int, str], OfferedPartner]:
        keys = {(partner, c.currency) for c in self.all_circuits for partner in (c.creditor, c.owed_by)}
        names: dict[int, dict[str, Any]] = {}
        for chunk in chunks({partner for partner, _currency in keys}):
            companies = Company.objects.filter(pk__in=listed(chunk)).values_list("pk", "tax_id", "name")
            names |= {pk: {"tax_id": tax_id, "name": name or tax_id} for pk, tax_id, name in companies}
        return {
            (pk, currency): OfferedPartner(pk=pk, currency=currency, **names[pk]) for pk, currency in keys
        }


def load_offer(round_id: int, company_id: int) -> OfferContent:
    return load_offers(round_id, [company_id])[company_id]


@reading_books()
def load_offers(round_id: int, company_ids: Collection[int]) -> dict[int, OfferContent]:
    """By company, for up to a thousand of them."""
    offers = {pk: OfferContent(round=round_id, company=pk) for pk in company_ids}
    own_legs = _own_legs(round_id, company_ids)
    for circuit in _circuits_on(own_legs):
        offers[circuit.debtor].all_circuits.append(circuit)

    reserved = Reservation.objects.filter(
        Q(leg__debtor__in=company_ids) | Q(leg__creditor__in=company_ids),
        leg__circuit__in=own_legs.values("circuit"),
    )
    rows = reserved.annotate(circuit=F("leg__circuit")).values_list(*ReservedPart._fields)
    parts = list(map(ReservedPart._make, raw_rows(rows)))
    invoices: dict[int, OfferedInvoice] = {}
    for chunk in chunks({part.invoice for part in parts}):
        found = Invoice.objects.filter(pk__in=listed(chunk)).values_list(*OfferedInvoice._fields)
        invoices |= {invoice.pk: invoice for invoice in map(OfferedInvoice._make, raw_rows(found))}
    if len(offers) == 1:  # Then all of it is that company's, which spares a hub's page the loop below.
        [only] = offers.values()
        only.parts, only.invoices = parts, invoices
        return offers
    for part in parts:
        invoice = invoices[part.invoice]
        for party in (invoice.debtor, invoice.creditor):
            if offer := offers.get(party):
                offer.invoices[invoice.pk] = invoice
                offer.parts.append(part)
    return offers


def sum_by_currency(circuits: Iterable[OfferedCircuit]) -> dict[str, int]:
    totals: Tally[str] = Tally()
    for circuit in circuits:
        totals[circuit.currency] += circuit.amount
    return dict(sorted(totals.items()))


def _own_legs(round_id: int, company_ids: Collection[int]) -> QuerySet[Leg]:
    return Leg.objects.filter(debtor__in=company_ids, terms_digest__gt="").in_round(round_id)


def _circuits_on(legs: QuerySet[Leg]) -> list[OfferedCircuit]:
    of_circuit = ("state", "currency", "amount", "length", "in_closing_pass")
    columns = [f"circuit__{name}" if name in of_circuit else name for name in OfferedCircuit._fields]
    return list(map(OfferedCircuit._make, raw_rows(legs.order_by("circuit").values_list(*columns))))


def _payables_and_oldest_first(line: OfferLine) -> tuple[bool, date]:
    return not line.payable, line.invoice.due_date or line.invoice.issue_date
