"""Short ways to visit pages and read them."""

import html
import re

from django.test import Client
from django.urls import reverse
from django.utils.html import strip_tags

from clearing.models import Mail


def client_of(user):
    client = Client()
    client.force_login(user)
    return client


def get(company, route, *arguments, user=None, **query):
    address = reverse(f"portal:{route}", args=[company.tax_id, *arguments])
    return client_of(user or company.approver).get(address, query, follow=True)


def post(company, route, *arguments, user=None, **data):
    address = reverse(f"portal:{route}", args=[company.tax_id, *arguments])
    return client_of(user or company.approver).post(address, data, follow=True)


def words(response):
    """What a person reads on a page, on one line."""
    return " ".join(html.unescape(strip_tags(response.text.replace("</t", " </t"))).split())


def mailed_link(address):
    return re.search(r"https?://[^/]+(/\S+)", Mail.objects.filter(to=address).latest("pk").body)[1]
