"""The admin's pages at each stage of a national round on SQLite, and companies at work meanwhile.

`benchmarks.release` times the round itself. With `--books`, only the pages are timed, on the books it kept.
"""

import argparse
import multiprocessing
import os
import statistics
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from benchmarks.admin_pages import every_page, round_pages, time_pages
from benchmarks.books import import_ledger, ledger, open_books, report, signed_in


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="times 15,000 companies and 200,000 invoices")
    parser.add_argument("--books", type=Path, metavar="FOLDER", help="from benchmarks.release --keep")
    parser.add_argument("--max-length", type=int, default=8)
    parser.add_argument("--finder")
    parser.add_argument("--optimizer")
    arguments = vars(parser.parse_args())
    scale, kept = arguments.pop("scale"), arguments.pop("books")
    open_books(kept)

    from clearing.models import Round
    from companies.models import User

    staff = User.objects.create_superuser("administrator@benchmark.example")
    if not kept:
        import_ledger(ledger(scale))
        run_round(staff, {name: value for name, value in arguments.items() if value})
    time_pages("settled", staff, [*round_pages(Round.objects.latest("pk")), *every_page(staff)])


def run_round(staff: Any, chosen: dict[str, Any]) -> None:
    from clearing import jobs
    from clearing.circuits.settlement import countersign_later
    from clearing.models import Circuit
    from clearing.plans.publishing import publish_round
    from clearing.rounds import start_round
    from clearing.rounds.options import RoundOptions
    from tests.books import accept_everything

    round_ = start_round(staff, RoundOptions(**chosen))
    jobs.see_through(round_.pk, "compute_round")
    round_.refresh_from_db()
    if round_.error:
        raise SystemExit(round_.error)
    time_pages("in review", staff, round_pages(round_))

    with companies_at_work("publishing"):
        publish_round(staff, round_)
        jobs.see_through(round_.pk, "publish_round")
    time_pages("published", staff, round_pages(round_))

    accept_everything()
    accepted = list(round_.circuits.filter(state=Circuit.State.ACCEPTED).values_list("pk", flat=True))
    time_pages("accepted", staff, round_pages(round_))
    with companies_at_work("settling"):
        countersign_later(staff, accepted)
        jobs.see_through(0, "settle")
    if round_.circuits.filter(state=Circuit.State.SETTLED).count() != round_.plans.get().circuit_count:
        raise SystemExit("Not every circuit of the plan settled.")


@contextmanager
def companies_at_work(stage: str) -> Iterator[None]:
    """In a process of its own, as a web worker is."""
    from django.db import connection

    connection.close()
    forked = multiprocessing.get_context("fork")
    ready, stop, results = forked.Event(), forked.Event(), forked.SimpleQueue()
    worker = forked.Process(target=work_as_a_company, args=(ready, stop, results))
    worker.start()
    try:
        if not ready.wait(60):
            raise SystemExit("The company could not start work.")
        yield
    finally:
        stop.set()
        worker.join()
    if worker.exitcode:
        raise SystemExit(f"The company's work failed while {stage}.")
    for what, (number, median, worst) in results.get().items():
        report(f"  A company's {what} while {stage}: median of {number}", median, "ms")
        report(f"  A company's {what} while {stage}: slowest", worst, "ms")


def work_as_a_company(ready: Any, stop: Any, results: Any) -> None:
    """Read the list of invoices and report a new one, again and again."""
    from django.urls import reverse
    from django.utils import timezone

    from companies.mandates import grant_mandate
    from companies.models import Role, User
    from companies.permissions import SYSTEM
    from invoices.models import Invoice
    from invoices.readers import InvoiceRecord
    from invoices.reporting import report_invoice

    invoice = Invoice.objects.booked().earliest("pk")
    user = User.objects.create_user(f"{os.getpid()}@benchmark.example", email_confirmed_at=timezone.now())
    grant_mandate(SYSTEM, user, invoice.creditor, Role.APPROVER)
    client, url = signed_in(user), reverse("portal:invoices", args=[invoice.creditor.tax_id])
    parties = (invoice.debtor.tax_id, invoice.creditor.tax_id, "", "")

    def read() -> None:
        if client.get(url).status_code != 200:
            raise SystemExit(f"{url} failed.")

    def write() -> None:
        record = InvoiceRecord(
            "", None, *parties, f"W{time.time_ns()}", timezone.localdate(), None, "RON", 100
        )
        report_invoice(user, invoice.creditor, record)

    read()
    ready.set()
    times: dict[str, list[float]] = {"reads": [], "writes": []}
    while not (times["writes"] and stop.wait(0.25)):
        for what, step in (("reads", read), ("writes", write)):
            began = time.perf_counter()
            step()
            times[what].append(1000 * (time.perf_counter() - began))
    results.put({what: (len(ms), statistics.median(ms), max(ms)) for what, ms in times.items()})


if __name__ == "__main__":
    main()
