"""One circuit, and a member's answer to it."""

from typing import Any

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_POST, require_safe

from clearing.circuits import approvals, member_view
from clearing.circuits.member_view import CircuitFilter, InvoiceLine, Stage
from clearing.circuits.ring_drawing import ring_layout
from clearing.debts.overdue import count_long_overdue, warning_about
from clearing.models import Approval, Circuit, Leg, Order
from clearing.portal.access import CompanyRequest, company_page
from clearing.portal.company.finality import confirmation_for
from clearing.portal.forms import refusals_shown_on
from clearing.portal.signing.signed_forms import go_to_form, wants_to_sign
from clearing.signed_answers.forms import request_circuits_form
from companies.db.prepared import prepared
from companies.limits import MAX_REASON_LENGTH
from companies.models import Company, Role
from invoices.money import localised

INVOICES_PER_PAGE = 100


class RefusalForm(forms.Form):
    reason = forms.ChoiceField(
        label=gettext_lazy("Reason"),
        choices=Approval.Reason.choices,
        error_messages={"required": gettext_lazy("Choose a reason.")},
    )
    partner = forms.ChoiceField(
        label=gettext_lazy("Which partner?"), required=False, widget=forms.RadioSelect
    )
    invoice = forms.ChoiceField(label=gettext_lazy("Which invoice?"), required=False)
    note = forms.CharField(
        label=gettext_lazy("Note (optional)"),
        help_text=gettext_lazy("The ministry can read it. If you name an invoice, so can its other party."),
        required=False,
        max_length=MAX_REASON_LENGTH,
        widget=forms.Textarea(attrs={"rows": 3}),
    )

    def __init__(self, leg: Leg, data: Any) -> None:
        super().__init__(data)
        payables, receivables = member_view.own_lines(leg)
        self.partners = {partner.tax_id: partner for partner in (leg.creditor, leg.owed_by)}
        self.invoices = {str(line.invoice.pk): line.invoice for line in payables + receivables}
        fields: Any = self.fields
        fields["partner"].choices = list(self.partners.items())
        fields["invoice"].choices = [
            ("", ""),
            (_("You owe %(partner)s") % {"partner": leg.creditor}, _choices(payables)),
            (_("%(partner)s owes you") % {"partner": leg.owed_by}, _choices(receivables)),
        ]


@company_page()
@require_safe
def circuit(request: CompanyRequest, pk: int) -> HttpResponse:
    leg = _own_leg(request, pk)
    payables, receivables = member_view.own_lines(leg)
    longer = max(payables, receivables, key=len)
    page = Paginator(longer, INVOICES_PER_PAGE).get_page(request.GET.get("page"))
    on_page = slice(page.start_index() - 1, page.end_index())
    stage = member_view.stage_of(leg)
    context = {
        "leg": leg,
        "circuit": leg.circuit,
        "stage": stage,
        "answerable": member_view.is_answerable(leg.circuit),
        "ring": ring_layout(leg.circuit.length),
        "payables": payables[on_page],
        "receivables": receivables[on_page],
        "page": page,
        "answer": next(iter(_latest_answer(leg)), None),
        "is_last": stage == Stage.TO_ANSWER and leg.circuit.accepted_count == leg.circuit.length - 1,
        "shares_invoices": any(line.elsewhere for line in payables + receivables),
    }
    if leg.circuit.state in Circuit.OPEN:
        context["overdue_warning"] = warning_about(
            count_long_overdue(line.invoice for line in payables + receivables)
        )
    if leg.circuit.state in Circuit.BOOKED:
        context["order"] = Order.objects.filter(leg=leg).defer("content").first()
    if stage != Stage.TO_ANSWER:
        context["next_circuit"] = next(iter(_largest_to_answer(request.company)), None)
    return render(request, "clearing/portal/company/circuit.html", context)


@company_page(Role.APPROVER)
@require_POST
def accept(request: CompanyRequest, pk: int) -> HttpResponse:
    if wants_to_sign(request):
        return go_to_form(
            request_circuits_form(request.user, request.company, [_own_circuit_id(request, pk)])
        )
    page = reverse("portal:circuit", args=[request.company.tax_id, pk])
    if asking := confirmation_for(request, [_own_circuit_id(request, pk)], page):
        return asking
    approvals.accept_circuit(request.user, request.company, pk)
    return _done(request, pk, _("You have accepted this circuit."))


@company_page(Role.APPROVER)
@require_POST
def withdraw(request: CompanyRequest, pk: int) -> HttpResponse:
    approvals.withdraw_acceptance(request.user, request.company, _own_circuit_id(request, pk))
    return _done(request, pk, _("You have withdrawn your acceptance."))


@company_page(Role.APPROVER)
def refuse(request: CompanyRequest, pk: int) -> HttpResponse:
    leg = _own_leg(request, pk)
    if not member_view.is_answerable(leg.circuit):
        if leg.answer != Leg.Answer.REFUSED:
            messages.error(request, _("This circuit is no longer open for answers."))
        return redirect("portal:circuit", request.company.tax_id, pk)
    form = RefusalForm(leg, request.POST if request.method == "POST" else None)
    if form.is_valid():
        given = form.cleaned_data
        with refusals_shown_on(form):
            approvals.refuse_circuit(
                request.user,
                request.company,
                pk,
                given["reason"],
                partner=form.partners.get(given["partner"]),
                invoice=form.invoices.get(given["invoice"]),
                note=given["note"],
            )
            return _done(request, pk, _("You have refused this circuit."))
    return render(request, "clearing/portal/company/refuse.html", {"form": form, "circuit": leg.circuit})


def _own_leg(request: CompanyRequest, pk: int) -> Leg:
    for leg in _legs_in(request.company, pk):
        return leg
    raise Http404


def _own_circuit_id(request: CompanyRequest, pk: int) -> int:
    return _own_leg(request, pk).circuit_id


@prepared
def _legs_in(company: Company, circuit: int) -> QuerySet[Leg]:
    return Leg.objects.of(company).filter(circuit=circuit).select_related("circuit", "creditor", "owed_by")


@prepared
def _latest_answer(leg: Leg) -> QuerySet[Approval]:
    return Approval.objects.filter(leg=leg).select_related("actor").order_by("-pk")[:1]


@prepared
def _largest_to_answer(company: Company) -> QuerySet[Leg, int]:
    waiting = member_view.matching_legs(company, CircuitFilter(Stage.TO_ANSWER))
    return waiting.order_by("-circuit__amount", "-pk").values_list("circuit", flat=True)[:1]


def _done(request: CompanyRequest, pk: int, message: str) -> HttpResponse:
    messages.success(request, message)
    return redirect("portal:circuit", request.company.tax_id, pk)


def _choices(lines: list[InvoiceLine]) -> list[tuple[int, str]]:
    invoices = (line.invoice for line in lines)
    return [(one.pk, f"{one.number} · {localised(one.open_amount, one.currency)}") for one in invoices]
