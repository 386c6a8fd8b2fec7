"""Which of a company's invoices a list, an export or an action on “all that match” is about."""

from typing import Any, TypeVar

from django import forms
from django.db.models import Count, Q, QuerySet, Sum
from django.db.models.functions import Coalesce
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from companies.models import Company
from companies.tax_ids import normalise_tax_id
from invoices.fields import DayField
from invoices.models import CreditNote, Invoice, InvoiceEvent, LedgerEntry
from invoices.models.invoice import InvoiceQuerySet
from invoices.search import matching

Documents = TypeVar("Documents", bound=QuerySet[Any])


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
        """None at all if a filter is wrong: ignoring it would widen an action."""
        if not self.is_valid():
            return Invoice.objects.none()
        given = self.cleaned_data
        state = given["state"]
        found = Invoice.objects.saved() if state == Invoice.State.WITHDRAWN else Invoice.objects.booked()
        if given["awaiting"]:
            found = found.awaiting(self.company)
        if state == "overdue":
            found = found.alias(due=Coalesce("due_date", "issue_date"))
        if state:
            conditions = {
                "open": Q(open_amount__gt=0),
                "overdue": Q(open_amount__gt=0, due__lt=timezone.localdate()),
                "closed": Q(open_amount=0),
                "reserved": Q(reserved__gt=0),
                "excluded": Q(debtor_excludes=True) | Q(creditor_excludes=True),
            }
            found = found.filter(conditions.get(state, Q(state=state)))
        if source := given["source"]:
            own = {"source": source, "source__company": self.company}
            confirmed, paid = (m.objects.filter(**own).values("invoice") for m in (InvoiceEvent, LedgerEntry))
            found = found.filter(Q(**own) | Q(pk__in=confirmed) | Q(pk__in=paid))
        return self._narrowed(found.of(self.company))

    def credit_notes(self) -> QuerySet[CreditNote]:
        """Those that belong with these invoices in an export."""
        if not self.is_valid() or any(self.cleaned_data[name] for name in ("state", "awaiting", "source")):
            return CreditNote.objects.none()
        return self._narrowed(CreditNote.objects.booked().of(self.company))

    def _narrowed(self, found: Documents) -> Documents:
        given = self.cleaned_data
        if given["q"]:
            found = found.filter(matching(given["q"], self.company))
        if given["partner"]:
            partner = Company.objects.filter(tax_id=normalise_tax_id(given["partner"]))
            found = found.filter(Q(debtor__in=partner) | Q(creditor__in=partner))
        if given["side"]:
            found = found.filter(**{"debtor" if given["side"] == "payable" else "creditor": self.company})
        plain = {
            "currency": given["currency"].upper(),
            "issue_date__gte": given["issued_from"],
            "issue_date__lte": given["issued_to"],
        }
        return found.filter(**{lookup: value for lookup, value in plain.items() if value})


def open_totals(invoices: InvoiceQuerySet, company: Company) -> list[dict[str, Any]]:
    """Per currency: how many there are, and what is open on each side."""
    totals = invoices.values("currency").annotate(
        count=Count("pk"),
        payable=Sum("open_amount", filter=Q(debtor=company, withdrawn=False), default=0),
        receivable=Sum("open_amount", filter=Q(creditor=company, withdrawn=False), default=0),
    )
    return [dict(total) for total in totals.order_by("currency")]
