from django.http import HttpResponse
from django.shortcuts import render

from clearing.portal.access import CompanyRequest, company_page


@company_page()
def overview(request: CompanyRequest) -> HttpResponse:
    return render(request, "clearing/portal/company/overview.html")
