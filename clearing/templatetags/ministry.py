"""Filters for the admin's templates."""

from django import template

from clearing.reports.tables import count, percent
from companies.admin.columns import link, tag
from companies.admin.pages import url_of

register = template.Library()
register.filter("count", count)
register.filter("link", link)
register.filter("percent_of", percent)
register.filter("tag", tag)
register.filter("url_of", url_of)
