"""The map of a national round: drawing it, its page, and how soon a browser shows it."""

import argparse
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.books import import_ledger, ledger, open_books, report, signed_in, timed
from tests.browser.chromium import chromium

PAGE_TARGET_MS, SHOWN_TARGET_MS = 500, 2000
_REPEATS = 5
# Resolves once both pictures have been drawn and painted, with the time since the page was asked for.
_PAINTED = """async () => {
    const frame = () => new Promise(requestAnimationFrame);
    while (document.querySelectorAll('.map-panel svg[viewBox]').length < 2) await frame();
    await frame();
    await frame();
    return performance.now();
}"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="times 15,000 companies and 200,000 invoices")
    parser.add_argument("--bring-in", action="store_true", help="then make a tenth unclaimed, and rank them")
    parser.add_argument("--books", type=Path, help="a data folder with a round, to copy instead of importing")
    arguments = parser.parse_args()
    open_books(arguments.books)

    from clearing import jobs
    from clearing.maps.of_rounds import rounds_with_a_map
    from clearing.rounds import start_round
    from companies.permissions import SYSTEM

    if not arguments.books:
        with timed("Import the invoices and compute a round"):
            import_ledger(ledger(arguments.scale))
            jobs.see_through(start_round(SYSTEM).pk, "compute_round")
    measure_map(rounds_with_a_map()[0])
    if arguments.bring_in:
        measure_ranking()


def measure_map(round_: Any) -> None:
    from clearing import jobs
    from clearing.maps.look_up import content_of
    from clearing.maps.of_rounds import DRAW, request_map
    from companies.models import User

    staff = User.objects.create_superuser("map@benchmark.example")
    began = time.process_time()
    with timed("Draw the map, in the background"):
        request_map(staff, round_)
        jobs.see_through(round_.pk, DRAW)
    report("  of which processor time", time.process_time() - began, "s")
    stored = round_.maps.get()
    report("Its size in the database", len(stored.packed) / 2**20, "MB")

    debt_map, client, page = content_of(stored).debt_map, signed_in(staff), f"/admin/map/{round_.pk}/"
    largest, grouped = (
        debt_map.label(rows[0]) for rows in (debt_map.outline["shown"], debt_map.outline["dots"] or [0])
    )
    addresses = {
        f"The page, with {len(debt_map.labels):,} companies": page,
        "Find a grouped company": f"{page}companies/?q={grouped}",
        "Search for a text that every name has": f"{page}companies/?q=",
        "The circuits of the largest company": f"{page}companies/?company={largest}",
    }
    for what, address in addresses.items():
        began = time.process_time()
        report(what, _median(partial(_answer_time, client, address)), "ms", PAGE_TARGET_MS)
        report("  of which processor time, on average", 1000 * (time.process_time() - began) / _REPEATS, "ms")
    with _server() as url, chromium() as browser:
        cookie = {"name": "sessionid", "value": client.cookies["sessionid"].value, "url": url}

        def first_visit() -> float:
            with browser.new_context() as context:
                context.add_cookies([cookie])
                tab = context.new_page()
                tab.goto(url + page, wait_until="domcontentloaded")
                return tab.evaluate(_PAINTED)

        shown = _median(first_visit)
    report("From the request to both pictures on the screen", shown, "ms", SHOWN_TARGET_MS)


def measure_ranking() -> None:
    from clearing import jobs
    from clearing.models import ProspectList
    from clearing.prospects.ranking import RANK, start_ranking
    from companies.models import Company
    from companies.permissions import SYSTEM

    absent = list(Company.objects.order_by("tax_id").values_list("pk", flat=True))[::10]
    Company.objects.filter(pk__in=absent).update(status=Company.Status.UNCLAIMED)
    with timed(f"Rank {len(absent):,} unclaimed companies, in the background"):
        jobs.see_through(start_ranking(SYSTEM).subject_id, RANK)
    report("Of those, not examined for lack of time", ProspectList.objects.get().unexamined, "")


def _median(measure: Callable[[], float]) -> float:
    return statistics.median(measure() for _repeat in range(_REPEATS))


def _answer_time(client: Any, address: str) -> float:
    began = time.perf_counter()
    if (status := client.get(address).status_code) != 200:
        raise SystemExit(f"{address} answered {status}.")
    return 1000 * (time.perf_counter() - began)


@contextmanager
def _server() -> Iterator[str]:
    """A real web server on the same books. Yields its address."""
    command = [sys.executable, "manage.py", "serve", "--only", "web", "--port", "0", "--web-workers", "1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            yield server.stdout.readline().split()[-1].rstrip("/")
        finally:
            server.terminate()


if __name__ == "__main__":
    main()
