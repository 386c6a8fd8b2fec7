import subprocess
import zipfile

import pytest

from tests.installation import Installation, wait_for
from tests.site.scenes import ledger

pytestmark = pytest.mark.processes
BUSY_BOOKS = """
from tests.site import scenes
books.import_csv(scenes.ledger(20), vouch=True, create_companies=True)
books.run_round()
from clearing.offers.simulation import simulate_answers
simulate_answers(0.8, 1)
pair = scenes.Pair().propose()

# What SQLite let earlier releases store.
from clearing.models import Job
from companies import audit
from companies.db.column_limits import remove_limits
from companies.permissions import SYSTEM
remove_limits()
audit.record(SYSTEM, "company.changed", pair.one, pair.one, name="a\\0b\\0")
Job.objects.update(language="far too long a name", attempts=2**40, error="a\\0b")
"""
KEEP_PAYING = """
from invoices.models import Invoice
from invoices.payments import record_payment
from companies.permissions import SYSTEM
for _payment in range(10_000):
    record_payment(SYSTEM, None, Invoice.objects.filter(open_amount__gt=0).first(), 1)
"""


def tables(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist() if name != "manifest.json"}


@pytest.fixture(scope="module")
def backup(tmp_path_factory):
    """Taken on SQLite while payments are being recorded."""
    with Installation(tmp_path_factory.mktemp("source"), "", CLEARING_DEMO="1") as source:
        source.python(BUSY_BOOKS)
        with source.start("shell", "--command", KEEP_PAYING, stdout=subprocess.DEVNULL) as payer:
            wait_for(lambda: source.query("SELECT 1 FROM invoices_ledgerentry WHERE kind = 'payment'"))
            source.run("backup", "books.zip")
            assert payer.poll() is None
            payer.kill()
    return source.folder / "books.zip"


@pytest.fixture
def empty(tmp_path):
    with Installation(tmp_path, untouched=True, CLEARING_DEMO="1") as made:
        yield made


def test_a_restore_gives_identical_books_that_go_on_working(backup, empty):
    """With DATABASE_URL set, this is also the move from SQLite to PostgreSQL."""
    damaged = empty.folder / "damaged.zip"
    with zipfile.ZipFile(backup) as whole, zipfile.ZipFile(damaged, "w") as part:
        for name in whole.namelist():
            lines = whole.read(name).splitlines(keepends=True)
            part.writestr(name, b"".join(lines[:-1] if name == "clearing_order.jsonl" else lines))
    assert "nothing was restored" in empty.run("restore", damaged, succeeds=False)
    assert empty.json("verify_books")["open_debt"] == {}

    empty.run("restore", backup)
    empty.run("backup", "again.zip")

    again, expected = tables(empty.folder / "again.zip"), tables(backup)
    if empty.server:
        expected = {name: rows.replace(rb"\u0000", rb"\ufffd") for name, rows in expected.items()}
        seals = [each.pop("companies_seal.jsonl").splitlines() for each in (again, expected)]
        assert sum(new != old for new, old in zip(*seals, strict=True)) == 1
    assert again == expected
    assert backup.stat().st_mode & 0o077 == 0
    assert "in use" in empty.run("restore", backup, succeeds=False)
    assert empty.json("simulate_answers", "--accept", "1")["settled"] == 1
    assert empty.json("verify_books")["ok"]


def test_another_file_is_neither_overwritten_nor_restored(installation):
    other = installation.folder / "ledger.csv"
    other.write_text(ledger(1))
    assert "not a backup" in installation.run("restore", other, succeeds=False)
    assert "not a backup" in installation.run("backup", other, succeeds=False)
    assert other.read_text() == ledger(1)
