"""A company's offers, its one answer to each, and its closing statements."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Exists, F, OuterRef, QuerySet
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.utils.translation import ngettext
from django.views.decorators.http import require_POST, require_safe

from clearing.circuits.member_view import CircuitFilter, Stage, final_totals, summary_of, totals
from clearing.debts.overdue import count_long_overdue
from clearing.documents.issued import statement_download
from clearing.models import Circuit, ClosingStatement, Leg, Offer, Replacements
from clearing.offers.answers import answer_offer, change_replacements, left_out_by
from clearing.offers.choices import EXPLANATIONS
from clearing.offers.content import LeftOut, OfferContent, OfferLine, load_offer, sum_by_currency
from clearing.offers.workbook import offer_download
from clearing.portal.access import CompanyRequest, company_page
from clearing.portal.company.finality import confirmation_for
from clearing.portal.company.offer_form import OfferForm
from clearing.portal.company.proposals import count_pending
from clearing.portal.forms import refusals_shown_on
from clearing.portal.signing.signed_forms import go_to_form, wants_to_sign
from clearing.signed_answers.forms import request_offer_form, request_replacements_form
from companies.models import Role
from companies.permissions import require_approver
from invoices.models import Invoice

OFFERS_PER_PAGE = 20
ROWS_PER_PAGE = 60


@company_page()
@require_safe
def offers(request: CompanyRequest) -> HttpResponse:
    page = Paginator(_own_offers(request).order_by("-round"), OFFERS_PER_PAGE).get_page(
        request.GET.get("page")
    )
    groups = [group for group in summary_of(request.company, CircuitFilter()) if group.stage != Stage.ENDED]
    rows = [(own, totals(group for group in groups if group.round == own.round_id)) for own in page]
    context = {"page": page, "rows": rows, "proposals": count_pending(request.company)}
    return render(request, "clearing/portal/company/offers.html", context)


@company_page()
def offer(request: CompanyRequest, pk: int) -> HttpResponse:
    """One form holds the whole page, so that what is ticked is kept while paging and searching."""
    own = get_object_or_404(_own_offers(request), round=pk)
    if request.method == "POST":
        require_approver(request.user, request.company)
    form = OfferForm(request.POST if request.method == "POST" else request.GET)
    if not form.is_valid():
        return render(request, "400.html", status=400)
    given, left_out = form.cleaned_data, form.left_out()
    if wants_to_sign(request):
        with refusals_shown_on(form):
            yes = (given["digest"], given["replacements"], left_out)
            return go_to_form(request_offer_form(request.user, request.company, pk, *yes))
    elif request.method == "POST" and given["do"]:
        if given["do"] == OfferForm.ACCEPT:
            kept = _circuit_ids(request, pk, left_out)
            if asking := confirmation_for(request, kept, request.path):
                return asking
        with refusals_shown_on(form):
            answer_offer(
                request.user,
                request.company,
                pk,
                given["digest"],
                accepts=given["do"] == OfferForm.ACCEPT,
                replacements=given["replacements"],
                left_out=left_out,
            )
            _confirm(request, pk, given["do"] == OfferForm.ACCEPT, left_out)
            return redirect("portal:offer", request.company.tax_id, pk)

    content = load_offer(pk, request.company.pk)
    waiting = any(
        c.state == Circuit.State.PROPOSED and c.answer == Leg.Answer.PENDING for c in content.circuits
    )
    is_open = own.round.takes_answers and (waiting or own.answer is None)
    kept_content = content.without(left_out) if any(left_out) else content
    final = final_totals(request.company, (c.circuit for c in kept_content.circuits)) if is_open else []
    context = {
        "offer": own,
        "round": own.round,
        "form": form,
        "digest": content.digest,
        "is_open": is_open,
        "answering": is_open and request.mandate.is_able_to_approve,
        "totals": kept_content.totals,
        "has_old_invoices": count_long_overdue(content.invoices.values()) > 0,
        "final_count": sum(total.circuits for total in final),
        "has_open_circuits": any(circuit.state in Circuit.OPEN for circuit in content.circuits),
        "left_out": left_out,
        "left_out_count": sum(map(len, left_out)),
        "left_out_earlier": sum(map(len, left_out_by(own.answer))),
        "choices": [(choice.value, choice.label, EXPLANATIONS[choice]) for choice in Replacements],
        "chosen": form["replacements"].value(),
        **_outcome(content),
        **_rows(content, form),
    }
    context["carried"] = form.carried(context["on_page"])
    return render(request, "clearing/portal/company/offer.html", context)


@company_page(Role.APPROVER)
@require_POST
def replacements(request: CompanyRequest, pk: int) -> HttpResponse:
    get_object_or_404(request.company.offers, round=pk)
    choice = request.POST.get("replacements", "")
    if wants_to_sign(request):
        return go_to_form(request_replacements_form(request.user, request.company, pk, choice))
    change_replacements(request.user, request.company, pk, choice)
    messages.success(request, _("Your choice of replacements is saved."))
    return redirect("portal:offer", request.company.tax_id, pk)


@company_page()
@require_safe
def workbook(request: CompanyRequest, pk: int) -> HttpResponse:
    return offer_download(get_object_or_404(request.company.offers, round=pk))


@company_page()
@require_safe
def closing_statement(request: CompanyRequest, pk: int, extension: str) -> HttpResponse:
    if extension not in ("pdf", "xlsx", "csv", "zip"):
        raise Http404
    return statement_download(get_object_or_404(request.company.closing_statements, round=pk), extension)


def _own_offers(request: CompanyRequest) -> QuerySet[Offer]:
    statement = ClosingStatement.objects.filter(round=OuterRef("round"), company=request.company)
    own = request.company.offers.annotate(has_statement=Exists(statement))
    return own.select_related("round", "answer__actor").defer("answer__circuits", "answer__nettable")


def _circuit_ids(request: CompanyRequest, round_id: int, left_out: LeftOut) -> Iterator[int]:
    """Those that a yes accepts. The offer is read only if somebody asks for them."""
    for circuit in load_offer(round_id, request.company.pk).without(left_out).circuits:
        yield circuit.circuit


def _confirm(request: CompanyRequest, round_id: int, accepts: bool, left_out: LeftOut) -> None:
    messages.success(
        request, _("You have accepted this offer.") if accepts else _("You have refused this offer.")
    )
    if accepts and not any(left_out):
        return
    content = load_offer(round_id, request.company.pk)
    if standing := len(content.circuits_touching(left_out) if accepts else content.circuits):
        message = ngettext(
            "%(count)s circuit that you did not want had already been accepted by all, so it stands.",
            "%(count)s circuits that you did not want had already been accepted by all, so they stand.",
            standing,
        )
        messages.warning(request, message % {"count": standing})


def _outcome(content: OfferContent) -> dict[str, Any]:
    planned = [circuit for circuit in content.all_circuits if not circuit.in_closing_pass]
    return {
        "circuit_count": len(content.circuits),
        "settled": sum_by_currency(c for c in content.circuits if c.state == Circuit.State.SETTLED),
        "fell_through": sum_by_currency(c for c in planned if c.state in Circuit.FELL_THROUGH),
        "replaced": sum_by_currency(c for c in content.circuits if c.in_closing_pass),
        "has_reversal": any(c.state == Circuit.State.REVERSED for c in content.all_circuits),
    }


def _rows(content: OfferContent, form: OfferForm) -> dict[str, Any]:
    """One page of circuits, or of invoices under their partners, and which of them have a tick box."""
    sought, number = form.cleaned_data["q"].casefold(), form.page_number()
    named = {p.pk for p in content.partners if sought in p.name.casefold() or sought in p.tax_id.casefold()}
    if form.view() == OfferForm.CIRCUITS:
        found = [c for c in content.all_circuits if not named.isdisjoint((c.creditor, c.owed_by))]
        page = Paginator(sorted(found, key=lambda c: (c.currency, -c.amount)), ROWS_PER_PAGE).get_page(number)
        names = {partner.pk: partner.name for partner in content.partners}
        return {
            "page": page,
            "circuits": [
                (c, names[c.creditor], names[c.owed_by], Circuit.State(c.state).label) for c in page
            ],
            "on_page": LeftOut(
                circuits=frozenset(c.circuit for c in page if c.state == Circuit.State.PROPOSED)
            ),
        }
    # A partner whose circuits all fell through has no invoice left, but keeps a row.
    no_invoice: Sequence[OfferLine | None] = [None]
    rows = [
        (partner, line)
        for partner in content.partners
        for line in partner.lines or no_invoice
        if partner.pk in named or (line and sought in line.invoice.number.casefold())
    ]
    lines = Paginator(rows, ROWS_PER_PAGE).get_page(number)
    elsewhere = _reserved_elsewhere([line for _partner, line in lines if line])
    return {
        "page": lines,
        "shares_invoices": any(elsewhere.values()),
        "partners": [
            (partner, [(line, elsewhere[line.invoice.pk]) for _same, line in own if line])
            for partner, own in groupby(lines, lambda row: row[0])
        ],
        "on_page": LeftOut(
            partners=frozenset(partner.pk for partner, _line in lines),
            invoices=frozenset(line.invoice.pk for _partner, line in lines if line),
        ),
    }


def _reserved_elsewhere(lines: list[OfferLine]) -> dict[int, int]:
    """By invoice, what circuits outside this offer reserve of what it would leave open."""
    found = Invoice.objects.filter(pk__in=[line.invoice.pk for line in lines])
    unreserved = dict(found.values_list("pk", F("open_amount") - F("reserved")))
    return {line.invoice.pk: max(line.left - unreserved[line.invoice.pk], 0) for line in lines}
