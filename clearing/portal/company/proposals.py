"""A company's own longer circuits, and those in which others ask it to take part."""

import re
from typing import Any

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import QuerySet, Sum
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_POST, require_safe

from clearing.circuits.proposals import agree_to_proposal, decline_proposal, propose_ring
from clearing.debts.positions import currencies_of, partners_of
from clearing.models import Proposal, ProposalMember
from clearing.portal.access import CompanyRequest, company_page
from clearing.portal.forms import refusals_shown_on
from companies.db.prepared import prepared
from companies.models import Company, Role
from invoices.fields import MoneyField
from invoices.models import FREE, Invoice
from invoices.money import localised

PER_PAGE = 20
_IN_PICKER = 200


class RingForm(forms.Form):
    """The two pickers and the typed tax ids together give the ring, in that order."""

    supplier = forms.ChoiceField(label=gettext_lazy("The supplier that you owe"), required=False)
    tax_ids = forms.CharField(
        label=gettext_lazy("Tax ids of the companies in between, if any"),
        help_text=gettext_lazy(
            "One on each line. Begin with the company that your supplier owes, "
            "and end with the one that owes your customer."
        ),
        required=False,
        max_length=600,
        widget=forms.Textarea(attrs={"rows": 3}),
    )
    customer = forms.ChoiceField(label=gettext_lazy("The customer that owes you"), required=False)
    currency = forms.ChoiceField(
        label=gettext_lazy("Currency"), widget=forms.Select(attrs={"class": "short"})
    )
    max_amount = MoneyField(
        label=gettext_lazy("Most to set off"),
        help_text=gettext_lazy("Every member sees this figure. The circuit itself may come out smaller."),
    )

    def __init__(self, company: Company, data: Any) -> None:
        super().__init__(data)
        fields: Any = self.fields
        fields["currency"].choices = [(code, code) for code in currencies_of(company)]
        fields["supplier"].choices = _picker(
            company, "debtor", "creditor", _("Another: type it as the first tax id")
        )
        fields["customer"].choices = _picker(
            company, "creditor", "debtor", _("Another: type it as the last tax id")
        )

    def clean_tax_ids(self) -> list[str]:
        return [part.strip() for part in re.split(r"[\n,;]", self.cleaned_data["tax_ids"]) if part.strip()]

    def ring(self) -> list[str]:
        given = self.cleaned_data
        return [tax_id for tax_id in (given["supplier"], *given["tax_ids"], given["customer"]) if tax_id]


def count_pending(company: Company) -> int:
    """How many proposals wait for the company's answer."""
    return len(_pending(company))


@company_page()
@require_safe
def proposals(request: CompanyRequest) -> HttpResponse:
    places = ProposalMember.objects.of(request.company).order_by("-proposal")
    page = Paginator(places, PER_PAGE).get_page(request.GET.get("page"))
    named = {tax_id for place in page for tax_id in (place.creditor_tax_id, place.debtor_tax_id)}
    # Anybody can put any tax id beside this company's, so only its real partners get a name.
    known = {partner.tax_id: partner for partner in partners_of(request.company).filter(tax_id__in=named)}
    rows = [(place, known.get(place.creditor_tax_id), known.get(place.debtor_tax_id)) for place in page]
    return render(request, "clearing/portal/company/proposals.html", {"page": page, "rows": rows})


@company_page(Role.APPROVER)
def new(request: CompanyRequest) -> HttpResponse:
    form = RingForm(request.company, request.POST if request.method == "POST" else None)
    if form.is_valid():
        with refusals_shown_on(form, amount="max_amount"):
            given = form.cleaned_data
            propose_ring(request.user, request.company, form.ring(), given["currency"], given["max_amount"])
            return _done(request, _("Your proposal is open. It becomes a circuit if all agree to take part."))
    return render(request, "clearing/portal/company/proposal_new.html", {"form": form})


@company_page(Role.APPROVER)
@require_POST
def agree(request: CompanyRequest, pk: int) -> HttpResponse:
    proposal = agree_to_proposal(request.user, request.company, _own(request, pk).pk)
    if proposal.circuit_id:
        messages.success(request, _("All have agreed to take part. Here is the circuit that came of it."))
        return redirect("portal:circuit", request.company.tax_id, proposal.circuit_id)
    return _done(request, _("You have agreed to take part."))


@company_page(Role.APPROVER)
@require_POST
def decline(request: CompanyRequest, pk: int) -> HttpResponse:
    decline_proposal(request.user, request.company, _own(request, pk).pk)
    return _done(request, _("The proposal has been called off."))


def _own(request: CompanyRequest, pk: int) -> Proposal:
    return get_object_or_404(ProposalMember.objects.of(request.company), proposal=pk).proposal


def _done(request: CompanyRequest, message: str) -> HttpResponse:
    messages.success(request, message)
    return redirect("portal:proposals", request.company.tax_id)


def _picker(company: Company, own: str, other: str, another: str) -> list[tuple[str, str]]:
    """The partners on one side with the most that is free to net, by name."""
    invoices = Invoice.objects.nettable().filter(**{own: company})
    invoices = invoices.exclude(**{f"{other}__in": company.exclusions.values("partner")})
    sums = invoices.values_list(f"{other}__search_name", f"{other}__tax_id", f"{other}__name", "currency")
    largest = list(sums.annotate(free=Sum(FREE)).order_by("-free")[:_IN_PICKER])
    labels: dict[str, str] = {}
    for _sort_name, tax_id, name, currency, free in sorted(largest):
        labels[tax_id] = f"{labels.get(tax_id, name or tax_id)} · {localised(free, currency)}"
    return [("", another if len(largest) == _IN_PICKER else _("Choose a partner")), *labels.items()]


@prepared
def _pending(company: Company) -> QuerySet[ProposalMember, int]:
    return ProposalMember.objects.of(company).pending().values_list("pk", flat=True)
