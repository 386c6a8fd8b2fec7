from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.db import connection

from clearing.circuits.verification import CHECKS, verify_books, verify_in_parallel
from companies.commands import ScriptCommand
from invoices.money import localised, plain


class Command(ScriptCommand):
    help = "Recheck every rule of the books from the raw rows. Exits with 1 on a breach."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--processes", type=int, default=2, metavar="N", help="that share the checks (default: 2)"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        if options["processes"] < 1:
            raise CommandError("--processes must be at least 1.")
        if options["processes"] > 1 and _others_see_the_same_books():
            breaches, open_debt = verify_in_parallel(min(options["processes"], len(CHECKS)))
        else:
            breaches, open_debt = verify_books()
        amounts = ", ".join(localised(amount, currency) for currency, amount in open_debt.items())
        self.emit(
            {
                "ok": not breaches,
                "open_debt": {currency: plain(amount) for currency, amount in open_debt.items()},
                "breaches": breaches,
            },
            f"The books are {'NOT ' if breaches else ''}in order. Open debt: {amounts or 'none'}.",
        )
        if breaches:
            raise CommandError("\n".join(["The books break these rules:", *breaches]))


def _others_see_the_same_books() -> bool:
    """Not those in a transaction of the caller, nor those in this process's memory."""
    database: Any = connection
    return not (database.in_atomic_block or (database.vendor == "sqlite" and database.is_in_memory_db()))
