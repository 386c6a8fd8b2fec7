from typing import Any

from django.core.management.base import CommandError, CommandParser

from clearing.security.two_factor import remove_second_factor
from companies.commands import ScriptCommand
from companies.models import User
from companies.permissions import SYSTEM


class Command(ScriptCommand):
    help = "Remove the second factor of a person who has lost both the app and the recovery codes."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("email", help="the address that the person signs in with")

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            user = User.objects.get_by_natural_key(options["email"])
        except User.DoesNotExist:
            raise CommandError(f"Nobody signs in as {options['email']}.") from None
        removed = remove_second_factor(SYSTEM, user)
        outcome = "can sign in with the password and set up a new app" if removed else "has no second factor"
        self.emit({"removed": removed}, f"{user.email} {outcome}.")
