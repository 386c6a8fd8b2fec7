"""Documents share fonts that were cut once. Extracting their text would not show a wrong glyph."""

import io
from datetime import UTC, datetime

from fontTools.ttLib import TTFont
from pypdf import PdfReader
from pypdf.generic import ContentStream

from clearing.documents.sheet import Sheet


def test_each_document_draws_the_glyphs_of_its_own_characters():
    for text in ("Ștefan 1", "Győző €", "Жук", "zebra 2"):
        sheet = Sheet("Issuer", "Title", "1", datetime(2026, 1, 1, tzinfo=UTC))
        sheet.paragraph(text)
        reader = PdfReader(io.BytesIO(sheet.render()))
        page, lines = reader.pages[0], []
        for operands, operator in ContentStream(page.get_contents(), reader).operations:
            if operator == b"Tf":
                font = page["/Resources"]["/Font"][operands[0]]["/DescendantFonts"][0]
                program = TTFont(io.BytesIO(font["/FontDescriptor"]["/FontFile2"].get_data()))
                characters = {
                    program.getGlyphID(name): chr(code) for code, name in program.getBestCmap().items()
                }
                glyphs = font["/CIDToGIDMap"].get_data()
            elif operator == b"Tj":
                codes = map(ord, operands[0].original_bytes.decode("utf-16-be"))
                drawn = (characters[int.from_bytes(glyphs[2 * code : 2 * code + 2])] for code in codes)
                lines.append("".join(drawn).replace("\N{NO-BREAK SPACE}", " "))
        assert {"ISSUER", text} <= set(lines)
