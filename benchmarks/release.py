"""This checkout and an earlier one, through the same commands on the same files, on SQLite.

python -m benchmarks.release [--beside CHECKOUT] [--scale 10] [--only import round] [--keep FOLDER]

Each command is a process of its own, and its figures include its start. Memory is the peak resident size,
with the pages of the database that SQLite has mapped.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from benchmarks.books import INVOICES, ledger, with_payments

THIS_CHECKOUT = Path(__file__).resolve().parent.parent
MOST_MEGABYTES, LONGEST_HOLD_SECONDS = 2048, 1
_UNDO_LAST_IMPORT = """
from companies.permissions import SYSTEM
from invoices.imports.undo import undo_import
from invoices.models import Import
batch = Import.objects.filter(state="done").latest("pk")
undo_import(SYSTEM, batch)
assert Import.objects.get(pk=batch.pk).state == "undone"
"""
_VOUCHED = ("--confirmed", "--create-companies")


class Step(NamedTuple):
    arguments: tuple[str, ...]
    after: str = ""  # the step whose books it needs
    speed_up: float | None = None  # the target, beside release a7213b3
    on_a_copy: bool = False  # of the books as first imported, so that the round's input stays the same


STEPS = {
    "import": Step(("import_invoices", "first.csv", *_VOUCHED), speed_up=1),
    "repeat": Step(("import_invoices", "later.csv", *_VOUCHED), after="import", speed_up=1, on_a_copy=True),
    "undo-repeat": Step(("shell", "--no-imports", "-c", _UNDO_LAST_IMPORT), after="repeat", on_a_copy=True),
    "undo": Step(("shell", "--no-imports", "-c", _UNDO_LAST_IMPORT), after="undo-repeat", on_a_copy=True),
    "round": Step(("run_round", "--publish", "--wait", "--max-length", "8"), after="import", speed_up=1.5),
    "settle": Step(("simulate_answers", "--accept", "1"), after="round", speed_up=2),
    "verify": Step(("verify_books",), after="settle", speed_up=1),
}


class Cost(NamedTuple):
    wall: float
    processor: float
    megabytes: float
    longest_hold: float | None  # a release that cannot tell has none
    output: str


class Version:
    """A checkout, with books of its own."""

    def __init__(self, checkout: Path, books: Path, files: Path) -> None:
        self._checkout, self._books, self._files = checkout.resolve(), books.resolve(), files
        self._copy = Path(tempfile.mkdtemp(dir=files)) / "copy"

    def prepare(self) -> None:
        """Make empty books, and let the engine compile itself."""
        self._run(self._books, "migrate", "--verbosity", "0")
        self._run(self._books, "plan", "small.csv", "--max-length", "8")

    def take(self, step: Step) -> Cost:
        if not step.on_a_copy:
            shutil.rmtree(self._copy, ignore_errors=True)
        elif not self._copy.exists():
            shutil.copytree(self._books, self._copy)
        return self._run(self._copy if step.on_a_copy else self._books, *step.arguments)

    def _run(self, books: Path, *arguments: str) -> Cost:
        environment = {name: value for name, value in os.environ.items() if name != "DATABASE_URL"} | {
            "PYTHONPATH": str(self._checkout),
            "PYTHONDONTWRITEBYTECODE": "",
            "CLEARING_DATA_DIR": str(books),
            "CLEARING_DEMO": "1",
            "DJANGO_SETTINGS_MODULE": "clearing.site.settings",
        }
        script, cost = Path(__file__).resolve().with_name("measured_command.py"), self._files / "cost.json"
        command = [sys.executable, "-P", script, cost, *arguments]
        os.sync()  # Otherwise it would wait for the disk to take what the one before has written.
        began = time.perf_counter()
        done = subprocess.run(command, cwd=self._files, env=environment, capture_output=True, text=True)
        wall = time.perf_counter() - began
        if done.returncode:
            raise SystemExit(f"{arguments[0]} failed in {self._checkout}:\n{done.stderr[-2000:]}")
        return Cost(wall=wall, output=" ".join(done.stdout.split()), **json.loads(cost.read_text()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT", help="of the version to compare with")
    parser.add_argument("--scale", type=float, default=1, help="times 15,000 companies and 200,000 invoices")
    parser.add_argument("--only", nargs="+", choices=STEPS, default=STEPS, help="and the steps they need")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave our books there, for --books")
    options = parser.parse_args()
    if options.keep and options.keep.exists():
        parser.error(f"{options.keep} exists already.")
    with tempfile.TemporaryDirectory(prefix="clearing-benchmark-") as name:
        files = Path(name)
        with ProcessPoolExecutor(1) as apart:  # A command would inherit this process's peak of memory.
            apart.submit(_write_files, files, options.scale).result()
        versions = {"this": Version(THIS_CHECKOUT, options.keep or files / "this", files)}
        if options.beside:
            versions = {"earlier": Version(options.beside, files / "earlier", files)} | versions
        for version in versions.values():
            version.prepare()
        print(f"{int(INVOICES * options.scale):,} invoices")
        print(f"{'':<21}{'wall, s':>9}{'processor, s':>14}{'memory, MB':>12}{'longest hold, s':>17}")
        for step in _with_earlier_steps(options.only):
            _show(step, {label: version.take(STEPS[step]) for label, version in versions.items()})


def _write_files(folder: Path, scale: float) -> None:
    content = ledger(scale)
    (folder / "first.csv").write_bytes(content)
    (folder / "later.csv").write_bytes(with_payments(content))
    (folder / "small.csv").write_bytes(ledger(0.05))


def _with_earlier_steps(chosen: list[str]) -> list[str]:
    needed = set(chosen)
    for name, step in reversed(STEPS.items()):
        if name in needed:
            needed.add(step.after)
    return [name for name in STEPS if name in needed]


def _show(name: str, costs: dict[str, Cost]) -> None:
    for label, cost in costs.items():
        hold = "" if cost.longest_hold is None else f"{cost.longest_hold:.2f}"
        figures = f"{cost.wall:>9.1f}{cost.processor:>14.1f}{cost.megabytes:>12,.0f}{hold:>17}"
        print(f"{name:<13}{label:<8}{figures}  {cost.output[:110]}")
    ours, missed = costs["this"], []
    if earlier := costs.get("earlier"):
        speed_up, target = earlier.wall / ours.wall, STEPS[name].speed_up
        print(f"{'':<8}times as fast{speed_up:>9.2f}{earlier.processor / ours.processor:>14.2f}")
        if target and speed_up < target:
            missed.append(f"{target:g} times as fast")
    if ours.megabytes > MOST_MEGABYTES:
        missed.append(f"within {MOST_MEGABYTES:,} MB")
    if (ours.longest_hold or 0) > LONGEST_HOLD_SECONDS:
        missed.append(f"no hold over {LONGEST_HOLD_SECONDS} s")
    print(f"{'':<8}MISSED: {'; '.join(missed)}\n" if missed else "", flush=True)


if __name__ == "__main__":
    main()
