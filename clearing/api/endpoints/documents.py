from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from rest_framework import serializers as s

from clearing.api.access import PREPARER, VIEWER, Caller
from clearing.api.fields import TABLES, Amount, Day, Id, Input, Party, TableFormat
from clearing.api.paging import Paging
from clearing.api.routes import Routes
from clearing.debts.positions import are_partners
from clearing.documents import archives, issued
from clearing.documents.booking import mark_booked
from clearing.documents.journal import journal
from clearing.documents.lookup import with_voided_at
from clearing.documents.periods import within
from clearing.documents.statement import statement
from clearing.models import Archive, Order, Round
from clearing.models.order import Capacity
from clearing.signing.evidence import signed_form_of
from companies.models import Company
from companies.tables.spreadsheets import download, table_download

routes = Routes("orders and documents")


class OrderLine(s.Serializer):
    number = s.CharField()
    issue_date = s.DateField()
    face_value = Amount(source="face")
    amount = Amount(help_text="The part that was set off.")


class PartyParticulars(s.Serializer):
    address = s.CharField()
    register_number = s.CharField()
    cash_basis_vat = s.BooleanField()


class OrderParticulars(s.Serializer):
    legal_basis = s.CharField()
    issuer = s.CharField()
    issuer_tax_id = s.CharField()
    issuer_address = s.CharField()
    holder = PartyParticulars(source="particulars.holder")
    creditor = PartyParticulars(source="particulars.creditor")
    debtor = PartyParticulars(source="particulars.debtor")
    amount_in_words = s.DictField(child=s.CharField(), help_text="By language.")
    payables_left = s.ListField(child=Amount(), help_text="What stayed open on each of the `payables`.")
    receivables_left = s.ListField(child=Amount())
    capacity = s.CharField(help_text=f"Of who approved: {', '.join(Capacity.values)}, or empty.")


class OrderSerializer(s.Serializer):
    number = s.IntegerField()
    series = s.CharField()
    date = s.DateField()
    circuit = s.IntegerField(source="content.circuit")
    minutes_number = s.IntegerField(source="content.minutes_number")
    currency = s.CharField(source="content.currency")
    amount = Amount(source="content.amount")
    creditor = Party(source="content.creditor")
    debtor = Party(source="content.debtor")
    payables = OrderLine(many=True, source="content.payables")
    receivables = OrderLine(many=True, source="content.receivables")
    particulars = OrderParticulars(
        source="voucher_content", allow_null=True, help_text="Null on orders that were issued without them."
    )
    verification_code = s.CharField(source="code")
    voided_at = s.DateTimeField(allow_null=True, help_text="Set if the ministry has reversed the circuit.")
    signed_form = s.IntegerField(allow_null=True, help_text="The form that your company signed for it.")


class ArchiveSerializer(s.Serializer):
    id = s.IntegerField()
    round = s.IntegerField(source="round_id", allow_null=True)
    state = s.ChoiceField(Archive.State.values)
    order_count = s.IntegerField()
    drawn_count = s.IntegerField()
    error = s.CharField()


class Period(Input):
    date_from = Day(required=False)
    date_to = Day(required=False)


class OrderFilter(Paging, Period):
    round = Id(required=False)
    circuit = Id(required=False)


class JournalQuery(Period, TableFormat):
    pass


class NewArchive(Input):
    round = Id(required=False, help_text="Without it, the orders of circuits that companies proposed.")


@routes.page("orders/", OrderSerializer, OrderFilter)
def list_orders(
    caller: Caller,
    date_from: date | None = None,
    date_to: date | None = None,
    round: int = 0,
    circuit: int = 0,
) -> QuerySet[Any]:
    """List your set-off orders."""
    wanted = {"leg__circuit__round": round, "leg__circuit": circuit}
    orders = Order.objects.filter(within("date", date_from, date_to), company=caller.company)
    found = with_voided_at(orders.filter(**{lookup: pk for lookup, pk in wanted.items() if pk}))
    return found.annotate(signed_form=signed_form_of("leg"))


@routes.read("orders/<row:number>/", OrderSerializer)
def get_order(caller: Caller, number: int) -> Order:
    """Read an order."""
    return get_object_or_404(list_orders(caller), number=number)


@routes.write("orders/<row:number>/booked/", PREPARER, OrderSerializer)
def mark_orders_booked(caller: Caller, number: int) -> Order:
    """Say that this order and all earlier ones are in your accounts, so that Home stops asking."""
    order = get_order(caller, number)
    mark_booked(caller.user, caller.company, number)
    return order


@routes.file("orders/<row:number>/pdf/", "pdf", signs=True)
def get_order_pdf(caller: Caller, number: int) -> HttpResponse:
    """Download an order with its annex."""
    return download(*issued.order_file(get_order(caller, number)))


@routes.file("orders/<row:number>/cancellation/", "pdf", signs=True)
def get_cancellation_pdf(caller: Caller, number: int) -> HttpResponse:
    """Download the cancellation of an order whose circuit was reversed."""
    return download(*issued.cancellation_file(get_order(caller, number)))


@routes.file("journal/", *TABLES, query=JournalQuery)
def get_journal(
    caller: Caller, format: str, date_from: date | None = None, date_to: date | None = None
) -> HttpResponse:
    """Download your set-offs as journal lines, 401 against 4111."""
    return table_download(journal(caller.company, date_from, date_to), "journal", format)


@routes.file("partners/<slug:tax_id>/statement/", *TABLES, query=TableFormat)
def get_statement(caller: Caller, tax_id: str, format: str) -> HttpResponse:
    """Download all that has moved the debts between you and a partner."""
    partner = get_object_or_404(Company, tax_id=tax_id)
    if not are_partners(caller.company, partner):
        raise Http404
    return table_download(statement(caller.company, partner), f"statement-{partner.tax_id}", format)


@routes.write("archives/", VIEWER, ArchiveSerializer, NewArchive, status=202)
def request_archive(caller: Caller, round: int = 0) -> Archive:
    """Have your orders of one round packed as a ZIP of PDFs.

    Read the archive until its state is `ready`.
    """
    own_rounds = Round.objects.filter(pk__in=caller.company.orders.values("leg__circuit__round"))
    round_ = get_object_or_404(own_rounds, pk=round) if round else None
    return archives.request_archive(caller.user, caller.company, round_)


@routes.read("archives/<row:id>/", ArchiveSerializer)
def get_archive(caller: Caller, id: int) -> Archive:
    """See how far an archive is."""
    return get_object_or_404(Archive, company=caller.company, pk=id)


@routes.file("archives/<row:id>/zip/", "zip")
def get_archive_zip(caller: Caller, id: int) -> HttpResponse:
    """Download an archive. If its orders have changed since, ask for it again."""
    return download(*archives.fetch_archive(caller.user, get_archive(caller, id)))
