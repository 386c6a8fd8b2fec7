"""A company's set-off orders."""

from collections.abc import Iterator
from typing import Any

from django.contrib import messages
from django.core.exceptions import BadRequest
from django.db.models import Count, Q, QuerySet, Sum
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_POST, require_safe

from clearing.documents import issued
from clearing.documents.booking import mark_booked, orders_to_book
from clearing.documents.periods import within
from clearing.models import Circuit, Order
from clearing.portal import lists
from clearing.portal.access import CompanyRequest, company_page
from clearing.portal.documents.forms import OrderFilter
from clearing.portal.lists import Column
from clearing.portal.posted import posted_ids
from clearing.signing.evidence import signed_form_of
from companies.db.prepared import prepared
from companies.models import Company, Role
from companies.tables.spreadsheets import download, table_download
from invoices.money import to_decimal

# In an address, instead of a round's number: the circuits that companies proposed.
PROPOSED = "proposed"
_PER_PAGE = 50
_STATES = {"valid": Circuit.State.SETTLED, "void": Circuit.State.REVERSED}
_COLUMNS = (
    Column("number", gettext_lazy("Order"), largest_first=True),
    Column("amount", gettext_lazy("Amount"), is_amount=True),
    Column("date", gettext_lazy("Date"), largest_first=True),
    Column("supplier", gettext_lazy("Supplier")),
    Column("customer", gettext_lazy("Customer")),
    Column("circuit", gettext_lazy("Circuit"), largest_first=True),
)
_SORTED_BY = {
    "amount": "leg__circuit__amount",
    "supplier": "leg__creditor__search_name",
    "customer": "leg__owed_by__search_name",
    "circuit": "leg__circuit",
}

_Wanted = tuple[tuple[str, Any], ...]  # the filters that are in use


@company_page()
@require_safe
def orders(request: CompanyRequest) -> HttpResponse:
    company, sorting = request.company, lists.Sorting(request, _COLUMNS)
    filtered = any(request.GET.get(name) for name in OrderFilter.base_fields)
    form = OrderFilter(request.GET if filtered else None)
    context: dict[str, Any] = {"form": form, "sorting": sorting, "filtered": filtered, "page": []}
    if not filtered or form.is_valid():
        wanted = tuple(form.cleaned_data.items()) if filtered else ()
        if extension := lists.export_format(request):
            found = lists.only_ticked(_listed(company, wanted, sorting.key), request.GET.getlist("ids"))
            return table_download(_as_table(found), f"orders-{timezone.localdate()}", extension)
        sums = _sums(company, wanted=wanted)
        count = sum(number for _state, _currency, number, _amount in sums)
        context["totals"] = sorted(row[1:] for row in sums if row[0] == Circuit.State.SETTLED)
        context["page"] = lists.fetch_page(
            request,
            count,
            _PER_PAGE,
            lambda start: _page(company, wanted=wanted, sort=sorting.key, start=start),
        )
        context |= _to_book(company) if count else {}
    return render(request, "clearing/portal/documents/orders.html", context)


@company_page(Role.PREPARER)
@require_POST
def booked(request: CompanyRequest) -> HttpResponse:
    numbers = posted_ids([request.POST.get("through", "")])
    if not numbers:
        raise BadRequest
    mark_booked(request.user, request.company, numbers[0])
    messages.success(request, _("These orders are marked as booked."))
    return redirect("portal:orders", request.company.tax_id)


@company_page()
@require_safe
def order_pdf(request: CompanyRequest, number: str) -> HttpResponse:
    order = get_object_or_404(Order, company=request.company, number=number)
    return download(*issued.order_file(order))


@company_page()
@require_safe
def cancellation_pdf(request: CompanyRequest, number: str) -> HttpResponse:
    order = get_object_or_404(Order, company=request.company, number=number)
    return download(*issued.cancellation_file(order))


def _to_book(company: Company) -> dict[str, Any]:
    waiting = orders_to_book(company)
    return {
        "to_book": sum(each.orders for each in waiting),
        "first_to_book": min((each.first for each in waiting), default=None),
        "book_since": min((each.since for each in waiting), default=None),
        "last_to_book": max((each.last for each in waiting), default=None),
    }


@prepared
def _sums(company: Company, *, wanted: _Wanted) -> QuerySet[Any, Any]:
    grouped = _matching(company, dict(wanted)).values_list("leg__circuit__state", "leg__circuit__currency")
    return grouped.annotate(Count("pk"), Sum("leg__circuit__amount"))


@prepared
def _page(company: Company, *, wanted: _Wanted, sort: str, start: int) -> QuerySet[Order]:
    ids = _listed(company, wanted, sort).values("pk")[start : start + _PER_PAGE]
    return _listed(company, (), sort).filter(pk__in=ids).annotate(signed_form=signed_form_of("leg"))


def _listed(company: Company, wanted: _Wanted, sort: str) -> QuerySet[Order]:
    shown = [f"leg__circuit__{name}" for name in ("state", "amount", "currency")]
    shown += [f"leg__{partner}__{name}" for partner in ("creditor", "owed_by") for name in ("name", "tax_id")]
    found = _matching(company, dict(wanted)).select_related("leg__circuit", "leg__creditor", "leg__owed_by")
    return found.only("series", "number", "date", *shown).order_by(*lists.ordering(sort, _SORTED_BY))


def _matching(company: Company, wanted: dict[str, Any]) -> QuerySet[Order]:
    found = Order.objects.filter(company=company)
    if wanted.get("partner"):
        partners = Company.objects.search(wanted["partner"])
        found = found.filter(Q(leg__creditor__in=partners) | Q(leg__owed_by__in=partners))
    exact = {
        "number": wanted.get("number"),
        "leg__circuit__round": wanted.get("round"),
        "leg__circuit__state": _STATES.get(wanted.get("state", "")),
    }
    given = {lookup: value for lookup, value in exact.items() if value is not None}
    return found.filter(within("date", wanted.get("start"), wanted.get("end")), **given)


def _as_table(found: QuerySet[Order]) -> Iterator[list[Any]]:
    supplier, customer, tax_id = _("Supplier"), _("Customer"), _("Tax id")
    yield [
        *(_("Order"), _("Date"), _("Amount"), _("Currency"), _("State"), _("Circuit")),
        *(supplier, f"{supplier}: {tax_id}", customer, f"{customer}: {tax_id}"),
    ]
    for order in found.iterator():
        circuit, creditor, debtor = order.leg.circuit, order.leg.creditor, order.leg.owed_by
        state = _("Void") if order.is_void else _("Valid")
        yield [
            *(str(order), order.date, to_decimal(circuit.amount), circuit.currency, state, circuit.pk),
            *(creditor.name, creditor.tax_id, debtor.name, debtor.tax_id),
        ]
