"""Using the admin as a signed-in member of staff."""

from django.test import Client

from companies.admin.pages import url_of


def signed_in(user):
    client = Client()
    client.force_login(user)
    return client


def text_of(response):
    assert response.status_code == 200
    return " ".join(response.content.decode().split())


def submit(client, url, **values):
    """Open a form, change some of its values and send it, as a browser would."""
    opened = client.get(url)
    form = opened.context["form"]
    assert [name for name in form.fields if f'name="{name}"' not in text_of(opened)] == []
    filled = {field.name: field.value() for field in form} | values
    sent = {name: value for name, value in filled.items() if value is not None and value is not False}
    return client.post(url, sent, follow=True)


def act(user, row, page, **values):
    return submit(signed_in(user), url_of(row, page), **values)


def errors_of(response):
    return {name: " ".join(messages) for name, messages in response.context["form"].errors.items()}
