"""Documents of a company with 3,000 orders among 200,000 invoices, and digests for 15,000 people."""

import argparse
import random
import time
from dataclasses import asdict
from datetime import timedelta
from statistics import median
from typing import Any

from benchmarks.books import import_ledger, ledger, open_books, peak_megabytes, report, signed_in, timed

ORDERS, NOTICES = 3_000, 100_000
_PARTNERS, _ZIP_SECONDS = 300, 60
_ACCOUNTANT = "accountant@company.example"


def fill_books(scale: float) -> None:
    """The largest company settles two-party circuits of one round, a tenth of them with one partner."""
    from django.db.models import Count

    from clearing.circuits.drafts import deadline_after, propose, store_drafts
    from clearing.models import Round
    from clearing.offers.simulation import simulate_answers
    from clearing.rounds.options import RoundOptions
    from companies.db.bulk import chunks
    from companies.db.locking import changing_books
    from companies.models import Company

    import_ledger(ledger(scale))
    largest, *others = Company.objects.annotate(size=Count("payables")).order_by("-size")[: _PARTNERS + 1]
    partners = [others[n % len(others) if n % 10 else 0] for n in range(int(ORDERS * scale))]
    lines = ["debtor,creditor,amount,number,issue_date"]
    for number, partner in enumerate(partners):
        for debtor, creditor in ((largest, partner), (partner, largest)):
            lines.append(f"{debtor.tax_id},{creditor.tax_id},500.00,D{number},2026-01-01")
    import_ledger("\n".join(lines).encode())
    round_ = Round.objects.create(options=asdict(RoundOptions()), state=Round.State.PUBLISHED)
    for batch in chunks(partners, 300):
        with changing_books():
            rings = [([largest.pk, partner.pk], 500_00) for partner in batch]
            propose(store_drafts(rings, "RON", round=round_.pk), deadline_after(5))
    simulate_answers(1)
    with changing_books():
        _give_mandates([largest, *others])


def _give_mandates(clients: list[Any]) -> None:
    """One person for each company, and an accountant for many."""
    from companies.db.bulk import insert_rows
    from companies.models import Company, Mandate, User

    companies = list(Company.objects.order_by("pk").values_list("pk", flat=True))
    insert_rows(User, ["email"], ([f"person{pk}@company.example"] for pk in companies))
    seats = list(zip(User.objects.order_by("pk").values_list("pk", flat=True), companies, strict=True))
    accountant = User.objects.create_user(_ACCOUNTANT)
    seats += [(accountant.pk, company.pk) for company in clients]
    insert_rows(Mandate, ["user", "company"], seats, state=Mandate.State.ACTIVE)


def measure_messages(scale: float) -> None:
    from django.db import connection, transaction
    from django.test import override_settings
    from django.utils import timezone

    from clearing import jobs
    from clearing.messaging.digests import gather_notices
    from clearing.models import Mail, Notice
    from companies.db.bulk import insert_rows
    from companies.models import Company

    chance, companies = random.Random(1), list(Company.objects.values_list("pk", flat=True))
    rows = ((chance.choice(companies), 1) for _notice in range(int(NOTICES * scale)))
    with transaction.atomic():
        insert_rows(Notice, ["company", "count"], rows, kind=Notice.Kind.PROPOSED)
    Notice.objects.update(created_at=timezone.now() - timedelta(minutes=1))
    began, longest = 0.0, 0.0

    def watch(execute: Any, *statement: Any) -> Any:
        nonlocal began, longest
        result = execute(*statement)
        if connection.in_atomic_block:
            began = began or time.perf_counter()
            longest = max(longest, time.perf_counter() - began)
            connection.on_commit(end)
        return result

    def end() -> None:
        nonlocal began
        began = 0.0

    with timed(f"Gather {Notice.objects.count():,} notices"), connection.execute_wrapper(watch):
        gather_notices()
    report("  its longest transaction", longest * 1000, "ms")
    nowhere = override_settings(EMAIL_BACKEND="django.core.mail.backends.dummy.EmailBackend")
    with nowhere, timed(f"Word and hand over {Mail.objects.count():,} e-mails"):
        jobs.run_due("send_mail")
    if Notice.objects.exists() or Mail.objects.filter(sent_at=None).exists():
        raise SystemExit("Not everybody was told.")


def measure_documents() -> None:
    from django.db import connection
    from django.test.utils import CaptureQueriesContext

    from clearing import jobs
    from clearing.documents.archives import fetch_archive, request_archive
    from clearing.documents.registers import register
    from clearing.models import Order
    from companies.models import User
    from companies.tables.spreadsheets import as_xlsx

    accountant = User.objects.get(email=_ACCOUNTANT)
    client = signed_in(accountant)
    order = Order.objects.earliest("number")
    company, partner, round_ = order.company, order.leg.creditor, order.leg.circuit.round
    own = f"/c/{company.tax_id}"

    def page(name: str, address: str, target: int | None = 300) -> None:
        times = []
        for _visit in range(5):
            with CaptureQueriesContext(connection) as queries:
                began = time.perf_counter()
                answer = client.get(address)
                status, _whole = answer.status_code, answer.content
                times.append((time.perf_counter() - began) * 1000)
            if status != 200:
                raise SystemExit(f"{address} answered {status}")
        report(f"{name} ({len(queries)} queries)", median(times), "ms", target)

    page("Orders", f"{own}/orders/")
    page("Orders, last page", f"{own}/orders/?page=100000")
    page("Orders, filtered", f"{own}/orders/?partner={partner.tax_id}&state=valid&round={round_.pk}")
    page("An order's PDF", f"{own}/orders/{order.number}.pdf")
    page("Rounds to download", f"{own}/orders/zip/")
    page("Partners with a statement", f"{own}/statements/")
    page("Statement", f"{own}/statements/{partner.tax_id}/")
    page("Inbox", "/messages/")
    page("Check an order", f"/verify/?code={order.code}")
    for extension in ("csv", "xlsx"):
        page(f"Whole journal as {extension}", f"{own}/journal/?format={extension}", None)
    with timed("Register as XLSX"):
        as_xlsx({"register": register(None, None)})

    archive = request_archive(accountant, company, round_)
    with timed(f"ZIP of {archive.order_count:,} orders", _ZIP_SECONDS * archive.order_count / ORDERS):
        jobs.run_due("build_archive")
    archive.refresh_from_db()
    report("  its size", len(fetch_archive(accountant, archive)[0]) / 2**20, "MB")
    page("The ZIP's page", f"{own}/orders/zip/{round_.pk}/")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1)
    scale = parser.parse_args().scale
    open_books()
    fill_books(scale)
    measure_messages(scale)
    measure_documents()
    report("Peak memory", peak_megabytes(), "MB")


if __name__ == "__main__":
    main()
