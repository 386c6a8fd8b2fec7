"""A company's home page: what needs it now, and where it stands."""

from django.db.models import Min
from django.http import HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from clearing.member_view import CircuitFilter, Stage, matching_legs, totals
from clearing.models import Leg, ProposalMember
from clearing.portal.access import CompanyRequest, company_page
from clearing.portal.company.circuits import newest_rows
from clearing.positions import balances
from invoices.models import Invoice


@company_page()
@require_safe
def overview(request: CompanyRequest) -> HttpResponse:
    company = request.company
    to_answer = matching_legs(company, CircuitFilter(Stage.TO_ANSWER))
    proposals = ProposalMember.objects.of(company).pending()
    sums = totals(to_answer)
    context = {
        "totals": sums,
        "to_answer": sum(total.circuits for total in sums),
        "most_urgent": to_answer.select_related("circuit").order_by("circuit__deadline").first(),
        "proposals": proposals.count(),
        "proposals_deadline": proposals.aggregate(first=Min("proposal__deadline"))["first"],
        "to_confirm": Invoice.objects.awaiting(company).count(),
        "balances": balances(company),
        "rows": newest_rows(Leg.objects.of(company)),
    }
    return render(request, "clearing/portal/company/overview.html", context)
