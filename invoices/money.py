"""Money is an integer of minor units: hundredths of its currency."""

from decimal import Decimal
from functools import cache

from django.utils.formats import get_format
from django.utils.translation import get_language

DEFAULT_CURRENCY = "RON"
# The most that one invoice may be worth: 10^13 in major units.
MAX_AMOUNT = 10**15


def to_minor(amount: Decimal) -> int:
    """Raises ValueError rather than round."""
    if not amount.is_finite() or amount.adjusted() > 20 or amount != round(amount, 2):
        raise ValueError(f"{amount} is not an amount with at most two decimals")
    return int(amount.scaleb(2))


def to_decimal(minor: int) -> Decimal:
    return Decimal(minor).scaleb(-2)


def plain(minor: int) -> str:
    """The form for scripts, in any language.

    >>> plain(123450), plain(-5)
    ('1234.50', '-0.05')
    """
    whole, hundredths = divmod(abs(minor), 100)
    return f"{'-' if minor < 0 else ''}{whole}.{hundredths:02}"


def localised(minor: int, currency: str = "") -> str:
    """The form for people, in the active language: 1,234.50 RON or 1.234,50 RON."""
    number = f"{to_decimal(minor):,.2f}".translate(_separators(get_language()))
    return f"{number}\N{NO-BREAK SPACE}{currency}" if currency else number


@cache
def _separators(language: str | None) -> dict[int, str]:
    marks = {",": "THOUSAND_SEPARATOR", ".": "DECIMAL_SEPARATOR"}
    return {ord(mark): get_format(name, language) for mark, name in marks.items()}
