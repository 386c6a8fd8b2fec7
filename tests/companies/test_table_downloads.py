"""Tables that are written while they are sent. openpyxl and calamine are the independent readers."""

import io
from datetime import UTC, date, datetime
from decimal import Decimal

import openpyxl
import pytest
from django.utils import translation
from python_calamine import CalamineWorkbook

from companies.tables import workbooks
from companies.tables.spreadsheets import as_xlsx, table_download


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
def test_a_download_begins_before_its_table_is_read_and_keeps_its_language(db, extension):
    languages = []

    def endless():
        while True:
            languages.append(translation.get_language())
            yield [f"row {len(languages)}", len(languages) ** 3]

    with translation.override("ro"):
        response = table_download(endless(), "table", extension)
    assert (response.streaming, languages) == (True, [])
    sent = 0
    for piece in response:
        if (sent := sent + len(piece)) > 30_000:
            break
    response._resource_closers[0]()  # As when the client leaves; `close` would end the test's connection too.
    assert (set(languages), translation.get_language()) == ({"ro"}, "en")


def test_a_workbook_keeps_every_kind_of_cell_and_goes_on_in_the_next_sheet(monkeypatch):
    monkeypatch.setattr(workbooks, "ROWS_PER_SHEET", 2)
    texts = ["=1+1", ' <a> & "b" ', "ș\n中😀", "_x0041_", "a\x01\rb", "0012"]
    others = [Decimal("-1234.50"), Decimal(10**13), 7, True, None, date(2026, 3, 1), date(1899, 1, 1)]
    moment = datetime(2026, 7, 1, 9, 30, 15, 999, tzinfo=UTC)
    content = as_xlsx(
        {"A & B": [["one", "two"], texts, others, [moment]], "Full": [["x"], [1], [2]], "None": []}
    )

    book = openpyxl.load_workbook(io.BytesIO(content))
    assert book.sheetnames == ["A & B", "A & B 2", "Full", "None"]
    first = book["A & B"]
    assert (first.freeze_panes, first["A1"].font.b, first["A2"].data_type) == ("A2", True, "s")
    expected = [-1234.5, "10000000000000", 7, True, None, datetime(2026, 3, 1), "1899-01-01"]
    assert ([cell.value for cell in first[3]], first["A3"].number_format) == (expected, "#,##0.00")
    assert [str(cell.value) for [cell] in book["A & B 2"]["A1:A2"]] == ["one", "2026-07-01 12:30:15"]
    assert (
        CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()[1][:6] == texts
    )
