"""Rechecking invoices and credit notes from their raw rows. Each check yields the breaches it finds."""

from collections.abc import Iterator
from typing import Any

from django.db.models import QuerySet, Sum

from companies.db.prepared import prepared
from invoices.imports.catching_up import lagging_documents
from invoices.models import Invoice
from invoices.verification.amounts import check_agreed_amounts, check_ledger
from invoices.verification.documents import check_documents
from invoices.verification.limits import check_limits
from invoices.verification.plain import invoices_with_a_history


def check_invoices() -> Iterator[str]:
    yield from check_documents()
    yield from check_ledger()
    # These are checked once the import that is at work on them has reached them.
    lagging_invoices, lagging_notes = lagging_documents()
    ids = [pk for pk in invoices_with_a_history() if pk not in lagging_invoices]
    yield from check_limits(ids)
    yield from check_agreed_amounts(ids, lagging_notes)


def open_debt() -> dict[str, int]:
    """Per currency, over every invoice in the books, confirmed or not."""
    return dict(_open_by_currency())


@prepared
def _open_by_currency() -> QuerySet[Any, Any]:
    return Invoice.objects.booked().values_list("currency").annotate(Sum("open_amount")).order_by("currency")
