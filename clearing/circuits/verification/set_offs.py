"""The ledger's set-offs, against the circuits that account for them."""

from collections import Counter as Tally
from collections.abc import Iterator
from typing import Any

from django.db.models import Count, Exists, F, Max, Min, Model, OuterRef, Q, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce

from clearing.models import Circuit, Order, Reservation, Reversal
from companies.db.prepared import prepared
from companies.db.rules import Rule, rules, totals
from companies.models import Counter
from invoices.models import LedgerEntry


def check_set_offs() -> Iterator[str]:
    for check in (_set_offs, _open_before, _net_positions, _numbers):
        yield from check()


@rules
def _set_offs() -> Iterator[Rule]:
    set_offs = LedgerEntry.objects.filter(kind=LedgerEntry.Kind.SET_OFF, reverses=None)
    yield set_offs.filter(reservation=None), "ledger entry {}: no circuit accounts for this set-off"
    posted = Reservation.objects.filter(state=Reservation.State.POSTED)
    matching = Q(entry__amount=F("amount"), entry__invoice=F("invoice"), entry__kind=LedgerEntry.Kind.SET_OFF)
    yield posted.exclude(matching), "reservation {}: its ledger entry is not the set-off that was reserved"
    undone = Exists(LedgerEntry.objects.filter(reverses=OuterRef("entry")))
    is_reversed = Q(leg__circuit__state=Circuit.State.REVERSED)
    yield (
        posted.filter((is_reversed & ~undone) | (~is_reversed & undone)),
        "reservation {}: only it or only its circuit has been reversed",
    )
    approved = Exists(Reversal.objects.filter(circuit=OuterRef("pk"), state=Reversal.State.APPROVED))
    is_reversed = Q(state=Circuit.State.REVERSED)
    yield (
        Circuit.objects.filter((is_reversed & ~approved) | (~is_reversed & approved)),
        "circuit {}: its state does not fit its reversals",
    )


@rules
def _open_before() -> Iterator[Rule]:
    """By the ledger alone. An invoice's face value no longer changes once it has been set off."""
    earlier = LedgerEntry.objects.filter(invoice=OuterRef("invoice"), pk__lt=OuterRef("entry"))
    lowered = Subquery(earlier.values("invoice").annotate(total=Sum("amount")).values("total"))
    posted = Reservation.objects.filter(state=Reservation.State.POSTED)
    fitting = Q(open_before=F("invoice__face") - Coalesce(lowered, 0), open_before__gte=F("amount"))
    yield posted.exclude(fitting), "reservation {}: it does not fit what was open when it was set off"
    yield (
        Reservation.objects.filter(entry=None, open_before__isnull=False),
        "reservation {}: it has the traces of a set-off, but no ledger entry",
    )


def _net_positions() -> Iterator[str]:
    shifts: Tally[tuple[int, str]] = Tally()
    for debtor, creditor, currency, total in _set_off_by_pair():
        shifts[debtor, currency] += total
        shifts[creditor, currency] -= total
    for (company, currency), shift in shifts.items():
        if shift:
            yield f"company {company}: set-offs have changed its net position in {currency}"


@prepared
def _set_off_by_pair() -> QuerySet[Any, Any]:
    set_offs = LedgerEntry.objects.filter(kind=LedgerEntry.Kind.SET_OFF)
    pairs = set_offs.values_list("invoice__debtor", "invoice__creditor", "invoice__currency")
    return pairs.annotate(Sum("amount"))


def _numbers() -> Iterator[str]:
    drawn = dict(Counter.objects.values_list("name", "last"))
    for name, model, column in (("order", Order, "number"), ("minutes", Circuit, "minutes_number")):
        [(first, count, last)] = _first_count_and_last(model=model, column=column)
        if (first, count, last) != (1, drawn.get(name, 0), drawn.get(name, 0)):
            yield f"{name} numbers: they do not run from 1 to {drawn.get(name, 0)} without a gap"


@prepared
def _first_count_and_last(*, model: type[Model], column: str) -> QuerySet[Any, Any]:
    rows = model._base_manager.all()
    return totals(rows, Min(column, default=1), Count(column, distinct=True), Max(column, default=0))
