"""Processor time of the pages that companies visit most, in whichever checkout is on the path.

`benchmarks.portal --beside` starts this once for each checkout, so it uses only what every release has. It
answers each line of its input with one pass over the pages, as JSON: {page: mean milliseconds}.
"""

import json
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import django

COMPANIES = 50  # those with the most circuits, as in the load benchmark; every fifth of them is visited


def visits() -> Iterator[tuple[str, Any, str]]:
    """(page, signed-in client, address)"""
    from django.db.models import Count
    from django.test import Client
    from django.urls import reverse

    from companies.mandates import grant_mandate
    from companies.models import Company, Role, User
    from companies.permissions import SYSTEM

    busiest = Company.objects.annotate(circuits=Count("legs")).order_by("-circuits", "tax_id")
    for company in list(busiest[:COMPANIES])[::5]:
        user, is_new = User.objects.get_or_create(email=f"{company.tax_id}@pages.example")
        if is_new:
            grant_mandate(SYSTEM, user, company, Role.APPROVER)
        client = Client(headers={"host": "localhost"})
        client.force_login(user)
        leg = company.legs.filter(circuit__proposed_at__isnull=False).latest("circuit")
        pages = {name: [] for name in ("overview", "circuits", "invoices", "partners", "orders")} | {
            "circuit": [leg.circuit_id],
            "invoice": [leg.reservations.earliest("pk").invoice_id],
            "partner": [leg.creditor.tax_id],
        }
        for name, arguments in pages.items():
            yield name, client, reverse(f"portal:{name}", args=[company.tax_id, *arguments])


def one_pass(planned: list[tuple[str, Any, str]]) -> dict[str, float]:
    times = defaultdict(list)
    for name, client, address in planned:
        began = time.process_time()
        status = client.get(address).status_code
        times[name].append(1000 * (time.process_time() - began))
        if status != 200:
            raise SystemExit(f"{address} answered {status}")
    return {name: sum(taken) / len(taken) for name, taken in times.items()}


if __name__ == "__main__":
    django.setup()
    planned = list(visits())
    for _line in sys.stdin:
        print(json.dumps(one_pass(planned)), flush=True)
