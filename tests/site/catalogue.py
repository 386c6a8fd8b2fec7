"""The texts that the source asks to have translated. `make messages` merges them into the catalogue."""

import ast
import io
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.extract import DEFAULT_KEYWORDS, extract
from babel.messages.pofile import read_po, write_po
from django.utils.translation.template import templatize

from tests.site.library_texts import FROM_LIBRARIES

CHECKOUT = Path(__file__).resolve().parents[2]
ROMANIAN = CHECKOUT / "clearing/site/locale/ro/LC_MESSAGES/django.po"

_FUNCTIONS = ("gettext", "ngettext", "pgettext", "npgettext")
_KEYWORDS = (
    DEFAULT_KEYWORDS
    | {f"{name}_lazy": DEFAULT_KEYWORDS[name] for name in _FUNCTIONS}
    | {"gettext_noop": None}
)


def wanted():
    catalogue = Catalog()
    for path, code in _sources():
        for _line, text, _comments, context in extract("python", io.BytesIO(code.encode()), _KEYWORDS):
            catalogue.add(text, context=context, locations=[(str(path.relative_to(CHECKOUT)), None)])
    for (library, context), texts in FROM_LIBRARIES.items():
        for text in texts:
            catalogue.add(text, context=context, locations=[(library, None)])
    return catalogue


def romanian():
    with ROMANIAN.open("rb") as file:
        return read_po(file, locale="ro")


def untranslated(catalogue):
    return [m.id for m in catalogue if m.id and not (all(m.string) if m.pluralizable else m.string)]


def _sources():
    for app in ("companies", "invoices", "clearing"):
        for path in sorted((CHECKOUT / app).rglob("*.py")):
            if "migrations" not in path.parts:
                yield path, _calls(path.read_text())
    for path in sorted((CHECKOUT / "templates").rglob("*.*")):
        yield path, "\n".join(line.strip() for line in templatize(path.read_text()).splitlines())


def _calls(code):
    """Each translating call on a line of its own, because Babel misses those inside f-strings."""
    calls = [
        node
        for node in ast.walk(ast.parse(code))
        if isinstance(node, ast.Call) and ast.unparse(node.func).rpartition(".")[2] in _KEYWORDS
    ]
    return "\n".join(map(ast.unparse, sorted(calls, key=lambda call: (call.lineno, call.col_offset))))


if __name__ == "__main__":
    merged = romanian()
    merged.update(wanted(), no_fuzzy_matching=True, update_creation_date=False)
    with ROMANIAN.open("wb") as file:
        write_po(file, merged, width=110, ignore_obsolete=True, include_lineno=False)
    print(f"{len(untranslated(merged))} to translate")
