from datetime import date
from typing import Any

from django.db.models import Q, QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers as s

from clearing.api.access import PREPARER, Caller
from clearing.api.endpoints.reports import DocumentFilter, DocumentSerializer, NewDocument, narrowed, report
from clearing.api.fields import Amount, AmountInput, Day, Input, id_list
from clearing.api.routes import Routes
from invoices import standing
from invoices.models import Invoice
from invoices.models.invoice import InvoiceQuerySet

routes = Routes("invoices")


@extend_schema_field(bool)
class OwnFlag(s.Field):
    """One of the flags that each party has; the partner's is not shown."""

    def __init__(self, flag: str, **options: Any) -> None:
        super().__init__(source="*", **options)
        self.flag = flag

    def to_representation(self, invoice: Invoice) -> bool:
        side = "debtor" if invoice.debtor_id == self.context["company"] else "creditor"
        return getattr(invoice, f"{side}_{self.flag}")


class InvoiceSerializer(DocumentSerializer):
    due_date = s.DateField(allow_null=True)
    paid = Amount()
    credited = Amount()
    set_off = Amount()
    open_amount = Amount(help_text="The face value less what was paid, credited and set off.")
    reserved = Amount(help_text="The part of the open amount that proposed circuits hold.")
    state = s.ChoiceField(Invoice.State.values)
    confirmed_by_you = OwnFlag("agrees")
    disputed_by_you = OwnFlag("disputes")
    excluded_by_you = OwnFlag("excludes")


class InvoiceFilter(DocumentFilter):
    state = s.ChoiceField(
        Invoice.State.values, required=False, help_text="Without it, all but the withdrawn."
    )
    open = s.BooleanField(required=False, help_text="Whether something is still owed.")
    awaiting = s.BooleanField(required=False, help_text="Whether it waits for your confirmation.")
    due_by = Day(required=False)


class NewInvoice(NewDocument):
    due_date = Day(required=False, allow_null=True)
    unpaid = AmountInput(required=False, allow_zero=True, help_text="If part of it has been paid.")


class Reason(Input):
    reason = s.CharField(max_length=1000)


class InvoiceIds(Input):
    invoices = id_list()


class InvoiceIdsWithReason(InvoiceIds, Reason):
    pass


class Changed(s.Serializer):
    changed = s.IntegerField(help_text="Invoices that were already as asked are not counted.")


def own_invoices(caller: Caller) -> InvoiceQuerySet:
    return Invoice.objects.saved().of(caller.company).select_related("debtor", "creditor")


@routes.page("invoices/", InvoiceSerializer, InvoiceFilter)
def list_invoices(
    caller: Caller,
    state: str = "",
    open: bool | None = None,
    awaiting: bool | None = None,
    due_by: date | None = None,
    **filters: Any,
) -> QuerySet[Invoice]:
    """List your invoices."""
    found = narrowed(own_invoices(caller), caller.company, **filters)
    found = found.filter(state=state) if state else found.filter(withdrawn=False)
    unanswered = Q(pk__in=Invoice.objects.awaiting(caller.company))
    for wanted, condition in ((open, Q(open_amount__gt=0)), (awaiting, unanswered)):
        if wanted is not None:
            found = found.filter(condition if wanted else ~condition)
    return found.filter(due_date__lte=due_by) if due_by else found


@routes.write("invoices/", PREPARER, InvoiceSerializer, NewInvoice, status=201)
def report_invoice(caller: Caller, **stated: Any) -> Any:
    """Report an invoice.

    It is judged as a row of a file would be: if your partner has reported the same, this confirms it.
    """
    return report(caller, **stated)


@routes.read("invoices/<api_id:id>/", InvoiceSerializer)
def get_invoice(caller: Caller, id: int) -> Invoice:
    """Read an invoice, even a withdrawn one."""
    return get_object_or_404(own_invoices(caller), pk=id)


@routes.write("invoices/<api_id:id>/confirm/", PREPARER, InvoiceSerializer)
def confirm_invoice(caller: Caller, id: int) -> Invoice:
    """Confirm an invoice, which also ends your own dispute of it."""
    confirm_invoices(caller, [get_invoice(caller, id).pk])
    return get_invoice(caller, id)


@routes.write("invoices/<api_id:id>/dispute/", PREPARER, InvoiceSerializer, Reason)
def dispute_invoice(caller: Caller, id: int, reason: str) -> Invoice:
    """Dispute an invoice.

    Circuits that hold part of it become void. Your partner sees the reason.
    """
    dispute_invoices(caller, [get_invoice(caller, id).pk], reason)
    return get_invoice(caller, id)


@routes.write("invoices/<api_id:id>/exclude/", PREPARER, InvoiceSerializer)
def exclude_invoice(caller: Caller, id: int) -> Invoice:
    """Keep an invoice out of netting.

    Circuits that hold part of it become void.
    """
    exclude_invoices(caller, [get_invoice(caller, id).pk])
    return get_invoice(caller, id)


@routes.write("invoices/<api_id:id>/include/", PREPARER, InvoiceSerializer)
def include_invoice(caller: Caller, id: int) -> Invoice:
    """Let an invoice back into netting."""
    include_invoices(caller, [get_invoice(caller, id).pk])
    return get_invoice(caller, id)


@routes.write("invoices/<api_id:id>/withdraw/", PREPARER, InvoiceSerializer, Reason)
def withdraw_invoice(caller: Caller, id: int, reason: str) -> Invoice:
    """Withdraw an invoice that you issued or reported by mistake."""
    withdraw_invoices(caller, [get_invoice(caller, id).pk], reason)
    return get_invoice(caller, id)


@routes.write("invoices/confirm/", PREPARER, Changed, InvoiceIds)
def confirm_invoices(caller: Caller, invoices: list[int]) -> dict[str, int]:
    """Confirm many invoices, all or none."""
    return {"changed": standing.confirm_invoices(caller.user, caller.company, invoices)}


@routes.write("invoices/dispute/", PREPARER, Changed, InvoiceIdsWithReason)
def dispute_invoices(caller: Caller, invoices: list[int], reason: str) -> dict[str, int]:
    """Dispute many invoices, all or none."""
    return {"changed": standing.dispute_invoices(caller.user, caller.company, invoices, reason)}


@routes.write("invoices/exclude/", PREPARER, Changed, InvoiceIds)
def exclude_invoices(caller: Caller, invoices: list[int]) -> dict[str, int]:
    """Keep many invoices out of netting, all or none."""
    return {"changed": standing.set_excluded(caller.user, caller.company, invoices, True)}


@routes.write("invoices/include/", PREPARER, Changed, InvoiceIds)
def include_invoices(caller: Caller, invoices: list[int]) -> dict[str, int]:
    """Let many invoices back into netting, all or none."""
    return {"changed": standing.set_excluded(caller.user, caller.company, invoices, False)}


@routes.write("invoices/withdraw/", PREPARER, Changed, InvoiceIdsWithReason)
def withdraw_invoices(caller: Caller, invoices: list[int], reason: str) -> dict[str, int]:
    """Withdraw many invoices, all or none."""
    return {"changed": standing.withdraw_invoices(caller.user, caller.company, invoices, reason)}
