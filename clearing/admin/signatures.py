"""People's certificates, and the forms that they have signed."""

from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpResponse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clearing.documents.issued import signed_answer_file
from clearing.models import SignedAnswer, SignerCertificate
from clearing.signing.bindings import bind_certificate, reject_certificate
from companies.admin.base import ReadOnlyAdmin
from companies.admin.columns import link, tag
from companies.admin.pages import DetailAdmin, Done, ReasonForm, StaffRequest, route, url_of
from companies.mandates import DECIDE
from companies.tables.spreadsheets import download

State = SignerCertificate.State


@admin.register(SignerCertificate)
class CertificateAdmin(DetailAdmin, ReadOnlyAdmin):
    about_rows = _("Qualified certificates, and the person for whom each may sign.")
    when_empty = _("A certificate appears when somebody first returns a signed form.")
    list_display = ["name", "person", "state_tag", "valid_until", "created_at"]
    list_filter = ["state"]
    related = ("user",)
    search_fields = ["name", "user__email", "user__name"]
    search_help_text = _("A person's name or e-mail address.")

    @admin.display(description=_("person"))
    def person(self, certificate: SignerCertificate) -> str:
        return certificate.user.signature

    @admin.display(description=_("state"), ordering="state")
    def state_tag(self, certificate: SignerCertificate) -> str:
        return tag(certificate)

    def detail(self, request: StaffRequest, row: SignerCertificate) -> HttpResponse:
        decides = request.user.has_perm(DECIDE)
        facts: list[tuple[Any, Any]] = [
            (_("State"), tag(row)),
            (_("Person"), link(row.user)),
            (_("E-mail address"), row.user.email),
            # The whole subject may hold a personal number.
            (_("Name in the certificate"), row.subject if decides else row.name),
            (_("Certificate issued by"), row.issuer),
            (_("Valid until"), row.valid_until),
            ("SHA-256", " ".join(row.fingerprint[at : at + 8] for at in range(0, 64, 8))),
            (_("Requested"), row.created_at),
            (_("Decided"), row.decided_at),
            (_("Reason"), row.reason or None),
        ]
        tools = []
        if decides and row.state == State.REQUESTED:
            tools = [(_("Bind to this person"), url_of(row, "bind")), (_("Decline"), url_of(row, "reject"))]
        elif decides and row.state == State.ACTIVE:
            tools = [(_("Revoke"), url_of(row, "reject"))]
        return self.page(request, "admin/facts.html", row.name, facts=facts, tools=tools)

    @route("<int:pk>/bind/", DECIDE)
    def bind(self, request: StaffRequest, certificate: SignerCertificate) -> HttpResponse:
        def act(_form: forms.Form) -> Done:
            bind_certificate(request.user, certificate)
            return Done(gettext("The certificate is bound."))

        intro = _(
            "Whatever the certificate of %(name)s signs will count as signed by %(person)s. "
            "Bind it only if the papers of their mandate show that the two are one person."
        ) % {"name": certificate.name, "person": certificate.user.signature}
        label = _("Bind to this person")
        return self.ask(request, act, title=label, intro=intro, button=label, back=url_of(certificate))

    @route("<int:pk>/reject/", DECIDE)
    def reject(self, request: StaffRequest, certificate: SignerCertificate) -> HttpResponse:
        def act(form: ReasonForm) -> Done:
            reject_certificate(request.user, certificate, form.cleaned_data["reason"])
            return Done(gettext("This certificate cannot sign for this person. What it has signed stands."))

        label = _("Revoke") if certificate.state == State.ACTIVE else _("Decline")
        return self.ask(
            request,
            act,
            title=certificate.name,
            button=label,
            back=url_of(certificate),
            form=ReasonForm,
            danger=True,
        )


@admin.register(SignedAnswer)
class SignedAnswerAdmin(DetailAdmin, ReadOnlyAdmin):
    about_rows = _("Answers that came back with a qualified signature.")
    when_empty = _("They appear when a company signs a form and uploads it in the portal.")
    list_display = ["__str__", "company", "kind", "signer", "at"]
    related = ("form__company", "certificate")
    search_fields = ["form__company__tax_id", "form__company__name"]
    search_help_text = _("A company's name or tax id.")

    @admin.display(description=_("company"))
    def company(self, answer: SignedAnswer) -> str:
        return link(answer.form.company)

    @admin.display(description=_("kind"))
    def kind(self, answer: SignedAnswer) -> str:
        return answer.form.get_kind_display()

    @admin.display(description=_("Signed by"))
    def signer(self, answer: SignedAnswer) -> str:
        return link(answer.certificate)

    def detail(self, request: StaffRequest, row: SignedAnswer) -> HttpResponse:
        facts = [
            (_("Company"), self.company(row)),
            (_("Form to sign"), self.kind(row)),
            (_("Signed by"), self.signer(row)),
            (_("Person"), link(row.certificate.user)),
            (_("Received"), row.at),
        ]
        tools = [(_("Signed form (PDF)"), url_of(row, "pdf"))]
        return self.page(request, "admin/facts.html", row, facts=facts, tools=tools)

    @route("<int:pk>/signed.pdf")
    def pdf(self, request: StaffRequest, answer: SignedAnswer) -> HttpResponse:
        return download(*signed_answer_file(answer))
