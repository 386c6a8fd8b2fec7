"""The demo's pages exist nowhere else. `test_package.py` walks them in a real demo."""

import pytest
from django.core.mail import EmailMessage
from django.http import Http404
from django.test import RequestFactory

from clearing.site.data_folder import enter_demo_folder
from clearing.site.demo import mailbox, tour
from tests import books

pytestmark = pytest.mark.brings_own_database


def test_no_setting_lets_a_visitor_into_other_books(db, client, settings, monkeypatch, tmp_path):
    settings.CLEARING_DEMO = True
    books.make_staff("supervisor", "supervisor@demo.example")
    assert "/demo/" not in client.get("/").text
    assert {
        client.post(f"/demo/{page}", {"stop": "ministry"}).status_code for page in ("", "enter/", "mailbox/")
    } == {404}

    for name in ("DATABASE_URL", "REDIS_URL", "EMAIL_URL", "CLEARING_DEMO"):
        monkeypatch.setenv(name, "1")
    monkeypatch.setenv("CLEARING_DATA_DIR", str(tmp_path))
    assert tour.demo_urls() == []
    enter_demo_folder()
    assert tour.demo_urls() != []
    # The demo's folder, but some other database.
    monkeypatch.setenv("DATABASE_URL", "postgres://books.example/real")
    assert tour.demo_urls() == []
    with pytest.raises(Http404):
        tour.enter(RequestFactory().post("/demo/enter/", {"stop": "ministry"}))


def test_the_mailbox_gives_back_what_was_sent(monkeypatch, tmp_path):
    monkeypatch.setenv("CLEARING_DATA_DIR", str(tmp_path))
    EmailMessage("Compensări", "Bună ziua\n", to=["ana@firma.example"], connection=mailbox.Backend()).send()
    assert [letter[1:] for letter in mailbox.latest_letters(5)] == [
        ("ana@firma.example", "Compensări", "Bună ziua\n")
    ]
