"""A company's forms: download, sign elsewhere, upload."""

from django.conf import settings
from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from clearing.circuits.member_view import final_totals
from clearing.documents.issued import signed_answer_file
from clearing.models import SignedAnswer, SigningForm
from clearing.offers.content import load_offer
from clearing.portal.access import CompanyRequest, company_page
from clearing.portal.forms import refusals_shown_on
from clearing.portal.signing.pdf_form import PdfForm
from clearing.signed_answers.forms import form_file
from clearing.signed_answers.terms import left_out_of, require_current
from clearing.signed_answers.uploads import sign_with_demo_certificate, upload_answer
from companies.errors import RuleError
from companies.models import Role
from companies.permissions import require_approver, require_role
from companies.tables.spreadsheets import download

PER_PAGE = 25


def go_to_form(form: SigningForm) -> HttpResponse:
    return redirect("portal:form", form.company.tax_id, form.pk)


def wants_to_sign(request: CompanyRequest) -> bool:
    """Whether the button of `sign_button.html` was pressed, rather than the one beside it."""
    return "sign" in request.POST


@company_page()
def signed_forms(request: CompanyRequest) -> HttpResponse:
    upload = PdfForm.of(request)
    if response := _take_upload(request, upload):
        return response
    own = request.company.signing_forms.select_related("answer__certificate").defer("terms").order_by("-pk")
    context = {"upload": upload, "page": Paginator(own, PER_PAGE).get_page(request.GET.get("page"))}
    return render(request, "clearing/portal/signing/forms.html", context)


@company_page()
def signed_form(request: CompanyRequest, pk: int) -> HttpResponse:
    form = get_object_or_404(request.company.signing_forms, pk=pk)
    if "demo" in request.POST:
        require_approver(request.user, request.company)
        return _confirm(request, sign_with_demo_certificate(request.user, form))
    upload = PdfForm.of(request)
    if response := _take_upload(request, upload):
        return response
    answer, outdated = SignedAnswer.objects.filter(form=form).first(), ""
    if answer is None:
        try:
            require_current(form)
        except RuleError as refusal:
            outdated = str(refusal)
    context = {
        "signing_form": form,
        "answer": answer,
        "outdated": outdated,
        "upload": upload,
        "final_count": 0 if answer or outdated else _count_final(form),
        "has_demo_certificate": bool(settings.CLEARING_DEMO_AUTHORITY),
    }
    return render(request, "clearing/portal/signing/form.html", context)


@company_page()
@require_safe
def sealed_file(request: CompanyRequest, pk: int) -> HttpResponse:
    form = get_object_or_404(request.company.signing_forms, pk=pk)
    try:
        return download(*form_file(form))
    except RuleError as refusal:
        messages.error(request, str(refusal))
        return go_to_form(form)


@company_page()
@require_safe
def signed_file(request: CompanyRequest, pk: int) -> HttpResponse:
    return download(
        *signed_answer_file(get_object_or_404(SignedAnswer, form__company=request.company, pk=pk))
    )


def _count_final(form: SigningForm) -> int:
    """How many of the form's circuits wait for this company alone."""
    circuits = form.terms["circuits"] if form.kind == SigningForm.Kind.CIRCUITS else []
    if form.kind == SigningForm.Kind.OFFER:
        kept = load_offer(form.terms["round"], form.company_id).without(left_out_of(form.terms))
        circuits = [circuit.circuit for circuit in kept.circuits]
    return sum(total.circuits for total in final_totals(form.company, circuits))


def _take_upload(request: CompanyRequest, upload: PdfForm) -> HttpResponse | None:
    if request.method == "POST":
        require_role(request.user, request.company, Role.PREPARER)
    if upload.is_valid():
        with refusals_shown_on(upload):
            return _confirm(request, upload_answer(request.user, request.company, upload.cleaned_data["pdf"]))
    return None


def _confirm(request: CompanyRequest, answer: SignedAnswer) -> HttpResponse:
    messages.success(request, _("The signed form has been received."))
    return go_to_form(answer.form)
