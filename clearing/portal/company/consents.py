"""Standing consent: rules by which circuits are accepted automatically."""

from typing import Any

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Count, Exists, OuterRef
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_POST, require_safe

from clearing.circuits.allowances import amount_used
from clearing.circuits.consents import give_consent, in_force, revoke_consent
from clearing.debts.positions import currencies_of, partners_of
from clearing.portal.access import CompanyRequest, company_page
from clearing.portal.forms import refusals_shown_on
from clearing.portal.signing.signed_forms import go_to_form, wants_to_sign
from clearing.signed_answers.forms import request_consent_form
from companies.models import Company, Role
from invoices.fields import DayField, MoneyField

PER_PAGE = 20


class ConsentForm(forms.Form):
    max_amount = MoneyField(
        label=gettext_lazy("Largest amount per circuit"),
        help_text=gettext_lazy(
            "For circuits that companies propose, this is the total for each proposer over 30 days. "
            "In a round's closing pass, it is the total for each partner."
        ),
    )
    max_total = MoneyField(
        label=gettext_lazy("Overall cap (optional)"),
        help_text=gettext_lazy("The most that this consent accepts in all, for as long as it is valid."),
        required=False,
    )
    currency = forms.ChoiceField(
        label=gettext_lazy("Currency"), widget=forms.Select(attrs={"class": "short"})
    )
    valid_until = DayField(label=gettext_lazy("Valid until"))
    scope = forms.ChoiceField(
        label=gettext_lazy("Partners"),
        widget=forms.RadioSelect,
        choices=[
            ("any", gettext_lazy("Any partner")),
            ("chosen", gettext_lazy("Only partners that I choose")),
        ],
    )
    partners = forms.MultipleChoiceField(label=gettext_lazy("Chosen partners"), required=False)

    def __init__(self, company: Company, data: Any) -> None:
        super().__init__(data)
        self.known = {partner.tax_id: partner for partner in partners_of(company).only("tax_id", "name")}
        fields: Any = self.fields
        fields["currency"].choices = [(code, code) for code in currencies_of(company)]
        fields["partners"].choices = list(self.known.items())

    def clean_partners(self) -> list[Company]:
        if self.cleaned_data.get("scope") != "chosen":
            return []
        if not self.cleaned_data["partners"]:
            raise forms.ValidationError(_("Choose at least one partner."))
        return [self.known[tax_id] for tax_id in set(self.cleaned_data["partners"])]


@company_page()
@require_safe
def consents(request: CompanyRequest) -> HttpResponse:
    rules = request.company.consents.annotate(
        applies=Exists(in_force().filter(pk=OuterRef("pk"))), uses=Count("approvals"), used=amount_used()
    )
    rules = rules.select_related("author").prefetch_related("partners").order_by("-applies", "-pk")
    page = Paginator(rules, PER_PAGE).get_page(request.GET.get("page"))
    return render(
        request, "clearing/portal/company/consents.html", {"page": page, "today": timezone.localdate()}
    )


@company_page(Role.APPROVER)
def new(request: CompanyRequest) -> HttpResponse:
    form = ConsentForm(request.company, request.POST if request.method == "POST" else None)
    if form.is_valid():
        rule = {name: value for name, value in form.cleaned_data.items() if name != "scope"}
        with refusals_shown_on(form, amount="max_amount", date="valid_until"):
            if wants_to_sign(request):
                return go_to_form(request_consent_form(request.user, request.company, **rule))
            give_consent(request.user, request.company, **rule)
            messages.success(request, _("Your consent applies to circuits that are proposed from now on."))
            return redirect("portal:consents", request.company.tax_id)
    context = {"form": form, "chosen": set(request.POST.getlist("partners"))}
    return render(request, "clearing/portal/company/consent_new.html", context)


@company_page(Role.APPROVER)
@require_POST
def revoke(request: CompanyRequest, pk: int) -> HttpResponse:
    revoke_consent(request.user, get_object_or_404(request.company.consents, pk=pk))
    messages.success(request, _("The consent has been revoked. Acceptances that it has already given stand."))
    return redirect("portal:consents", request.company.tax_id)
