"""The companies in a company's books."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Q, QuerySet, Sum
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from clearing.circuits.proposals import propose_set_off
from clearing.debts.exclusions import set_partner_excluded
from clearing.debts.positions import find_partner, free_to_net, positions
from clearing.messaging.partner_reminders import invite_or_remind, last_reminded
from clearing.models import Leg
from clearing.portal import lists
from clearing.portal.access import CompanyRequest, company_page
from clearing.portal.company import circuit_rows, partner_list
from clearing.portal.forms import refusals_shown_on
from companies.db.prepared import prepared
from companies.models import Company, Role
from companies.tables.spreadsheets import table_download
from invoices.fields import MoneyField
from invoices.models import CreditNote

PER_PAGE = 50


class SearchForm(forms.Form):
    q = forms.CharField(label=gettext_lazy("Name or tax id"), required=False, max_length=200)
    kept_out = forms.BooleanField(label=gettext_lazy("Only those kept out of netting"), required=False)
    mutual = forms.BooleanField(label=gettext_lazy("Only those with debts both ways"), required=False)


class SetOffForm(forms.Form):
    currency = forms.RegexField("^[A-Z]{3}$", widget=forms.HiddenInput)
    amount = MoneyField(label=gettext_lazy("Amount to set off"))


class ReminderForm(forms.Form):
    email = forms.EmailField(
        label=gettext_lazy("E-mail address of your contact there (optional)"),
        help_text=gettext_lazy("Give it if the partner may not have joined yet."),
        required=False,
    )


@company_page()
@require_safe
def partners(request: CompanyRequest) -> HttpResponse:
    company, form, sorting = (
        request.company,
        SearchForm(request.GET),
        lists.Sorting(request, partner_list.COLUMNS),
    )
    context: dict[str, Any] = {"form": form, "sorting": sorting, "filtered": True, "page": []}
    if form.is_valid():
        wanted = partner_list.PartnerFilter(**form.cleaned_data)
        if extension := lists.export_format(request):
            found = partner_list.sorted_partners(company, wanted, sorting.key)
            table = partner_list.as_table(company, lists.only_ticked(found, request.GET.getlist("ids")))
            return table_download(table, f"partners-{timezone.localdate()}", extension)
        page = partner_list.page_of_partners(request, wanted, sorting.key, PER_PAGE)
        context |= {"page": page, "rows": partner_list.as_rows(company, list(page)), "filtered": any(wanted)}
    return render(request, "clearing/portal/company/partners.html", context)


@company_page()
@require_safe
def partner(request: CompanyRequest, partner_tax_id: str) -> HttpResponse:
    return _partner_page(request, _partner(request, partner_tax_id))


@company_page(Role.PREPARER)
@require_POST
def netting(request: CompanyRequest, partner_tax_id: str) -> HttpResponse:
    excluded = request.POST.get("netting") == "out"
    set_partner_excluded(request.user, request.company, _partner(request, partner_tax_id), excluded)
    if excluded:
        messages.success(request, _("New circuits will leave this partner out."))
    else:
        messages.success(request, _("New circuits may include this partner again."))
    return redirect("portal:partner", request.company.tax_id, partner_tax_id)


@company_page(Role.PREPARER)
@require_http_methods(["GET", "HEAD", "POST"])
def remind(request: CompanyRequest, partner_tax_id: str) -> HttpResponse:
    company, other = request.company, _partner(request, partner_tax_id)
    form = ReminderForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with refusals_shown_on(form):
            invite_or_remind(request.user, company, other, form.cleaned_data["email"])
            messages.success(request, _("If this partner uses Clearing, its people will get your reminder."))
            if email := form.cleaned_data["email"]:
                messages.success(request, _("An invitation is going to %(email)s.") % {"email": email})
            return redirect("portal:partner", company.tax_id, partner_tax_id)
    context = {"partner": other, "form": form, "last": last_reminded(company, [other]).get(other.pk)}
    return render(request, "clearing/portal/company/partner_remind.html", context)


@company_page(Role.APPROVER)
@require_POST
def set_off(request: CompanyRequest, partner_tax_id: str) -> HttpResponse:
    other, form = _partner(request, partner_tax_id), SetOffForm(request.POST)
    if form.is_valid():
        with refusals_shown_on(form):
            circuit = propose_set_off(request.user, request.company, other, **form.cleaned_data)
            messages.success(request, _("The set-off has been proposed. Both companies must accept it."))
            return redirect("portal:circuit", request.company.tax_id, circuit.pk)
    return _partner_page(request, other, form)


def _partner(request: CompanyRequest, tax_id: str) -> Company:
    if found := find_partner(request.company, tax_id):
        return found
    raise Http404


def _partner_page(request: CompanyRequest, other: Company, posted: SetOffForm | None = None) -> HttpResponse:
    company = request.company
    [position] = positions(company, [other])
    offers = []
    for currency in (each.currency for each in position.balances if each.payable and each.receivable):
        if most := free_to_net(company, other.tax_id, other.tax_id, currency):
            form = SetOffForm(initial={"currency": currency, "amount": most}, auto_id=f"%s_{currency}")
            if posted and posted.data.get("currency") == currency:
                form = posted
            offers.append((currency, most, form))
    context = {
        "partner": other,
        "position": position,
        "offers": offers,
        "form": posted,
        "credits": _unassigned_credits(company, other),
        "rows": circuit_rows.with_stages(_latest_legs(company, other)),
    }
    return render(request, "clearing/portal/company/partner.html", context)


@prepared
def _unassigned_credits(company: Company, other: Company) -> QuerySet[Any, Any]:
    credits = CreditNote.objects.booked().of(company).of(other).filter(unassigned__gt=0)
    return credits.values("creditor", "currency").annotate(total=Sum("unassigned")).order_by("currency")


@prepared
def _latest_legs(company: Company, other: Company) -> QuerySet[Leg]:
    legs = Leg.objects.of(company).filter(Q(creditor=other) | Q(owed_by=other))
    return circuit_rows.sorted_legs(legs, circuit_rows.NEWEST_FIRST)[: circuit_rows.ON_OTHER_PAGES]
