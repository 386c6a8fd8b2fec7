"""A company's invoices summed by partner in one pass, and the partners with which it can set off directly."""

from collections import Counter as Tally
from collections.abc import Iterable
from typing import Any, NamedTuple

from django.db.models import BooleanField, Case, Count, ExpressionWrapper, Q, QuerySet, Sum, When

from clearing.models import PartnerExclusion
from companies.db.bulk import chunks, listed
from companies.db.prepared import prepared
from companies.models import Company
from invoices.credits import waiting_credits
from invoices.models import FREE, Invoice


class PairTotal(NamedTuple):
    """The booked invoices with one partner, on one side and in one currency."""

    partner: int
    payable: bool  # whether the company is the debtor
    currency: str
    open: int
    reserved: int
    set_off: int


class Unconfirmed(NamedTuple):
    """Open invoices with one partner, on one side, that wait for the company's or the partner's yes."""

    partner: int
    awaits_company: bool
    currency: str
    invoices: int
    amount: int


class DirectSetOff(NamedTuple):
    partner: int
    currency: str
    amount: int


def pair_totals(company: Company) -> tuple[list[PairTotal], list[Unconfirmed]]:
    """The first list covers all booked invoices, and so those of the second too."""
    pairs: dict[tuple[int, bool, str], PairTotal] = {}
    unconfirmed = []
    for partner, payable, currency, awaits_company, invoices, amount, reserved, set_off in _pair_sums(
        company
    ):
        if awaits_company is not None:
            unconfirmed.append(Unconfirmed(partner, awaits_company, currency, invoices, amount))
        if rest := pairs.get((partner, payable, currency)):
            amount, reserved, set_off = amount + rest.open, reserved + rest.reserved, set_off + rest.set_off
        pairs[partner, payable, currency] = PairTotal(partner, payable, currency, amount, reserved, set_off)
    return list(pairs.values()), unconfirmed


def direct_set_offs(company: Company, pairs: Iterable[PairTotal], has_credits: bool) -> list[DirectSetOff]:
    """What `free_to_net` gives for each partner on both sides, the largest first.

    `has_credits` may be False for a company with no credit note at all, which spares the look for them.
    """
    sides = Tally((pair.partner, pair.currency) for pair in pairs if pair.open > pair.reserved)
    mutual = {partner for (partner, _currency), count in sides.items() if count == 2}
    free = {row[:3]: row[3] for chunk in chunks(mutual) for row in _free_sums(company, list(chunk))}
    held_back = waiting_credits(set(free)) if free and has_credits else {}
    free = {pair: amount - held_back.get(pair, 0) for pair, amount in free.items()}
    found = [
        DirectSetOff(creditor, currency, min(debt, free.get((creditor, debtor, currency), 0)))
        for (debtor, creditor, currency), debt in free.items()
        if debtor == company.pk
    ]
    return sorted((each for each in found if each.amount > 0), key=lambda each: (-each.amount, each))


@prepared
def _pair_sums(company: Company) -> QuerySet[Any, Any]:
    owes = ExpressionWrapper(Q(debtor=company), BooleanField())
    silent = Q(debtor=company, debtor_agrees=False) | Q(creditor=company, creditor_agrees=False)
    awaits = Case(
        When(state=Invoice.State.REPORTED, open_amount__gt=0, then=ExpressionWrapper(silent, BooleanField()))
    )
    grouped = Invoice.objects.booked().of(company).values_list(_partner(company), owes, "currency", awaits)
    return grouped.annotate(Count("pk"), Sum("open_amount"), Sum("reserved"), Sum("set_off"))


@prepared
def _free_sums(company: Company, partners: list[int]) -> QuerySet[Any, Any]:
    between = Q(debtor=company, creditor__in=listed(partners)) | Q(
        creditor=company, debtor__in=listed(partners)
    )
    kept_out = PartnerExclusion.objects.filter(company=company).values("partner")
    invoices = Invoice.objects.nettable().filter(between).exclude(creditor__in=kept_out)
    return invoices.values_list("debtor", "creditor", "currency").annotate(free=Sum(FREE))


def _partner(company: Company) -> Case:
    return Case(When(debtor=company, then="creditor"), default="debtor")
