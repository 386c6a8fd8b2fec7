"""Writing tables as CSV or XLSX, so that text stays text and amounts stay numbers."""

import codecs
import csv
import io
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from itertools import islice
from typing import Any, cast

from django.db.models import QuerySet
from django.http import HttpResponse, StreamingHttpResponse
from django.utils import translation
from django.utils.formats import number_format
from django.utils.http import content_disposition_header
from django.utils.translation import gettext as _

from companies.errors import RuleError
from companies.tables.workbooks import ROWS_PER_SHEET, local_time, workbook_pieces

# The first row holds the headers. Amounts are Decimals.
Table = Iterable[Sequence[Any]]

CONTENT_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "pdf": "application/pdf",
    "zip": "application/zip",
}
# One sheet's rows, so that an export can be imported again.
MAX_WORKBOOK_EXPORT = ROWS_PER_SHEET
_FORMULA_STARTS = ("=", "+", "-", "@", "'", "\t", "\r")
_AS_THEY_ARE = frozenset([type(None), int, Decimal, date])
_ROWS_PER_PIECE = 1000


class TableDownload(StreamingHttpResponse):
    """Its rows are read while it is sent, so that a table of any length begins at once."""

    @cached_property
    def content(self) -> bytes:  # type: ignore[override]
        """For callers that want it whole."""
        content = self.getvalue()
        self.streaming_content = [content]
        return content

    @property
    def text(self) -> str:  # type: ignore[override]
        return self.content.decode(self.charset)


def as_csv(table: Table) -> bytes:
    return b"".join(_csv_pieces(table))


def as_xlsx(sheets: Mapping[str, Table]) -> bytes:
    return b"".join(workbook_pieces(sheets))


def require_exportable(extension: str, *querysets: QuerySet[Any]) -> None:
    if extension == "xlsx" and sum(rows.count() for rows in querysets) > MAX_WORKBOOK_EXPORT:
        message = _("An XLSX export holds at most %(limit)s rows. Choose CSV, or narrow the list.")
        raise RuleError(message % {"limit": number_format(MAX_WORKBOOK_EXPORT, force_grouping=True)})


def table_download(table: Table, name: str, extension: str) -> HttpResponse:
    """`extension` is "csv" or "xlsx"; `name`, which also names the sheet, comes from our own code.

    The table is read after the view has returned, in the present language and from one view of the books.
    """
    pieces = _csv_pieces(table) if extension == "csv" else workbook_pieces({name: table})
    content = _read_later(pieces, translation.get_language())
    # With `content` and `text`, it has all that views and their callers use of an HttpResponse.
    return cast(HttpResponse, TableDownload(content, headers=_headers(f"{name}.{extension}")))


def download(content: bytes, filename: str) -> HttpResponse:
    return HttpResponse(content, headers=_headers(filename))


def _headers(filename: str) -> dict[str, str]:
    """Always as an attachment, so that an uploaded file can never run as a page."""
    return {
        "Content-Type": CONTENT_TYPES.get(filename.rpartition(".")[2].lower(), "application/octet-stream"),
        "Content-Disposition": content_disposition_header(True, filename) or "attachment",
        "Cache-Control": "private, no-store",
    }


def _read_later(pieces: Generator[bytes, None, None], language: str | None) -> Iterator[bytes]:
    # Imported here, so that a script can use this module without setting Django up.
    from companies.db.locking import reading_books

    with translation.override(language), reading_books(), closing(pieces):
        yield from filter(None, pieces)


def _csv_pieces(table: Table) -> Generator[bytes, None, None]:
    """With a byte-order mark, without which Excel misreads diacritics."""
    yield codecs.BOM_UTF8
    left = iter(table)
    while rows := list(islice(left, _ROWS_PER_PIECE)):
        text = io.StringIO()
        csv.writer(text).writerows(
            [cell if type(cell) in _AS_THEY_ARE else _csv_cell(cell) for cell in row] for row in rows
        )
        yield text.getvalue().encode()


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell, datetime):
        return local_time(cell)
    if not isinstance(cell, str) and isinstance(cell, int | float | Decimal | date):
        return cell
    text = str(cell)
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text
