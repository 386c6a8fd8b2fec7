import unicodedata


def fold(text: str) -> str:
    """The form in which names are compared, since SQLite folds neither case nor diacritics.

    >>> fold("  ȘANTIERUL  Ţării ")
    'santierul tarii'
    """
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join("".join(letters).casefold().split())
