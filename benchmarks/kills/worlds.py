"""One simulated world after another, each on empty books, until there have been enough kills."""

import multiprocessing
import shutil
import signal
import sys
import threading
from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime
from itertools import count
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

import time_machine
from django.db import connection

from benchmarks.kills import victims
from benchmarks.kills.client import Client
from benchmarks.kills.stage import Stage
from clearing import jobs
from clearing.circuits.verification import verify_books
from clearing.messaging import digests
from clearing.models import Job
from invoices.signals import debts_changed
from tests.simulation import runs
from tests.simulation.invariants import checked
from tests.simulation.operations.catching_up import catch_up
from tests.simulation.operations.whole_round import round_that_falls_through
from tests.simulation.world import World

_FORK = multiprocessing.get_context("fork")
_OPERATIONS_PER_WORLD = 150
_WORKERS = 2
# More rounds than usual, so that their jobs get a fair share of the kills.
_WEIGHTS = runs.WEIGHTS | {round_that_falls_through: 2}


def run_worlds(folder: Path, kills: int, first_seed: int) -> bool:
    """Prints what happened, and returns whether every world was sound."""
    stage, tally = Stage(folder, kills), Counter[str]()
    with connection.cursor() as cursor:
        cursor.execute(victims.TOLD_TABLE)
    runs.run(0, _WEIGHTS, length=40)  # Loads what the product imports late.
    for thread in set(threading.enumerate()) - {threading.current_thread()}:
        thread.join()  # One that renews a lease may hold a mutex of SQLite's, which a fork would inherit.
    sys.setswitchinterval(0.0005)  # The thread that kills then gets in anywhere.
    empty_books = _keep_empty_books(folder)
    for seed in count(first_seed):
        empty_books()
        found = _run_world(stage, seed)
        tally += found
        verdict = "sound"
        if found["failed worlds"]:
            empty_books()
            verdict = f"FAILED, {'but also' if _fails_without_kills(seed) else 'and not'} without kills"
        print(f"seed {seed}: {verdict}, {len(stage.kills())} kills so far", flush=True)
        if not stage.wants_kills() or tally["failed worlds"] >= 3:
            break
    _report(stage, tally)
    return not tally["failed worlds"]


def _keep_empty_books(folder: Path) -> Callable[[], None]:
    connection.close()
    first = connection.settings_dict["NAME"]
    copies = count(1)

    def use_a_copy() -> None:
        name = f"world{next(copies)}"
        if connection.vendor == "postgresql":
            connection.settings_dict["NAME"] = first
            with connection.cursor() as cursor:
                cursor.execute(f"CREATE DATABASE {name} TEMPLATE {first}")
            connection.close()
        else:
            name = shutil.copy(first, str(folder / name))
        connection.settings_dict["NAME"] = name

    return use_a_copy


def _run_world(stage: Stage, seed: int) -> Counter[str]:
    """This process only forks the others, and replaces the workers that are killed."""
    results, sender = _FORK.Pipe(duplex=False)
    web, companies = _start(victims.serve, stage), _start(_live, stage, seed, sender)
    workers = [_start(victims.work, stage) for _worker in range(_WORKERS)]
    try:
        while companies.is_alive():
            wait([process.sentinel for process in (companies, *workers)])
            for place, worker in enumerate(workers):
                if not worker.is_alive():
                    assert worker.exitcode == -signal.SIGKILL, "a worker ended by itself"
                    workers[place] = _start(victims.work, stage)
    finally:
        for process in (web, companies, *workers):
            process.terminate()
            process.join()
    return results.recv() if results.poll() else Counter({"failed worlds": 1})


def _start(target: Callable[..., None], *arguments: Any) -> Any:
    process = _FORK.Process(target=target, args=arguments)
    process.start()
    return process


def _fails_without_kills(seed: int) -> bool:
    """The same world in one process. If it fails there too, the fault is in the rules or in the oracle."""
    control = _start(_play, seed, lambda: None)
    control.join()
    return bool(control.exitcode)


def _play(seed: int, prepare: Callable[[], None]) -> World:
    with time_machine.travel(datetime(2026, 1, 12, 8, tzinfo=UTC), tick=False) as clock:
        world = World(seed, clock)
        prepare()
        debts_changed.connect(world.hear)
        try:
            while world.tally["operations through the product"] < _OPERATIONS_PER_WORLD:
                checked(world, *world.chance.choices(list(_WEIGHTS), list(_WEIGHTS.values())))
                if world.operations % 40 == 0:
                    digests.gather_notices()
                    jobs.run_due("send_mail", "closing_statements")
            checked(world, catch_up)
        except Exception as failure:
            failure.add_note("\n".join(world.trace[-12:]))
            raise
        assert not Job.objects.filter(state=Job.State.FAILED).exists(), "a job failed"
        assert verify_books().breaches == []
    return world


def _live(stage: Stage, seed: int, results: Connection) -> None:
    client = Client(stage)
    world = _play(seed, client.take_over)
    done = {
        "sound worlds": 1,
        "operations judged": world.tally["operations through the product"],
        "circuits settled": sum(ring.state in ("settled", "reversed") for ring in world.rings.values()),
        "jobs done": Job.objects.filter(state=Job.State.DONE).count(),
        "jobs taken over from a dead worker": Job.objects.filter(attempts__gt=1).count(),
    }
    results.send(client.tally + Counter(done))


def _report(stage: Stage, tally: Counter[str]) -> None:
    kills = stage.kills()
    print(f"\n{connection.display_name}: {len(kills)} kills, {tally['failed worlds']} failed worlds")
    by_moment = Counter(f"{kill.process} killed {kill.moment}" for kill in kills)
    by_work = Counter(f"{kill.process} killed in {kill.work}" for kill in kills)
    for counted in (tally, by_moment, by_work):
        print("", *(f"{number:6}  {what}" for what, number in sorted(counted.items())), sep="\n")
