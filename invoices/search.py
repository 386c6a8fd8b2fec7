"""Finding invoices and credit notes by what people remember of them."""

from typing import Any

from django.db.models import Q, QuerySet

from companies.models import Company
from invoices.readers import normalise_number

_MOST_LISTED = 1000


def matching(text: str, viewer: Company) -> Q:
    """By part of the number, by any spelling of the whole number, or by a partner's name or tax id."""
    return _by_number(text) | _by_party(Company.objects.search(text).exclude(pk=viewer.pk))


def matching_anywhere(text: str, documents: QuerySet[Any]) -> Q:
    """The same for the ministry. One pass over the numbers serves both a list's count and its page."""
    ids = _few_ids(documents.filter(_by_number(text)))
    return (_by_number(text) if ids is None else Q(pk__in=ids)) | _by_party(Company.objects.search(text))


def _by_number(text: str) -> Q:
    return Q(number__icontains=text) | Q(identity__endswith=f"/{normalise_number(text)}")


def _by_party(companies: QuerySet[Company]) -> Q:
    # As a subquery, the search of companies would run again for each side and for the count.
    ids = _few_ids(companies)
    parties = companies if ids is None else ids
    return Q(debtor__in=parties) | Q(creditor__in=parties)


def _few_ids(rows: QuerySet[Any]) -> list[int] | None:
    ids = list(rows.values_list("pk", flat=True)[: _MOST_LISTED + 1])
    return ids if len(ids) <= _MOST_LISTED else None
