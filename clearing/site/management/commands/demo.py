import fcntl
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError
from django.db import connection
from django.test import override_settings

from clearing.site import demo_data
from clearing.site.data_folder import data_folder, is_demo_folder
from clearing.site.database import ensure_database
from clearing.site.management.commands import serve


class Command(serve.Command):
    help = "Run the portal on fictional companies, in a data folder of its own. A second run resumes."

    def handle(self, *args: Any, **options: Any) -> None:
        self.database = Path(settings.DATABASES["default"]["NAME"])
        if not is_demo_folder() or self.database.parent != data_folder():
            raise CommandError("The demo runs only on its own database. Start it with `clearing demo`.")
        with (data_folder() / "running.lock").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise CommandError("The demo is already running.") from None
            super().handle(*args, **options)

    def check_signing(self) -> None:
        from clearing.signing.demo_authority import make_authority

        make_authority()
        super().check_signing()

    def prepare(self, address: str) -> None:
        complete = data_folder() / "complete"
        if not (complete.exists() and self.database.exists()):
            self.stdout.write("Making the demo's companies and their history. This is done only once.")
            self.stdout.flush()
            complete.unlink(missing_ok=True)
            connection.close()
            for part in self.database.parent.glob(f"{self.database.name}*"):
                part.unlink()
            ensure_database()
            with override_settings(CLEARING_REQUIRE_SIGNATURES=False):  # Its history is simulated.
                demo_data.populate()
            complete.touch()
        ensure_database()
        self.stdout.write(demo_data.welcome(address, data_folder()))
