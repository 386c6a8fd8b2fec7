"""The files that `plan` can write. Their libraries are imported only when one is asked for."""

import tempfile
from argparse import ArgumentParser
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from netting_engine import DebtGraph, Plan, PlanSettings

_ENDINGS = {"report": (".html", ".htm"), "circuits": (".csv", ".xlsx")}


def add_file_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("files to write").add_argument
    add("--report", type=Path, metavar="FILE.html", help="a page with the figures and the map, in one file")
    add("--circuits", type=Path, metavar="FILE.csv|xlsx", help="every circuit, one row for each of its debts")


def check_files(parsed: dict[str, Any]) -> None:
    """Before the plan is made, which can take long."""
    for flag, endings in _ENDINGS.items():
        if not parsed.get(flag):
            continue
        path = Path(parsed[flag])
        if path.suffix.lower() not in endings:
            raise CommandError(f"--{flag} takes a name that ends in {' or '.join(endings)}, not {path}.")
        if not path.parent.is_dir():
            raise CommandError(f"The folder {path.parent} does not exist.")
        if path.is_dir():
            raise CommandError(f"{path} is a folder.")
        if path.exists() and any(Path(read).exists() and path.samefile(read) for read in parsed["files"]):
            raise CommandError(f"{path} is one of the files to read, so it was left as it is.")


def write_files(
    parsed: dict[str, Any], settings: PlanSettings, graphs: Mapping[str, DebtGraph], plans: Mapping[str, Plan]
) -> None:
    if parsed.get("report"):
        from clearing.maps.report import html_report

        sources = [Path(name).name for name in parsed["files"]]
        _write(Path(parsed["report"]), html_report(sources, settings, graphs, plans).encode(errors="replace"))
    if parsed.get("circuits"):
        from clearing.maps.report import circuit_table
        from companies.tables.spreadsheets import as_csv, as_xlsx

        path, table = Path(parsed["circuits"]), circuit_table(plans)
        _write(path, as_csv(table) if path.suffix.lower() == ".csv" else as_xlsx({"circuits": table}))


def _write(path: Path, content: bytes) -> None:
    """The file appears only when it is complete."""
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".plan-") as folder:
            draft = Path(folder, "draft")
            draft.write_bytes(content)
            draft.replace(path)
    except OSError as error:
        raise CommandError(f"{path} cannot be written: {error.strerror}.") from None
