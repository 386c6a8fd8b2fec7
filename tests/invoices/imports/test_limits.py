"""What an upload may cost before anybody has confirmed it."""

import io
import zipfile
from datetime import timedelta

import pytest

from clearing.uploads import allowance
from clearing.uploads.actions import discard_import, start_import
from companies.errors import RuleError
from companies.models import StoredFile
from companies.permissions import SYSTEM
from invoices.imports import background, preview, remarked_rows, tables
from invoices.models import ImportRow, PackedRows
from invoices.readers import limits
from tests.books import import_csv, upload
from tests.invoices.lists import HEADER, checked, listing, row, saved


def test_a_sample_is_stored_and_the_download_has_every_rejected_row(alfa, beta, monkeypatch):
    monkeypatch.setattr(preview, "MOST_REMARKED", 3)
    monkeypatch.setattr(background, "BATCH_ROWS", 200)
    import_csv(listing(*(row(alfa, beta, f"C{n}", "5.00") for n in range(5))), beta)
    wrong = [row(alfa, beta, "W", "many") + "," for _n in range(500)]
    conflicts = [row(alfa, beta, f"C{n}", "9.00") + "," for n in range(5)]
    due_early = [row(alfa, beta, f"R{n}", "1.00") + ",2026-02-01" for n in range(5)]
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as zipped:
        zipped.writestr("a.csv", "\n".join([f"{HEADER},due_date", *wrong, *conflicts, *due_early]))

    def is_bounded_and_whole(batch):
        assert (batch.counts, batch.rows.count()) == ({"wrong": 500, "conflict": 5, "new": 5}, 9)
        assert sum(len(each.packed) for each in batch.packed_rows.all()) < 3000
        _headers, *rows = tables.rejected_rows(batch)
        assert sorted(each[1] for each in rows) == list(range(2, 507))
        assert {each[-5] for each in rows if each[1] < 502} == {"many"}
        assert (tables.remark_counts(batch), len(list(remarked_rows.notices(batch)))) == ({"new": 5}, 5)

    batch = checked({"a.zip": content.getvalue()}, beta)
    is_bounded_and_whole(batch)
    is_bounded_and_whole(saved(batch, valid_only=True))

    before = [model.objects.count() for model in (ImportRow, PackedRows, StoredFile)]
    discard_import(SYSTEM, checked({"a.zip": content.getvalue()}, beta))
    assert [model.objects.count() for model in (ImportRow, PackedRows, StoredFile)] == before


def test_the_row_limit_is_on_the_whole_upload(alfa, beta, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 4)
    monkeypatch.setattr(background, "BATCH_ROWS", 2)
    two = listing(*[row(alfa, beta, "W", "many")] * 2)
    assert checked({"a.csv": two, "b.csv": two}, beta).counts == {"wrong": 4}
    batch = checked({"a.csv": two, "b.csv": two, "c.csv": two}, beta)
    assert (batch.state, batch.rows.count()) == ("failed", 0)
    assert "together have more than the limit of 4 rows" in batch.error


def test_each_company_has_an_allowance_that_discarding_and_time_free(alfa, beta, monkeypatch):
    text = listing(row(alfa, beta, "A", "1.00"))
    monkeypatch.setattr(allowance, "MAX_WAITING", 2)
    monkeypatch.setattr(allowance, "MAX_STORED_BYTES", 3 * len(StoredFile.pack("", text.encode()).packed))

    def refusal():
        with pytest.raises(RuleError) as refused:
            start_import(SYSTEM, beta, [("a.csv", text.encode())])
        return refused.value.code

    first, second = upload(text, beta), upload(text, beta)
    assert refusal() == "too_many_uploads"
    assert upload(text, alfa).state == "preview"
    discard_import(SYSTEM, first)
    saved(second)
    import_csv(text, beta)
    import_csv(text, beta)
    assert refusal() == "no_room"
    monkeypatch.setattr(allowance, "COUNTED_FOR", timedelta(0))
    assert upload(text, beta).state == "preview"
