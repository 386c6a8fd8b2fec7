"""Companies: their record, and the ministry's say on whether they take part."""

from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from clearing.admin.company_import import CompanyImportAdmin
from clearing.admin.company_page import dealings
from clearing.tax_register import checks
from companies.admin.base import ReadOnlyAdmin
from companies.admin.columns import tag
from companies.admin.mandates import company_name_warnings
from companies.admin.pages import DetailAdmin, Done, ReasonForm, StaffRequest, list_url, route, url_of
from companies.models import Company
from companies.records import ADD, CHANGE, add_company, rename_company, set_details
from companies.register_answers import OVERRULE, overrule_register
from companies.status import set_opening_date, set_status
from companies.tax_ids import validate_tax_id


class NameForm(forms.Form):
    name = forms.CharField(label=pgettext_lazy("company", "Name"), max_length=Company.NAME_LENGTH)


class NewCompanyForm(NameForm):
    field_order = ["tax_id", "name"]

    tax_id = forms.CharField(
        label=_("Tax id"),
        help_text=_("It cannot be changed later."),
        max_length=40,
        validators=[validate_tax_id],
    )


class DetailsForm(forms.Form):
    address = forms.CharField(label=_("Address"), max_length=Company.ADDRESS_LENGTH, required=False)
    register_number = forms.CharField(
        label=_("Trade-register number"), max_length=Company.REGISTER_NUMBER_LENGTH, required=False
    )
    state_owned = forms.NullBooleanField(label=_("State capital"), required=False)
    cash_basis_vat = forms.NullBooleanField(label=_("Cash-basis VAT"), required=False)


def _opening_date(**options: Any) -> forms.DateField:
    widget = forms.DateInput({"type": "date"}, "%Y-%m-%d")
    return forms.DateField(label=_("Opening date of the insolvency"), widget=widget, **options)


class OpeningDateForm(forms.Form):
    insolvent_since = _opening_date()


class WaitingFilter(admin.SimpleListFilter):
    title = _("waiting for the ministry")
    parameter_name = "waiting"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [
            ("struck_off", _("Companies struck off or dissolved")),
            ("opening_date", _("Insolvencies without an opening date")),
        ]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        if self.value() == "struck_off":
            return queryset.struck_off()
        return queryset.without_opening_date() if self.value() == "opening_date" else queryset


class StatusForm(ReasonForm):
    field_order = ["status", "insolvent_since", "reason"]

    insolvent_since = _opening_date(
        required=False, help_text=_("Only for an insolvent company. If it is left empty, today is assumed.")
    )
    status = forms.ChoiceField(
        label=_("New status"),
        widget=forms.RadioSelect,
        choices=[
            (Company.Status.ACTIVE, _("Active: it takes part in rounds.")),
            (
                Company.Status.SUSPENDED,
                _("Suspended: it is left out of rounds until it is made active again."),
            ),
            (
                Company.Status.INSOLVENT,
                _("Insolvent: it takes part only through its judicial administrator."),
            ),
            (Company.Status.DISSOLVED, _("Dissolved or bankrupt: it is excluded.")),
        ],
    )


@admin.register(Company)
class CompanyAdmin(CompanyImportAdmin, DetailAdmin, ReadOnlyAdmin):
    about_rows = _("Every company that the ministry has added or that an invoice names.")
    when_empty = _("Add a company, or import a file of them. Uploaded invoices also bring their companies.")
    list_display = ["title", "tax_id", "status_tag", "created_at"]
    list_filter = ["status", WaitingFilter]
    search_fields = ["search_name"]
    search_help_text = _("Part of a name, or a tax id.")
    ordering = ["search_name", "tax_id"]

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        return queryset.search(search_term) if search_term.strip() else queryset, False

    def list_tools(self, request: StaffRequest) -> list[tuple[str, str]]:
        add = (gettext("Add a company"), reverse("admin:companies_company_new"))
        return [add] if request.user.has_perm(ADD) else []

    @admin.display(description=pgettext_lazy("company", "name"), ordering="search_name")
    def title(self, company: Company) -> str:
        return str(company)

    @admin.display(description=_("status"), ordering="status")
    def status_tag(self, company: Company) -> str:
        return tag(company, "status")

    def detail(self, request: StaffRequest, row: Company) -> HttpResponse:
        return self.page(
            request,
            "admin/companies/company.html",
            row,
            record=row,
            eligible=Company.objects.eligible().filter(pk=row.pk).exists(),
            takes_part=Company.objects.open_to_new_circuits().filter(pk=row.pk).exists(),
            mandates=row.mandates.live().select_related("user", "company").order_by("pk"),
            **dealings(request, row),
        )

    @route("new/", ADD)
    def new(self, request: StaffRequest) -> HttpResponse:
        def act(form: NewCompanyForm) -> Done:
            return Done(
                gettext("The company is added."), url_of(add_company(request.user, **form.cleaned_data))
            )

        return self.ask(
            request,
            act,
            title=_("Add a company"),
            intro=_("It takes part once somebody holds its mandate, or a supervisor makes it active."),
            button=_("Add the company"),
            back=list_url(Company),
            form=NewCompanyForm,
        )

    @route("<int:pk>/rename/", CHANGE)
    def rename(self, request: StaffRequest, company: Company) -> HttpResponse:
        def act(form: NameForm) -> Done:
            rename_company(request.user, company, form.cleaned_data["name"])
            return Done(gettext("The name is saved."))

        return self.ask(
            request,
            act,
            title=_("Rename %(company)s") % {"company": company},
            intro=_("Orders that have been issued keep the old name."),
            button=_("Save the name"),
            back=url_of(company),
            form=partial(NameForm, initial={"name": company.name}),
        )

    @route("<int:pk>/status/", "companies.set_company_status")
    def change_status(self, request: StaffRequest, company: Company) -> HttpResponse:
        def act(form: StatusForm) -> Done:
            set_status(request.user, company, **form.cleaned_data)
            return Done(gettext("The status is saved."), warnings=company_name_warnings(company))

        return self.ask(
            request,
            act,
            title=_("Change the status of %(company)s") % {"company": company},
            intro=_("Any status but active voids the company's open circuits. Settled circuits stand."),
            button=_("Change the status"),
            back=url_of(company),
            form=StatusForm,
        )

    @route("<int:pk>/opening-date/", "companies.set_company_status")
    def opening_date(self, request: StaffRequest, company: Company) -> HttpResponse:
        def act(form: OpeningDateForm) -> Done:
            set_opening_date(request.user, company, form.cleaned_data["insolvent_since"])
            return Done(gettext("The opening date is saved."))

        return self.ask(
            request,
            act,
            title=_("The insolvency of %(company)s") % {"company": company},
            intro=_(
                "Invoices issued before this day are never set off against later ones. "
                "Changing the day voids the company's open circuits."
            ),
            button=_("Save the date"),
            back=url_of(company),
            form=partial(OpeningDateForm, initial={"insolvent_since": company.insolvent_since}),
        )

    @route("<int:pk>/details/", CHANGE)
    def details(self, request: StaffRequest, company: Company) -> HttpResponse:
        def act(form: DetailsForm) -> Done:
            set_details(request.user, company, **form.cleaned_data)
            return Done(gettext("The details are saved."))

        return self.ask(
            request,
            act,
            title=_("The details of %(company)s") % {"company": company},
            intro=_("New orders show them. If the tax register is asked, its next answer replaces them."),
            button=_("Save the details"),
            back=url_of(company),
            form=partial(DetailsForm, initial={name: getattr(company, name) for name in Company.DETAILS}),
        )

    @route("<int:pk>/ask-register/", CHANGE)
    def ask_register(self, request: StaffRequest, company: Company) -> HttpResponse:
        def act(_form: forms.Form) -> Done:
            checks.ask_again(request.user, company)
            return Done(gettext("The register is being asked. Its answer will appear on this page."))

        return self.ask(
            request,
            act,
            title=_("Ask the tax register about %(company)s") % {"company": company},
            button=_("Ask again"),
            back=url_of(company),
        )

    @route("<int:pk>/overrule-register/", OVERRULE)
    def overrule_register(self, request: StaffRequest, company: Company) -> HttpResponse:
        def act(form: ReasonForm) -> Done:
            overrule_register(request.user, company, form.cleaned_data["reason"])
            return Done(gettext("The register no longer keeps the company out."))

        return self.ask(
            request,
            act,
            title=_("Overrule the register"),
            intro=_(
                "Do this only if the register is wrong. If it is right, a supervisor gives the company the "
                "status “Dissolved or bankrupt”."
            ),
            button=_("Overrule the register"),
            back=url_of(company),
            form=ReasonForm,
        )
