from collections.abc import Sequence

from invoices.readers import InvoiceRecord, normalise_number, normalise_numbers


def identity_of(issuer_tax_id: str, year: int, number: str) -> str:
    """What makes two reports the same invoice.

    >>> identity_of("18547290", 2026, "FCT 0012") == identity_of("18547290", 2026, "fct-12")
    True
    """
    return f"{issuer_tax_id}/{year}/{normalise_number(number)}"


def identities_of(records: Sequence[InvoiceRecord]) -> list[str]:
    """The same, and quicker for many."""
    numbers = normalise_numbers([record.number for record in records])
    return [f"{r.creditor}/{r.issue_date.year}/{number}" for r, number in zip(records, numbers, strict=True)]
