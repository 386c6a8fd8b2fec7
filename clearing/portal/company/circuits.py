"""Many circuits: the list, its sums by partner, and accepting all that match."""

from functools import cached_property
from typing import Any

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpResponse, QueryDict
from django.shortcuts import redirect, render
from django.template.defaultfilters import date
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext
from django.views.decorators.http import require_safe

from clearing.circuits import member_view
from clearing.circuits.approvals import accept_circuits
from clearing.circuits.member_view import CircuitFilter, Stage
from clearing.converters import ROW_ID
from clearing.debts.overdue import long_overdue_on_offer, warning_about
from clearing.models import Leg
from clearing.models.circuit import LegQuerySet
from clearing.portal import lists
from clearing.portal.access import CompanyRequest, company_page
from clearing.portal.company import circuit_rows
from clearing.portal.company.finality import confirmation_for
from clearing.portal.company.proposals import count_pending
from clearing.portal.signing.signed_forms import go_to_form, wants_to_sign
from clearing.signed_answers.forms import request_circuits_form
from companies.db.locking import reading_books
from companies.models import Company, Role
from companies.tables.spreadsheets import table_download
from invoices.fields import MoneyField

PER_PAGE = 25
ALL = "all"


class FilterForm(forms.Form):
    partner = forms.CharField(label=gettext_lazy("Partner's name or tax id"), required=False, max_length=200)
    round = forms.TypedChoiceField(label=gettext_lazy("Round"), required=False, coerce=int, empty_value=None)
    currency = forms.ChoiceField(label=gettext_lazy("Currency"), required=False)
    min_amount = MoneyField(label=gettext_lazy("Amount from"), required=False)
    max_amount = MoneyField(label=gettext_lazy("Amount up to"), required=False)

    def __init__(self, company: Company, data: QueryDict) -> None:
        super().__init__(data)
        self.company = company
        fields: Any = self.fields
        fields["round"].choices, fields["currency"].choices = self.rounds, self.currencies

    def rounds(self) -> list[tuple[Any, str]]:
        label = _("Round %(number)s, %(day)s")
        days = {
            group.round: timezone.localdate(group.proposed_at) for group in self._unfiltered if group.round
        }
        known = [(pk, label % {"number": pk, "day": date(days[pk])}) for pk in sorted(days, reverse=True)]
        return [("", _("Any")), *known]

    def currencies(self) -> list[tuple[str, str]]:
        return [("", _("Any")), *sorted({(group.currency, group.currency) for group in self._unfiltered})]

    @cached_property
    def _unfiltered(self) -> list[member_view.Group]:
        return member_view.summary_of(self.company, CircuitFilter())

    @cached_property
    def is_used(self) -> bool:
        return any(self.data.get(name) for name in self.fields)

    def wanted(self, stage: str = "") -> CircuitFilter | None:
        """None for a filter that cannot be read. It matches nothing: it must not widen what is accepted."""
        if not self.is_used:
            return CircuitFilter(stage)
        return CircuitFilter(stage, **self.cleaned_data) if self.is_valid() else None

    def groups(self) -> list[member_view.Group]:
        if not self.is_used:
            return self._unfiltered
        return member_view.summary_of(self.company, wanted) if (wanted := self.wanted()) else []

    def legs(self, stage: str = "") -> LegQuerySet:
        wanted = self.wanted(stage)
        return member_view.matching_legs(self.company, wanted) if wanted else Leg.objects.none()


class ShownForm(forms.Form):
    """The circuits whose total the person saw, in one field because there may be thousands."""

    circuits = forms.RegexField(f"^{ROW_ID}(,{ROW_ID})*$")


@company_page()
@require_safe
def circuits(request: CompanyRequest) -> HttpResponse:
    form = FilterForm(request.company, request.GET)
    groups = form.groups()
    counts = {
        stage: sum(group.circuits for group in groups if group.stage == stage) for stage in Stage.values
    }
    counts[ALL] = sum(counts.values())
    stage = request.GET.get("stage")
    if stage not in (*Stage.values, ALL):
        stage = Stage.TO_ANSWER if counts[Stage.TO_ANSWER] else ALL
    in_stage, sorting = "" if stage == ALL else stage, lists.Sorting(request, circuit_rows.COLUMNS)
    if extension := lists.export_format(request):
        legs = circuit_rows.sorted_legs(_ticked(request, form.legs(in_stage)), sorting.key)
        return table_download(circuit_rows.as_table(legs), f"circuits-{timezone.localdate()}", extension)
    context = {
        "form": form,
        "stage": stage,
        "stages": [(value, label, counts[value]) for value, label in (*Stage.choices, (ALL, _("All")))],
        "totals": member_view.totals(group for group in groups if stage in (ALL, group.stage)),
        "by_partner": request.GET.get("view") == "partners",
        "sorting": sorting,
        "proposals": count_pending(request.company),
    }
    if context["by_partner"]:
        partners = member_view.partner_totals(form.legs(in_stage))
        context["page"] = Paginator(partners, PER_PAGE).get_page(request.GET.get("page"))
    else:
        wanted = form.wanted(in_stage) or CircuitFilter()  # Without a readable filter, the count is 0.
        page = lists.fetch_page(
            request,
            counts[stage],
            PER_PAGE,
            lambda start: circuit_rows.page_of_legs(
                request.company, wanted=wanted, sort=sorting.key, start=start, most=PER_PAGE
            ),
        )
        context |= {"page": page, "rows": circuit_rows.with_stages(page)}
    return render(request, "clearing/portal/company/circuits.html", context)


@company_page(Role.APPROVER)
def accept_matching(request: CompanyRequest) -> HttpResponse:
    if request.method == "POST":
        return _accept_shown(request)
    form = FilterForm(request.company, request.GET)
    with reading_books():  # One snapshot, so that the totals cover exactly the listed circuits.
        legs = _ticked(request, form.legs(Stage.TO_ANSWER))
        ids = list(legs.order_by("circuit").values_list("circuit", flat=True))
        totals, partners = member_view.totals(member_view.summarise(legs)), member_view.partner_totals(legs)
        overdue = long_overdue_on_offer([request.company.pk], legs.values("circuit"))
        final_count = sum(total.circuits for total in member_view.final_totals(request.company, ids))
    context = {
        "overdue_warning": warning_about(overdue[request.company.pk]),
        "shown": ",".join(map(str, ids)),
        "count": len(ids),
        "final_count": final_count,
        "totals": totals,
        "partner_totals": partners[:PER_PAGE],
        "more_partners": len(partners[PER_PAGE:]),
    }
    return render(request, "clearing/portal/company/accept_matching.html", context)


def newest_rows(legs: LegQuerySet) -> list[tuple[Leg, Stage]]:
    """For a short `circuit_table.html` on another page."""
    return circuit_rows.with_stages(
        circuit_rows.sorted_legs(legs, circuit_rows.NEWEST_FIRST)[: circuit_rows.ON_OTHER_PAGES]
    )


def _accept_shown(request: CompanyRequest) -> HttpResponse:
    form = ShownForm(request.POST)
    if not form.is_valid():
        return render(request, "400.html", status=400)
    ids = [int(pk) for pk in form.cleaned_data["circuits"].split(",")]
    if wants_to_sign(request):
        return go_to_form(request_circuits_form(request.user, request.company, ids))
    if asking := confirmation_for(request, ids, reverse("portal:circuits", args=[request.company.tax_id])):
        return asking
    result = accept_circuits(request.user, request.company, ids)
    if accepted := len(result.now) + len(result.already):
        message = ngettext(
            "You have accepted %(count)s circuit.", "You have accepted %(count)s circuits.", accepted
        )
        messages.success(request, message % {"count": accepted})
    if late := len(result.too_late):
        message = ngettext(
            "%(count)s circuit had ended in the meantime, so it was left out.",
            "%(count)s circuits had ended in the meantime, so they were left out.",
            late,
        )
        messages.warning(request, message % {"count": late})
    return redirect("portal:circuits", request.company.tax_id)


def _ticked(request: CompanyRequest, legs: LegQuerySet) -> LegQuerySet:
    return lists.only_ticked(legs, request.GET.getlist("ids"), "circuit")
