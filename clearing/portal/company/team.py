"""The people who act for a company."""

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_POST

from clearing.messaging.account_mail import invite_colleague
from clearing.portal.access import CompanyRequest, company_page
from clearing.portal.forms import refusals_shown_on
from companies.invitations import cancel_invitation, open_invitations
from companies.mandates import change_role, revoke_mandate
from companies.models import Mandate, Role
from companies.permissions import require_role


class RoleForm(forms.Form):
    role = forms.ChoiceField(
        label=gettext_lazy("Role"),
        widget=forms.RadioSelect,
        initial=Role.VIEWER,
        choices=[
            (Role.VIEWER, gettext_lazy("Viewer: sees everything and downloads documents")),
            (Role.PREPARER, gettext_lazy("Preparer: also imports, confirms and disputes invoices")),
            (Role.APPROVER, gettext_lazy("Approver: also answers circuits and manages the team")),
        ],
    )


class InvitationForm(RoleForm):
    email = forms.EmailField(label=gettext_lazy("E-mail address"), max_length=254)

    field_order = ["email", "role"]


@company_page()
def team(request: CompanyRequest) -> HttpResponse:
    company, form = request.company, InvitationForm()
    if request.method == "POST":
        require_role(request.user, company, Role.APPROVER)
        form = InvitationForm(request.POST)
    if form.is_valid():
        with refusals_shown_on(form):
            invitation = invite_colleague(request.user, company, **form.cleaned_data)
            return _done(
                request, _("An invitation is on its way to %(email)s.") % {"email": invitation.email}
            )
    context = {
        "form": form,
        "mandates": company.mandates.active().select_related("user").order_by("user__email"),
        "invitations": open_invitations().filter(company=company).order_by("email"),
    }
    return render(request, "clearing/portal/company/team.html", context)


@company_page(Role.APPROVER)
def member(request: CompanyRequest, pk: int) -> HttpResponse:
    mandate = get_object_or_404(request.company.mandates.active().select_related("user"), pk=pk)
    form = RoleForm(request.POST if request.method == "POST" else None, initial={"role": mandate.role})
    if form.is_valid():
        with refusals_shown_on(form, last_approver="role"):
            change_role(request.user, mandate, form.cleaned_data["role"])
            return _done(request, _("The role has been saved."))
    approvers = request.company.mandates.active().filter(role=Role.APPROVER)
    context = {"form": form, "member": mandate, "last_approver": not approvers.exclude(pk=pk).exists()}
    return render(request, "clearing/portal/company/member.html", context)


@company_page(Role.APPROVER)
@require_POST
def revoke(request: CompanyRequest, pk: int) -> HttpResponse:
    # Requests to the ministry are not the team's to see.
    held = request.company.mandates.filter(state__in=[Mandate.State.ACTIVE, Mandate.State.REVOKED])
    mandate = get_object_or_404(held, pk=pk)
    revoke_mandate(request.user, mandate)
    messages.success(request, _("The mandate has been revoked."))
    if mandate == request.mandate:
        return redirect("portal:companies")
    return redirect("portal:team", request.company.tax_id)


@company_page(Role.APPROVER)
@require_POST
def cancel(request: CompanyRequest, pk: int) -> HttpResponse:
    cancel_invitation(request.user, get_object_or_404(request.company.invitations, pk=pk))
    return _done(request, _("The invitation's link no longer works."))


def _done(request: CompanyRequest, message: str) -> HttpResponse:
    messages.success(request, message)
    return redirect("portal:team", request.company.tax_id)
