"""The changed-since feed.

Revisions rise in commit order, so within one view of the books nothing can still appear below the highest
one seen. The exception is an import that is being saved: its rows have revisions but are hidden until it
ends. The feed therefore stops short of the first revision of any such import.
"""

from typing import Any, NamedTuple

from django.db.models import Min, Q, QuerySet
from rest_framework import serializers as s

from clearing.api.access import Caller
from clearing.api.endpoints.circuits import CircuitSerializer, own_legs
from clearing.api.endpoints.credit_notes import CreditNoteSerializer, own_credit_notes
from clearing.api.endpoints.invoices import InvoiceSerializer, own_invoices
from clearing.api.paging import Limit
from clearing.api.routes import Routes
from invoices.models import Import

routes = Routes("changes")


class Place(NamedTuple):
    """In the feed's order. Many rows can share a revision."""

    revision: int
    kind: int
    pk: int


class ChangesQuery(Limit):
    cursor = s.RegexField(
        r"^[0-9]{1,18}-[0-9]-[0-9]{1,18}$",
        default="0-0-0",
        help_text="From the last answer. Without it, the feed starts with everything.",
    )


class Changes(s.Serializer):
    invoices = InvoiceSerializer(many=True)
    credit_notes = CreditNoteSerializer(many=True)
    circuits = CircuitSerializer(many=True)
    cursor = s.CharField(help_text="Store it with the records, and send it next time. It never expires.")
    more = s.BooleanField(help_text="Whether to ask again at once.")


@routes.read("changes/", Changes, ChangesQuery)
def list_changes(caller: Caller, cursor: str, limit: int) -> dict[str, Any]:
    """Get the invoices, credit notes and circuits that have changed since a cursor.

    Each comes whole and as it is now, so store it by its id. Withdrawn documents come too.
    """
    after = Place(*map(int, cursor.split("-")))
    ceiling = Import.objects.filter(state=Import.State.SAVING).aggregate(first=Min("first_revision"))["first"]
    sources: dict[str, tuple[QuerySet[Any], str]] = {
        "invoices": (own_invoices(caller), "revision"),
        "credit_notes": (own_credit_notes(caller), "revision"),
        "circuits": (own_legs(caller), "circuit__revision"),
    }
    places = []
    for kind, (rows, revision) in enumerate(sources.values()):
        changed = rows.filter(
            _beyond(after, kind, revision), Q(**{f"{revision}__lt": ceiling} if ceiling else {})
        )
        first = changed.order_by(revision, "pk").values_list(revision, "pk")[: limit + 1]
        places += [Place(number, kind, pk) for number, pk in first]
    page = sorted(places)[:limit]
    records = {
        name: rows.filter(pk__in=[place.pk for place in page if place.kind == kind]).order_by("pk")
        for kind, (name, (rows, _revision)) in enumerate(sources.items())
    }
    return records | {"cursor": "-".join(map(str, page[-1] if page else after)), "more": len(places) > limit}


def _beyond(place: Place, kind: int, revision: str) -> Q:
    later, same = Q(**{f"{revision}__gt": place.revision}), Q(**{revision: place.revision})
    if kind == place.kind:
        return later | (same & Q(pk__gt=place.pk))
    return later | same if kind > place.kind else later
