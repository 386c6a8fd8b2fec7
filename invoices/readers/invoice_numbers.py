"""The form of an invoice number under which two reports of it agree."""

import re
import unicodedata

_SIMPLE = re.compile(r"([A-Z]*)[ -]?0*([0-9]+)")
_RUNS = re.compile(r"[0-9]+|[^\W\d_]+")


def normalise_number(text: str) -> str:
    """Drops case, punctuation and leading zeros, but keeps groups of digits apart.

    >>> [normalise_number(text) for text in ("FCT 0012", "fct-12", "1/23", "12/3")]
    ['FCT12', 'FCT12', '1/23', '12/3']
    """
    text = text.strip().upper()
    if simple := _SIMPLE.fullmatch(text):
        return simple[1] + simple[2]
    bare = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    key = ""
    for run in _RUNS.findall(bare):
        if run.isdigit():
            key += ("/" if key[-1:].isdigit() else "") + (run.lstrip("0") or "0")
        else:
            key += run
    return key or text
