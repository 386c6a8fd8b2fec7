"""The API of a real `clearing serve` on loopback."""

import os
import re
import sqlite3
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import psycopg
import pytest
import requests

from companies.db.locking import BOOKS_LOCK_KEY
from tests.installation import CHECKOUT, Installation
from tests.services import program

pytestmark = pytest.mark.processes
SET_UP = """
from clearing.security.tokens import issue_token
from clearing.circuits.proposals import propose_set_off
alfa, beta = books.make_company("Alfa Fictiv SRL"), books.make_company("Beta Fictiv SRL")
books.owe(alfa, beta, 500_00)
invoice = books.owe(beta, alfa, 900_00)
propose_set_off(beta.approver, beta, alfa, "RON")
print(beta.tax_id, invoice.pk, *(issue_token(alfa.approver, alfa, "approver", name, 1) for name in "ab"))
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("site")) as site:
        site.customer, site.invoice, site.token, site.unused_token = site.python(SET_UP).split()
        with site.serving() as server:
            site.url = server.url
            yield site


def call(site, method, route, token, headers=None, **options):
    with requests.Session() as session:
        session.trust_env = False
        headers = {"Authorization": f"Bearer {token}", **(headers or {})}
        # Sooner than a writer gives up waiting for the lock.
        return session.request(method, f"{site.url}/api/v1/{route}", headers=headers, timeout=50, **options)


@contextmanager
def books_locked(site):
    if site.server:
        with psycopg.connect(site.environment["DATABASE_URL"]) as holder:
            holder.execute("SELECT pg_advisory_xact_lock(%s)", [BOOKS_LOCK_KEY])
            yield
    else:
        with closing(sqlite3.connect(site.folder / "data" / "clearing.sqlite3", timeout=60)) as holder:
            holder.execute("BEGIN IMMEDIATE")
            yield


def test_the_manuals_example_prints_what_the_manual_says(site, tmp_path):
    program("curl"), program("jq")
    manual = (CHECKOUT / "docs" / "api.md").read_text()
    script, output = (
        "".join(re.findall(rf"```{kind}\n(.*?)```", manual, re.DOTALL)) for kind in ("sh", "text")
    )
    variables = {
        "PATH": os.environ["PATH"],
        "CLEARING": site.url,
        "TOKEN": site.token,
        "CUSTOMER": site.customer,
    }
    command = [program("bash"), "-eu", "-o", "pipefail", "-c", script]
    done = subprocess.run(command, env=variables, cwd=tmp_path, capture_output=True, text=True, timeout=240)
    assert output
    assert (done.stdout, done.stderr, done.returncode) == (output, "", 0)


def test_the_same_write_sent_many_times_at_once_has_one_effect(site):
    payment = {
        "json": {"invoice": int(site.invoice), "amount": "1.23"},
        "headers": {"Idempotency-Key": "race"},
    }
    with ThreadPoolExecutor(6) as pool:
        answers = list(
            pool.map(lambda _try: call(site, "POST", "payments/", site.token, **payment), range(6))
        )
    assert len({(answer.status_code, answer.text) for answer in answers}) == 1
    assert site.query("SELECT count(*) FROM invoices_ledgerentry WHERE amount = 123") == [(1,)]


def test_reading_does_not_wait_for_a_job_that_holds_the_lock(site):
    """Enough requests that a process has hits to share, with a token whose use has yet to be noted."""
    with books_locked(site):
        assert {call(site, "GET", "me/", site.unused_token).status_code for _request in range(65)} == {200}
