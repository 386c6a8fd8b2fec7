"""The largest company's pages, and accepting thousands of circuits, on books of a country's size.

python -m benchmarks.portal [--scale 0.1]
python -m benchmarks.portal --books FOLDER       every page of the busiest company in books that were kept
python -m benchmarks.portal --beside CHECKOUT    processor time of the usual pages, beside an earlier version
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import asdict
from itertools import cycle, islice
from pathlib import Path
from typing import Any

from benchmarks.books import import_ledger, ledger, open_books, report, signed_in, timed

CIRCUITS = 3000
PAGE_TARGET_MS, KEPT_BOOKS_TARGET_MS = 300, 500
SHARE_TARGET_PERCENT = 50  # of the processor time of release a7213b3
PASSES = 7
ACCEPT_TARGET_SECONDS = 5
AMOUNT = 150_00
ACTIONS = {"invoices_change", "orders_booked", "reconcile", "reconcile_all"}  # not pages of their own

Ring = tuple[str, str, str]


def triangles(content: bytes, count: int) -> list[Ring]:
    """Rings through the company with the most invoices, one of its suppliers and one of its customers."""
    pairs = [tuple(line.split(",")[:2]) for line in content.decode().splitlines()[1:]]
    largest = Counter(tax_id for pair in pairs for tax_id in pair).most_common(1)[0][0]
    suppliers = sorted({creditor for debtor, creditor in pairs if debtor == largest})
    customers = sorted({debtor for debtor, creditor in pairs if creditor == largest} - set(suppliers))
    return list(islice(zip(cycle([largest]), cycle(suppliers), cycle(customers)), count))


def invoices_for(rings: list[Ring]) -> bytes:
    """Enough on each leg for two rounds."""
    return "".join(
        f"\n{ring[position - 1]},{ring[position]},{2 * AMOUNT // 100},R{number}-{position},2026-01-01,,RON"
        for number, ring in enumerate(rings)
        for position in range(3)
    ).encode()


def publish(rings: list[Ring]) -> int:
    """A round of exactly these circuits: how many an engine gives one company is not ours to choose."""
    from clearing import jobs
    from clearing.circuits.drafts import store_drafts
    from clearing.models import Round
    from clearing.plans.publishing import publish_round
    from clearing.rounds.options import RoundOptions
    from companies.db.locking import changing_books
    from companies.models import Company
    from companies.permissions import SYSTEM

    ids = dict(Company.objects.values_list("tax_id", "pk"))
    with changing_books():
        round_ = Round.objects.create(options=asdict(RoundOptions()), state=Round.State.IN_REVIEW)
        store_drafts([([ids[tax_id] for tax_id in ring], AMOUNT) for ring in rings], "RON", round=round_.pk)
    publish_round(SYSTEM, round_)
    jobs.see_through(round_.pk, "publish_round")
    return round_.pk


def client_for(company: Any) -> Any:
    """An approver of the company, which has also uploaded a file."""

    from clearing import jobs
    from clearing.uploads.actions import start_import
    from companies.mandates import grant_mandate
    from companies.models import Role, User
    from companies.permissions import SYSTEM

    user = User.objects.create_user(f"{company.tax_id}@benchmark.example")
    grant_mandate(SYSTEM, user, company, Role.APPROVER)
    row = f"{company.legs.first().creditor.tax_id},{company.tax_id},10,U1,2026-01-01"
    upload = ("upload.csv", f"debtor,creditor,amount,number,issue_date\n{row}".encode())
    jobs.see_through(start_import(user, company, [upload]).pk, "check_import")
    return signed_in(user)


def pages(company: Any, round_id: int) -> Iterator[tuple[str, str]]:
    """(label, address) of each page that needs only a company, and of one of each kind that needs more."""
    from django.urls import get_resolver, reverse

    from invoices.models import Import

    routes = get_resolver().namespace_dict["portal"][1].reverse_dict
    plain = [name for name in routes if isinstance(name, str) and routes[name][0][0][1] == ["tax_id"]]
    leg = company.legs.latest("circuit")
    partner, invoice = leg.creditor.tax_id, leg.reservations.first().invoice_id
    arguments = {name: [] for name in sorted(set(plain) - ACTIONS)} | {
        "circuit": [leg.circuit_id],
        "circuit_refuse": [leg.circuit_id],
        "offer": [round_id],
        "partner": [partner],
        "partner_remind": [partner],
        "statement": [partner],
        "invoice": [invoice],
        "invoice_pay": [invoice],
        "import": [Import.objects.filter(company=company).latest("pk").pk],
        "team_member": [company.mandates.latest("pk").pk],
    }
    if leg.circuit.ended_at:  # In settled books there is nothing to refuse, and perhaps nothing to pay.
        del arguments["circuit_refuse"], arguments["invoice_pay"]
    queries = {
        "circuits": ["stage=all&page=9999", f"view=partners&round={round_id}", f"partner={partner}"],
        "partners": ["page=9999", "mutual=on"],
        "invoices": ["page=9999", "side=payable", "sort=partner", "q=B1", f"partner={partner}"],
        "orders": ["page=9999"],
    }
    for name, more in arguments.items():
        address = reverse(f"portal:{name}", args=[company.tax_id, *more])
        for query in ["", *queries.get(name, [])]:
            yield f"{name} {query.replace(partner, '…')}", f"{address}?{query}"
    for name in ("companies", "inbox", "profile"):
        yield name, reverse(f"portal:{name}")


def count_queries(client: Any, address: str) -> int:
    from django.db import connection
    from django.test.utils import CaptureQueriesContext

    with CaptureQueriesContext(connection) as queries:
        status = client.get(address).status_code
    if status != 200:
        raise SystemExit(f"{address} answered {status}")
    return len(queries)


def milliseconds(client: Any, address: str) -> tuple[float, float]:
    """On the clock and on the processor: the median of three visits."""
    wall, processor = [], []
    for _visit in range(3):
        began, used = time.perf_counter(), time.process_time()
        client.get(address)
        wall.append(1000 * (time.perf_counter() - began))
        processor.append(1000 * (time.process_time() - used))
    return statistics.median(wall), statistics.median(processor)


def measure_pages(largest: Any, client: Any, small: Any, round_id: int) -> None:
    small_client, growing = client_for(small), []
    for (label, address), (_label, small_address) in zip(
        pages(largest, round_id), pages(small, round_id), strict=True
    ):
        queries, few = count_queries(client, address), count_queries(small_client, small_address)
        taken, used = milliseconds(client, address)
        report(
            f"{label} ({used:.0f} ms of processor; {queries} queries, {few} if small)",
            taken,
            "ms",
            PAGE_TARGET_MS,
        )
        if queries > few:
            growing.append(label)
    report("Pages with more queries than a small company's", len(growing), "", 0)


def measure_accepting(company: Any, client: Any, count: int) -> None:
    from django.urls import reverse

    from clearing.circuits.approvals import MEMBER_LEG_COLUMNS, MemberLeg, record_acceptances
    from clearing.models import Approval, Circuit, Leg
    from companies.db.locking import changing_books
    from companies.permissions import SYSTEM

    with changing_books():  # The last acceptance has the most to do.
        others = Leg.objects.pending().exclude(debtor=company).values_list(*MEMBER_LEG_COLUMNS)
        record_acceptances(SYSTEM, list(map(MemberLeg._make, others)), Approval.Channel.SIMULATED)
    address = reverse("portal:circuits_accept", args=[company.tax_id])
    shown = client.get(address).text.partition('name="circuits" value="')[2].partition('"')[0]
    with timed(f"Accept {count:,} circuits and show the list", ACCEPT_TARGET_SECONDS):
        client.post(address, {"circuits": shown}, follow=True)
    accepted = Circuit.objects.filter(state=Circuit.State.ACCEPTED).count()
    if accepted != count:
        raise SystemExit(f"{accepted} circuits were accepted, not {count}")


def measure_kept_books(folder: Path) -> None:
    open_books(folder)

    from django.db.models import Count

    from companies.models import Company
    from invoices.models import Invoice

    company = Company.objects.annotate(circuits=Count("legs")).order_by("-circuits")[0]
    print(f"Its invoices: {Invoice.objects.of(company).count():,}. Its circuits: {company.circuits:,}.")
    client = client_for(company)
    for label, address in pages(company, company.offers.latest("round").round_id):
        count_queries(client, address)
        taken, used = milliseconds(client, address)
        report(f"{label} ({used:.0f} ms of processor)", taken, "ms", KEPT_BOOKS_TARGET_MS)


def measure_beside(earlier: Path, scale: float) -> None:
    """Each checkout makes books of its own from one ledger. They then take turns, to share any noise."""
    with tempfile.TemporaryDirectory(prefix="clearing-benchmark-") as name, ExitStack() as running:
        (Path(name) / "ledger.csv").write_bytes(ledger(scale))
        checkouts = {"earlier": earlier.resolve(), "this": Path(__file__).resolve().parent.parent}
        visitors = [running.enter_context(visitor(*each, Path(name))) for each in checkouts.items()]
        turns = [[ask(process) for process in visitors] for _pass in range(1 + PASSES)][
            1:
        ]  # The first warms up.
    before, now = (
        {page: statistics.median(turn[side][page] for turn in turns) for page in turns[0][0]}
        for side in (0, 1)
    )
    before["All of these"], now["All of these"] = sum(before.values()), sum(now.values())
    for page, used in now.items():
        share = 100 * used / before[page]
        report(
            f"{page}: {used:.1f} ms of processor, earlier {before[page]:.1f} ms",
            share,
            "%",
            SHARE_TARGET_PERCENT,
        )


def visitor(label: str, checkout: Path, folder: Path) -> subprocess.Popen[str]:
    """A process of `timed_pages.py`, on new books with a published round."""
    environment = {name: value for name, value in os.environ.items() if name != "DATABASE_URL"} | {
        "PYTHONPATH": str(checkout),
        "CLEARING_DATA_DIR": str(folder / label),
        "CLEARING_DEMO": "1",
        "DJANGO_SETTINGS_MODULE": "clearing.site.settings",
    }
    options: dict[str, Any] = {"cwd": folder, "env": environment, "stdout": subprocess.PIPE, "text": True}
    for command in (
        "migrate",
        "import_invoices ledger.csv --confirmed --create-companies",
        "run_round --publish --wait --max-length 4",
    ):
        subprocess.run([sys.executable, "-P", "-m", "django", *command.split()], check=True, **options)
    script = Path(__file__).resolve().with_name("timed_pages.py")
    return subprocess.Popen([sys.executable, "-P", script], stdin=subprocess.PIPE, **options)


def ask(process: Any) -> dict[str, float]:
    print(file=process.stdin, flush=True)
    return json.loads(process.stdout.readline())


def measure_many_circuits(scale: float) -> None:
    open_books()

    from clearing.offers.simulation import simulate_answers
    from companies.models import Company
    from invoices.models import Invoice

    content = ledger(scale)
    rings = triangles(content, int(CIRCUITS * scale))
    import_ledger(content + invoices_for(rings))
    publish(rings)
    simulate_answers(1)
    round_id = publish(rings)

    largest, small = (Company.objects.get(tax_id=tax_id) for tax_id in rings[-1][:2])
    own = Invoice.objects.of(largest).count()
    print(f"{Invoice.objects.count():,} invoices. The largest company has {own:,} of them,")
    print(f"{largest.orders.count():,} orders, and {len(rings):,} circuits to answer.")
    client = client_for(largest)
    measure_pages(largest, client, small, round_id)
    measure_accepting(largest, client, len(rings))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--books", type=Path, metavar="FOLDER", help="as left by benchmarks.release --keep")
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT", help="of the version to compare with")
    options = parser.parse_args()
    if options.books:
        measure_kept_books(options.books)
    elif options.beside:
        measure_beside(options.beside, options.scale)
    else:
        measure_many_circuits(options.scale)


if __name__ == "__main__":
    main()
