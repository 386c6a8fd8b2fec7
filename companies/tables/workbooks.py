"""Writing XLSX piece by piece, so that a download can begin before its last row has been read.

The libraries for XLSX hand over nothing until the workbook is whole. This writes the little that a table
needs: text, numbers and dates under a frozen row of headers.
"""

import re
import zipfile
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cache
from itertools import chain, count, islice
from typing import Any
from xml.sax.saxutils import quoteattr

from django.utils import timezone

ROWS_PER_SHEET = 1_048_575  # below the headers
_ROWS_PER_PIECE = 500
_BYTES_PER_SHEET = 2**30  # A member of a plain ZIP must stay under twice this.
_LONGEST_TEXT = 32_767
# A spreadsheet's number keeps fifteen digits; a longer amount is written as text rather than rounded.
_LARGEST_EXACT = Decimal(10) ** 13
# Spreadsheets count days from here, but disagree on those before March 1900.
_EPOCH, _FIRST_SAFE_DAY = datetime(1899, 12, 30), 61
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
# What XML cannot hold is spelt _xHHHH_, and so is the first character of a text that looks like that.
_SPECIAL = re.compile(r"[&<>\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")

_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_FORMATS = "http://schemas.openxmlformats.org"
_MAIN, _RELATION = f"{_FORMATS}/spreadsheetml/2006/main", f"{_FORMATS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_HEADER, _AMOUNT, _DAY, _TIME = 1, 2, 3, 4  # places among the cellXfs below
_STYLES = f"""<styleSheet xmlns="{_MAIN}">
<numFmts count="3"><numFmt numFmtId="164" formatCode="#,##0.00"/>
<numFmt numFmtId="165" formatCode="yyyy-mm-dd"/>
<numFmt numFmtId="166" formatCode="yyyy-mm-dd hh:mm"/></numFmts>
<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>
<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>
<fills count="2"><fill><patternFill patternType="none"/></fill>
<fill><patternFill patternType="gray125"/></fill></fills>
<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>
<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>
<cellXfs count="5"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>
<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/>
<xf numFmtId="164" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>
<xf numFmtId="165" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>
<xf numFmtId="166" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/></cellXfs>
<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>"""


class _Outlet:
    """A file that cannot seek, which has `zipfile` write each member in one pass."""

    def __init__(self) -> None:
        self._written: list[bytes] = []

    def write(self, data: bytes, /) -> int:
        self._written.append(data)
        return len(data)

    def flush(self) -> None:
        """Nothing leaves before it is taken."""

    def close(self) -> None:
        """There is nothing to release."""

    def take(self) -> bytes:
        taken, self._written = b"".join(self._written), []
        return taken


def workbook_pieces(tables: Mapping[str, Iterable[Sequence[Any]]]) -> Generator[bytes, None, None]:
    """By title. A table that is too long for one sheet goes on in the next."""
    outlet, names = _Outlet(), list[str]()
    with zipfile.ZipFile(outlet, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as book:
        for title, table in tables.items():
            rows = iter(table)
            headers = next(rows, [])
            for part in count(1):
                names.append(str(title)[:31] if part == 1 else f"{str(title)[:27]} {part}")
                with book.open(f"xl/worksheets/sheet{len(names)}.xml", "w") as sheet:
                    for piece in _sheet(headers, rows):
                        sheet.write(piece)
                        yield outlet.take()
                if (following := next(rows, None)) is None:
                    break
                rows = chain([following], rows)
        for path, content in _other_members(names).items():
            book.writestr(path, _XML + content)
    yield outlet.take()


def local_time(moment: datetime) -> datetime:
    return timezone.localtime(moment).replace(tzinfo=None, microsecond=0) if moment.tzinfo else moment


def _sheet(headers: Sequence[Any], rows: Iterator[Sequence[Any]]) -> Iterator[bytes]:
    """Takes as many of the rows as fit."""
    titles = (f'<c r="{_column(at)}1" s="{_HEADER}"{_text(title)}</c>' for at, title in enumerate(headers))
    yield (
        f'{_XML}<worksheet xmlns="{_MAIN}"><sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
        f'<cols><col min="1" max="{max(len(headers), 1)}" width="20.7" customWidth="1"/></cols>'
        f'<sheetData><row r="1">{"".join(titles)}</row>'
    ).encode()
    numbered, size = enumerate(islice(rows, ROWS_PER_SHEET), 2), 0
    while size < _BYTES_PER_SHEET and (
        piece := "".join([_row(number, row) for number, row in islice(numbered, _ROWS_PER_PIECE)]).encode()
    ):
        size += len(piece)
        yield piece
    yield b"</sheetData></worksheet>"


def _row(number: int, row: Sequence[Any]) -> str:
    cells = [
        f'<c r="{_column(at)}{number}"{_WRITERS.get(type(cell), _other)(cell)}</c>'
        for at, cell in enumerate(row)
        if cell is not None
    ]
    return f'<row r="{number}">{"".join(cells)}</row>'


@cache
def _column(index: int) -> str:
    """
    >>> [_column(index) for index in (0, 25, 26, 702)]
    ['A', 'Z', 'AA', 'AAA']
    """
    return (_column(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


# Each of these gives a cell's remaining attributes, the end of its opening tag, and its content.
def _text(value: object) -> str:
    text = _SPECIAL.sub(_escaped, str(value)[:_LONGEST_TEXT])
    space = "" if text == text.strip() else ' xml:space="preserve"'
    return f' t="inlineStr"><is><t{space}>{text}</t></is>'


def _amount(value: Decimal) -> str:
    return f' s="{_AMOUNT}"><v>{value}</v>' if abs(value) < _LARGEST_EXACT else _text(value)


def _day(value: date) -> str:
    days = value.toordinal() - _EPOCH.toordinal()
    return f' s="{_DAY}"><v>{days}</v>' if days >= _FIRST_SAFE_DAY else _text(value)


def _time(value: datetime) -> str:
    days = (local_time(value) - _EPOCH) / timedelta(days=1)
    return f' s="{_TIME}"><v>{days}</v>' if days >= _FIRST_SAFE_DAY else _text(local_time(value))


def _number(value: float) -> str:
    return f"><v>{value + 0}</v>"


def _other(value: object) -> str:
    return next((write for kind, write in _WRITERS.items() if isinstance(value, kind)), _text)(value)


# A subclass takes the first that fits it.
_WRITERS: dict[type, Callable[[Any], str]] = {
    str: _text,
    Decimal: _amount,
    datetime: _time,
    date: _day,
    bool: lambda value: f' t="b"><v>{value:d}</v>',
    int: _number,
    float: _number,
}


def _escaped(found: re.Match[str]) -> str:
    return _ENTITIES.get(found[0]) or f"_x{ord(found[0]):04X}_"


def _other_members(names: list[str]) -> dict[str, str]:
    sheets = {number: f"worksheets/sheet{number}.xml" for number in range(1, len(names) + 1)}
    kinds = {"workbook.xml": "sheet.main", "styles.xml": "styles"} | dict.fromkeys(
        sheets.values(), "worksheet"
    )
    overrides = (
        f'<Override PartName="/xl/{path}" ContentType="{_TYPE}.{kind}+xml"/>' for path, kind in kinds.items()
    )
    listed = (
        f'<sheet name={quoteattr(name)} sheetId="{n}" r:id="rId{n}"/>' for n, name in enumerate(names, 1)
    )
    return {
        "[Content_Types].xml": f'<Types xmlns="{_FORMATS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{"".join(overrides)}</Types>',
        "_rels/.rels": _relations([("officeDocument", "xl/workbook.xml")]),
        "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATION}">'
        f"<bookViews><workbookView/></bookViews><sheets>{''.join(listed)}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _relations(
            [*(("worksheet", path) for path in sheets.values()), ("styles", "styles.xml")]
        ),
        "xl/styles.xml": _STYLES,
    }


def _relations(targets: list[tuple[str, str]]) -> str:
    each = (
        f'<Relationship Id="rId{number}" Type="{_RELATION}/{kind}" Target="{path}"/>'
        for number, (kind, path) in enumerate(targets, 1)
    )
    return f'<Relationships xmlns="{_FORMATS}/package/2006/relationships">{"".join(each)}</Relationships>'
