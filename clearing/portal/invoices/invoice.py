"""One invoice: its page and its payments."""

from django.contrib import messages
from django.db.models import QuerySet
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from clearing.debts.differences import differences
from clearing.models import Reservation
from clearing.portal.access import CompanyRequest, company_page
from clearing.portal.invoices.sides import Side
from companies.db.prepared import prepared
from companies.errors import RuleError
from companies.models import Company, Role
from invoices.forms import PaymentForm
from invoices.history import history
from invoices.models import Invoice
from invoices.payments import reverse_payment


@company_page()
def invoice(request: CompanyRequest, pk: int) -> HttpResponse:
    found = _own(request, pk)
    context = {
        "title": _("Invoice %(number)s") % {"number": found.number},
        "invoice": found,
        "side": Side(found, request.company),
        "difference": next(iter(differences(request.company, [found])), None),
        "steps": history(found, request.company),
        "reservations": _reservations(found),
    }
    return render(request, "clearing/portal/invoices/invoice.html", context)


@company_page(Role.PREPARER)
def pay(request: CompanyRequest, pk: int) -> HttpResponse:
    found = _own(request, pk)
    if found.withdrawn:
        return redirect("portal:invoice", request.company.tax_id, pk)
    form = PaymentForm(found, request.POST if request.method == "POST" else None, request.company)
    if form.is_valid():
        try:
            form.save(request.user, request.company)
        except RuleError as refusal:
            form.add_error(refusal.code if refusal.code in form.fields else None, str(refusal))
        else:
            messages.success(request, _("The payment is recorded."))
            return redirect("portal:invoice", request.company.tax_id, pk)
    title = _("Record a payment on invoice %(number)s") % {"number": found.number}
    return render(
        request, "clearing/portal/invoices/pay.html", {"title": title, "invoice": found, "form": form}
    )


@company_page(Role.PREPARER)
@require_POST
def reverse(request: CompanyRequest, pk: int, entry: int) -> HttpResponse:
    reverse_payment(request.user, request.company, get_object_or_404(_own(request, pk).entries, pk=entry))
    messages.success(request, _("The payment is reversed."))
    return redirect("portal:invoice", request.company.tax_id, pk)


def _own(request: CompanyRequest, pk: int) -> Invoice:
    for found in _of_company(request.company, pk) if pk < 2**63 else ():  # A database refuses a larger one.
        return found
    raise Http404


@prepared
def _of_company(company: Company, pk: int) -> QuerySet[Invoice]:
    related = ("debtor", "creditor", "reported_by", "source__company", "source__confirmed_by")
    return Invoice.objects.saved().of(company).filter(pk=pk).select_related(*related)


@prepared
def _reservations(invoice: Invoice) -> QuerySet[Reservation]:
    standing = Reservation.objects.filter(invoice=invoice).exclude(state=Reservation.State.RELEASED)
    return standing.select_related("leg__circuit").order_by("pk")
