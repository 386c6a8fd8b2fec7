"""The longest hold of the books' lock in each step of a round that goes badly, and in an import of companies.

python -m benchmarks.holds [--scale 10] [--books FOLDER]

`benchmarks.release` gives the same for imports, and for a round in which all accept.
"""

import argparse
import random
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any

from benchmarks.books import import_ledger, ledger, open_books, report
from companies.tax_ids import with_check_digit

TARGET_MS = 1000
SILENT_SHARE = 0.3
COMPANIES_IMPORTED = 20_000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--scale", type=float, default=1, help="times 15,000 companies and 200,000 invoices")
    parser.add_argument("--books", type=Path, help="from benchmarks.release --only import --keep FOLDER")
    options = parser.parse_args()
    open_books(options.books)
    if not options.books:
        import_ledger(ledger(options.scale))
    round_ = publish()
    chase(round_)
    largest_answer_and_fail(round_)
    close(round_)
    import_companies(int(COMPANIES_IMPORTED * options.scale))


@contextmanager
def holding(what: str) -> Iterator[None]:
    from companies.db.locking import recording_holds

    began = time.perf_counter()
    with recording_holds() as holds:
        yield
    what = f"{what} ({time.perf_counter() - began:.1f} s in all)"
    report(what, 1000 * max(hold.held for hold in holds), "ms", TARGET_MS)


def publish() -> Any:
    from clearing import jobs
    from clearing.plans.publishing import publish_round
    from clearing.rounds import discard_round, start_round
    from companies.permissions import SYSTEM

    first, second = start_round(SYSTEM), start_round(SYSTEM)
    with holding("Compute two rounds"):
        jobs.run_due("compute_round")
    with holding("Discard one"):
        discard_round(SYSTEM, first)
    with holding(f"Publish {second.circuits.count():,} circuits"):
        publish_round(SYSTEM, second)
        jobs.see_through(second.pk, "publish_round")
    return second


def chase(round_: Any) -> None:
    from clearing.rounds import extend_deadline, remind
    from companies.permissions import SYSTEM

    with holding("Remind"):
        remind(SYSTEM, round_)
    with holding("Extend the deadline"):
        extend_deadline(SYSTEM, round_, round_.deadline + timedelta(7))


def largest_answer_and_fail(round_: Any) -> None:
    from django.db.models import Count

    from clearing.models import Leg
    from clearing.offers.answers import answer_offer
    from clearing.offers.content import load_offer
    from companies.models import Company
    from companies.permissions import SYSTEM
    from companies.status import set_status

    members = Leg.objects.filter(circuit__round=round_).values_list("debtor").annotate(legs=Count("pk"))
    largest, second = (Company.objects.get(pk=pk) for pk, _legs in members.order_by("-legs")[:2])
    for verb, answer in (("accepts", {"replacements": "any"}), ("refuses", {"accepts": False})):
        offer = load_offer(round_.pk, largest.pk)
        with holding(f"The largest company {verb} {len(offer.circuits):,} circuits"):
            answer_offer(SYSTEM, largest, round_.pk, offer.digest, **answer)
    with holding(f"The next, with {len(load_offer(round_.pk, second.pk).circuits):,}, becomes insolvent"):
        set_status(SYSTEM, second, Company.Status.INSOLVENT, "A benchmark")


def close(round_: Any) -> None:
    from clearing import jobs
    from clearing.circuits.ending import expire_overdue
    from clearing.circuits.settlement import countersign
    from clearing.models import Circuit
    from clearing.offers.answers import Reply
    from clearing.offers.simulation import simulate_replies, skip_to_deadline
    from companies.permissions import SYSTEM

    chance = random.Random(1)
    waiting = round_.offers.filter(answer=None).order_by("pk").values_list("company", flat=True)
    answering = [company for company in waiting if chance.random() >= SILENT_SHARE]
    simulate_replies(round_, answering, lambda offer: Reply(content=offer, accepts=True, replacements="any"))
    skip_to_deadline(round_)
    with holding("The deadline passes, with three in ten silent"):
        expire_overdue()
    with holding("The closing pass"):
        jobs.see_through(round_.pk, "closing_pass")
    with holding("Settle and close"):
        countersign(SYSTEM, round_.circuits.filter(state=Circuit.State.ACCEPTED).values_list("pk", flat=True))
    with holding("The closing statements"):
        jobs.see_through(round_.pk, "closing_statements")


def import_companies(count: int) -> None:
    from companies import importing
    from companies.models import StoredFile
    from companies.permissions import SYSTEM

    tax_ids = [with_check_digit(980_000_000 + row) for row in range(min(count, importing.MAX_COMPANIES))]
    for what, name in (("Import", "Fictivă"), ("Rename", "Închipuită")):
        rows = [["tax_id", "name"], *([tax_id, f"{name} {tax_id} SRL"] for tax_id in tax_ids)]
        register = importing.read_register(enumerate(rows, 1))
        with holding(f"{what} {len(tax_ids):,} companies"):
            importing.import_companies(SYSTEM, register, StoredFile(name="companies.csv"))


if __name__ == "__main__":
    main()
