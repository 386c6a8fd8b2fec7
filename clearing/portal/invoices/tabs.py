"""The counts on the tabs of the Invoices section."""

from typing import Any

from django.db.models import QuerySet

from companies.db.prepared import counted, prepared
from companies.models import Company
from invoices.models import CreditNote, Invoice


def tab_counts(company: Company) -> dict[str, int]:
    """For the context of a page that extends `invoices/frame.html`."""
    return dict(_counts(company)[0])


@prepared
def _counts(company: Any) -> QuerySet[Any, Any]:
    return Company.objects.filter(pk=company).values(
        awaiting=counted(Invoice.objects.awaiting(company)),
        to_reconcile=counted(Invoice.objects.to_reconcile().of(company)),
        waiting_credits=counted(CreditNote.objects.booked().of(company).filter(unassigned__gt=0)),
    )
