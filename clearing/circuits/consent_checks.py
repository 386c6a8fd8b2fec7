"""Rechecks, for `verify_books`, that nothing was accepted beyond a consent given in advance.

It shares no arithmetic with `allowances`, so that a fault there shows here.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils import timezone

from clearing.circuits.allowances import PROPOSER_PERIOD, approvals_that_count
from clearing.circuits.pass_checks import check_closing_passes
from clearing.models import Approval, StandingConsent
from companies.db.prepared import prepared
from companies.db.rules import Rule, rules
from invoices.models import InvoiceEvent


class ApprovalRow(NamedTuple):
    """An approval with its leg and circuit."""

    at: datetime
    actor: int | None
    consent: int
    totals_checked: bool
    company: int
    creditor: int
    owed_by: int
    circuit: int
    amount: int
    currency: str
    proposer: int | None


def check_consents() -> Iterator[str]:
    yield from _citations()
    yield from _standing_consents()
    yield from _disputed_invoices()
    yield from check_closing_passes()


@rules
def _citations() -> Iterator[Rule]:
    no_consent = Q(channel=Approval.Channel.CONSENT, consent=None)
    no_answer = Q(channel=Approval.Channel.OFFER) & (
        Q(offer_answer=None) | Q(leg__circuit__in_closing_pass=False)
    )
    yield Approval.objects.filter(no_consent | no_answer), "approval {}: it cites no consent"


def _standing_consents() -> Iterator[str]:
    consents = {consent.pk: consent for consent in StandingConsent.objects.prefetch_related("partners")}
    for consent_id, approvals in groupby(map(ApprovalRow._make, _by_consent()), attrgetter("consent")):
        consent, in_all = consents[consent_id], 0
        partners = {partner.pk for partner in consent.partners.all()}
        by_proposer: dict[int, list[tuple[datetime, int]]] = defaultdict(list)
        for row in approvals:
            faults = list(_outside_terms(consent, partners, row))
            in_all += row.amount
            if consent.max_total and in_all > consent.max_total:
                faults.append("the overall cap")
            if row.proposer:
                by_proposer[row.proposer].append((row.at, row.amount))
                since = row.at - PROPOSER_PERIOD
                recent = sum(amount for at, amount in by_proposer[row.proposer] if at > since)
                if row.totals_checked and recent > consent.max_amount:
                    faults.append("the total for one proposer")
            for fault in faults:
                yield f"circuit {row.circuit}: it goes beyond {fault} of standing consent {consent_id}"


def _outside_terms(consent: StandingConsent, partners: set[int], row: ApprovalRow) -> Iterator[str]:
    if (row.company, row.actor) != (consent.company_id, consent.author_id):
        yield "the company or the author"
    if row.currency != consent.currency or row.amount > consent.max_amount:
        yield "the amount"
    if partners and not {row.creditor, row.owed_by} <= partners:
        yield "the partners"
    revoked_before = consent.revoked_at is not None and consent.revoked_at < row.at
    if revoked_before or timezone.localdate(row.at) > consent.valid_until:
        yield "the period"


def _disputed_invoices() -> Iterator[str]:
    """Starts from the disputes, which are few."""
    for dispute, invoice, company, at in _disputes_of_reserved_invoices():
        confirmed_between = InvoiceEvent.objects.filter(
            invoice=invoice,
            company=company,
            kind=InvoiceEvent.Kind.CONFIRMED,
            pk__gt=dispute,
            at__lte=OuterRef("at"),
        )
        approvals = approvals_that_count().filter(
            ~Exists(confirmed_between),
            totals_checked=True,
            at__gt=at,
            leg__debtor=company,
            leg__circuit__legs__reservations__invoice=invoice,
        )
        for circuit in approvals.values_list("leg__circuit", flat=True):
            yield f"circuit {circuit}: consent in advance was used for disputed invoice {invoice}"


@prepared
def _disputes_of_reserved_invoices() -> QuerySet[Any, Any]:
    disputes = InvoiceEvent.objects.filter(
        kind=InvoiceEvent.Kind.DISPUTED, invoice__reservations__isnull=False
    )
    return disputes.values_list("pk", "invoice", "company", "at").distinct()


@prepared
def _by_consent() -> QuerySet[Any, Any]:
    of_leg = {
        "company": F("leg__debtor"),
        "creditor": F("leg__creditor"),
        "owed_by": F("leg__owed_by"),
        "circuit": F("leg__circuit"),
        "amount": F("leg__circuit__amount"),
        "currency": F("leg__circuit__currency"),
        "proposer": F("leg__circuit__proposed_by"),
    }
    approvals = approvals_that_count().exclude(consent=None).order_by("consent", "pk")
    return approvals.annotate(**of_leg).values_list(*ApprovalRow._fields)
