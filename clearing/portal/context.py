from typing import Any

from django.conf import settings
from django.http import HttpRequest

from clearing.models import Message
from companies.models import Role

# The entry of the navigation under which a page appears, by the module of its view.
SECTIONS = {
    "clearing.portal.company.overview": "home",
    "clearing.portal.company.circuit": "circuits",
    "clearing.portal.company.proposals": "circuits",
    "clearing.portal.company.partners": "partners",
    "clearing.portal.company.team": "settings",
    "clearing.portal.company.consents": "settings",
    "clearing.portal.invoices": "invoices",
    "clearing.portal.documents": "documents",
    "clearing.portal.security": "settings",
}


def portal(request: HttpRequest) -> dict[str, Any]:
    """What the frame of every page needs. Nothing is queried unless a template uses it."""
    context: dict[str, Any] = {"is_demo": settings.CLEARING_DEMO, "operator": settings.CLEARING_OPERATOR}
    user = getattr(request, "user", None)
    if user and user.is_authenticated:
        context["unread_messages"] = Message.objects.shown_to(user).unread().count
    if mandate := getattr(request, "mandate", None):
        context["company"] = mandate.company
        context["can_prepare"] = mandate.allows(Role.PREPARER)
        context["can_approve"] = mandate.allows(Role.APPROVER)
        context["can_answer"] = mandate.is_able_to_approve
        module = request.resolver_match.func.__module__ if request.resolver_match else ""
        context["portal_section"] = next((SECTIONS[key] for key in SECTIONS if module.startswith(key)), "")
    return context
