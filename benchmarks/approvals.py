"""How many companies can answer their offers in a second, under the one lock.

python -m tests.services python -m benchmarks.approvals [--scale 0.2]     on a throwaway PostgreSQL

Approvers of companies drawn at random accept their whole offers, from several processes and without a pause.
Answers queue for the lock, so no number of servers could take more than one for each mean hold.
"""

import argparse
import multiprocessing
import random
import statistics
import time
from typing import NamedTuple

from benchmarks.books import COMPANIES, import_ledger, ledger, open_books, report

# Every company answers within one hour, five times over.
NEEDED_PER_SECOND = 5 * COMPANIES / 3600


class Answer(NamedTuple):
    round: int
    company: int
    approver: int
    digest: str
    circuits: int


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--scale", type=float, default=1, help="times 15,000 companies and 200,000 invoices")
    parser.add_argument("--answers", type=int, default=1000)
    parser.add_argument("--processes", type=int, default=4)
    options = parser.parse_args()
    open_books()
    import_ledger(ledger(options.scale))
    answers = prepare(options.answers)

    with multiprocessing.get_context("fork").Pool(options.processes) as pool:
        began = time.perf_counter()
        holds = pool.map(give, answers, chunksize=5)
        seconds = time.perf_counter() - began
    report(f"Offers accepted, of {len(answers):,}", len(answers) / seconds, "/s")
    report("Circuits approved with them", sum(answer.circuits for answer in answers) / seconds, "/s")
    report("Hold of the lock, mean", 1000 * statistics.mean(holds), "ms", round(1000 / NEEDED_PER_SECOND))
    report("Hold of the lock, longest", 1000 * max(holds), "ms", 1000)
    report("The ceiling: offers in an hour", 3600 / statistics.mean(holds), "")


def prepare(count: int) -> list[Answer]:
    from django.db import connection

    from clearing import jobs
    from clearing.offers.content import load_offer
    from clearing.rounds import start_round
    from clearing.rounds.options import RoundOptions
    from companies.mandates import grant_mandate
    from companies.models import Role, User
    from companies.permissions import SYSTEM

    round_ = start_round(SYSTEM, RoundOptions(publish=True))
    jobs.see_through(round_.pk, "compute_round", "publish_round")
    if connection.vendor == "postgresql":
        connection.cursor().execute("VACUUM ANALYZE")  # In service, autovacuum has long since done this.
    offers, answers = list(round_.offers.select_related("company").order_by("pk")), []
    for offer in random.Random(1).sample(offers, min(count, len(offers))):
        user = User.objects.create_user(f"{offer.company.tax_id}@benchmark.example")
        grant_mandate(SYSTEM, user, offer.company, Role.APPROVER)
        shown = load_offer(round_.pk, offer.company_id)
        answers.append(Answer(round_.pk, offer.company_id, user.pk, shown.digest, len(shown.circuits)))
    connection.close()
    return answers


def give(answer: Answer) -> float:
    """Returns for how many seconds it held the lock. The choice `any` has the most to record."""
    from clearing.offers.answers import answer_offer
    from companies.db.locking import recording_holds
    from companies.models import Company, User

    user, company = User.objects.get(pk=answer.approver), Company.objects.get(pk=answer.company)
    with recording_holds() as holds:
        answer_offer(user, company, answer.round, answer.digest, replacements="any")
    return sum(hold.held for hold in holds)


if __name__ == "__main__":
    main()
