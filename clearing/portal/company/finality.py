"""Asking once more before an acceptance that cannot be withdrawn, because it is a circuit's last."""

from collections.abc import Iterable

from django.http import HttpResponse
from django.shortcuts import render

from clearing.circuits import member_view
from clearing.portal.access import CompanyRequest

_NOT_CARRIED = ("csrfmiddlewaretoken", "known_final")


def confirmation_for(request: CompanyRequest, circuit_ids: Iterable[int], back: str) -> HttpResponse | None:
    """The page that asks, if this post would be final for more circuits than the person has agreed to.

    A form gives that number as `known_final`. It is checked now, and not when the form was shown, because
    the other members may have accepted since. A program that posts without the field is not asked.
    """
    known = request.POST.get("known_final")
    if known is None:
        return None
    totals = member_view.final_totals(request.company, circuit_ids)
    count = sum(total.circuits for total in totals)
    if not count or known == str(count):
        return None
    posted = ((name, value) for name, values in request.POST.lists() for value in values)
    context = {
        "count": count,
        "totals": totals,
        "carried": [(name, value) for name, value in posted if name not in _NOT_CARRIED],
        "back": back,
    }
    return render(request, "clearing/portal/company/confirm_final.html", context)
