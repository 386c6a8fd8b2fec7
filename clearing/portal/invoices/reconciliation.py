"""Where a company and its partners differ, and settling that singly or in bulk."""

import hashlib
from collections import defaultdict
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import BadRequest
from django.core.paginator import Paginator
from django.db.models import Sum, Window
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext
from django.views.decorators.http import require_POST, require_safe

from clearing.debts import recent_changes
from clearing.debts.differences import (
    Difference,
    differences,
    invoices_to_reconcile,
    kept_out_by_partner,
    notes_to_reconcile,
    partner_field,
)
from clearing.portal.access import CompanyRequest, company_page
from clearing.portal.invoices.tabs import tab_counts
from clearing.portal.posted import posted_ids, seen_amounts
from companies.limits import MAX_REASON_LENGTH
from companies.models import Role
from invoices.bulk_actions import in_batches
from invoices.models import Invoice
from invoices.reconciliation import (
    KEPT_OUT,
    Choices,
    agree_to_figures,
    contest_figures,
    kept_out,
    separate_invoice,
)

PER_PAGE = 25


class ReasonForm(forms.Form):
    reason = forms.CharField(
        label=gettext_lazy("Reason for contesting (optional)"),
        help_text=gettext_lazy("Your partner and the ministry see it."),
        max_length=MAX_REASON_LENGTH,
        required=False,
        widget=forms.Textarea({"rows": 2}),
    )


@company_page()
@require_safe
def overview(request: CompanyRequest) -> HttpResponse:
    company, partner = request.company, _partner(request)
    found = invoices_to_reconcile(company, partner)
    partner_total = Window(Sum(KEPT_OUT), partition_by=partner_field(company, "id"))
    by_partner = (partner_total.desc(), partner_field(company, "tax_id"), KEPT_OUT.desc(), "pk")
    page = _page(request, found.select_related("debtor", "creditor").order_by(*by_partner))
    groups, totals = defaultdict(list), defaultdict(list)
    for difference in differences(company, page):
        groups[difference.partner].append(difference)
    on_page = found.alias(other=partner_field(company, "id")).filter(other__in=[each.pk for each in groups])
    for total in kept_out_by_partner(company, on_page):
        totals[total["tax_id"]].append(total)
    return _render(
        request,
        "reconciliation",
        page=page,
        kept_out=kept_out(found),
        groups=[(other, totals[other.tax_id], rows) for other, rows in groups.items()],
        form=ReasonForm(),
    )


@company_page()
@require_safe
def notes(request: CompanyRequest) -> HttpResponse:
    found = notes_to_reconcile(request.company, _partner(request)).select_related("debtor", "creditor")
    return _render(request, "reconciliation_notes", page=_page(request, found.order_by("-face", "pk")))


@company_page()
@require_safe
def changes(request: CompanyRequest) -> HttpResponse:
    page = _page(request, recent_changes.changed_lately(request.company))
    described = recent_changes.describe_changes(request.company, list(page))
    return _render(request, "changes", page=page, changes=described, days=recent_changes.DAYS)


@company_page(Role.PREPARER)
@require_POST
def settle(request: CompanyRequest) -> HttpResponseBase:
    """`do` is "agree" or "contest" for those ticked, and has ":" and an id after that for one invoice."""
    choice, _colon, single = request.POST.get("do", "").partition(":")
    if choice not in Choices._fields:
        raise BadRequest
    wanted = posted_ids([single] if single else request.POST.getlist("ids"))
    ids = list(invoices_to_reconcile(request.company).filter(pk__in=wanted).values_list("pk", flat=True))
    seen, form = seen_amounts(request.POST, choice, ids), ReasonForm(request.POST)
    if seen.keys() != set(ids):
        raise BadRequest
    if not wanted:
        messages.warning(request, _("No invoice was selected."))
    elif form.is_valid():
        _settle(request, choice, seen, form.cleaned_data["reason"])
    else:
        messages.error(request, " ".join(map(str, form.errors["reason"])))
    return redirect(_way_back(request, wanted))


@company_page(Role.PREPARER)
def settle_all(request: CompanyRequest) -> HttpResponse:
    """All of one partner's. It first shows what the company's figures become, since not all were in sight."""
    choice, partner = "contest" if request.GET.get("do") == "contest" else "agree", _partner(request)
    back = reverse("portal:reconciliation", args=[request.company.tax_id])
    invoices = invoices_to_reconcile(request.company, partner).select_related("debtor", "creditor")
    found = differences(request.company, invoices.order_by("pk")) if partner else []
    if not found:
        return redirect(back)
    seen = {each.pk: getattr(each.choices, choice) for each in found}
    digest = hashlib.sha256(repr(seen).encode()).hexdigest()
    form = ReasonForm(request.POST if request.method == "POST" else None)
    if form.is_bound and request.POST.get("reviewed") != digest:
        form.add_error(None, _("The matching invoices have changed. Check the figures, then try again."))
    if form.is_valid():
        _settle(request, choice, seen, form.cleaned_data["reason"])
        return redirect(back)
    if choice == "agree":
        del form.fields["reason"]
    context = {
        "title": _("Agree to all") if choice == "agree" else _("Contest all"),
        "tab": "reconciliation",
        "agrees": choice == "agree",
        "partner": found[0].partner,
        "totals": _before_and_after(found, seen),
        "form": form,
        "digest": digest,
        "back": back,
    }
    return render(request, "clearing/portal/invoices/reconcile_all.html", context)


@company_page(Role.PREPARER)
@require_POST
def separate(request: CompanyRequest, pk: int) -> HttpResponse:
    invoice = get_object_or_404(Invoice.objects.booked().of(request.company), pk=pk)
    other = separate_invoice(request.user, request.company, invoice, request.POST.get("number", ""))
    messages.success(request, _("%(number)s is now an invoice of its own.") % {"number": other.number})
    return redirect("portal:invoice", request.company.tax_id, other.pk)


def _settle(request: CompanyRequest, choice: str, seen: dict[int, int], reason: str) -> None:
    def act(ids: list[int]) -> int:
        if choice == "agree":
            return agree_to_figures(request.user, request.company, ids, seen)
        return contest_figures(request.user, request.company, ids, reason, seen)

    count = in_batches(act, sorted(seen))
    done = ngettext(
        "Your figure is recorded on %(count)s invoice.",
        "Your figures are recorded on %(count)s invoices.",
        count,
    )
    messages.success(request, done % {"count": count} if count else _("Nothing needed changing."))


def _before_and_after(found: list[Difference], after: dict[int, int]) -> list[dict[str, Any]]:
    groups = defaultdict(list)
    for each in found:
        groups[each.invoice.currency, each.owes].append(each)
    return [
        {
            "currency": currency,
            "owes": owes,
            "count": len(group),
            "before": sum(each.own.balance if each.own else each.invoice.open_amount for each in group),
            "after": sum(after[each.pk] for each in group),
        }
        for (currency, owes), group in sorted(groups.items())
    ]


def _way_back(request: CompanyRequest, ids: list[int]) -> str:
    tax_id, came_from = request.company.tax_id, request.POST.get("back")
    if came_from == "invoice" and ids:
        return reverse("portal:invoice", args=[tax_id, ids[0]])
    page = "portal:changes" if came_from == "changes" else "portal:reconciliation"
    return reverse(page, args=[tax_id], query=request.GET)


def _partner(request: CompanyRequest) -> str:
    return request.GET.get("partner", "")[:40]


def _page(request: CompanyRequest, rows: Any) -> Any:
    return Paginator(rows, PER_PAGE).get_page(request.GET.get("page"))


def _render(request: CompanyRequest, view: str, **context: Any) -> HttpResponse:
    company, partner = request.company, _partner(request)
    context |= {
        "title": _("Reconciliation"),
        "tab": "reconciliation",
        **tab_counts(company),
        "view": view,
        "partner": partner,
        "invoice_count": invoices_to_reconcile(company, partner).count(),
        "note_count": notes_to_reconcile(company, partner).count(),
    }
    return render(request, f"clearing/portal/invoices/{view}.html", context)
