"""The contract of every command that scripts call."""

import json
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.utils import translation

from companies.errors import NotAllowedError, RuleError


class ScriptCommand(BaseCommand):
    """With --json, standard output holds one JSON value. A refusal is a plain message and exit 1."""

    # The checks load every page and backend, which would double the time to start.
    requires_system_checks = []
    as_json = False

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        parser = super().create_parser(prog_name, subcommand, **kwargs)
        parser.add_argument("--json", action="store_true", help="print one JSON value and nothing else")
        return parser

    def execute(self, *args: Any, **options: Any) -> Any:
        self.as_json = options.get("json", False)
        try:
            with translation.override("en"):
                return super().execute(*args, **options)
        except (RuleError, NotAllowedError) as refusal:
            raise CommandError(str(refusal)) from refusal

    def emit(self, payload: Any, text: str) -> None:
        self.stdout.write(json.dumps(payload) if self.as_json else text)
