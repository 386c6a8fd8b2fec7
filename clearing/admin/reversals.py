"""Requests to reverse a circuit, which a second person decides."""

from django import forms
from django.contrib import admin
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clearing.circuits.reversal import REVERSE, approve_reversal, decline_reversal
from clearing.models import Reversal
from companies.admin.base import ReadOnlyAdmin
from companies.admin.columns import tag
from companies.admin.pages import DetailAdmin, Done, StaffRequest, route, url_of


@admin.register(Reversal)
class ReversalAdmin(DetailAdmin, ReadOnlyAdmin):
    about_rows = _("Undoing a settled circuit takes two supervisors: one asks and another approves.")
    when_empty = _("To undo a wrong set-off, open its circuit and ask to reverse it.")
    list_display = [
        "__str__",
        "state_tag",
        "reason",
        "requested_by",
        "requested_at",
        "decided_by",
        "decided_at",
    ]
    list_filter = ["state"]
    related = ("requested_by", "decided_by")

    @admin.display(description=_("state"), ordering="state")
    def state_tag(self, reversal: Reversal) -> str:
        return tag(reversal)

    def detail(self, request: StaffRequest, row: Reversal) -> HttpResponse:
        return redirect(url_of(row.circuit))

    @route("<int:pk>/approve/", REVERSE)
    def approve(self, request: StaffRequest, reversal: Reversal) -> HttpResponse:
        def act(_form: forms.Form) -> Done:
            approve_reversal(request.user, reversal)
            return Done(gettext("The circuit is reversed."))

        return self.ask(
            request,
            act,
            title=_("Reverse circuit %(number)s") % {"number": reversal.circuit_id},
            intro=_(
                "Its debts are open again, its orders are void and its members are told. "
                "This cannot be undone."
            ),
            button=_("Reverse the circuit"),
            back=url_of(reversal.circuit),
            danger=True,
        )

    @route("<int:pk>/decline/", REVERSE)
    def decline(self, request: StaffRequest, reversal: Reversal) -> HttpResponse:
        def act(_form: forms.Form) -> Done:
            decline_reversal(request.user, reversal)
            return Done(gettext("The reversal is declined."))

        return self.ask(
            request,
            act,
            title=_("Decline to reverse circuit %(number)s") % {"number": reversal.circuit_id},
            intro=_("The circuit stays settled."),
            button=_("Decline the reversal"),
            back=url_of(reversal.circuit),
        )
