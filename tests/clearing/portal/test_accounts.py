import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.template.loader import render_to_string
from django.test import Client
from django.urls import reverse

from clearing.messaging.account_mail import LINKS_PER_HOUR
from clearing.messaging.mail import queue_mail
from clearing.models import Mail
from clearing.portal.account import joining, mandates
from companies import accounts
from companies.mandates import approve_mandate, decline_mandate, grant_mandate
from companies.models import Mandate, User
from companies.permissions import SYSTEM
from tests import books
from tests.clearing.portal.visits import client_of, mailed_link, words

NEW = "new@company.example"
NEW_PASSWORD = "quite another passphrase"
PDF = b"%PDF-1.7 a power of attorney"

pytestmark = pytest.mark.django_db


def ask_for_link(email, page="sign_up", **headers):
    return Client().post(reverse(f"portal:{page}"), {"email": email}, follow=True, headers=headers)


def ask_for_mandate(user, tax_id, name="mandate.pdf", content=PDF):
    data = {"tax_id": tax_id, "company_name": "As typed SRL", "document": SimpleUploadedFile(name, content)}
    return client_of(user).post(reverse("portal:mandate_request"), data, follow=True)


def test_an_account_exists_only_once_its_link_has_been_followed(client):
    ask_for_link("New@Company.example")
    link = mailed_link(NEW)
    assert client.get(link).status_code == 200
    assert "password" in client.post(link, {"name": "A. Fictiv", "password": "12345"}).context["form"].errors
    assert not User.objects.exists()

    page = client.post(link, {"name": "A. Fictiv", "password": NEW_PASSWORD}, follow=True)
    assert "You do not act for any company yet" in words(page)
    assert User.objects.get(email=NEW).email_confirmed_at
    assert Client().post(link, {"name": "Other", "password": books.PASSWORD}).status_code == 404
    assert User.objects.get().check_password(NEW_PASSWORD)


def test_an_altered_or_old_link_is_dead(client, monkeypatch):
    ask_for_link(NEW)
    assert client.get(mailed_link(NEW).replace("sign-up/", "sign-up/x")).status_code == 404
    monkeypatch.setattr(accounts, "SIGN_UP_HOURS", -1)
    assert "This link no longer works" in words(client.get(mailed_link(NEW)))


@pytest.mark.parametrize("page", ["sign_up", "password_reset"])
def test_the_answer_does_not_tell_who_has_an_account(page):
    known, barred = (
        books.make_user("known@company.example"),
        books.make_user("b@company.example", is_active=False),
    )
    assert len({words(ask_for_link(email, page)) for email in (known.email, barred.email, NEW)}) == 1
    assert "/password/reset/" in mailed_link(known.email)
    assert "/sign-up/" in mailed_link(NEW)
    assert not Mail.objects.filter(to=barred.email).exists()


def test_one_address_gets_few_links_whatever_else_it_is_sent():
    for _digest in range(LINKS_PER_HOUR):
        queue_mail(NEW, "A digest", "News")
    answers = {words(ask_for_link(NEW, page)) for page in ["sign_up", "password_reset"] * LINKS_PER_HOUR}
    assert len(answers) == 1
    assert Mail.objects.filter(body__contains="/sign-up/").count() == LINKS_PER_HOUR


def test_one_network_asks_for_few_links(monkeypatch):
    monkeypatch.setattr(joining, "LINKS_PER_NETWORK_PER_HOUR", 1)
    ask_for_link("first@company.example")
    assert "Too many links" in words(ask_for_link(NEW))
    assert Mail.objects.count() == 1


def test_links_lead_to_the_configured_address(settings):
    settings.CLEARING_URL = "https://clearing.example"
    ask_for_link(NEW, host="localhost")
    assert "https://clearing.example/account/sign-up/" in Mail.objects.get().body


def test_a_reset_works_once_confirms_the_address_and_ends_other_sessions(client):
    user = User.objects.create_user(NEW)
    elsewhere = client_of(user)
    assert "Confirm your e-mail address first" in words(elsewhere.get(reverse("portal:mandate_request")))
    ask_for_link(NEW, "password_reset")
    form_address = client.get(mailed_link(NEW)).url
    page = client.post(
        form_address, {"new_password1": NEW_PASSWORD, "new_password2": NEW_PASSWORD}, follow=True
    )
    assert "Sign in with it" in words(page)
    assert books.fresh(user).check_password(NEW_PASSWORD)
    assert user.email_confirmed_at
    assert elsewhere.get(reverse("portal:profile")).status_code == 302
    assert Client().get(mailed_link(NEW), follow=True).status_code == 404


def test_changing_a_password_needs_the_old_one_and_tells_its_owner():
    user = User.objects.create_user(NEW, books.PASSWORD)
    here, elsewhere = client_of(user), client_of(user)
    new = {"new_password1": NEW_PASSWORD, "new_password2": NEW_PASSWORD}
    here.post(reverse("portal:password_change"), {"old_password": "wrong", **new})
    assert books.fresh(user).check_password(books.PASSWORD)
    here.post(reverse("portal:password_change"), {"old_password": books.PASSWORD, **new})
    assert [client.get(reverse("portal:profile")).status_code for client in (here, elsewhere)] == [200, 302]
    assert "has been changed" in Mail.objects.get(to=NEW).subject


def test_the_profile_and_the_language_switch_set_the_language_of_e_mails():
    user = books.make_user(NEW)
    client = client_of(user)
    client.post(reverse("portal:profile"), {"name": "Ștefan Fictiv", "language": "en"})
    assert (books.fresh(user).name, user.language) == ("Ștefan Fictiv", "en")
    assert '<html lang="ro">' in client.post(reverse("portal:language"), {"language": "ro"}, follow=True).text
    client.post(reverse("portal:language"), {"language": "no such language"})
    assert books.fresh(user).language == "ro"


def test_home_leads_each_person_to_their_place(client, alfa, beta, operator):
    assert "Settle debts without moving money" in words(client.get("/"))
    assert client_of(operator).get("/").url == reverse("admin:index")
    assert client_of(alfa.approver).get("/").url == reverse("portal:overview", args=[alfa.tax_id])
    grant_mandate(SYSTEM, alfa.approver, beta, "viewer")
    assert client_of(alfa.approver).get("/").url == reverse("portal:companies")


def test_a_request_shows_nothing_of_the_company_until_it_is_approved(alfa):
    user = books.make_user(NEW)
    for _click in range(2):
        page = words(ask_for_mandate(user, f"RO {alfa.tax_id}"))
    assert "As typed SRL Waiting for the ministry" in page
    assert alfa.name not in page
    mandate = user.mandates.get()
    assert mandate.document.read() == PDF
    approve_mandate(SYSTEM, mandate)
    assert alfa.name in words(client_of(user).get("/", follow=True))


def test_a_declined_request_shows_its_reason(alfa):
    user = books.make_user(NEW)
    ask_for_mandate(user, alfa.tax_id)
    decline_mandate(SYSTEM, user.mandates.get(), "The <b>scan</b> is unreadable")
    assert "The <b>scan</b> is unreadable" in words(client_of(user).get(reverse("portal:companies")))


@pytest.mark.parametrize(
    ("name", "content"),
    [("a.html", PDF), ("a.pdf", b"<html>"), ("a.png", PDF), ("a.pdf", b""), ("a.pdf", PDF + bytes(2**20))],
    ids=["name", "content", "mismatch", "empty", "large"],
)
def test_a_document_must_be_a_small_pdf_or_picture(alfa, monkeypatch, name, content):
    monkeypatch.setattr(mandates, "MAX_DOCUMENT_MEGABYTES", 1)
    user = books.make_user(NEW)
    assert list(ask_for_mandate(user, alfa.tax_id, name, content).context["form"].errors) == ["document"]
    assert not user.mandates.exists()


def test_requests_need_a_valid_tax_id_and_are_limited(alfa, beta, monkeypatch):
    monkeypatch.setattr(mandates, "REQUESTS_PER_DAY", 1)
    user = books.make_user(NEW)
    assert list(ask_for_mandate(user, "12").context["form"].errors) == ["tax_id"]
    ask_for_mandate(user, alfa.tax_id)
    assert "too many requests" in words(ask_for_mandate(user, beta.tax_id))
    assert user.mandates.count() == 1


def test_a_person_gives_up_only_their_own_mandate(alfa, beta):
    address = reverse("portal:mandate_give_up", args=[alfa.mandates.get().pk])
    assert client_of(beta.approver).post(address).status_code == 404
    assert "You will lose access" in words(client_of(alfa.approver).get(address))
    assert alfa.mandates.get().state == Mandate.State.ACTIVE
    client_of(alfa.approver).post(address)
    assert alfa.mandates.get().state == Mandate.State.REVOKED


def test_error_pages_say_what_to_do(client, alfa):
    assert "Page not found" in words(client.get("/nowhere/"))
    assert "could not read this request" in words(client.get("/", headers={"host": "elsewhere.example"}))
    assert "This form has expired" in words(Client(enforce_csrf_checks=True).post(reverse("portal:login")))
    viewer = client_of(books.make_member(alfa, "viewer"))
    assert "You need the role" in words(viewer.get(reverse("portal:consent_new", args=[alfa.tax_id])))


def test_the_page_for_a_fault_needs_no_request_and_no_database(django_assert_num_queries):
    with django_assert_num_queries(0):
        assert "Something went wrong" in render_to_string("500.html")
