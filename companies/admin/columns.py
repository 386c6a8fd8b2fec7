"""How values look in the admin's tables."""

from django.contrib import admin
from django.db import models
from django.utils.html import format_html

from companies.admin.lists import Figure
from companies.admin.pages import url_of


def link(row: models.Model | None, label: str = "") -> str:
    """Plain text for a row that has no page."""
    if row is None:
        return "–"
    if not admin.site.is_registered(type(row)):
        return label or str(row)
    return format_html('<a href="{}">{}</a>', url_of(row), label or row)


def tag(row: models.Model, field: str = "state") -> str:
    """A choice as a label, coloured by its value."""
    return state_tag(getattr(row, field), getattr(row, f"get_{field}_display")())


def state_tag(state: str, label: str) -> str:
    return format_html('<span class="tag is-{}">{}</span>', state, label)


def figure(text: object) -> str:
    return Figure(format_html('<span class="figure">{}</span>', text))
