"""Finding invoices and credit notes by what people remember of them."""

from collections.abc import Callable
from typing import Any

from django.db.models import Q, QuerySet

from companies.models import Company
from companies.tax_ids import normalise_tax_id
from invoices.readers import normalise_number

_MOST_LISTED = 1000
_SHORTEST_SURE_TAX_ID = 7  # a shorter one could well be meant as an invoice's number


def matching(text: str, viewer: Company) -> Q:
    """By part of the number, by any spelling of the whole number, or by a partner's name or tax id."""
    return _by_number(text) | _by_party(Company.objects.search(text).exclude(pk=viewer.pk))


def matching_anywhere(text: str, documents: QuerySet[Any], by_id: Callable[[Any, Q], Q] | None = None) -> Q:
    """The same for the ministry. One pass over the numbers serves both a list's count and its page.

    `by_id` can make that pass in its own way. A company's whole tax id needs none.
    """
    company = Company.objects.filter(tax_id=normalise_tax_id(text))
    if len(text) >= _SHORTEST_SURE_TAX_ID and company.exists():
        return _by_party(company)
    return (by_id or _by_id)(documents, _by_number(text)) | _by_party(Company.objects.search(text))


def _by_id(documents: QuerySet[Any], condition: Q) -> Q:
    ids = _few_ids(documents.filter(condition))
    return condition if ids is None else Q(pk__in=ids)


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
