"""Roboto for fpdf2: measuring text, showing what the font lacks, and embedding it cheaply."""

import io
import tempfile
import unicodedata
from functools import cache
from pathlib import Path

import font_roboto
from fontTools import subset
from fontTools.ttLib import TTFont
from fpdf import FPDF
from fpdf.fonts import TTFFont

FAMILY = "roboto"
_FILES = {"": font_roboto.font_files["Roboto"], "B": font_roboto.font_files["RobotoBold"]}
# fpdf2 parses and cuts a font anew for every document, at a cost that grows with its glyphs.
# So each gets a font that was cut down once, to the first of these alphabets that is enough.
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


def add_fonts(pdf: FPDF, characters: set[str]) -> None:
    alphabet = next((known for known in (_COMMON, _LATIN) if characters <= known), None)
    for style in _FILES:
        # fpdf2 takes only a path. It keeps the file open, so the name may go at once.
        with tempfile.NamedTemporaryFile(suffix=".ttf") as file:
            file.write(_cut_font(style, alphabet))
            file.flush()
            pdf.add_font(FAMILY, style, Path(file.name))
    for font in pdf.fonts.values():
        if isinstance(font, TTFFont):
            font.ttfont.recalcBBoxes = False  # Glyphs are then copied, instead of decoded and encoded.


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
    options = subset.Options(hinting=False, notdef_outline=True)
    options.drop_tables += ["GDEF", "GPOS", "GSUB", "FFTM", "gasp"]
    cutter, content = subset.Subsetter(options), io.BytesIO()
    cutter.populate(text="".join(alphabet or _widths(style)))
    with TTFont(_FILES[style], recalcBBoxes=False, recalcTimestamp=False) as font:
        cutter.subset(font)
        font.save(content)
    return content.getvalue()
