"""Throwaway PostgreSQL and Redis servers on loopback.

python -m tests.services COMMAND...    runs a command with DATABASE_URL set to a new PostgreSQL
"""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.installation import wait_for


def program(*names):
    """The path of a program that pip cannot install. Without it a test is skipped, except in CI."""
    debian = sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin")), reverse=True)
    search = os.pathsep.join([os.environ["PATH"], *debian])
    if path := next(filter(None, (shutil.which(name, path=search) for name in names)), None):
        return path
    give_up = pytest.fail if os.environ.get("REQUIRE_ALL_TESTS") else pytest.skip
    return give_up(f"{names[0]} is not installed")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Postgres:
    def __enter__(self):
        self.pg_ctl = program("pg_ctl")
        self.folder, self.port = tempfile.mkdtemp(prefix="clearing-postgres-"), free_port()
        self.url = f"postgres://postgres@127.0.0.1:{self.port}/postgres"
        # PostgreSQL refuses to run as root.
        self.user = "postgres" if os.geteuid() == 0 else None
        if self.user:
            shutil.chown(self.folder, self.user)
        self._control(
            "initdb", "-o", "--auth=trust --username=postgres --encoding=UTF8 --no-locale --no-sync"
        )
        self.start()
        return self

    def __exit__(self, *_error):
        self.crash()
        shutil.rmtree(self.folder)

    def start(self):
        # Without fsync a commit still survives the server's crash; only the machine's would lose it.
        options = f"-p {self.port} -h 127.0.0.1 -k {self.folder} -c fsync=off"
        self._control("start", "--wait", "--log", f"{self.folder}/log", "-o", options)

    def crash(self):
        self._control("stop", "--mode", "immediate")

    def _control(self, *arguments):
        command = [self.pg_ctl, *arguments, "--silent", "--pgdata", f"{self.folder}/data"]
        subprocess.run(command, user=self.user, cwd=self.folder, check=True, stdout=subprocess.DEVNULL)


@contextmanager
def redis_server():
    """Yields its URL."""
    port = free_port()
    command = [program("redis-server"), "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
        try:
            wait_for(lambda: _listens(port), what="Redis")
            yield f"redis://127.0.0.1:{port}/0"
        finally:
            server.terminate()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


if __name__ == "__main__":
    with Postgres() as postgres:
        status = subprocess.call(sys.argv[1:], env=os.environ | {"DATABASE_URL": postgres.url})
    sys.exit(status)
