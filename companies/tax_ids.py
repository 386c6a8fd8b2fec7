"""One key per company, however its tax id was typed."""

import re
from functools import lru_cache

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _
from stdnum import vatin
from stdnum.ro import cui

MAX_LENGTH = 20
_ROMANIAN = re.compile(r"(?:RO?)?[\s-]*0*([0-9]+)(?:[.,]0{1,2})?")
_PUNCTUATION = re.compile(r"[\s.-]")


def normalise_tax_id(text: str) -> str:
    """Digits alone for a Romanian id; upper case, with its country prefix, for any other.

    >>> [normalise_tax_id(text) for text in ("RO 123", "ro123", "123.0", "de 136.695.976")]
    ['123', '123', '123', 'DE136695976']
    """
    text = text.strip().upper()
    compact = _PUNCTUATION.sub("", text)
    romanian = _ROMANIAN.fullmatch(text) or _ROMANIAN.fullmatch(compact)
    return romanian[1] if romanian else compact


@lru_cache(maxsize=2**18)  # An import asks several times about each company.
def is_valid_tax_id(tax_id: str) -> bool:
    """Whether a normalised id is a Romanian CUI or a foreign VAT number with a right check digit."""
    if not (tax_id.isascii() and tax_id.isalnum()) or len(tax_id) > MAX_LENGTH:
        return False
    if tax_id.isdigit():
        return bool(cui.is_valid(tax_id))
    return not tax_id.startswith("RO") and bool(vatin.is_valid(tax_id))


def validate_tax_id(text: str) -> None:
    if not is_valid_tax_id(normalise_tax_id(text)):
        raise ValidationError(
            _("“%(tax_id)s” is not a valid tax id. Check its digits."), "tax_id", {"tax_id": text}
        )


def with_check_digit(body: int) -> str:
    """The valid Romanian id that begins with these digits, for fictional companies."""
    return f"{body}{cui.calc_check_digit(str(body))}"
