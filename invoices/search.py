"""Finding invoices and credit notes by what people remember of them."""

from django.db.models import Q

from companies.models import Company
from invoices.readers import normalise_number

_MOST_LISTED = 200


def matching(text: str, viewer: Company | None) -> Q:
    """By part of the number, by any spelling of the whole number, or by a partner's name or tax id."""
    companies = Company.objects.search(text)
    if viewer:
        companies = companies.exclude(pk=viewer.pk)
    # As a subquery, the search of companies would run again for each side and for the count.
    ids = list(companies.values_list("pk", flat=True)[: _MOST_LISTED + 1])
    parties = ids if len(ids) <= _MOST_LISTED else companies
    by_number = Q(number__icontains=text) | Q(identity__endswith=f"/{normalise_number(text)}")
    return by_number | Q(debtor__in=parties) | Q(creditor__in=parties)
