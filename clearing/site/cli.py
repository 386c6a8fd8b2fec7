"""The `clearing` command."""

import gc
import os
import sys

import django
from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line, load_command_class
from django.db import DatabaseError

from clearing.site.data_folder import enter_demo_folder

# Commands that only read files and need no database, each with the app that defines it.
_FILE_COMMANDS = {"plan": "clearing", "compare": "clearing", "read_invoices": "invoices"}
_WITHOUT_DATABASE = {
    "check",
    "demo",
    "help",
    "makemigrations",
    "migrate",
    "restore",
    "showmigrations",
    "sqlmigrate",
    "version",
}

_USAGE = """\
usage: clearing COMMAND [--help]

  demo               try the portal with fictional companies
  serve              run the web server and the workers
  createsuperuser    make the first administrator

  plan               net the debts in a file, storing nothing
  compare            measure past circuits against the best plan
  read_invoices      show what an import would read

  import_invoices    the ministry's import
  run_round          queue a round
  bring_in           list whose joining would clear the most
  simulate_answers   answer pending approvals at random (demo only)
  verify_books       recheck every rule of the books
  signatures         check the signing key, the trusted lists or a PDF
  backup, restore    copy the books to a file, and back

`clearing help` adds Django's own commands."""


def main() -> None:
    try:
        _run(["clearing", *sys.argv[1:]])
        sys.stdout.flush()
        gc.freeze()  # Skips the garbage collection at exit, which only costs time.
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        # The reader has gone. Point the stream at nothing, so that Python's own last flush stays quiet.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except DatabaseError as error:
        sys.exit(f"The database cannot be used: {error}")
    except (ImproperlyConfigured, OSError) as error:
        sys.exit(str(error))


def _run(argv: list[str]) -> None:
    name = argv[1] if len(argv) > 1 else "--help"
    if name in ("--help", "-h"):
        print(_USAGE)
    elif name in _FILE_COMMANDS:
        _set_up("clearing.site.file_settings")
        load_command_class(_FILE_COMMANDS[name], name).run_from_argv(argv)
    else:
        if name == "demo":
            enter_demo_folder()
        _set_up("clearing.site.settings")
        if name not in _WITHOUT_DATABASE and not {"--help", "-h"} & set(argv):
            from clearing.site.database import ensure_database

            ensure_database()
        execute_from_command_line(argv)


def _set_up(settings_module: str) -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", settings_module)
    django.setup(set_prefix=False)
