from collections.abc import Iterable
from typing import Any

from django.core.management.base import CommandError, CommandParser

from clearing import jobs
from clearing.management.list_answers import add_list_arguments, doubts_as_json, doubts_as_text, list_answers
from clearing.management.plan_arguments import list_problems
from clearing.uploads.actions import confirm_import, discard_import, start_import
from companies.commands import ScriptCommand
from companies.permissions import SYSTEM
from invoices.imports import remarked_rows
from invoices.imports.doubts import missing_invoices
from invoices.imports.remarked_rows import KeptRow
from invoices.imports.sources import reading_once
from invoices.models import Import, ImportRow
from invoices.readers import Problem, Question
from invoices.readers.arguments import add_read_arguments, flag_hint, load_files, read_options

Outcome = ImportRow.Outcome


class Command(ScriptCommand):
    help = "The ministry's import of invoice files: all of their rows, or none."

    def add_arguments(self, parser: CommandParser) -> None:
        add = parser.add_argument
        add("files", nargs="+", metavar="FILE")
        add(
            "--confirmed",
            action="store_true",
            help="vouch for the invoices, so that nobody need confirm them",
        )
        add("--create-companies", action="store_true", help="register unknown companies and vouch for them")
        add("--valid-only", action="store_true", help="save the valid rows even if others are rejected")
        add_list_arguments(parser)
        add_read_arguments(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        batch = start_import(
            SYSTEM,
            None,
            load_files(options["files"]),
            read_options(options),
            vouch=options["confirmed"],
            create_companies=options["create_companies"],
            **list_answers(options),
        )
        with reading_once():
            self._wait_for(batch)
            if batch.state == Import.State.PREVIEW and (options["valid_only"] or not batch.rejected):
                confirm_import(SYSTEM, batch, valid_only=options["valid_only"])
                self._wait_for(batch)
        problems = _problems(batch)
        if batch.state == Import.State.DONE:
            self._report(batch, batch.counts, problems, _notices(batch))
            return
        notices = _notices(batch)
        discard_import(SYSTEM, batch)
        if self.as_json:
            self._report(batch, {}, problems, notices)
        raise CommandError(f"Nothing was imported.\n{list_problems(problems)}")

    def _wait_for(self, batch: Import) -> None:
        jobs.see_through(batch.pk, "check_import", "save_import", "catch_up_import")
        batch.refresh_from_db()

    def _report(
        self, batch: Import, counts: dict[str, int], problems: list[Problem], notices: list[Problem]
    ) -> None:
        def count(*outcomes: str) -> int:
            return sum(counts.get(outcome, 0) for outcome in outcomes)

        figures = {
            "created": count(Outcome.NEW),
            "unchanged": count(Outcome.UNCHANGED, Outcome.HIGHER),
            "confirmed": count(Outcome.CONFIRMS),
            "payments": count(Outcome.PAYMENT),
            "held": count(Outcome.HOLDS),
            "nothing_owed": count(Outcome.PAID, Outcome.CANCELLED, Outcome.WITHDRAWN),
        }
        of_lists = {
            "in_doubt": count(Outcome.DOUBT),
            "missing": missing_invoices(batch) if batch.state == Import.State.DONE else 0,
        }
        listed = {
            "problems": _as_json(problems),
            "notices": _as_json(notices),
            "doubts": doubts_as_json(batch),
        }
        shown = figures | {name: number for name, number in of_lists.items() if number}
        summary = ", ".join(f"{number:,} {name.replace('_', ' ')}" for name, number in shown.items())
        lines = f"{batch}: {summary}.", list_problems(problems + notices), doubts_as_text(batch)
        self.emit({"import": batch.pk, **figures, **of_lists, **listed}, "\n".join(filter(None, lines)))


def _problems(batch: Import) -> list[Problem]:
    if batch.state == Import.State.QUESTION:
        asked = batch.question
        question = Question(asked["option"], asked["message"], asked["choices"])
        return [Problem(asked["file"], None, f"{question.message} {flag_hint(question)}")]
    if batch.state == Import.State.FAILED:
        return [Problem(", ".join(file.name for file in batch.files.all()), None, batch.error)]
    return _as_problems(batch, remarked_rows.rejected(batch))


def _notices(batch: Import) -> list[Problem]:
    return _as_problems(batch, remarked_rows.notices(batch))


def _as_problems(batch: Import, rows: Iterable[KeptRow]) -> list[Problem]:
    return [
        Problem(row.file or str(batch), row.row, row.message or str(Outcome(row.outcome).label))
        for row in rows
    ]


def _as_json(problems: list[Problem]) -> list[dict[str, Any]]:
    return [{"file": problem.file, "row": problem.row, "message": problem.message} for problem in problems]
