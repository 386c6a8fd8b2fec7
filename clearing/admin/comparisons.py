"""The paper's experiment as a page."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Exists, OuterRef
from django.http import Http404, HttpResponse
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clearing.admin.progress import Progress, progress_response, waiting_for
from clearing.admin.reports import export
from clearing.jobs.kinds import ROUNDS_LANE
from clearing.models import Circuit, Comparison, Job, Round
from clearing.plans.comparisons import COMPARE, start_comparison
from clearing.reports.tables import Column, Report, Share
from companies.admin.base import ReadOnlyAdmin
from companies.admin.columns import figure, tag
from companies.admin.pages import DetailAdmin, Done, StaffRequest, list_url, route, url_of
from companies.tables.exporting import EXPORT
from invoices.money import localised

_AMOUNTS = {
    "as_settled": _("As settled"),
    "reordered": _("Best arrangement"),
    "computed": _("All circuits"),
}


class RoundField(forms.ModelChoiceField):
    def label_from_instance(self, obj: Any) -> str:
        return f"{obj} · {date_format(timezone.localdate(obj.created_at))}"


class RoundForm(forms.Form):
    round = RoundField(
        Round.objects.filter(
            Exists(Circuit.objects.filter(round=OuterRef("pk"), state=Circuit.State.SETTLED))
        ).order_by("-pk"),
        label=_("Round"),
        help_text=_("Only rounds with settled circuits are listed."),
        empty_label=None,
    )


@admin.register(Comparison)
class ComparisonAdmin(DetailAdmin, ReadOnlyAdmin):
    about_rows = _("What a round settled, beside what its debts would have allowed.")
    when_empty = _("Once a round has settled circuits, compare it to see what refusals and silence cost.")
    list_display = ["__str__", "state_tag", "as_settled", "reordered", "computed", "started_at"]
    ordering = ["-round"]

    def list_tools(self, request: StaffRequest) -> list[tuple[str, str]]:
        start = (gettext("Compare a round"), reverse("admin:clearing_comparison_start"))
        return [start] if request.user.has_perm(COMPARE) else []

    @admin.display(description=_("state"))
    def state_tag(self, comparison: Comparison) -> str:
        return tag(comparison)

    @admin.display(description=_AMOUNTS["as_settled"])
    def as_settled(self, comparison: Comparison) -> str:
        return _amounts(comparison, "as_settled")

    @admin.display(description=_AMOUNTS["reordered"])
    def reordered(self, comparison: Comparison) -> str:
        return _amounts(comparison, "reordered")

    @admin.display(description=_AMOUNTS["computed"])
    def computed(self, comparison: Comparison) -> str:
        return _amounts(comparison, "computed")

    def detail(self, request: StaffRequest, row: Comparison) -> HttpResponse:
        may_export = request.user.has_perm(EXPORT)
        shown = [
            (_report(row, currency), f"{url_of(row, 'table')}?currency={currency}" if may_export else "")
            for currency in sorted(row.results)
        ]
        return self.page(
            request,
            "admin/clearing/comparison.html",
            row,
            comparison=row,
            reports=shown,
            progress=_progress(row),
        )

    @route("<int:pk>/progress/")
    def progress(self, request: StaffRequest, comparison: Comparison) -> HttpResponse:
        return progress_response(request, _progress(comparison))

    @route("<int:pk>/table/", EXPORT)
    def table(self, request: StaffRequest, comparison: Comparison) -> HttpResponse:
        if (currency := request.GET.get("currency", "")) not in comparison.results:
            raise Http404
        return export(request, _report(comparison, currency).table, f"comparison-{comparison.round_id}")

    @route("start/", COMPARE)
    def start(self, request: StaffRequest) -> HttpResponse:
        def act(form: RoundForm) -> Done:
            comparison = start_comparison(request.user, form.cleaned_data["round"])
            return Done(gettext("The comparison has started."), url_of(comparison))

        return self.ask(
            request,
            act,
            title=_("Compare a round"),
            intro=_(
                "Sets what a round settled beside what its debts would have allowed. "
                "Nothing in the books changes."
            ),
            button=_("Start the comparison"),
            back=list_url(Comparison),
            form=RoundForm,
        )


def _amounts(comparison: Comparison, name: str) -> str:
    return figure(
        " · ".join(localised(found[name], code) for code, found in sorted(comparison.results.items()))
    )


def _progress(comparison: Comparison) -> Progress | None:
    if comparison.state != Comparison.State.COMPUTING:
        return None
    queued = Job.objects.filter(kind="compare", subject_id=comparison.pk, state=Job.State.QUEUED)
    return waiting_for(ROUNDS_LANE) if queued.exists() else Progress(gettext("Computing"), 0)


def _report(comparison: Comparison, currency: str) -> Report:
    found = comparison.results[currency]
    columns = [
        Column(gettext("Plan"), "text"),
        Column(gettext("Cleared"), "money"),
        Column(gettext("Of what settled"), "share"),
    ]
    rows = [(label, found[name], Share(found[name], found["as_settled"])) for name, label in _AMOUNTS.items()]
    note = gettext("Settled circuits: %(count)s") % {"count": found["circuits"]}
    return Report(title=currency, currency=currency, columns=columns, rows=rows, drawn=[1], note=note)
