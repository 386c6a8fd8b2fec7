"""The amounts of invoices and credit notes, against the ledger and against what the parties have said."""

from collections import defaultdict
from collections.abc import Container, Iterator, Sequence

from django.db.models import Exists, F, OuterRef, Q, Sum

from companies.db.bulk import chunks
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
    for chunk in chunks(CreditNote.objects.booked().values_list("pk", *NoteAssessment._fields)):
        results = assess_notes([row[0] for row in chunk])
        for pk, *stored in chunk:
            if tuple(stored) != results[pk] and pk not in lagging_notes:
                yield f"credit note {pk}: what waits does not follow from what its parties have said"
    reported = Exists(Word.objects.standing().filter(credit_note=OuterRef("pk")))
    for pk in CreditNote.objects.booked().filter(~reported).values_list("pk", flat=True):
        if pk not in lagging_notes:
            yield f"credit note {pk}: nobody has reported it"


def _running_totals() -> Iterator[str]:
    """`check_schema` holds these totals, the open amount and the face value to their constraints."""
    sums: dict[int, dict[str, int]] = defaultdict(lambda: dict.fromkeys(RUNNING_TOTAL.values(), 0))
    for pk, kind, total in LedgerEntry.objects.values_list("invoice", "kind").annotate(total=Sum("amount")):
        sums[pk][RUNNING_TOTAL.get(kind, "paid")] += total
    lowered = Invoice.objects.exclude(**dict.fromkeys(RUNNING_TOTAL.values(), 0))
    wrong = [
        pk
        for pk, *running in lowered.values_list("pk", *RUNNING_TOTAL.values()).iterator()
        if running != list(sums.pop(pk, {}).values())
    ]
    for pk in sorted(wrong + [pk for pk, entered in sums.items() if any(entered.values())]):
        yield f"invoice {pk}: its open amount is not its face value less its ledger entries"
    for pk in Invoice.objects.filter(withdrawn=True).exclude(set_off=0).values_list("pk", flat=True):
        yield f"invoice {pk}: it is withdrawn but has been set off"


def _reversals() -> Iterator[str]:
    opposite = Q(amount=-F("reverses__amount"), invoice=F("reverses__invoice"), kind=F("reverses__kind"))
    for entry in LedgerEntry.objects.filter(reverses__isnull=False).exclude(opposite):
        yield f"ledger entry {entry.pk}: it is not the opposite of the entry that it reverses"
    for entry in LedgerEntry.objects.filter(reverses=None, amount__lte=0).exclude(
        kind=LedgerEntry.Kind.ADJUSTMENT
    ):
        yield f"ledger entry {entry.pk}: it raises a debt without reversing anything"


def _credit_notes() -> Iterator[str]:
    notes = CreditNote.objects.values_list("pk", "face", "used_before", "unassigned", "withdrawn")
    for pk, face, used, waiting, withdrawn, assigned in notes.annotate(Sum("entries__amount")).iterator():
        if waiting != face - used - (assigned or 0) or waiting < 0:
            yield f"credit note {pk}: what waits is not its value less what was assigned"
        if withdrawn and assigned:
            yield f"credit note {pk}: it is withdrawn but still lowers an invoice"
    same_pair = Q(**{f"invoice__{n}": F(f"credit_note__{n}") for n in ("debtor", "creditor", "currency")})
    for entry in LedgerEntry.objects.filter(credit_note__isnull=False).exclude(same_pair):
        yield f"ledger entry {entry.pk}: its credit note is between other companies or in another currency"


def _waiting_credits() -> Iterator[str]:
    confirmed = Invoice.objects.booked().filter(state=Invoice.State.CONFIRMED)
    for (debtor, creditor, currency), waiting in waiting_credits().items():
        pair = confirmed.filter(debtor=debtor, creditor=creditor, currency=currency)
        totals = pair.aggregate(open=Sum("open_amount", default=0), held=Sum("reserved", default=0))
        if totals["held"] > max(totals["open"] - waiting, 0) and not lagging_for(
            Company.objects.get(pk=debtor)
        ):
            yield f"companies {debtor} and {creditor}: more is reserved than their waiting credits allow"
