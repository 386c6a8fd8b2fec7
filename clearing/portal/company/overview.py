"""A company's home page: what needs it now, and where it stands."""

from collections import Counter as Tally

from django.http import HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from clearing.portal.access import CompanyRequest, company_page
from clearing.portal.company.circuit_rows import latest_rows
from clearing.portal.home.facts import read_facts
from clearing.portal.home.picture import draw_position
from clearing.portal.home.tasks import tasks_of
from companies.models import Role


@company_page()
@require_safe
def overview(request: CompanyRequest) -> HttpResponse:
    facts = read_facts(request.company)
    saved: Tally[str] = Tally()
    for pair in facts.pairs:
        if pair.payable and pair.set_off:
            saved[pair.currency] += pair.set_off
    context = {
        "tasks": tasks_of(facts, request.mandate.allows(Role.PREPARER)),
        "next_round": facts.next_round,
        "saved": sorted(saved.items()),
        "pictures": draw_position(facts.pairs),
        "rows": latest_rows(request.company),
    }
    return render(request, "clearing/portal/company/overview.html", context)
