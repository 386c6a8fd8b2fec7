"""Help, contact details and the accessibility statement, which anyone may read."""

from typing import NamedTuple

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.functional import Promise
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_safe


class Topic(NamedTuple):
    title: "str | Promise"
    summary: "str | Promise"


# One for each decision that a company takes. Its template has the same name.
TOPICS = {
    "answering": Topic(
        title=_("Answering an offer or a circuit"),
        summary=_("What you gain by accepting, and what it binds your company to."),
    ),
    "consent": Topic(
        title=_("Giving a standing consent"),
        summary=_("Accept circuits in advance, within limits that you set."),
    ),
    "reconciling": Topic(
        title=_("Reconciling with a partner"),
        summary=_("What to do when your figure for an invoice differs from your partner’s."),
    ),
    "booking": Topic(
        title=_("Booking a set-off order"),
        summary=_("The accounting entry, its date, and what to do after a reversal."),
    ),
}


@require_safe
def index(request: HttpRequest) -> HttpResponse:
    return _page(request, "index")


@require_safe
def topic_page(request: HttpRequest, topic: str) -> HttpResponse:
    if topic not in TOPICS:
        raise Http404
    return _page(request, topic, topic=TOPICS[topic])


@require_safe
def contact(request: HttpRequest) -> HttpResponse:
    return _page(request, "contact")


@require_safe
def accessibility(request: HttpRequest) -> HttpResponse:
    return _page(request, "accessibility")


def _page(request: HttpRequest, name: str, topic: Topic | None = None) -> HttpResponse:
    context = {
        "topics": TOPICS,
        "topic": topic,
        "legal_basis": settings.CLEARING_LEGAL_BASIS,
        "contact_email": settings.CLEARING_CONTACT_EMAIL,
        "contact_phone": settings.CLEARING_CONTACT_PHONE,
        "contact_address": settings.CLEARING_OPERATOR_ADDRESS,
    }
    return render(request, f"clearing/portal/help/{name}.html", context)
