"""Most invoices need no working out: everybody gave the same figure, and at most set-offs followed."""

from typing import Any

from django.db.models import BigIntegerField, Case, Exists, F, Max, Min, OuterRef, Q, QuerySet, Subquery, When
from django.db.models.functions import Coalesce

from companies.db.prepared import prepared
from invoices.models import Import, Invoice, LedgerEntry, Party, Word

_PLAIN_KINDS = (Word.Kind.ISSUE, Word.Kind.LIST, Word.Kind.CONFIRMATION)


def invoices_with_a_history() -> list[int]:
    """The ids of all booked invoices but those that are plain and hold just the amounts that follow.

    With `check_ledger`, that proves the plain ones right. Being left out of them is no breach.
    """
    return sorted({*_not_plain_by_words(), *_not_plain_by_ledger()})


@prepared
def _not_plain_by_words() -> QuerySet[Invoice, int]:
    """Not with NOT IN, for which PostgreSQL would search a long list once for each invoice."""
    return Invoice.objects.booked().values_list("pk", flat=True).difference(_plain_by_words())


@prepared
def _not_plain_by_ledger() -> QuerySet[Invoice, int]:
    spoken_since = Word.objects.filter(
        Q(last_entry__gte=OuterRef("pk")) | Q(as_of__gt=OuterRef("date")), invoice=OuterRef("invoice")
    )
    entries = LedgerEntry.objects.filter(
        Q(kind=LedgerEntry.Kind.CREDIT)
        | Q(reverses__isnull=False)
        | Q(Exists(spoken_since), kind=LedgerEntry.Kind.SET_OFF)
    )
    return Invoice.objects.booked().filter(pk__in=entries.values("invoice")).values_list("pk", flat=True)


def _plain_by_words() -> QuerySet[Word, Any]:
    """Each invoice's words as one group. `Min` and `Max` of a test say whether all, or any, pass it."""
    repeats_the_invoice = Q(
        Q(source=None) | Q(source__in=Subquery(Import.objects.filter(state=Import.State.DONE).values("pk"))),
        Q(face=None) | Q(face=F("invoice__face")),
        Q(due_date=None) | (Q(due_date=F("invoice__due_date")) & ~Q(kind=Word.Kind.CONFIRMATION)),
        kind__in=_PLAIN_KINDS,
        amount=F("invoice__face") - F("invoice__paid"),
        set_off=0,
        number="",
        entry=None,
        invoice__in_doubt=0,
        invoice__discrepancy="",
        invoice__contested=False,
    )
    differences = {
        "odd": 1 - Min(_one_if(repeats_the_invoice)),
        "due": Max(_one_if(Q(due_date__isnull=False))) - Max(_one_if(Q(invoice__due_date__isnull=False))),
        "value": Max(_one_if(Q(face__isnull=False))) - Max(_one_if(Q(invoice__face_known=True))),
        "paid": Max(_one_if(Q(invoice__face_known=False, invoice__paid__gt=0))),
    }
    for party in (Party.DEBTOR.value, Party.CREDITOR.value):
        has_a_figure = Max(_one_if(Q(party=party) | Q(party=Party.MINISTRY, vouches=True)))
        expected = has_a_figure * (Max("invoice__open_amount") + 1) - 1
        differences[party] = Coalesce(Max(f"invoice__{party}_balance"), -1) - expected
    groups = Word.objects.filter(invoice__isnull=False).values("invoice").alias(**differences)
    return groups.filter(**dict.fromkeys(differences, 0)).values_list("invoice")


def _one_if(condition: Q) -> Case:
    return Case(When(condition, then=1), default=0, output_field=BigIntegerField())
