"""The same offer and the same answer in the portal, by e-mail, in the API and on paper."""

import io
import re
from datetime import timedelta

import openpyxl
import pytest
from django.urls import reverse
from django.utils import timezone

from clearing.messaging import digests
from clearing.messaging.wording import mail_bodies
from clearing.models import Approval, Message, Notice
from clearing.offers.content import load_offer
from clearing.portal.company import offers as pages
from companies.models import Role
from tests.books import fresh, make_member, owe, run_round
from tests.clearing.api.client import Api
from tests.clearing.offers.steps import answer, finish
from tests.clearing.portal.visits import get, post, words
from tests.staff_pages import errors_of, signed_in, submit

SENTENCE = "your debts will fall by 1,400.00 RON and your claims by 1,400.00 RON."


@pytest.fixture
def two_circuits(alfa, beta, gama):
    owe(alfa, beta, 500_00), owe(beta, alfa, 700_00)
    owe(alfa, gama, 1_000_00, number="=G1"), owe(gama, alfa, 900_00)
    return run_round()


def plain(text):
    return " ".join(text.split())


def states(round_):
    return dict(round_.circuits.values_list("amount", "state"))


def mail_to(company, kind):
    Notice.objects.update(created_at=timezone.now() - timedelta(hours=2))
    digests.gather_notices()
    message = Message.objects.get(user=company.approver, kind=kind)
    return plain(mail_bodies([message])[message.pk])


def test_home_mail_and_page_lead_with_the_total_and_no_choice_is_preselected(two_circuits, alfa):
    page = get(alfa, "offer", two_circuits.pk)
    text, mail = words(page), mail_to(alfa, "proposed")
    assert all(f"settles, {SENTENCE}" in each for each in (mail, text))
    assert get(alfa, "overview").context["tasks"][0].link.endswith(f"/offers/{two_circuits.pk}/")
    assert f"/c/{alfa.tax_id}/offers/{two_circuits.pk}/" in mail
    assert text.index(SENTENCE) < text.index("Gama Fictiv") < text.index("=G1") < text.index("Beta Fictiv")
    assert "1,000.00 900.00 100.00" in text
    assert page.text.count('type="radio"') == 3
    assert "checked" not in page.text


def test_one_click_answers_and_the_choice_can_then_change(two_circuits, alfa):
    digest = get(alfa, "offer", two_circuits.pk).context["digest"]
    assert "Choose what may replace" in words(
        post(alfa, "offer", two_circuits.pk, do="accept", digest=digest)
    )
    assert not Approval.objects.exists()
    done = post(alfa, "offer", two_circuits.pk, do="accept", digest=digest, replacements="any")
    assert "You have accepted this offer." in words(done)
    assert Approval.objects.filter(decision="accepted", channel="portal").count() == 2
    post(alfa, "offer_replacements", two_circuits.pk, replacements="offered")
    assert alfa.offers.get().replacements == "offered"


def test_what_is_ticked_survives_paging_and_lowers_the_total(two_circuits, alfa, gama, monkeypatch):
    monkeypatch.setattr(pages, "ROWS_PER_PAGE", 2)
    second = post(alfa, "offer", two_circuits.pk, show=["invoices:1", "invoices:2"], partners=gama.pk)
    assert "your debts will fall by 500.00 RON" in words(second)
    assert "Gama Fictiv" not in words(second)
    hidden = dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', second.text))
    post(alfa, "offer", two_circuits.pk, **hidden, do="accept", replacements="none")
    assert states(two_circuits) == {500_00: "proposed", 900_00: "refused"}


def test_a_changed_offer_is_shown_again_and_nothing_is_recorded(two_circuits, alfa, beta):
    digest = get(alfa, "offer", two_circuits.pk).context["digest"]
    answer(beta, two_circuits, accepts=False)
    again = words(post(alfa, "offer", two_circuits.pk, do="accept", digest=digest, replacements="any"))
    assert "has changed since you saw it" in again
    assert "your debts will fall by 900.00 RON" in again
    assert alfa.offers.get().answer is None


def test_a_viewer_reads_searches_and_downloads_but_cannot_answer(two_circuits, alfa):
    viewer = make_member(alfa, Role.VIEWER)
    found = words(get(alfa, "offer", two_circuits.pk, user=viewer, q="beta", show="circuits:1"))
    assert ("Beta Fictiv" in found, "Gama Fictiv" in found, "Accept the offer" in found) == (
        True,
        False,
        False,
    )
    assert get(alfa, "offer", two_circuits.pk, partners="1;2").status_code == 400
    book = openpyxl.load_workbook(
        io.BytesIO(get(alfa, "offer_workbook", two_circuits.pk, user=viewer).content)
    )
    assert book["Offer"]["D2"].value == 1400
    assert [cell.value for cell in book["By invoice"][2]][6:9] == [1000, 900, 100]
    assert (book["By invoice"]["D2"].value, book["By invoice"]["D2"].data_type) == ("=G1", "s")


def test_a_program_reads_and_answers_its_offer(two_circuits, alfa, beta, gama):
    api, route = Api.of(alfa), f"offers/{two_circuits.pk}/"
    assert api.listed("offers/", "round", open="true") == [two_circuits.pk]
    offer = api.get(route)
    assert offer["totals"] == [{"currency": "RON", "amount": "1400.00"}]
    assert [(p["tax_id"], p["payable"]) for p in offer["partners"]] == [
        (gama.tax_id, "900.00"),
        (beta.tax_id, "500.00"),
    ]
    yes = {"digest": offer["digest"], "accept": True, "leave_out_partners": [beta.tax_id]}
    assert api.post(f"{route}answer/", yes, 409)["code"] == "replacements"
    yes["replacements"] = "offered"
    assert api.post(f"{route}answer/", yes | {"digest": "0"}, 409)["code"] == "changed"
    answered = api.post(f"{route}answer/", yes)
    assert api.post(f"{route}answer/", yes) == answered
    assert (answered["totals"][0]["amount"], answered["left_out"]["partners"]) == ("900.00", [beta.tax_id])
    assert api.post(f"{route}replacements/", {"replacements": "none"})["replacements"] == "none"


def test_the_ministry_records_the_same_from_paper(two_circuits, alfa, beta, operator):
    address = reverse("admin:clearing_round_paper_offer", args=[two_circuits.pk, alfa.pk])
    paper = {"decision": "accept", "partners": [beta.pk], "note": "Signed by the director, file 7"}
    assert "replacements" in errors_of(submit(signed_in(operator), address, **paper))
    submit(signed_in(operator), address, **paper, replacements="any")
    given = alfa.offers.get().answer
    assert (given.channel, given.actor, given.replacements) == ("paper", operator, "any")
    assert states(two_circuits) == {500_00: "refused", 900_00: "proposed"}
    submit(signed_in(operator), address, decision="change", replacements="none", note="File 8")
    assert alfa.offers.get().replacements == "none"


def test_members_learn_what_replaced_what_and_never_who_was_silent(round_, alfa, beta, gama, delta):
    for company in (alfa, beta, gama):
        answer(company, round_, "any")
    finish(round_)
    mail, page = mail_to(beta, "replaced"), words(get(beta, "offer", round_.pk))
    assert "Of your offer, 1,000.00 RON fell through. The new set-offs come to 800.00 RON." in mail
    assert "Your debts fell by 800.00 RON" in page
    assert "fell through: 1,000.00 RON Debt and claim in replacements: 800.00 RON" in page
    api = str(Api.of(beta).get(f"offers/{round_.pk}/"))
    assert not [text for text in (mail, page, api) if "Delta" in text or delta.tax_id in text]
    assert f"/offers/{round_.pk}/" in mail_to(beta, "statement")
    assert load_offer(fresh(round_).pk, delta.pk).totals == {}
