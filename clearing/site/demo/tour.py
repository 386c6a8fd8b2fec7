"""The demo's own pages, which let anybody in without a password.

They have addresses only where the books are the demo's own: the fictional ones in a folder that
`clearing demo` made. No setting can switch them on, not even CLEARING_DEMO.
"""

from collections.abc import Callable
from typing import NamedTuple

from django.contrib.auth import login
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import URLResolver, include, path, reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe

from clearing.models import Offer, Round
from clearing.site.data_folder import is_demo_folder
from clearing.site.demo.economy import login_of, tax_id_of
from clearing.site.demo.mailbox import latest_letters
from companies.admin.pages import list_url, url_of
from companies.models import AuditEntry, User

_COMPANY = tax_id_of(1)
_ACCOUNTANT, _MINISTRY = login_of(_COMPANY), "supervisor@demo.example"
_LETTERS_SHOWN = 50


class Stop(NamedTuple):
    """Whom a button signs in, and where it leads."""

    email: str
    address: Callable[[], str]


def demo_urls() -> list[URLResolver]:
    """Nothing, outside the demo."""
    if not is_demo_folder():
        return []
    pages = [
        path("", tour, name="tour"),
        path("enter/", enter, name="enter"),
        path("mailbox/", mailbox, name="mailbox"),
    ]
    return [path("demo/", include((pages, "demo")))]


@require_safe
def tour(request: HttpRequest) -> HttpResponse:
    return render(request, "clearing/demo/tour.html")


@require_POST
def enter(request: HttpRequest) -> HttpResponse:
    stop = _STOPS.get(request.POST.get("stop", ""))
    if stop is None or not is_demo_folder():
        raise Http404
    login(request, person_first_known_as(stop.email))
    return redirect(stop.address())


@require_safe
@never_cache
def mailbox(request: HttpRequest) -> HttpResponse:
    return render(request, "clearing/demo/mailbox.html", {"letters": latest_letters(_LETTERS_SHOWN)})


def person_first_known_as(email: str) -> User:
    """A visitor may have tried changing the address, and the buttons must still work afterwards."""
    moves = AuditEntry.objects.filter(action="user.email_changed", data__before=email).order_by("pk")
    people = User.objects.filter(is_active=True)
    if move := moves.first():
        return get_object_or_404(people, pk=move.actor_id)
    return get_object_or_404(people, email=email)


def _latest_offer() -> str:
    offer = Offer.objects.filter(company__tax_id=_COMPANY).order_by("round").last()
    if offer is None:
        return reverse("portal:offers", args=[_COMPANY])
    return reverse("portal:offer", args=[_COMPANY, offer.round_id])


def _plan_in_review() -> str:
    """Or all rounds, once a visitor has published or discarded it."""
    round_ = Round.objects.filter(state=Round.State.IN_REVIEW).last()
    return url_of(round_) if round_ else list_url(Round)


_STOPS = {
    "accountant": Stop(_ACCOUNTANT, lambda: reverse("portal:overview", args=[_COMPANY])),
    "offer": Stop(_ACCOUNTANT, _latest_offer),
    "difference": Stop(_ACCOUNTANT, lambda: reverse("portal:reconciliation", args=[_COMPANY])),
    "mailbox": Stop(_ACCOUNTANT, lambda: reverse("demo:mailbox")),  # whose links the letters hold
    "ministry": Stop(_MINISTRY, lambda: reverse("admin:index")),
    "plan": Stop(_MINISTRY, _plan_in_review),
    "map": Stop(_MINISTRY, lambda: reverse("admin:debt_map")),
    "prospects": Stop(_MINISTRY, lambda: reverse("admin:prospects")),
}
