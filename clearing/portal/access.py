"""The door to every page of a company."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.db.models import QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, URLResolver, include, path, reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.cache import never_cache

from clearing.legal.texts import terms_to_accept
from clearing.portal.context import SECTIONS
from clearing.portal.terms import accept_posted_terms
from companies.db.prepared import prepared
from companies.errors import RuleError
from companies.models import Company, Mandate, Role, User
from companies.permissions import require_role

View = Callable[..., HttpResponseBase]
_IN_SWITCHER = 12


class SignedInRequest(HttpRequest):
    user: User


class CompanyRequest(SignedInRequest):
    company: Company
    mandate: Mandate
    own_mandates: list[Mandate]
    section: str


def company_urls(section: str, *pages: URLPattern) -> URLResolver:
    """Serve `company_page` views under /c/<tax_id>/, with this entry of the navigation marked."""
    if section not in SECTIONS:
        raise ValueError(f"the navigation has no entry {section!r}")
    return path("c/<str:tax_id>/", include(list(pages)), {"section": section})


def company_page(role: Role = Role.VIEWER) -> Callable[[View], View]:
    """For views under /c/<tax_id>/. To an outsider the company does not exist.

    A RuleError that the view lets through is shown on the page that the person came from.
    """

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(
            request: CompanyRequest, tax_id: str, section: str = "", **kwargs: Any
        ) -> HttpResponseBase:
            # One query serves the check and the switcher, unless the person acts for many companies.
            request.own_mandates = _first_mandates(request.user.pk)
            listed = [own for own in request.own_mandates if own.company.tax_id == tax_id]
            mandate = listed[0] if listed else _further_mandate(request.user, tax_id)
            request.company, request.mandate, request.section = mandate.company, mandate, section
            if not mandate.allows(role):
                require_role(request.user, mandate.company, role)
            try:
                accept_posted_terms(request)
                if (
                    settings.CLEARING_REQUIRE_TERMS
                    and mandate.allows(Role.APPROVER)
                    and terms_to_accept(request.user)
                ):
                    onward = {"next": request.get_full_path()} if request.method == "GET" else None
                    return redirect(reverse("portal:terms", query=onward))
                return view(request, **kwargs)
            except RuleError as refusal:
                messages.error(request, str(refusal))
                return go_back(request)

        return never_cache(login_required(guarded))

    return decorate


def go_back(request: CompanyRequest) -> HttpResponseBase:
    came_from = request.headers.get("Referer", "")
    if request.method == "POST" and url_has_allowed_host_and_scheme(came_from, {request.get_host()}):
        return redirect(came_from)
    return redirect("portal:overview", request.company.tax_id)


def _further_mandate(user: User, tax_id: str) -> Mandate:
    return get_object_or_404(_mandates_of(user.pk), company__tax_id=tax_id)


@prepared
def _first_mandates(user: int) -> QuerySet[Mandate]:
    return _mandates_of(user).order_by("company__search_name")[:_IN_SWITCHER]


def _mandates_of(user: int) -> QuerySet[Mandate]:
    return Mandate.objects.active().filter(user=user).select_related("company")
