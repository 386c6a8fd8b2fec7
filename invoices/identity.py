from invoices.readers import normalise_number


def identity_of(issuer_tax_id: str, year: int, number: str) -> str:
    """What makes two reports the same invoice.

    >>> identity_of("18547290", 2026, "FCT 0012") == identity_of("18547290", 2026, "fct-12")
    True
    """
    return f"{issuer_tax_id}/{year}/{normalise_number(number)}"
