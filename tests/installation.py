"""A real installation for tests: its own data folder and database, and the installed command."""

import atexit
import json
import os
import shutil
import sqlite3
import subprocess
import sys
import time
import uuid
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlsplit

import psutil
import psycopg

COMMAND = Path(sys.executable).with_name("clearing")
CHECKOUT = Path(__file__).resolve().parent.parent
DATABASE_SERVER = os.environ.get("DATABASE_URL", "")


def wait_for(condition, seconds=90, what="a condition"):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


def all_gone(processes):
    def gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(gone, processes))


class Installation:
    """On the suite's database server or a named one ("" is SQLite); already migrated unless `untouched`."""

    def __init__(self, folder, server=DATABASE_SERVER, *, untouched=False, command=COMMAND, **environment):
        self.command = command
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        inherited = {
            k: v for k, v in os.environ.items() if not k.startswith(("DJANGO_", "CLEARING_", "DATABASE_"))
        }
        self.environment = inherited | {"CLEARING_DATA_DIR": str(self.folder / "data"), **environment}
        self.server = server
        self.database = f"clearing_{uuid.uuid4().hex}"
        template = None if untouched else _migrated(server)
        if self.server:
            self._administer(
                f"CREATE DATABASE {self.database} TEMPLATE {template.database if template else 'template0'}"
            )
            self.environment["DATABASE_URL"] = (
                urlsplit(self.server)._replace(path=f"/{self.database}").geturl()
            )
        elif template:
            shutil.copytree(template.folder / "data", self.folder / "data")

    def __enter__(self):
        return self

    def __exit__(self, *_error):
        if self.server:
            self._administer(f"DROP DATABASE {self.database} WITH (FORCE)")

    def start(self, *arguments, **options):
        return subprocess.Popen(
            [self.command, *map(str, arguments)], env=self.environment, cwd=self.folder, text=True, **options
        )

    def run(self, *arguments, succeeds=True):
        process = self.start(*arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        out, err = process.communicate(timeout=300)
        assert (process.returncode == 0) == succeeds, err
        assert "Traceback" not in err, err
        return out if succeeds else err

    def json(self, *arguments):
        return json.loads(self.run(*arguments, "--json"))

    def python(self, code):
        """Run code with the models and `tests.books` at hand, and return what it prints."""
        prelude = f"import sys; sys.path.append({str(CHECKOUT)!r}); from tests import books\n"
        return self.run("shell", "--verbosity", "0", "--command", prelude + code).strip()

    @contextmanager
    def serving(self, *arguments, command="serve"):
        """Yields the process, with `.url`, and `.log` for the file that holds its output and mail."""
        log = self.folder / f"{uuid.uuid4().hex}.log"
        with log.open("w") as output:
            process = self.start(
                command, "--port", "0", "--web-workers", "1", *arguments, stdout=output, stderr=output
            )
        process.log = log
        try:
            wait_for(lambda: process.poll() is not None or _announced(log), 240, "the server to start")
            assert process.poll() is None, log.read_text()
            process.url = next((w for w in log.read_text().split() if w.startswith("http://")), "").rstrip(
                "/"
            )
            yield process
        finally:
            process.terminate()
            process.wait(30)

    def query(self, sql):
        """Rows straight from the database, cheap enough to poll."""
        if self.server:
            connection = psycopg.connect(self.environment["DATABASE_URL"])
        else:
            connection = sqlite3.connect(self.folder / "data" / "clearing.sqlite3", timeout=60)
        with closing(connection):
            return connection.execute(sql).fetchall()

    def empty(self):
        """On SQLite, make the database as new, also under a running server."""
        new, used = (each.folder / "data" / "clearing.sqlite3" for each in (_migrated(""), self))
        with closing(sqlite3.connect(new)) as source, closing(sqlite3.connect(used, timeout=60)) as target:
            source.backup(target)

    def _administer(self, statement):
        with psycopg.connect(self.server, autocommit=True) as connection:
            connection.execute(statement)


@cache
def _migrated(server):
    """Copying one migrated database is much quicker than migrating each."""
    cleanup = ExitStack()
    atexit.register(cleanup.close)
    template = cleanup.enter_context(
        Installation(cleanup.enter_context(TemporaryDirectory()), server, untouched=True)
    )
    template.run("verify_books")
    return template


def _announced(log):
    text = log.read_text()
    return " is at http://" in text or "are running" in text
