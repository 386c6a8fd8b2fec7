"""The terms and the privacy notice in all their versions, and who has accepted which terms."""

from functools import partial

from django import forms
from django.contrib import admin
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clearing.legal.texts import PUBLISH, publish_text, text_in_force
from clearing.models import LegalText, TermsAcceptance
from companies.admin.base import ReadOnlyAdmin
from companies.admin.pages import DetailAdmin, Done, StaffRequest, list_url, route, url_of


class TextForm(forms.Form):
    english = forms.CharField(label=_("English text"), widget=forms.Textarea({"rows": 14, "lang": "en"}))
    romanian = forms.CharField(label=_("Romanian text"), widget=forms.Textarea({"rows": 14, "lang": "ro"}))


@admin.register(LegalText)
class LegalTextAdmin(DetailAdmin, ReadOnlyAdmin):
    about_rows = _("Every version of the terms and of the privacy notice that the ministry has published.")
    when_empty = _("The built-in texts are in force. Replace them with the ministry's own.")
    list_display = ["kind", "version", "published_at", "published_by"]
    list_filter = ["kind"]
    related = ("published_by",)

    def list_tools(self, request: StaffRequest) -> list[tuple[str, str]]:
        tools = [
            (gettext("Replace the terms"), reverse("admin:clearing_legaltext_new_terms")),
            (gettext("Replace the privacy notice"), reverse("admin:clearing_legaltext_new_privacy")),
        ]
        return tools if request.user.has_perm(PUBLISH) else []

    def detail(self, request: StaffRequest, row: LegalText) -> HttpResponse:
        return self.page(request, "admin/clearing/legal_text.html", row, text=row)

    @route("new-terms/", PUBLISH)
    def new_terms(self, request: StaffRequest) -> HttpResponse:
        intro = gettext("Every approver is asked to accept the new version. API tokens keep working.")
        return self._replace(request, LegalText.Kind.TERMS, gettext("Replace the terms"), intro)

    @route("new-privacy/", PUBLISH)
    def new_privacy(self, request: StaffRequest) -> HttpResponse:
        intro = gettext("Every page of the portal links to it.")
        return self._replace(request, LegalText.Kind.PRIVACY, gettext("Replace the privacy notice"), intro)

    def _replace(self, request: StaffRequest, kind: str, title: str, intro: str) -> HttpResponse:
        def act(form: TextForm) -> Done:
            text = publish_text(request.user, kind, **form.cleaned_data)
            return Done(gettext("Now in force: %(text)s.") % {"text": text})

        present = text_in_force(kind)
        return self.ask(
            request,
            act,
            title=title,
            intro=intro,
            button=_("Publish this version"),
            back=list_url(LegalText),
            form=partial(TextForm, initial={"english": present.english, "romanian": present.romanian}),
        )


@admin.register(TermsAcceptance)
class TermsAcceptanceAdmin(DetailAdmin, ReadOnlyAdmin):
    about_rows = _("Who has accepted which version of the terms, and when.")
    when_empty = _("Approvers are asked to accept the terms when they sign in.")
    list_display = ["person", "terms", "at"]
    related = ("user", "terms")
    search_fields = ["user__email", "user__name"]
    search_help_text = _("A person's name or e-mail address.")

    @admin.display(description=_("person"), ordering="user__email")
    def person(self, acceptance: TermsAcceptance) -> str:
        return acceptance.user.signature

    def detail(self, request: StaffRequest, row: TermsAcceptance) -> HttpResponse:
        return redirect(url_of(row.user))
