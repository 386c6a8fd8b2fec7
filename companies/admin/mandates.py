"""Mandates: the ministry decides who may act for a company."""

from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from companies import audit
from companies.admin.base import ReadOnlyAdmin
from companies.admin.columns import link, tag
from companies.admin.lists import either
from companies.admin.pages import DetailAdmin, Done, ReasonForm, StaffRequest, list_url, route, url_of
from companies.db.locking import changing_books
from companies.mandates import DECIDE, approve_mandate, decline_mandate, grant_mandate, revoke_mandate
from companies.models import Company, Mandate, Role, User
from companies.tables.exporting import ExportingAdmin, TableResource
from companies.tables.spreadsheets import download
from companies.tax_ids import normalise_tax_id


class MandateResource(TableResource):
    select_related = ["user", "company", "decided_by"]

    class Meta:
        model = Mandate
        fields = (
            *("id", "user__email", "company__tax_id", "company__name", "role", "judicial_administrator"),
            *("state", "created_at", "decided_at", "decided_by__email", "reason"),
        )


class GrantForm(forms.Form):
    company = forms.CharField(label=_("The company's tax id"), max_length=40)
    company_name = forms.CharField(
        label=_("Company's registered name"),
        help_text=_("Needed only if the ministry has not named the company yet."),
        max_length=Company.NAME_LENGTH,
        required=False,
    )
    user = forms.EmailField(label=_("The person's e-mail address"), help_text=_("They must have an account."))
    role = forms.ChoiceField(
        label=_("Role"), choices=Role.choices, initial=Role.APPROVER, widget=forms.RadioSelect
    )
    judicial_administrator = forms.BooleanField(label=_("Judicial administrator"), required=False)

    def clean_company(self) -> Company:
        if company := Company.objects.filter(tax_id=normalise_tax_id(self.cleaned_data["company"])).first():
            return company
        raise forms.ValidationError(_("No company has this tax id. Add the company first."))

    def clean_user(self) -> User:
        # Anybody can register an address; only confirming it shows whose it is.
        confirmed = User.objects.filter(is_active=True, email_confirmed_at__isnull=False)
        if user := confirmed.filter(email=self.cleaned_data["user"].lower()).first():
            return user
        raise forms.ValidationError(_("No active account has confirmed this address."))


def company_name_warnings(company: Company) -> list[str]:
    """For a company that has just been let in."""
    if company.name:
        return []
    return [gettext("This company has no official name, so its orders show only its tax id. Rename it.")]


@admin.register(Mandate)
class MandateAdmin(ExportingAdmin, DetailAdmin, ReadOnlyAdmin):
    resource_classes = [MandateResource]
    about_rows = _("Who may act for which company. A company takes part once somebody holds its mandate.")
    when_empty = _("People ask for a mandate in the portal. If the papers came by post, grant it here.")
    list_display = ["person", "for_company", "role", "judicial_administrator", "state_tag", "created_at"]
    list_filter = [
        "state",
        "role",
        (
            "judicial_administrator",
            either(_("Acts as"), yes=_("Judicial administrator"), no=_("Representative")),
        ),
    ]
    related = ("user", "company")
    linked_filters = ("company", "user")
    search_fields = ["user__email"]
    search_help_text = _("A person's name or e-mail address, or a company's name or tax id.")

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        if text := search_term.strip():
            person = Q(user__email__icontains=text) | Q(user__name__icontains=text)
            company = Q(company__in=Company.objects.search(text)) | Q(company_name__icontains=text)
            queryset = queryset.filter(person | company)
        return queryset, False

    def list_tools(self, request: StaffRequest) -> list[tuple[str, str]]:
        grant = (gettext("Grant a mandate"), reverse("admin:companies_mandate_grant"))
        return [grant] if request.user.has_perm(DECIDE) else []

    @admin.display(description=_("person"), ordering="user__email")
    def person(self, mandate: Mandate) -> str:
        return mandate.user.signature

    @admin.display(description=_("company"), ordering="company__search_name")
    def for_company(self, mandate: Mandate) -> str:
        return link(mandate.company)

    @admin.display(description=_("state"), ordering="state")
    def state_tag(self, mandate: Mandate) -> str:
        return tag(mandate)

    def detail(self, request: StaffRequest, row: Mandate) -> HttpResponse:
        others = (
            row.company.mandates.live().exclude(pk=row.pk).select_related("user", "company").order_by("pk")
        )
        title = _("Mandate for %(company)s") % {"company": row.company}
        return self.page(request, "admin/companies/mandate.html", title, record=row, mandates=others)

    @route("<int:pk>/document/", DECIDE)
    def document(self, request: StaffRequest, mandate: Mandate) -> HttpResponse:
        """It may hold identity papers, so only those who decide mandates see it, and each look is logged."""
        by_number = {str(number): file for number, file in enumerate(mandate.documents())}
        if (file := by_number.get(request.GET.get("number", "0"))) is None:
            raise Http404
        with changing_books():
            audit.record(request.user, "mandate.document_read", mandate, mandate.company)
        return download(file.read(), file.name)

    @route("grant/", DECIDE)
    def grant(self, request: StaffRequest) -> HttpResponse:
        def act(form: GrantForm) -> Done:
            mandate = grant_mandate(request.user, **form.cleaned_data)
            return Done(
                gettext("The mandate is active."), url_of(mandate), company_name_warnings(mandate.company)
            )

        return self.ask(
            request,
            act,
            title=_("Grant a mandate"),
            intro=_("For papers that reached the ministry outside the portal."),
            button=_("Grant the mandate"),
            back=list_url(Mandate),
            form=partial(GrantForm, initial={"company": request.GET.get("company", "")}),
        )

    @route("<int:pk>/approve/", DECIDE)
    def approve(self, request: StaffRequest, mandate: Mandate) -> HttpResponse:
        def act(_form: forms.Form) -> Done:
            approve_mandate(request.user, mandate)
            return Done(gettext("The mandate is active."))

        return self._decide(request, mandate, act, _("Approve the mandate"))

    @route("<int:pk>/decline/", DECIDE)
    def decline(self, request: StaffRequest, mandate: Mandate) -> HttpResponse:
        def act(form: ReasonForm) -> Done:
            decline_mandate(request.user, mandate, form.cleaned_data["reason"])
            return Done(gettext("The request is declined, and the person is told why."))

        return self._decide(request, mandate, act, _("Decline the request"), form=ReasonForm, danger=True)

    @route("<int:pk>/revoke/", DECIDE)
    def revoke(self, request: StaffRequest, mandate: Mandate) -> HttpResponse:
        def act(form: ReasonForm) -> Done:
            revoke_mandate(request.user, mandate, form.cleaned_data["reason"])
            return Done(gettext("The mandate is revoked."))

        return self._decide(request, mandate, act, _("Revoke the mandate"), form=ReasonForm, danger=True)

    def _decide(
        self, request: StaffRequest, mandate: Mandate, act: Any, label: Any, **more: Any
    ) -> HttpResponse:
        who = _("%(person)s, acting for %(company)s.") % {
            "person": mandate.user.signature,
            "company": mandate.company,
        }
        return self.ask(request, act, title=label, intro=who, button=label, back=url_of(mandate), **more)
