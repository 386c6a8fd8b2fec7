from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from companies.admin.columns import figure
from companies.admin.pages import Done, StaffRequest, route, url_of
from invoices.access import MANAGE
from invoices.admin.documents import CompanyFilter, CurrencyFilter, DocumentAdmin, ImportFilter
from invoices.credits import accept_credit, withdraw_credit
from invoices.forms import AssignForm
from invoices.models import CreditNote
from invoices.money import localised


class StateFilter(admin.SimpleListFilter):
    title = _("state")
    parameter_name = "state"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [
            ("waiting", _("Waiting to be assigned")),
            ("held", _("Held for the ministry")),
            ("unaccepted", _("Not accepted by its issuer")),
            ("withdrawn", _("Withdrawn")),
        ]

    def queryset(self, request: HttpRequest, queryset: Any) -> QuerySet[Any]:
        found = queryset.filter(withdrawn=self.value() == "withdrawn")
        if self.value() == "unaccepted":
            return found.filter(creditor_agrees=False)
        if self.value() == "held":
            return found.held()
        return found.filter(unassigned__gt=0) if self.value() == "waiting" else found


@admin.register(CreditNote)
class CreditNoteAdmin(DocumentAdmin):
    about_rows = _("Documents by which a supplier lowers what its customer owes.")
    when_empty = _("They arrive with the invoices, in the same files.")
    list_display = ["number", "creditor", "debtor", "issue_date", "credited_number", "face_value", "waiting"]
    sortable_by = ["number", "issue_date", "face_value", "waiting"]
    list_filter = [StateFilter, CurrencyFilter, "issue_date", CompanyFilter, ImportFilter]

    @admin.display(description=_("waiting to be assigned"), ordering="unassigned")
    def waiting(self, note: CreditNote) -> str:
        return figure("–" if note.withdrawn else localised(note.unassigned, note.currency))

    def detail(self, request: StaffRequest, row: CreditNote) -> HttpResponse:
        return self.page(
            request,
            "admin/invoices/credit_note.html",
            gettext("Credit note %(number)s") % {"number": row.number},
            note=row,
            manages=self.has_manage_permission(request) and not row.withdrawn,
        )

    @route("<int:pk>/assign/", MANAGE)
    def assign(self, request: StaffRequest, note: CreditNote) -> HttpResponse:
        return self.ask(
            request,
            lambda form: Done(form.save(request.user, None)),
            title=gettext("Assign credit note %(number)s") % {"number": note.number},
            intro=_("The invoice is lowered by as much of the credit as fits. Any rest goes on waiting."),
            button=_("Assign"),
            back=url_of(note),
            form=partial(AssignForm, note),
        )

    @route("<int:pk>/accept/", MANAGE)
    def accept(self, request: StaffRequest, note: CreditNote) -> HttpResponse:
        def act(form: forms.Form) -> Done:
            accept_credit(request.user, None, note)
            return Done(gettext("The credit note is accepted."))

        return self.ask(
            request,
            act,
            title=gettext("Credit note %(number)s") % {"number": note.number},
            intro=_("Only the customer has reported it. Once accepted, it lowers the supplier’s figure too."),
            button=_("Accept the credit note"),
            back=url_of(note),
        )

    @route("<int:pk>/withdraw/", MANAGE)
    def withdraw(self, request: StaffRequest, note: CreditNote) -> HttpResponse:
        def act(form: forms.Form) -> Done:
            withdraw_credit(request.user, None, note)
            return Done(gettext("The credit note is withdrawn."))

        return self.ask(
            request,
            act,
            title=gettext("Withdraw credit note %(number)s") % {"number": note.number},
            intro=_("It no longer counts, and the invoices that it lowered rise again."),
            button=_("Withdraw"),
            back=url_of(note),
            danger=True,
        )
