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

FAMILY = "roboto"
_FILES = {"": font_roboto.font_files["Roboto"], "B": font_roboto.font_files["RobotoBold"]}
# fpdf2 parses and cuts a font anew for every document, at a cost that grows with its glyphs.
# Nearly all documents need only these, so they get a font that was cut down once.
_COMMON = frozenset(map(chr, range(32, 127))) | frozenset("ăâîșțşţĂÂÎȘȚŞŢ\N{NO-BREAK SPACE}·–„“”’")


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
    for style, path in _FILES.items():
        if characters <= _COMMON:
            # fpdf2 takes only a path. It keeps the file open, so the name may go at once.
            with tempfile.NamedTemporaryFile(suffix=".ttf") as file:
                file.write(_common_font(style))
                file.flush()
                pdf.add_font(FAMILY, style, Path(file.name))
        else:
            pdf.add_font(FAMILY, style, path)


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
def _common_font(style: str) -> bytes:
    options = subset.Options(hinting=False, notdef_outline=True, glyph_names=True)
    options.drop_tables += ["GDEF", "GPOS", "GSUB", "FFTM"]
    cutter, content = subset.Subsetter(options), io.BytesIO()
    cutter.populate(text="".join(_COMMON))
    with TTFont(_FILES[style], recalcTimestamp=False) as font:
        cutter.subset(font)
        font.save(content)
    return content.getvalue()
