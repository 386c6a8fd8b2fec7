from functools import partial
from typing import Any

from django.conf import settings
from django.db.models import QuerySet
from django.http import HttpRequest

from clearing.legal.texts import terms_to_accept
from clearing.models import Message
from clearing.signing import operator_key
from clearing.signing.requirement import companies_can_sign
from companies.db.prepared import counted, prepared
from companies.models import Role, User

# The entries of a company's navigation. Each URL list says under which of them its pages appear.
SECTIONS = ("home", "circuits", "invoices", "partners", "documents", "settings")


def portal(request: HttpRequest) -> dict[str, Any]:
    """What the frame of every page needs. Nothing is queried unless a template uses it."""
    context: dict[str, Any] = {"is_demo": settings.CLEARING_DEMO, "operator": settings.CLEARING_OPERATOR}
    context |= {
        "operator_signs": operator_key.is_configured(),
        "can_sign": companies_can_sign(),
        "must_sign": settings.CLEARING_REQUIRE_SIGNATURES,
    }
    user = getattr(request, "user", None)
    if user and user.is_authenticated:
        context["unread_messages"] = lambda: _unread(user.pk)[0]
        context["terms_to_accept"] = partial(terms_to_accept, user)
    if mandate := getattr(request, "mandate", None):
        context["company"] = mandate.company
        context["can_prepare"] = mandate.allows(Role.PREPARER)
        context["can_approve"] = mandate.allows(Role.APPROVER)
        context["can_answer"] = mandate.is_able_to_approve
        own_companies = (own.company for own in getattr(request, "own_mandates", ()))
        context["switcher"] = [(each.tax_id, str(each)) for each in own_companies]
        context["portal_section"] = getattr(request, "section", "")
    return context


@prepared
def _unread(user: Any) -> QuerySet[User, int]:
    return User.objects.filter(pk=user).values_list(
        counted(Message.objects.shown_to(user).unread()), flat=True
    )
