"""Finding every page of the admin, and timing it. `benchmarks.ministry` runs this."""

import statistics
import time
from collections.abc import Iterator
from typing import Any

from benchmarks.books import report, signed_in

PAGE_TARGET_MS = 500
_SLOWEST_SHOWN = 5
_SEARCHES = ("B1234", "1234", "nothing+like+it")


def round_pages(round_: Any) -> list[str]:
    from companies.admin.pages import url_of

    pages = ("change", "progress", "members", "publish", "publish_part", "countersign", "trial")
    return [
        "/admin/",
        "/admin/clearing/round/",
        "/admin/clearing/circuit/countersign/",
        f"/admin/clearing/circuit/?round={round_.pk}",
        f"{url_of(round_, 'members')}?q=97",
        *(url_of(round_, page) for page in pages),
    ]


def every_page(staff: Any) -> Iterator[str]:
    """All that the menu offers, the busiest company's pages, and each list with all that it leads to."""
    from django.contrib import admin
    from django.db.models import Count
    from django.utils import timezone

    from companies.admin.pages import list_url, url_of
    from companies.models import Company
    from invoices.models import Invoice

    busiest = Invoice.objects.values_list("debtor").annotate(invoices=Count("pk")).order_by("-invoices")[0][0]
    company, client = Company.objects.get(pk=busiest), signed_in(staff)
    menu = client.get("/admin/").context_data["menu"]
    yield from (entry.url for section in menu for entry in section.entries)
    yield from (url_of(company), f"/admin/reports/?year={timezone.localdate().year}")
    yield f"/admin/invoices/invoice/?company={company.tax_id}"
    yield f"/admin/clearing/circuit/?legs__debtor={company.pk}"
    yield from (f"/admin/{path}/?company={company.pk}" for path in ("clearing/order", "companies/auditentry"))
    for model, model_admin in admin.site._registry.items():
        url = list_url(model)
        listing = client.get(url).context_data["cl"]
        yield from (url + query for query in _queries(listing, company.tax_id))
        rows = list(listing.result_list)[:1]
        yield from map(url_of, rows)
        yield from (url + path for path in _own_pages(model_admin, rows))


def _queries(listing: Any, tax_id: str) -> Iterator[str]:
    """Its furthest counted page, and each filter, order and kind of search."""
    yield f"?p={listing.paginator.num_pages}"
    yield from (choice["query_string"] for each in listing.filters for choice in each.choices[1:])
    yield from (heading.sort_url for heading in listing.headings if heading.sort_url)
    if listing.search_fields:
        yield from (f"?q={text}" for text in (tax_id, *_SEARCHES))


def _own_pages(model_admin: Any, rows: list[Any]) -> Iterator[str]:
    """Forms and other pages, but no files."""
    if hasattr(model_admin, "export_action"):
        yield "export/"
    for name in dir(type(model_admin)):
        if route := getattr(getattr(type(model_admin), name), "route", None):
            path = route[0].replace("<int:pk>", str(rows[0].pk)) if rows else route[0]
            if path.endswith("/") and "<" not in path and name not in ("document", "table"):
                yield path


def time_pages(stage: str, staff: Any, urls: list[str]) -> None:
    """A page that asks for a summary is timed twice: without it, and once a job has added it up."""
    from clearing import jobs
    from clearing.models import Summary
    from clearing.summaries.store import JOB

    client, times = signed_in(staff), {}
    client.get("/admin/clearing/reversal/")  # Loads the templates.
    Summary.objects.all().delete()
    for url in dict.fromkeys(urls):
        times[url] = _milliseconds(client, url)
        while Summary.objects.filter(wanted=True, as_of=None).exists():
            jobs.run_due(JOB)
            times[url] = max(times[url], _milliseconds(client, url))
    report(f"Admin, round {stage}: median of {len(times)} pages", statistics.median(times.values()), "ms")
    for rank, url in enumerate(sorted(times, key=times.__getitem__, reverse=True)):
        if rank < _SLOWEST_SHOWN or times[url] > PAGE_TARGET_MS:
            report(f"  {url}", times[url], "ms", PAGE_TARGET_MS)
    for key, seconds in Summary.objects.order_by("-seconds").values_list("key", "seconds")[:_SLOWEST_SHOWN]:
        report(f"  In the background: {key}", seconds, "s")


def _milliseconds(client: Any, url: str) -> float:
    began = time.perf_counter()
    status = client.get(url, follow=True).status_code
    if status != 200:
        raise SystemExit(f"{url} answered {status}.")
    return 1000 * (time.perf_counter() - began)
