from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from clearing.site.backup import write_backup
from companies.commands import ScriptCommand


class Command(ScriptCommand):
    help = "Write a consistent copy of the whole database, while the portal stays in use."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def handle(self, *args: Any, **options: Any) -> None:
        rows = write_backup(options["file"])
        self.emit({"file": str(options["file"]), "rows": rows}, f"Wrote {rows:,} rows to {options['file']}.")
