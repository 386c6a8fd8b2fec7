"""What others notice of a large import meanwhile, and the invoice pages afterwards.

`benchmarks.release` times the import itself.

python -m benchmarks.imports [--scale 10]
"""

import argparse
import multiprocessing
import statistics
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from benchmarks.books import (
    INVOICES,
    import_ledger,
    ledger,
    open_books,
    report,
    signed_in,
    timed,
    with_payments,
)

_PORTAL_MS, _ADMIN_MS = 300, 500
_ADMIN_LISTS = (
    "invoice/",
    "invoice/?state=disputed",
    "invoice/?state=confirmed&balance=open&currency=RON",
    "invoice/?q=B1234",
    "invoice/?q={tax_id}",
    "invoice/?company={tax_id}",
    "invoice/?o=-7",
    "invoice/?p={middle}",
    "invoice/{invoice}/change/",
    "creditnote/",
    "ledgerentry/",
    "ledgerentry/?q=B1234",
    "import/",
    "import/1/change/",
)
_PORTAL_LISTS = (
    "invoices/",
    "invoices/?awaiting=1",
    "invoices/?q=B12",
    "invoices/?side=payable&state=overdue",
    "invoices/?page=60",
    "invoices/{invoice}/",
    "credits/",
    "imports/",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="times 200,000 invoices")
    scale = parser.parse_args().scale
    folder = open_books()
    first, later = folder / "first.csv", folder / "later.csv"
    _write_ledgers(scale, first, later)

    everyday = _everyday_work()
    rows = f"{int(INVOICES * scale):,}"
    _measure_import(f"Import {rows} new invoices", first, everyday)
    _measure_import("Import them again, a tenth with payments", later, everyday)
    measure_pages()


def _write_ledgers(scale: float, first: Path, later: Path) -> None:
    content = ledger(scale)
    first.write_bytes(content)
    later.write_bytes(with_payments(content))


def _measure_import(what: str, file: Path, everyday: dict[str, Callable[[], Any]]) -> None:
    waits = defaultdict(list)

    def work_meanwhile() -> None:
        for name, work in everyday.items():
            waits[name].append(_milliseconds(work))

    with timed(what):
        _in_child(lambda: import_ledger(file.read_bytes()))(work_meanwhile)
    for name, times in waits.items():
        report(f"  {name} meanwhile, median", statistics.median(times), "ms")
        report(f"  {name} meanwhile, slowest", max(times), "ms")


def _in_child(function: Callable[..., Any], *arguments: Any) -> Callable[..., Any]:
    """Start a call. The result is awaited by the returned function, which repeats its argument until then."""
    from django.db import connections

    def run(pipe: Connection) -> None:
        pipe.send(function(*arguments))

    connections.close_all()
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    child = context.Process(target=run, args=[theirs])
    child.start()
    theirs.close()

    def wait(meanwhile: Callable[[], None] = lambda: None) -> Any:
        meanwhile()
        while not ours.poll(0.5):
            meanwhile()
        child.join()
        return ours.recv()

    return wait


def _everyday_work() -> dict[str, Callable[[], Any]]:
    """A page and a small write by a company that is not in the ledger."""
    from companies.permissions import SYSTEM
    from invoices.payments import record_payment
    from tests import books

    buyer, seller = books.make_company("Alfa Fictiv SRL"), books.make_company("Beta Fictiv SRL")
    invoice, get = books.owe(buyer, seller, 1_000_000_00), _browser(buyer.approver)
    get(f"/c/{buyer.tax_id}/invoices/")
    return {
        "a page": lambda: get(f"/c/{buyer.tax_id}/invoices/"),
        "a payment": lambda: record_payment(SYSTEM, buyer, invoice, 1),
    }


def measure_pages() -> None:
    from django.db.models import Count

    from companies.models import Company, Role
    from invoices.models import Invoice
    from tests import books

    sizes: Counter[int] = Counter()
    for side in ("debtor", "creditor"):
        sizes.update(dict(Invoice.objects.values_list(side).annotate(Count("pk"))))
    largest = Company.objects.get(pk=sizes.most_common(1)[0][0])
    own = Invoice.objects.of(largest)
    names = {"tax_id": largest.tax_id, "invoice": own.latest("pk").pk, "middle": sizes.total() // 200 + 1}
    print(f"The largest company has {own.count():,} invoices.")
    visits = (
        (books.make_member(largest, Role.APPROVER), f"/c/{largest.tax_id}/", _PORTAL_LISTS, _PORTAL_MS),
        (books.make_staff("operator"), "/admin/invoices/", _ADMIN_LISTS, _ADMIN_MS),
    )
    for user, prefix, pages, target in visits:
        get = _browser(user)
        for page in pages:
            url = prefix + page.format(**names)
            report(url[:60], statistics.median(_milliseconds(get, url) for _try in range(3)), "ms", target)


def _browser(user: Any) -> Callable[[str], None]:
    client = signed_in(user)

    def get(url: str) -> None:
        if (status := client.get(url).status_code) != 200:
            raise SystemExit(f"{url} answered {status}")

    return get


def _milliseconds(work: Callable[..., Any], *arguments: Any) -> float:
    began = time.perf_counter()
    work(*arguments)
    return 1000 * (time.perf_counter() - began)


if __name__ == "__main__":
    main()
