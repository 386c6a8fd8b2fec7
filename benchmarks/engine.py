"""Compare the netting engine with its peers, and check its targets. Exits with 1 if one is missed.

python -m benchmarks.engine                                  peers, shapes and lengths
python -m benchmarks.engine scale                            ten times the size
python -m benchmarks.engine peers --methods default --lengths 8
"""

import argparse
import multiprocessing
import os
import resource
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from multiprocessing.connection import Connection
from typing import NamedTuple

from benchmarks.engine_methods import METHODS, Outcome
from benchmarks.graphs import SHAPES, generate
from netting_engine import DebtGraph, NettingError

GRAPHS = {shape: (shape, 15_000, 50_000) for shape in SHAPES} | {
    "dense": ("spread", 150, 8_000),
    "hubs-x10": ("hubs", 150_000, 500_000),
}
MEMORY_CAP = 6 * 2**30


class Row(NamedTuple):
    graph: str
    length: int
    method: str


PEERS = [method for method in METHODS if method != "listing"]
SUITES = {
    "peers": list(product(["hubs"], [4, 8], PEERS)),
    "shapes": list(product([graph for graph in GRAPHS if graph != "hubs-x10"], [4, 8], ["default"])),
    "lengths": list(product(["hubs"], range(2, 9), ["listing", "johnson+greedy", "default"])),
    "scale": list(product(["hubs-x10"], [4, 8], ["default", "circulation"])),
}

MIN_SHARE = 0.995
MAX_MEGABYTES = 2_000
MAX_CIRCUITS = {Row("hubs", 4, "default"): 11_000, Row("hubs", 8, "default"): 25_000}
# The fastest exact peer, at the length that it can still manage, is the yardstick for speed.
YARDSTICK = Row("hubs", 4, "igraph+highs")
MAX_TIME_RATIOS = {Row("hubs", 4, "default"): 0.7, Row("hubs", 8, "default"): 1.5}


@dataclass(frozen=True)
class Measurement:
    outcome: Outcome
    seconds: float
    cpu_seconds: float
    megabytes: int


def measure(row: Row, cap: float) -> Measurement | str:
    """Run a row in a process of its own. Returns the reason if there is no result."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_run_row, args=(row, sender))
    child.start()
    sender.close()
    try:
        receiver.recv()
        is_peer = row.method.startswith(("networkx", "igraph"))
        return receiver.recv() if receiver.poll(cap if is_peer else None) else f"not done in {cap:g} s"
    except EOFError:
        return "crashed"
    finally:
        child.kill()
        child.join()


def _run_row(row: Row, sender: Connection) -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
    method, graph = METHODS[row.method], DebtGraph.from_debts(generate(*GRAPHS[row.graph]))
    # Imports and compilation stay out of the time, for every method alike.
    method(
        DebtGraph.from_debts(generate("hubs", 100, 600)),
        4 if "+" in row.method or row.method == "listing" else 8,
    )
    sender.send("ready")
    start, cpu_start = time.perf_counter(), time.process_time()
    try:
        outcome = method(graph, row.length)
    except NettingError as error:
        sender.send(f"refused: {str(error).split('. ')[0].rpartition(': ')[2]}")
    except MemoryError:
        sender.send("out of memory")
    else:
        seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - cpu_start
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        sender.send(
            Measurement(outcome, seconds, cpu_seconds, peak >> (20 if sys.platform == "darwin" else 10))
        )


def table_line(row: Row, result: Measurement | str) -> str:
    if isinstance(result, str):
        cells = [result, *[""] * 6]
    else:
        cleared, bound, circuits = result.outcome.cleared, result.outcome.bound, result.outcome.circuits
        cells = [
            *("" if money is None else f"{money / 10**8:,.2f}" for money in (cleared, bound)),
            f"{cleared / bound:.2%}" if cleared and bound else "",
            "" if circuits is None else f"{circuits:,}",
            f"{result.seconds:.1f}",
            f"{result.cpu_seconds:.1f}",
            str(result.megabytes),
        ]
    return f"| {' | '.join([*map(str, row), *cells])} |"


def missed_targets(results: dict[Row, Measurement | str]) -> Iterator[str]:
    yardstick = results.get(YARDSTICK)
    for row, result in results.items():
        if row.method != "default":
            continue
        name = f"{row.graph} at length {row.length}"
        if isinstance(result, str):
            yield f"{name}: {result}"
            continue
        if result.outcome.cleared < MIN_SHARE * result.outcome.bound:
            yield f"{name} clears less than {MIN_SHARE:.1%} of its bound"
        if result.megabytes > MAX_MEGABYTES:
            yield f"{name} takes more than {MAX_MEGABYTES} MB"
        if row in MAX_CIRCUITS and result.outcome.circuits > MAX_CIRCUITS[row]:
            yield f"{name} has more than {MAX_CIRCUITS[row]:,} circuits"
        if row in MAX_TIME_RATIOS and isinstance(yardstick, Measurement):
            ratio = result.seconds / yardstick.seconds
            if ratio > MAX_TIME_RATIOS[row]:
                yield f"{name} takes {ratio:.2f} times the yardstick's time, over {MAX_TIME_RATIOS[row]}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of: {', '.join(SUITES)}")
    parser.add_argument("--graphs", nargs="+", choices=GRAPHS, default=GRAPHS)
    parser.add_argument("--lengths", nargs="+", type=int, default=range(2, 9))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--cap", type=float, default=15, help="seconds allowed to networkx and igraph rows")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"unknown suite: {', '.join(sorted(unknown))}")

    print(f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}. Money is in millions.\n")
    print("| Graph | Length | Method | Cleared | Bound | Share | Circuits | Seconds | CPU seconds | MB |")
    print("|---|--:|---|--:|--:|--:|--:|--:|--:|--:|")
    results: dict[Row, Measurement | str] = {}
    for suite in options.suites or ["peers", "shapes", "lengths"]:
        for row in map(Row._make, SUITES[suite]):
            is_wanted = (
                row.graph in options.graphs
                and row.length in options.lengths
                and row.method in options.methods
            )
            if is_wanted and row not in results:
                results[row] = measure(row, options.cap)
                print(table_line(row, results[row]), flush=True)
    if missed := list(missed_targets(results)):
        sys.exit("\n".join(f"Missed: {target}." for target in missed))


if __name__ == "__main__":
    main()
