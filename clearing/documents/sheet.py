"""The look of the ministry's documents: A4 pages of headings, facts and tables.

Everything is laid out first and drawn afterwards. Drawing then knows the number of pages and the
characters in use, and needs only fpdf2's plain `text`, which is far cheaper than its cells.
Lengths are millimetres.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import groupby
from typing import NamedTuple

import segno
from django.conf import settings
from django.utils.translation import get_language
from django.utils.translation import gettext as _
from fpdf import FPDF

from clearing.documents import fonts

Colour = tuple[int, int, int]
INK, MUTED, NAVY, RED = (23, 33, 43), (81, 96, 111), (18, 53, 91), (163, 35, 27)
_RULE, _GROUND, _RED_GROUND, _BLACK = (200, 207, 215), (236, 241, 247), (252, 233, 231), (0, 0, 0)

LEFT, WIDTH = 20.0, 170.0
_TOP, _BOTTOM, _PAGE_HEIGHT = 20.0, 272.0, 297.0
_PADDING = 1.5
_LABEL_WIDTH = 48.0
_QR_SIDE = 27.0


class Type(NamedTuple):
    size: float  # points
    style: str = ""
    colour: Colour = INK

    @property
    def leading(self) -> float:
        return self.size * 0.47


BODY, STRONG, LABEL, SMALL = Type(9.5), Type(9.5, "B"), Type(9.5, "", MUTED), Type(7.5, "", MUTED)
_CELL, _HEAD_CELL = Type(8.5), Type(8.5, "B", NAVY)


class Column(NamedTuple):
    title: str
    width: float
    align: str = "L"


class _Text(NamedTuple):
    x: float
    y: float
    text: str
    type: Type


class _Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    colour: Colour


class Sheet:
    def __init__(self, issuer: str, title: str, reference: str, made: datetime, void_note: str = "") -> None:
        """A document with a `void_note` says so under its title and is stamped on every page."""
        self._issuer, self._name, self._made = issuer, f"{title} {reference}", made
        self._stamp = fonts.printable(_("VOID")) if void_note else ""
        self._pages: list[list[_Text | _Box]] = []
        self.new_page()
        self.paragraph(issuer.upper(), Type(11, "B", NAVY), after=0)
        self.paragraph(_("Set-off of debts between companies"), SMALL, after=1.5)
        self._box(LEFT, self._y, WIDTH, 0.6, NAVY)
        self._y += 7
        self.paragraph(title.upper(), Type(18, "B", NAVY), "C", after=0)
        self.paragraph(reference, Type(11), "C", after=4)
        if void_note:
            self.banner(self._stamp, void_note, RED, _RED_GROUND)

    def new_page(self) -> None:
        self._pages.append([])
        self._y = _TOP

    def heading(self, text: str, keep: float = 20) -> None:
        """Moves to a new page unless `keep` of what follows fits below it."""
        self._make_room(keep + 10)
        self._y += 3
        self.paragraph(text, Type(11, "B", NAVY), after=1)

    def paragraph(self, text: str, type_: Type = BODY, align: str = "L", after: float = 2.5) -> None:
        for line in _wrap(text, type_, WIDTH):
            self._make_room(type_.leading)
            self._write([line], LEFT, self._y, WIDTH, type_, align)
            self._y += type_.leading
        self._y += after

    def banner(self, figure: str, caption: str, colour: Colour = NAVY, ground: Colour = _GROUND) -> None:
        large, small = Type(16, "B", colour), BODY._replace(colour=colour)
        lines = _wrap(caption, small, WIDTH - 10)
        height = large.leading + len(lines) * small.leading + 5
        self._make_room(height)
        self._box(LEFT, self._y, WIDTH, height, ground)
        self._write([fonts.printable(figure)], LEFT, self._y + 2.5, WIDTH, large, "C")
        self._write(lines, LEFT, self._y + 2.5 + large.leading, WIDTH, small, "C")
        self._y += height + 4

    def facts(self, facts: Iterable[tuple[str, str]]) -> None:
        columns = [Column("", _LABEL_WIDTH), Column("", WIDTH - _LABEL_WIDTH)]
        for fact in facts:
            self._row(columns, fact, [LABEL, BODY])
        self._y += 2

    def table(
        self, columns: Sequence[Column], rows: Iterable[Sequence[str]], total: Sequence[str] = ()
    ) -> None:
        """Its head is repeated on every page."""
        self._head(columns)
        for row in rows:
            self._row(columns, row, [_CELL] * len(columns), headed=True)
        if total:
            self._row(columns, total, [_HEAD_CELL] * len(columns), _GROUND, headed=True)
        self._y += 3

    def qr_code(self, address: str, beside: Iterable[tuple[str, Type]]) -> None:
        self._make_room(_QR_SIDE + 4)
        # Any mask is valid, and choosing the best would take longer than the rest of the page.
        matrix = segno.make_qr(address, error="M", mask=2).matrix
        top, module = self._y + 3, _QR_SIDE / len(matrix)
        for row, modules in enumerate(matrix):
            x = LEFT
            for dark, run in groupby(modules):
                length = module * len(list(run))
                if dark:
                    self._box(x, top + row * module, length, module + 0.02, _BLACK)
                x += length
        y, indent = top, _QR_SIDE + 6
        for text, type_ in beside:
            lines = _wrap(text, type_, WIDTH - indent)
            self._write(lines, LEFT + indent, y, WIDTH - indent, type_)
            y += len(lines) * type_.leading + 1
        self._y = max(y, top + _QR_SIDE) + 4

    def signature_box(self) -> tuple[int, tuple[int, int, int, int]]:
        """Returns its page, from 0, and its left, bottom, right and top in points, as a PDF measures them."""
        width, height = 90, 24
        self._make_room(height)
        self._box(LEFT, self._y, width, height, _GROUND)
        top, self._y = _PAGE_HEIGHT - self._y, self._y + height + 4
        left, bottom, right, top = (round(mm * 72 / 25.4) for mm in (LEFT, top - height, LEFT + width, top))
        return len(self._pages) - 1, (left, bottom, right, top)

    def render(self) -> bytes:
        self._add_footers()
        pdf = FPDF(format="A4")
        pdf.set_title(self._name)
        pdf.set_author(self._issuer)
        pdf.set_lang(get_language() or settings.LANGUAGE_CODE)
        pdf.set_creation_date(self._made)
        texts = [[mark for mark in page if isinstance(mark, _Text)] for page in self._pages]
        fonts.add_fonts(pdf, set(self._stamp).union(*(mark.text for page in texts for mark in page)))
        for page, page_texts in zip(self._pages, texts, strict=True):
            pdf.add_page()
            for colour, boxes in groupby((m for m in page if isinstance(m, _Box)), lambda box: box.colour):
                pdf.set_fill_color(*colour)
                _fill(pdf, boxes)
            for type_, marks in groupby(page_texts, lambda mark: mark.type):
                _set_type(pdf, type_)
                for mark in marks:
                    pdf.text(mark.x, mark.y, mark.text)
            if self._stamp:
                self._draw_stamp(pdf)
        return bytes(pdf.output())

    def _add_footers(self) -> None:
        note = _("Demonstration: no real debts") if settings.CLEARING_DEMO else ""
        for number, page in enumerate(self._pages, 1):
            count = _("Page %(number)s of %(total)s") % {"number": number, "total": len(self._pages)}
            page.append(_Box(x=LEFT, y=279, width=WIDTH, height=0.2, colour=_RULE))
            left = " · ".join(filter(None, [self._name, note]))
            for text, align in ((left, "L"), (count, "R")):
                page.append(_place(fonts.printable(text), LEFT, 280.5, WIDTH, SMALL, align))

    def _draw_stamp(self, pdf: FPDF) -> None:
        type_ = Type(100 * WIDTH / fonts.width(self._stamp, "B", 100), "B", RED)
        _set_type(pdf, type_)
        with pdf.local_context(fill_opacity=0.18), pdf.rotation(40, pdf.w / 2, pdf.h / 2):
            pdf.text(LEFT, pdf.h / 2 + type_.leading / 4, self._stamp)

    def _head(self, columns: Sequence[Column]) -> None:
        self._row(columns, [column.title for column in columns], [_HEAD_CELL] * len(columns), _GROUND)

    def _row(
        self,
        columns: Sequence[Column],
        cells: Sequence[str],
        types: Sequence[Type],
        ground: Colour | None = None,
        headed: bool = False,
    ) -> None:
        wrapped = [
            _wrap(cell, type_, column.width - 2 * _PADDING)
            for cell, type_, column in zip(cells, types, columns, strict=True)
        ]
        height = max(map(len, wrapped)) * types[0].leading + _PADDING
        if self._make_room(height) and headed:
            self._head(columns)
        if ground:
            self._box(LEFT, self._y, WIDTH, height, ground)
        x = LEFT + _PADDING
        for lines, type_, column in zip(wrapped, types, columns, strict=True):
            self._write(lines, x, self._y + _PADDING / 2, column.width - 2 * _PADDING, type_, column.align)
            x += column.width
        self._y += height
        self._box(LEFT, self._y - 0.15, WIDTH, 0.15, _RULE)

    def _make_room(self, height: float) -> bool:
        """Returns whether a new page had to be started."""
        if full := self._y + height > _BOTTOM:
            self.new_page()
        return full

    def _write(
        self, lines: Sequence[str], x: float, y: float, width: float, type_: Type, align: str = "L"
    ) -> None:
        for index, line in enumerate(lines):
            if line:
                self._pages[-1].append(_place(line, x, y + index * type_.leading, width, type_, align))

    def _box(self, x: float, y: float, width: float, height: float, colour: Colour) -> None:
        self._pages[-1].append(_Box(x=x, y=y, width=width, height=height, colour=colour))


def _fill(pdf: FPDF, boxes: Iterable[_Box]) -> None:
    """As one path. A QR code has some 300 boxes, and `pdf.rect` for each takes a sixth of an order's time."""
    k, top = pdf.k, pdf.h
    path = [f"{b.x * k:.2f} {(top - b.y) * k:.2f} {b.width * k:.2f} {-b.height * k:.2f} re" for b in boxes]
    pdf._out(" ".join([*path, "f"]))


def _set_type(pdf: FPDF, type_: Type) -> None:
    pdf.set_font(fonts.FAMILY, type_.style, type_.size)
    pdf.set_text_color(*type_.colour)
    pdf.set_fill_color(*type_.colour)  # Where the two differ, fpdf2 repeats the colour for every line.


def _place(line: str, x: float, top: float, width: float, type_: Type, align: str) -> _Text:
    if align != "L":
        spare = width - fonts.width(line, type_.style, type_.size)
        x += spare if align == "R" else spare / 2
    return _Text(x=x, y=top + type_.leading * 0.76, text=line, type=type_)


def _wrap(text: str, type_: Type, width: float) -> list[str]:
    text = fonts.printable(text)
    if fonts.width(text, type_.style, type_.size) <= width:
        return [text]
    lines = [""]
    for word in text.split(" "):
        for piece in _pieces(word, type_, width):
            longer = f"{lines[-1]} {piece}" if lines[-1] else piece
            if fonts.width(longer, type_.style, type_.size) <= width:
                lines[-1] = longer
            else:
                lines.append(piece)
    return lines


def _pieces(word: str, type_: Type, width: float) -> Iterator[str]:
    """A word, broken only if it is wider than a line."""
    start, used = 0, 0.0
    if fonts.width(word, type_.style, type_.size) > width:
        for index, character in enumerate(word):
            advance = fonts.width(character, type_.style, type_.size)
            if used + advance > width:
                yield word[start:index]
                start, used = index, 0.0
            used += advance
    yield word[start:]
