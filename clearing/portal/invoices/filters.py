"""Which of a company's invoices a list, an export or an action on “all that match” is about."""

from typing import Any

from django import forms
from django.db.models import Count, Q, QuerySet, Sum
from django.utils.translation import gettext_lazy as _

from companies.models import Company
from invoices.fields import DayField
from invoices.filters import narrowed, select_invoices
from invoices.models import CreditNote, Invoice
from invoices.models.invoice import InvoiceQuerySet

# What each choice under “Show” asks of `select_invoices`. The other choices are an invoice's states.
_SHOWN: dict[str, dict[str, Any]] = {
    "open": {"open": True},
    "awaits_partner": {"state": Invoice.State.REPORTED, "open": True, "awaiting": False},
    "overdue": {"overdue": True},
    "closed": {"open": False},
    "reserved": {"reserved": True},
    "excluded": {"excluded": True},
    "to_reconcile": {"to_reconcile": True},
}


class InvoiceFilter(forms.Form):
    q = forms.CharField(
        label=_("Number or partner"), max_length=200, required=False, widget=forms.SearchInput
    )
    side = forms.ChoiceField(
        label=_("Side"),
        choices=[("", _("Both")), ("payable", _("You owe")), ("receivable", _("You are owed"))],
        required=False,
    )
    state = forms.ChoiceField(
        label=_("Show"),
        choices=[
            ("", _("All")),
            ("open", _("Still open")),
            ("overdue", _("Overdue")),
            ("closed", _("Nothing left to pay")),
            ("reserved", _("Reserved for a circuit")),
            ("excluded", _("Kept out of netting")),
            ("to_reconcile", _("To reconcile")),
            ("awaits_partner", _("Awaits your partner")),
            *Invoice.State.choices,
        ],
        required=False,
    )
    currency = forms.CharField(label=_("Currency"), max_length=3, required=False)
    issued_from = DayField(label=_("Issued from"), required=False)
    issued_to = DayField(label=_("Issued until"), required=False)
    awaiting = forms.BooleanField(required=False, widget=forms.HiddenInput)
    partner = forms.CharField(max_length=40, required=False, widget=forms.HiddenInput)
    source = forms.IntegerField(min_value=1, max_value=2**62, required=False, widget=forms.HiddenInput)

    def __init__(self, company: Company, data: Any) -> None:
        super().__init__(data)
        self.company = company

    def invoices(self) -> InvoiceQuerySet:
        """No invoices if a filter is invalid: ignoring it would apply an action to more than was meant."""
        if not self.is_valid():
            return Invoice.objects.none()
        given = self.cleaned_data
        shown = _SHOWN.get(given["state"], {"state": given["state"]})
        awaiting: dict[str, Any] = {"awaiting": True} if given["awaiting"] else {}
        return select_invoices(self.company, source=given["source"], **(shown | awaiting), **self._shared())

    def credit_notes(self) -> QuerySet[CreditNote]:
        """Those that belong with these invoices in an export."""
        if not self.is_valid() or any(self.cleaned_data[name] for name in ("state", "awaiting", "source")):
            return CreditNote.objects.none()
        return narrowed(CreditNote.objects.booked().of(self.company), self.company, **self._shared())

    def _shared(self) -> dict[str, Any]:
        given = self.cleaned_data
        filters = {name: given[name] for name in ("side", "partner", "issued_from", "issued_to")}
        filters |= {"search": given["q"], "currency": given["currency"].upper()}
        return {name: value for name, value in filters.items() if value}


def open_totals(invoices: InvoiceQuerySet, company: Company) -> list[dict[str, Any]]:
    """Per currency: how many there are, and what is open on each side."""
    return [dict(total) for total in totals_by_currency(invoices, company)]


def totals_by_currency(invoices: InvoiceQuerySet, company: Company) -> QuerySet[Any, Any]:
    totals = invoices.values("currency").annotate(
        count=Count("pk"),
        payable=Sum("open_amount", filter=Q(debtor=company, withdrawn=False), default=0),
        receivable=Sum("open_amount", filter=Q(creditor=company, withdrawn=False), default=0),
    )
    return totals.order_by("currency")
