"""A company's credit notes, and assigning those that wait."""

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_POST

from clearing.portal import lists
from clearing.portal.access import CompanyRequest, company_page
from clearing.portal.invoices.tabs import tab_counts
from clearing.portal.lists import Column
from companies.models import Role
from companies.tables.spreadsheets import table_download
from invoices.credits import accept_credit, withdraw_credit
from invoices.export import DocumentResource
from invoices.forms import AssignForm
from invoices.models import CreditNote, Invoice

_COLUMNS = (
    Column("number", gettext_lazy("Number")),
    Column("supplier", gettext_lazy("Supplier")),
    Column("customer", gettext_lazy("Customer")),
    Column("issue_date", gettext_lazy("Issued"), largest_first=True),
    Column("amount", gettext_lazy("Value"), is_amount=True),
    Column("unassigned", gettext_lazy("Waiting to be assigned"), is_amount=True),
)
_SORTED_BY = {"supplier": "creditor__search_name", "customer": "debtor__search_name", "amount": "face"}


@company_page()
def credit_notes(request: CompanyRequest) -> HttpResponse:
    sorting = lists.Sorting(request, _COLUMNS)
    notes = CreditNote.objects.booked().of(request.company).order_by(*lists.ordering(sorting.key, _SORTED_BY))
    if extension := lists.export_format(request):
        ticked = lists.only_ticked(notes, request.GET.getlist("ids"))
        table = DocumentResource(party=request.company).table_for(extension, Invoice.objects.none(), ticked)
        return table_download(table, f"credit-notes-{timezone.localdate()}", extension)
    page = Paginator(notes.select_related("debtor", "creditor"), 50).get_page(request.GET.get("page"))
    context = {"page": page, "sorting": sorting, "tab": "credits", **tab_counts(request.company)}
    return render(request, "clearing/portal/invoices/credit_notes.html", context)


@company_page()
def credit_note(request: CompanyRequest, pk: int) -> HttpResponse:
    note = _own(request, pk)
    return _page(request, note, AssignForm(note))


@company_page(Role.PREPARER)
@require_POST
def assign(request: CompanyRequest, pk: int) -> HttpResponse:
    note = _own(request, pk)
    form = AssignForm(note, request.POST)
    if not form.is_valid():
        return _page(request, note, form)
    messages.success(request, form.save(request.user, request.company))
    return redirect("portal:credit_note", request.company.tax_id, pk)


@company_page(Role.PREPARER)
@require_POST
def accept(request: CompanyRequest, pk: int) -> HttpResponse:
    accept_credit(request.user, request.company, _own(request, pk))
    messages.success(request, _("The credit note is accepted."))
    return _back(request, pk)


@company_page(Role.PREPARER)
@require_POST
def withdraw(request: CompanyRequest, pk: int) -> HttpResponse:
    withdraw_credit(request.user, request.company, _own(request, pk))
    messages.success(request, _("The credit note is withdrawn."))
    return _back(request, pk)


def _back(request: CompanyRequest, pk: int) -> HttpResponse:
    lists = {"reconciliation": "portal:reconciliation_notes", "changes": "portal:changes"}
    if came_from := lists.get(request.POST.get("back", "")):
        return redirect(came_from, request.company.tax_id)
    return redirect("portal:credit_note", request.company.tax_id, pk)


def _own(request: CompanyRequest, pk: int) -> CreditNote:
    return get_object_or_404(CreditNote.objects.saved().of(request.company), pk=pk)


def _page(request: CompanyRequest, note: CreditNote, form: AssignForm) -> HttpResponse:
    context = {
        "title": _("Credit note %(number)s") % {"number": note.number},
        "tab": "credits",
        "note": note,
        "form": form,
    }
    return render(request, "clearing/portal/invoices/credit_note.html", context)
