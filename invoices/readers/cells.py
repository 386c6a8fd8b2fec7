"""A batch of rows, seen column by column."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from django.utils.translation import gettext as _

from invoices.readers.layouts import Layout
from invoices.readers.records import Question, Unreadable
from invoices.readers.tables import Row

Value = TypeVar("Value")


class Cells:
    """Working on whole columns lets the loops run inside the interpreter's own code, several times faster."""

    def __init__(self, layout: Layout, rows: list[Row]) -> None:
        self.layout = layout
        self.count = len(rows)
        self.by_index: list[Sequence[str]] = list(zip(*rows, strict=False))

    def __getitem__(self, field: str) -> Sequence[str]:
        """The cells of a field; blanks if the table has no such column."""
        index = self.layout.columns.index.get(field)
        return [""] * self.count if index is None else self.by_index[index]

    def read(self, parse: Callable[..., Value], *fields: str) -> list[Value]:
        """Parses the fields of each row. A failure names the column of the first of them."""
        with self.naming(*fields):
            return list(map(parse, *map(self.__getitem__, fields)))

    @contextmanager
    def naming(self, *fields: str) -> Iterator[None]:
        try:
            yield
        except Unreadable as error:
            raise Unreadable(self._located(fields, str(error))) from None
        except Question as question:
            question.message = self._located(fields, question.message)
            raise

    def _located(self, fields: tuple[str, ...], message: str) -> str:
        index = self.layout.columns.index
        headers = [self.layout.headers[index[field]] for field in fields if field in index]
        return (
            _("Column “%(header)s”: %(message)s") % {"header": headers[0], "message": message}
            if headers
            else message
        )
