from datetime import date

from django.db.models import Q


def within(field: str, start: date | None, end: date | None) -> Q:
    """Both days count, and a missing one leaves that side open."""
    bounds = {f"{field}__gte": start, f"{field}__lte": end}
    return Q(**{lookup: day for lookup, day in bounds.items() if day})
