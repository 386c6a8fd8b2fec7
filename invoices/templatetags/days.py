from datetime import date, datetime
from functools import lru_cache

from django import template
from django.utils.formats import date_format
from django.utils.translation import get_language

register = template.Library()


@register.filter(expects_localtime=True)
def short_date(day: date | None) -> str:
    """`|date:"SHORT_DATE_FORMAT"` for long tables, where formatting each date anew is a real cost."""
    return _short(day.date() if isinstance(day, datetime) else day, get_language()) if day else ""


@lru_cache(4096)
def _short(day: date, _language: str | None) -> str:
    return date_format(day, "SHORT_DATE_FORMAT")
