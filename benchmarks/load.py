"""Many people reading and approving through a real server on loopback, while a round is computed.

python -m benchmarks.load                              on SQLite
python -m tests.services python -m benchmarks.load     on a throwaway PostgreSQL
"""

import argparse
import random
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import requests

from benchmarks import books

WARM_UP_SECONDS = 20  # Not reported: each web process compiles its templates on first use.


class Person(NamedTuple):
    tax_id: str
    session: str
    circuits: list[int]


class Answer(NamedTuple):
    kind: str
    seconds: float
    ok: bool


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--users", type=int, default=50)
    parser.add_argument("--seconds", type=float, default=40, help="of each run")
    parser.add_argument(
        "--pauses", type=float, nargs="+", default=[5, 3, 2, 0], help="mean seconds between clicks"
    )
    parser.add_argument("--scale", type=float, default=1)
    options = parser.parse_args()

    books.open_books()
    with books.timed("Import the invoices"):
        books.import_ledger(books.ledger(options.scale))
    with books.timed("Publish a round at length 4"):
        people = prepare(options.users)
    with serving() as address:
        visit(address, people, 2, WARM_UP_SECONDS)
        for pause in options.pauses:
            answers, rounds = visit(address, people, pause, options.seconds)
            print(f"{len(people)} users, {pause:g} s between clicks, {rounds} round(s) started meanwhile")
            summarise(answers, options.seconds)

    from clearing.circuits.verification import verify_books

    books.report("breaches in the books afterwards", len(verify_books().breaches), "", 0)


def visit(address: str, people: list[Person], pause: float, seconds: float) -> tuple[list[Answer], int]:
    """The answers that they got, and the number of rounds that were started meanwhile."""
    with ThreadPoolExecutor(len(people)) as pool:
        until = time.monotonic() + seconds
        runs = [pool.submit(browse, address, person, pause, until) for person in people]
        rounds = keep_a_round_running(until)
    return [answer for run in runs for answer in run.result()], rounds


def prepare(users: int) -> list[Person]:
    """Publish a round, and sign in the approvers of the companies with the most circuits."""
    from django.db import connection
    from django.db.models import Count

    from clearing import jobs
    from clearing.rounds import start_round
    from clearing.rounds.options import RoundOptions
    from companies.mandates import grant_mandate
    from companies.models import Company, Role, User
    from companies.permissions import SYSTEM

    round_ = start_round(SYSTEM, RoundOptions(max_length=4, publish=True))
    jobs.see_through(round_.pk, "compute_round", "publish_round")
    people = []
    for company in Company.objects.annotate(circuits=Count("legs")).order_by("-circuits")[:users]:
        user = User.objects.create_user(f"{company.tax_id}@load.example")
        grant_mandate(SYSTEM, user, company, Role.APPROVER)
        client = books.signed_in(user)
        circuits = list(company.legs.pending().values_list("circuit", flat=True))
        people.append(Person(company.tax_id, client.cookies["sessionid"].value, circuits))
    if connection.vendor == "postgresql":
        # In service, autovacuum has long since done this.
        connection.cursor().execute("VACUUM ANALYZE")
    return people


@contextmanager
def serving() -> Iterator[str]:
    command = [str(Path(sys.executable).with_name("clearing")), "serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, ThreadPoolExecutor() as pool:
        try:
            address = server.stdout.readline().split()[-1].rstrip("/")
            pool.submit(server.stdout.read)  # The console's mail must not fill the pipe.
            for _attempt in range(120):
                if requests.get(f"{address}/healthz", timeout=60).ok:
                    break
                time.sleep(1)
            yield address
        finally:
            server.terminate()


def keep_a_round_running(until: float) -> int:
    from clearing.models import Round
    from clearing.rounds import discard_round, start_round
    from companies.permissions import SYSTEM

    started = 0
    while time.monotonic() < until:
        round_, started = start_round(SYSTEM), started + 1
        while time.monotonic() < until and round_.state in (Round.State.QUEUED, Round.State.COMPUTING):
            time.sleep(1)
            round_.refresh_from_db()
        if round_.error or (round_.state == Round.State.QUEUED and started == 1):
            raise SystemExit(f"The round did not run: {round_.error or 'it was never taken up'}")
        discard_round(SYSTEM, round_)
    return started


def browse(address: str, person: Person, pause: float, until: float) -> list[Answer]:
    """Home, the circuits, one circuit, its approval and the invoices, over and over."""
    chance, answers, home = random.Random(person.tax_id), [], f"{address}/c/{person.tax_id}"
    session = requests.Session()
    session.cookies["sessionid"], session.trust_env = person.session, False

    def click(kind: str, path: str, form: dict[str, str] | None = None) -> None:
        time.sleep(max(min(chance.uniform(0, 2 * pause), until - time.monotonic()), 0))
        began = time.monotonic()
        if began < until:
            try:
                response = session.request(
                    "POST" if form else "GET", home + path, data=form, allow_redirects=False, timeout=60
                )
                ok = response.status_code == (302 if form else 200)
                fault = "" if ok else f"status {response.status_code}"
            except requests.RequestException as error:
                fault = repr(error)
            if fault:
                print(f"{kind}: {fault}")
            answers.append(Answer(kind, time.monotonic() - began, not fault))

    while time.monotonic() < until:
        click("home", "/")
        click("circuits", "/circuits/")
        if person.circuits:
            circuit = person.circuits.pop()
            click("circuit", f"/circuits/{circuit}/")
            token = session.cookies.get("csrftoken", "")
            click("approval", f"/circuits/{circuit}/accept/", {"csrfmiddlewaretoken": token})
        click("invoices", "/invoices/")
    return answers


def summarise(answers: list[Answer], seconds: float) -> None:
    def slowest_twentieth(some: list[Answer]) -> float:
        return 1000 * statistics.quantiles([answer.seconds for answer in some], n=20)[-1]

    books.report("  requests", len(answers) / seconds, "/s")
    books.report("  errors", sum(not answer.ok for answer in answers), "", 0)
    books.report("  95th percentile", slowest_twentieth(answers), "ms", 300)
    for kind in dict.fromkeys(answer.kind for answer in answers):
        books.report(f"    {kind}", slowest_twentieth([a for a in answers if a.kind == kind]), "ms")


if __name__ == "__main__":
    main()
