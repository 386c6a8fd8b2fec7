"""What the page of a round's map asks for: companies by name, and one company with its circuits."""

from typing import Any

import netting_engine as engine
from clearing.circuits.terms import rings_of
from clearing.maps.content import MapContent
from clearing.maps.debt_map import DebtMap
from clearing.maps.of_rounds import STANDING
from clearing.models import Circuit, Leg, RoundMap
from companies.admin.pages import url_of
from companies.models import Company
from companies.tax_ids import normalise_tax_id

MOST_FOUND = 12
CIRCUITS_PER_PAGE = 25


def content_of(stored: RoundMap) -> MapContent:
    return MapContent(DebtMap.unpack(bytes(stored.packed)), stored.currency, str(stored.round), _names)


def find_companies(stored: RoundMap, text: str) -> dict[str, Any]:
    """The largest on the map whose name has this text, after the one whose tax id it is."""
    content = content_of(stored)
    debt_map, matches = content.debt_map, Company.objects.search(text).values_list("tax_id", flat=True)
    # A text that is in every name is answered from the large companies alone.
    large = [debt_map.label(row) for row in (*debt_map.outline["shown"], *debt_map.outline["dots"])]
    found = list(matches.filter(tax_id__in=large))
    by_name = debt_map.rows_of(found if len(found) > MOST_FOUND else matches)
    rows = list(dict.fromkeys([*debt_map.rows_of([normalise_tax_id(text)]), *by_name]))
    return {"companies": content.companies(rows[:MOST_FOUND]), "more": len(rows) > MOST_FOUND}


def circuits_of(stored: RoundMap, company: Company, skip: int) -> dict[str, Any]:
    """A page of its circuits, the largest first, and all their members."""
    content = content_of(stored)
    legs = Leg.objects.filter(debtor=company).in_round(stored.round_id)
    own = legs.filter(circuit__state__in=STANDING, circuit__currency=stored.currency)
    ids = list(own.order_by("-circuit__amount", "circuit").values_list("circuit", flat=True))
    page = Circuit.objects.filter(pk__in=ids[skip : skip + CIRCUITS_PER_PAGE]).order_by("-amount", "pk")
    rings = rings_of(page)
    members = content.debt_map.rows_of(member for ring in rings.values() for member in ring)
    return {
        "address": url_of(company),
        "circuits": [
            content.circuit(engine.Circuit(rings[each.pk], each.amount), str(each), url_of(each))
            for each in page
        ],
        "companies": content.companies(members),
        "total": len(ids),
    }


def _names(tax_ids: list[str]) -> dict[str, str]:
    return dict(Company.objects.filter(tax_id__in=tax_ids).values_list("tax_id", "name"))
