from django import template

from invoices.money import localised

register = template.Library()


@register.filter
def money(minor: int | None, currency: str = "") -> str:
    """`{{ invoice.face|money:invoice.currency }}`, in the reader's number format."""
    return localised(minor, currency) if isinstance(minor, int) else ""
