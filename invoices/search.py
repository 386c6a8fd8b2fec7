"""Finding invoices and credit notes by what people remember of them."""

from django.db.models import Q

from companies.models import Company
from invoices.readers import normalise_number


def matching(text: str, viewer: Company | None) -> Q:
    """By part of the number, by any spelling of the whole number, or by a partner's name or tax id."""
    companies = Company.objects.search(text)
    if viewer:
        companies = companies.exclude(pk=viewer.pk)
    by_number = Q(number__icontains=text) | Q(identity__endswith=f"/{normalise_number(text)}")
    return by_number | Q(debtor__in=companies) | Q(creditor__in=companies)
