from typing import Any

from django.core.management.base import CommandError, CommandParser

from clearing import jobs
from clearing.management.list_answers import add_list_arguments, doubts_as_json, doubts_as_text, list_answers
from clearing.uploads.actions import answer_list
from clearing.uploads.work import CATCH_UP
from companies.commands import ScriptCommand
from companies.permissions import SYSTEM
from invoices.models import Import


class Command(ScriptCommand):
    help = "Settle what a list that the ministry has imported left in doubt. Without a flag, show the doubts."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("number", type=int, metavar="IMPORT", help="the number of the import")
        add_list_arguments(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        number = options["number"]
        batch = Import.objects.filter(pk=number, company=None, state=Import.State.DONE).first()
        if batch is None:
            raise CommandError(f"The ministry has no finished import with the number {number}.")
        answer_list(SYSTEM, batch, **list_answers(options))
        jobs.see_through(batch.pk, CATCH_UP)
        self.emit(
            {"import": batch.pk, **list_answers(vars(batch)), "doubts": doubts_as_json(batch)},
            doubts_as_text(batch) or f"{batch}: no question is open.",
        )
