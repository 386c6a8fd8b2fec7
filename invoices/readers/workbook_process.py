"""Turns a workbook into rows of text and numbers. Runs as a script, in a process of its own.

The parsers allocate whatever range a damaged file claims, and calamine aborts its process when that fails.
Here a memory limit applies and only this process dies. It imports nothing of the project, to start quickly.

Standard input is the workbook; standard output is a marshalled list of `PackedSheet`.
"""

import io
import marshal
import re
import sys
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from itertools import islice
from typing import Any

TOO_MANY_ROWS = 3
PASSWORD = 4

# A name, whether the sheet is hidden, and batches that each hold marshalled (row number, cells) pairs.
PackedSheet = tuple[str, bool, list[bytes]]
Sheets = Iterator[tuple[str, bool, Iterable[Sequence[Any]]]]

# calamine reads an error, or a formula that was never calculated, as an empty cell. An empty "unpaid" means
# that all is owed, so such cells are first made into text, which no amount column accepts.
_REVEALED = (
    (re.compile(rb' t="e"'), b' t="str"'),
    (
        re.compile(rb'(<c r="\w+"(?: s="\d+")?)(?: t="n")?><f>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>'),
        rb'\1 t="str"><v>=\2</v></c>',
    ),
    (re.compile(rb' office:string-value=""(?= calcext:value-type="error")'), b""),
)


def _with_errors_as_text(data: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        changed = {}
        for name in archive.namelist():
            if name == "content.xml" or (name.startswith("xl/worksheets/") and name.endswith(".xml")):
                xml = original = archive.read(name)
                for pattern, replacement in _REVEALED if re.search(rb'<f>|="e(?:rror)?"', xml) else ():
                    xml = pattern.sub(replacement, xml)
                if xml != original:
                    changed[name] = xml
        if not changed:
            return data
        result = io.BytesIO()
        with zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
            for name in archive.namelist():
                copy.writestr(name, changed.pop(name, None) or archive.read(name))
    return result.getvalue()


def _read_with_calamine(data: bytes) -> Sheets:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(_with_errors_as_text(data)))
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            margin: list[Any] = [""] * (sheet.start[1] if sheet.start else 0)
            yield (
                about.name,
                about.visible != SheetVisibleEnum.Visible,
                map(margin.__add__, sheet.iter_rows()),
            )


def _read_with_openpyxl(data: bytes) -> Sheets:
    """Slower than calamine, but it needs no memory for the space between the table and a stray far cell."""
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(_with_errors_as_text(data)), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()
        yield sheet.title, sheet.sheet_state != "visible", sheet.iter_rows(values_only=True)


def _read_with_xlrd(data: bytes) -> Sheets:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#N/A")
        if cell.ctype == xlrd.XL_CELL_DATE:
            with suppress(OverflowError, ValueError):
                return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    try:
        # Web applications often write a sound workbook in a slightly malformed container.
        book = xlrd.open_workbook(
            file_contents=data, logfile=sys.stderr, ragged_rows=True, ignore_workbook_corruption=True
        )
    except xlrd.XLRDError as error:
        if "encrypted" in str(error):
            sys.exit(PASSWORD)
        raise
    for sheet in book.sheets():
        yield sheet.name, bool(sheet.visibility), ([value(cell) for cell in row] for row in sheet.get_rows())


def _plain(cell: Any) -> str | float:
    if isinstance(cell, date):
        return cell.isoformat()[:10]
    if type(cell) is int:
        return float(cell)
    return "" if cell is None else str(cell)


def _filled_rows(rows: Iterable[Sequence[Any]], max_columns: int) -> Iterator[tuple[int, list[str | float]]]:
    for number, row in enumerate(rows, 1):
        if row.count("") < len(row):
            cells = [cell if type(cell) in (str, float) else _plain(cell) for cell in row[:max_columns]]
            while cells and cells[-1] == "":
                cells.pop()
            yield number, cells


def main(parser: str, memory: int, max_rows: int, max_columns: int, batch_rows: int) -> None:
    with suppress(ImportError, ValueError):  # not every system has this limit
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    read = {"calamine": _read_with_calamine, "openpyxl": _read_with_openpyxl, "xlrd": _read_with_xlrd}[parser]
    sheets: list[PackedSheet] = []
    count = 0
    for name, hidden, rows in read(sys.stdin.buffer.read()):
        filled, batches = _filled_rows(rows, max_columns), []
        while batch := list(islice(filled, batch_rows)):
            count += len(batch)
            if count > max_rows + 1:
                sys.exit(TOO_MANY_ROWS)
            batches.append(marshal.dumps(batch))
        sheets.append((name, hidden, batches))
    sys.stdout.buffer.write(marshal.dumps(sheets))


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
