"""The amounts of invoices and credit notes, against the ledger and against what the parties have said."""

from collections.abc import Container, Iterator, Sequence
from typing import Any

from django.db.models import Exists, F, Max, OuterRef, Q, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce

from companies.db.bulk import chunks
from companies.db.prepared import prepared
from companies.db.rules import Rule, rules
from companies.models import Company
from invoices.agreement.notes import NoteAssessment, assess_notes
from invoices.agreement.refreshing import assess_invoices
from invoices.credits import waiting_credits
from invoices.imports.catching_up import lagging_for
from invoices.ledger import RUNNING_TOTAL
from invoices.models import CreditNote, Invoice, LedgerEntry, Word


def check_ledger() -> Iterator[str]:
    for check in (_running_totals, _reversals, _credit_notes, _waiting_credits):
        yield from check()


def check_agreed_amounts(invoice_ids: Sequence[int], lagging_notes: Container[int] = ()) -> Iterator[str]:
    """Works out these invoices, and every credit note, as the product does."""
    for batch in assess_invoices(invoice_ids):
        for each in batch:
            if each.differs or not each.facts.words:
                yield f"invoice {each.row.pk}: its amounts do not follow from what its parties have said"
    for chunk in chunks(_stored_notes()):
        results = assess_notes([row[0] for row in chunk])
        for pk, *stored in chunk:
            if tuple(stored) != results[pk] and pk not in lagging_notes:
                yield f"credit note {pk}: what waits does not follow from what its parties have said"
    for pk in _unreported_notes():
        if pk not in lagging_notes:
            yield f"credit note {pk}: nobody has reported it"


@prepared
def _stored_notes() -> QuerySet[Any, Any]:
    return CreditNote.objects.booked().values_list("pk", *NoteAssessment._fields)


@prepared
def _unreported_notes() -> QuerySet[Any, int]:
    reported = Exists(Word.objects.standing().filter(credit_note=OuterRef("pk")))
    return CreditNote.objects.booked().filter(~reported).values_list("pk", flat=True)


@rules
def _running_totals() -> Iterator[Rule]:
    """`check_schema` holds these totals, the open amount and the face value to their constraints."""
    others = [kind for kind, total in RUNNING_TOTAL.items() if total != "paid"]
    kinds = {RUNNING_TOTAL[kind]: Q(entries__kind=kind) for kind in others}
    kinds["paid"] = ~Q(entries__kind__in=others)
    sums = {name: Coalesce(Sum("entries__amount", filter=which), 0) for name, which in kinds.items()}
    invoices = Invoice.objects.values("pk").alias(
        **{f"{name}_differs": Max(name) - entered for name, entered in sums.items()}
    )
    yield (
        invoices.exclude(**{f"{name}_differs": 0 for name in sums}).order_by("pk"),
        "invoice {}: its open amount is not its face value less its ledger entries",
    )
    yield (
        Invoice.objects.filter(withdrawn=True).exclude(set_off=0),
        "invoice {}: it is withdrawn but has been set off",
    )


@rules
def _reversals() -> Iterator[Rule]:
    opposite = Q(amount=-F("reverses__amount"), invoice=F("reverses__invoice"), kind=F("reverses__kind"))
    yield (
        LedgerEntry.objects.filter(reverses__isnull=False).exclude(opposite),
        "ledger entry {}: it is not the opposite of the entry that it reverses",
    )
    yield (
        LedgerEntry.objects.filter(reverses=None, amount__lte=0).exclude(kind=LedgerEntry.Kind.ADJUSTMENT),
        "ledger entry {}: it raises a debt without reversing anything",
    )


@rules
def _credit_notes() -> Iterator[Rule]:
    entries = LedgerEntry.objects.filter(credit_note=OuterRef("pk")).values("credit_note")
    assigned = Subquery(entries.annotate(total=Sum("amount")).values("total"))
    notes = CreditNote.objects.alias(assigned=Coalesce(assigned, 0))
    yield (
        notes.exclude(unassigned=F("face") - F("used_before") - F("assigned"), unassigned__gte=0),
        "credit note {}: what waits is not its value less what was assigned",
    )
    yield (
        notes.filter(withdrawn=True).exclude(assigned=0),
        "credit note {}: it is withdrawn but still lowers an invoice",
    )
    same_pair = Q(**{f"invoice__{n}": F(f"credit_note__{n}") for n in ("debtor", "creditor", "currency")})
    yield (
        LedgerEntry.objects.filter(credit_note__isnull=False).exclude(same_pair),
        "ledger entry {}: its credit note is between other companies or in another currency",
    )


def _waiting_credits() -> Iterator[str]:
    if not CreditNote.objects.exists():
        return
    confirmed = Invoice.objects.booked().filter(state=Invoice.State.CONFIRMED)
    for (debtor, creditor, currency), waiting in waiting_credits().items():
        pair = confirmed.filter(debtor=debtor, creditor=creditor, currency=currency)
        totals = pair.aggregate(open=Sum("open_amount", default=0), held=Sum("reserved", default=0))
        if totals["held"] > max(totals["open"] - waiting, 0) and not lagging_for(
            Company.objects.get(pk=debtor)
        ):
            yield f"companies {debtor} and {creditor}: more is reserved than their waiting credits allow"
