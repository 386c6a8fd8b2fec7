"""Roboto for fpdf2: measuring text, showing what the font lacks, and embedding it cheaply."""

import io
import tempfile
import unicodedata
from collections.abc import Iterable
from copy import copy
from functools import cache, lru_cache
from pathlib import Path
from typing import BinaryIO

import font_roboto
from fontTools import subset
from fontTools.ttLib import TTFont
from fpdf import FPDF
from fpdf.fonts import SubsetMap, TTFFont

FAMILY = "roboto"
_FILES = {"": font_roboto.font_files["Roboto"], "B": font_roboto.font_files["RobotoBold"]}
# Nearly every document makes do with these characters, and nearly all others with the second set.
_COMMON = frozenset(map(chr, range(32, 127))) | frozenset("ăâîșțşţĂÂÎȘȚŞŢ\N{NO-BREAK SPACE}·–„“”’")
_LATIN = _COMMON | frozenset(map(chr, range(0xA0, 0x180))) | frozenset("—‘«»…€№")


def printable(text: str) -> str:
    """One line in which whatever the font cannot draw is spelled out, so that nothing vanishes.

    >>> printable("Ștefan\\n中 SRL")
    'Ștefan [U+4E2D] SRL'
    """
    if _COMMON.issuperset(text):
        return text
    return "".join(map(_drawn, unicodedata.normalize("NFC", text)))


def width(text: str, style: str, size: float) -> float:
    """Of printable text, in millimetres."""
    return sum(map(_widths(style).__getitem__, text)) * size * 25.4 / 72


class _CutFont(TTFont):
    """A font that is cut down already. It shows no tables, so cutting it again costs nothing."""

    def __init__(self, content: bytes, glyph_order: list[str]) -> None:
        super().__init__()
        self.setGlyphOrder(glyph_order)
        self._content, self._glyph_ids = content, self.getReverseGlyphMap()

    def getGlyphID(self, glyph_name: str) -> int:
        return int(self._glyph_ids[glyph_name])

    def save(self, file: BinaryIO, *_options: object) -> None:
        file.write(self._content)


def add_fonts(pdf: FPDF, characters: set[str]) -> None:
    """fpdf2 parses and cuts a font anew for every document, which takes most of an order's time.

    So each document gets a copy of a font that was cut and parsed once, for all with the same characters.
    """
    for style in _FILES:
        parsed, content, glyph_order = _parsed_font(style, _COMMON | characters)
        font = copy(parsed)
        font.i, font.desc, font.cw = len(pdf.fonts) + 1, copy(parsed.desc), copy(parsed.cw)
        font.missing_glyphs, font.ttfont = [], _CutFont(content, glyph_order)
        font.subset = SubsetMap(font)
        pdf.fonts[font.fontkey] = font


@lru_cache(maxsize=128)
def _parsed_font(style: str, alphabet: frozenset[str]) -> tuple[TTFFont, bytes, list[str]]:
    whole = _cut_font(style, _LATIN if alphabet <= _LATIN else None)
    content, pdf = _cut(io.BytesIO(whole), alphabet), FPDF()
    with tempfile.NamedTemporaryFile(suffix=".ttf") as file:  # fpdf2 takes only a path.
        file.write(content)
        file.flush()
        pdf.add_font(FAMILY, style, Path(file.name))
    [font] = pdf.fonts.values()
    assert isinstance(font, TTFFont)
    glyph_order = font.ttfont.getGlyphOrder()
    font.ttfont.close()
    return font, content, glyph_order


def _drawn(character: str) -> str:
    if character.isspace() and character not in _COMMON:
        return " "
    if character in _COMMON or (character.isprintable() and all(character in _widths(s) for s in _FILES)):
        return character
    return f"[U+{ord(character):04X}]"


@cache
def _widths(style: str) -> dict[str, float]:
    with TTFont(_FILES[style]) as font:
        metrics, em = font["hmtx"], font["head"].unitsPerEm
        return {chr(code): metrics[glyph][0] / em for code, glyph in font.getBestCmap().items()}


@cache
def _cut_font(style: str, alphabet: frozenset[str] | None) -> bytes:
    """A smaller font to start from, since the cost of cutting grows with the glyphs."""
    return _cut(_FILES[style], alphabet or _widths(style))


def _cut(source: str | BinaryIO, alphabet: Iterable[str]) -> bytes:
    options = subset.Options(hinting=False, notdef_outline=True)
    options.drop_tables += ["GDEF", "GPOS", "GSUB", "FFTM", "gasp"]
    cutter, content = subset.Subsetter(options), io.BytesIO()
    cutter.populate(text="".join(alphabet))
    with TTFont(source, recalcBBoxes=False, recalcTimestamp=False) as font:
        cutter.subset(font)
        font.save(content)
    return content.getvalue()
