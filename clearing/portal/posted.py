"""Reading the rows that a form names, and the amounts that its page showed for them."""

from collections.abc import Iterable

from django.http import QueryDict

_MOST_TICKED = 1000


def posted_ids(texts: list[str]) -> list[int]:
    return [int(text) for text in texts[:_MOST_TICKED] if _is_number(text)]


def seen_amounts(posted: QueryDict, prefix: str, ids: Iterable[int]) -> dict[int, int]:
    """By id, from hidden fields such as `agree_17`, in minor units."""
    texts = {pk: posted.get(f"{prefix}_{pk}", "") for pk in ids}
    return {pk: int(text) for pk, text in texts.items() if _is_number(text)}


def _is_number(text: str) -> bool:
    return text.isdecimal() and len(text) < 19
