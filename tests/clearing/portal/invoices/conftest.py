import pytest
from django.test import Client
from django.urls import reverse


class Visit:
    """A person signed in, on the pages of one company."""

    def __init__(self, company, user=None):
        self.company, self.client = company, Client()
        self.client.force_login(user or company.approver)

    def url(self, name, *arguments):
        return reverse(f"portal:{name}", args=[self.company.tax_id, *arguments])

    def get(self, name, *arguments, **query):
        return self.client.get(self.url(name, *arguments), query)

    def post(self, name, *arguments, query="", **data):
        return self.client.post(self.url(name, *arguments) + query, data, follow=True)


@pytest.fixture
def visit():
    return Visit
