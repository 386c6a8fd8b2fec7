"""The reports' page with its exports, and the registers."""

from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.decorators import permission_required
from django.http import Http404, HttpResponse
from django.template.response import TemplateResponse
from django.urls import path, reverse
from django.utils.http import urlencode
from django.utils.translation import gettext_lazy as _

from clearing import summaries
from clearing.documents.registers import error_register, register
from clearing.reports.circuits import circuit_totals
from clearing.reports.history import History
from clearing.reports.history_figures import history_figures
from companies.admin.pages import StaffRequest
from companies.tables.exporting import EXPORT, audited_download
from companies.tables.spreadsheets import Table
from invoices.fields import DayField
from invoices.money import DEFAULT_CURRENCY

VIEW_REPORTS = ("clearing.view_circuit", "invoices.view_invoice")
VIEW_REGISTERS = (*VIEW_REPORTS, "clearing.view_order", EXPORT)
_REGISTERS = {"register": register, "error-register": error_register}


class RegisterForm(forms.Form):
    kind = forms.ChoiceField(
        label=_("Which register"),
        widget=forms.RadioSelect,
        initial="register",
        choices=[
            (
                "register",
                _("The register: every settled circuit, with its members, orders and countersignature"),
            ),
            (
                "error-register",
                _("The error register: reversals, void circuits, withdrawn invoices and failures"),
            ),
        ],
    )
    start = DayField(label=_("From"), help_text=_("Leave the dates empty for everything."), required=False)
    end = DayField(label=_("Up to and including"), required=False)

    def clean_end(self) -> Any:
        start, end = self.cleaned_data.get("start"), self.cleaned_data["end"]
        if start and end and end < start:
            raise forms.ValidationError(_("The end must not be before the start."))
        return end


@permission_required(VIEW_REPORTS, raise_exception=True)
def reports(request: StaffRequest) -> HttpResponse:
    reading = summaries.read(circuit_totals)
    if reading.figures is None:
        return _page(request, "admin/clearing/reports.html", _("Reports"), reading=reading)
    history, shown = _chosen_history(request, reading.figures)
    reading = summaries.read(history_figures, history.currency, history.year)
    if reading.figures:
        history.figures = reading.figures
        query = urlencode({"currency": history.currency, "year": history.year or ""})
        may_export = request.user.has_perm(EXPORT)
        shown["headline"] = history.headline()
        shown["reports"] = [
            (make(), f"{reverse('admin:report_export', args=[name])}?{query}" if may_export else "")
            for name, make in history.reports().items()
        ]
    return _page(request, "admin/clearing/reports.html", _("Reports"), reading=reading, **shown)


@permission_required((*VIEW_REPORTS, EXPORT), raise_exception=True)
def report_export(request: StaffRequest, name: str) -> HttpResponse:
    """A file does not say how old its figures are, so they are always added up afresh."""
    history, _choices = _chosen_history(request, circuit_totals())
    if name not in history.reports():
        raise Http404
    return export(request, history.reports()[name]().table, name, request.GET.urlencode())


@permission_required(VIEW_REGISTERS, raise_exception=True)
def registers(request: StaffRequest) -> HttpResponse:
    form = RegisterForm(request.POST or None)
    if form.is_valid():
        kind, start, end = (form.cleaned_data[name] for name in ("kind", "start", "end"))
        return export(
            request, _REGISTERS[kind](start, end), kind, urlencode({"from": start or "", "to": end or ""})
        )
    shown = {"form": form, "button": _("Download (XLSX)"), "back": reverse("admin:reports")}
    return _page(request, "admin/ask.html", _("Registers"), **shown)


def export(request: StaffRequest, table: Table, name: str, filters: str = "") -> HttpResponse:
    extension = "csv" if request.GET.get("format") == "csv" else "xlsx"
    return audited_download(request.user, table, name, extension, table=name, filters=filters)


def _chosen_history(request: StaffRequest, known: dict[str, Any]) -> tuple[History, dict[str, Any]]:
    """The history for the URL's currency and year (or the defaults), and the page's choices."""
    currencies: list[str] = known["currencies"] or [DEFAULT_CURRENCY]
    wanted = (request.GET.get("currency", ""), DEFAULT_CURRENCY, currencies[0])
    currency = next(code for code in wanted if code in currencies)
    years = [year for code, year in known["years"] if code == currency]
    year = next((year for year in years if str(year) == request.GET.get("year")), None)
    return History(currency, year), {
        "currency": currency,
        "year": year,
        "currencies": currencies,
        "years": years,
    }


def _page(request: StaffRequest, template: str, title: Any, **context: Any) -> HttpResponse:
    return TemplateResponse(
        request, template, {**admin.site.each_context(request), "title": title, **context}
    )


urlpatterns = [
    path("reports/", admin.site.admin_view(reports), name="reports"),
    path("reports/<slug:name>/", admin.site.admin_view(report_export), name="report_export"),
    path("registers/", admin.site.admin_view(registers), name="registers"),
]
