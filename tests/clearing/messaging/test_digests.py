from datetime import timedelta

import pytest
from django.core import mail
from django.db.models import F
from django.urls import reverse as url
from django.utils import timezone

from clearing import jobs
from clearing.circuits.approvals import accept_circuit, refuse_circuit
from clearing.circuits.consents import give_consent
from clearing.circuits.proposals import propose_ring
from clearing.messaging import digests, notices, wording
from clearing.messaging.kinds import KINDS
from clearing.models import Circuit, Mail, Message, Notice
from clearing.plans import publishing
from clearing.rounds import extend_deadline, remind
from companies.db.locking import changing_books
from companies.mandates import decline_mandate, grant_mandate, request_mandate, revoke_mandate
from companies.models import StoredFile, User
from companies.permissions import SYSTEM
from tests import books
from tests.clearing.documents.papers import owe_each_other, reverse


def gather(after=timedelta(minutes=1)):
    """The minute's chore, that much later."""
    Notice.objects.update(created_at=F("created_at") - after)
    Message.objects.update(mail_at=F("mail_at") - after)
    digests.gather_notices()


def sent(after=timedelta(minutes=1)):
    """The mail that goes out next, by address."""
    mail.outbox.clear()
    gather(after)
    jobs.run_due("send_mail")
    by_address = {}
    for letter in mail.outbox:
        by_address.setdefault(letter.to[0], []).append(letter)
    return by_address


def forget():
    for model in (Notice, Mail, Message):
        model.objects.all().delete()


def inbox(client, user):
    client.force_login(user)
    return client.get(url("portal:inbox")).text


@pytest.fixture
def star(alfa, beta, gama, delta):
    """Debts that give Alfa three circuits, and nothing left to tell."""
    for partner in (beta, gama, delta):
        owe_each_other(alfa, partner)
    forget()


def test_every_kind_of_notice_can_be_told(client, alfa):
    forget()
    for kind in Notice.Kind:
        with changing_books():
            digests.add_news(kind, [digests.News(alfa.approver.pk, alfa.mandates.get().pk)])
    client.force_login(alfa.approver)
    told = client.get(url("portal:inbox")).context["digests"]
    assert len(told) == len(Notice.Kind)
    for digest in told:
        assert digest.paragraphs[0].text
        assert client.get(digest.paragraphs[0].link).status_code == 200


def test_one_mail_for_an_accountant_of_many_companies_and_many_batches(star, alfa, beta, gama, monkeypatch):
    monkeypatch.setattr(publishing, "_CIRCUITS_PER_TRANSACTION", 1)
    monkeypatch.setattr(digests, "_COMPANIES_PER_TRANSACTION", 1)
    grant_mandate(SYSTEM, alfa.approver, beta, "viewer")
    forget()
    books.run_round()
    [letter] = sent()[alfa.approver.email]
    assert f"{alfa.name}\nIf the offer of round " in letter.body
    assert "3 circuits were proposed. 3 circuits need this company's answer" in letter.body
    assert "RON. 1 circuit was proposed." in letter.body.partition(f"{beta.name}\n")[2]
    assert url("portal:offer", args=[beta.tax_id, beta.offers.get().round_id]) in letter.body
    assert gama.name not in letter.body
    assert alfa.approver.inbox.count() == 1
    assert sent(timedelta(days=2)) == {}


def test_a_second_cluster_in_the_middle_of_the_first_doubles_nothing(star, alfa, beta, monkeypatch):
    grant_mandate(SYSTEM, alfa.approver, beta, "viewer")
    forget()
    books.run_round()
    turns = digests.in_turns

    def interrupted(items, size):
        monkeypatch.setattr(digests, "in_turns", turns)
        yield items[:1]
        digests.gather_notices()
        yield items[1:]

    monkeypatch.setattr(digests, "in_turns", interrupted)
    assert [len(letters) for letters in sent().values()] == [1] * 4
    assert sorted(alfa.approver.inbox.get().lines.values_list("count", flat=True)) == [1, 3]


def test_notices_wait_while_more_are_coming_but_not_for_ever(alfa):
    forget()
    notices.tell_companies(Notice.Kind.PROPOSED, {alfa.pk: 1})
    assert sent(timedelta()) == {}
    jobs.enqueue(SYSTEM, "publish_round", 1)
    assert sent(timedelta(minutes=10)) == {}
    notices.tell_companies(Notice.Kind.PROPOSED, {alfa.pk: 4})
    assert "5 circuits were proposed" in sent(timedelta(hours=1))[alfa.approver.email][0].body


def test_trickling_settlements_show_at_once_and_share_a_mail_a_day(star, alfa, client):
    first, *later = books.run_round().circuits.all()
    forget()
    books.settle(first)
    assert "1 circuit was settled" in sent()[alfa.approver.email][0].body
    for circuit, shown in zip(later, ["1 circuit was", "2 circuits were"], strict=True):
        books.settle(circuit)
        assert alfa.approver.email not in sent(timedelta(hours=3))
        assert Message.objects.shown_to(alfa.approver).unread().filter(is_open=True).count() == 1
        assert shown in inbox(client, alfa.approver)
    [letter] = sent(timedelta(days=1))[alfa.approver.email]
    assert "2 circuits were settled" in letter.body
    assert alfa.approver.inbox.count() == 2


def test_standing_consent_is_not_asked_again(ring, alfa, beta):
    give_consent(alfa.approver, alfa, "RON", 50_000_00, timezone.localdate())
    forget()
    round_ = books.run_round()
    letters = sent()
    assert "Nothing is waiting" in letters[alfa.approver.email][0].body
    assert "needs this company's answer" in letters[beta.approver.email][0].body
    remind(SYSTEM, round_)
    assert alfa.approver.email not in sent()


@pytest.mark.parametrize("kind", [Notice.Kind.REMINDER, Notice.Kind.EXTENDED])
def test_only_approvers_who_still_have_to_answer_are_chased(circuit, alfa, beta, gama, kind):
    books.make_member(gama, "preparer")
    forget()
    if kind == Notice.Kind.REMINDER:
        remind(SYSTEM, circuit.round)
    else:
        extend_deadline(SYSTEM, circuit.round, circuit.deadline + timedelta(3))
    accept_circuit(alfa.approver, alfa, circuit.pk)
    gather()
    accept_circuit(beta.approver, beta, circuit.pk)
    [(address, [letter])] = sent().items()
    assert (address, letter.subject) == (gama.approver.email, f"Clearing: {KINDS[kind].title}")
    assert f"{timezone.localtime(books.fresh(circuit).deadline).day}" in letter.body
    assert not alfa.approver.inbox.exists()


def test_one_automatic_reminder_for_each_deadline(circuit, alfa, beta, gama):
    accept_circuit(alfa.approver, alfa, circuit.pk)
    forget()

    def reminded():
        digests.send_reminders()
        return set(sent())

    assert reminded() == set()
    now = timezone.now()
    Circuit.objects.update(deadline=now + timedelta(hours=19))
    assert reminded() == set(), "it has only just been proposed"
    for hours in (20, 30):
        Circuit.objects.update(deadline=now + timedelta(hours=hours), proposed_at=now - timedelta(4))
        assert reminded() == {beta.approver.email, gama.approver.email}
        assert reminded() == set()


def test_an_ended_circuit_is_told_without_why_or_who(circuit, alfa, beta, client):
    forget()
    refuse_circuit(beta.approver, beta, circuit.pk, note="Alfa is unreliable")
    [letter] = sent()[alfa.approver.email]
    for text in (letter.subject + letter.body, inbox(client, alfa.approver)):
        assert "1 circuit ended without a set-off" in text
        assert not any(word in text for word in ("refus", "Refus", "unreliable", beta.name, beta.tax_id))


def test_a_reversal_is_told_without_its_reason(settled, alfa):
    forget()
    reverse(settled, "Forged papers")
    [letter] = sent()[alfa.approver.email]
    assert "reversed 1 set-off" in letter.body
    assert "Forged" not in letter.body


def test_invoices_to_confirm_go_to_those_who_can(alfa, beta):
    preparer = books.make_member(alfa, "preparer")
    books.make_member(alfa, "viewer")
    forget()
    for amount in (100, 200):
        books.owe(alfa, beta, amount, confirmed=False)
    letters = sent()
    assert set(letters) == {alfa.approver.email, preparer.email}
    assert "2 invoices were reported" in letters[preparer.email][0].body


def test_nobody_is_asked_to_confirm_what_they_have_confirmed(alfa, beta):
    forget()
    books.owe(alfa, beta, 100)
    books.owe(beta, alfa, 100, confirmed=False)
    assert set(sent()) == {beta.approver.email}
    assert not alfa.approver.inbox.exists()


def test_an_invitation_does_not_name_the_proposer(ring, alfa, beta, gama):
    forget()
    propose_ring(alfa.approver, alfa, [beta.tax_id, gama.tax_id], "RON", 1_000_00)
    letters = sent()
    assert set(letters) == {beta.approver.email, gama.approver.email}
    assert url("portal:proposals", args=[beta.tax_id]) in letters[beta.approver.email][0].body
    assert alfa.name not in letters[beta.approver.email][0].body


def test_mandate_decisions_are_told_and_a_stranger_learns_no_name(alfa, client):
    assert "Your role: Approver" in sent()[alfa.approver.email][0].body
    stranger = books.make_user("stranger@company.example")
    mandate = request_mandate(stranger, alfa.tax_id, "<b>Guess</b> SRL", StoredFile.pack("a.pdf", b"%PDF"))
    decline_mandate(SYSTEM, mandate, "Not signed")
    notices.tell_companies(Notice.Kind.SETTLED, {alfa.pk: 1})
    [letter] = sent()[stranger.email]
    page = inbox(client, stranger)
    assert "&lt;b&gt;Guess" in page
    for text in (letter.body, page):
        assert "Not signed" in text
        assert alfa.name not in text


def test_revocation_hides_messages_and_stops_queued_mail(star, alfa, beta, gama, client):
    accountant, gone_before = alfa.approver, gama.approver
    second = grant_mandate(SYSTEM, accountant, beta, "viewer")
    forget()
    books.run_round()
    revoke_mandate(SYSTEM, gama.mandates.get())
    gather()
    revoke_mandate(SYSTEM, second)
    revoke_mandate(SYSTEM, beta.mandates.get(user=beta.approver))
    letters = sent()
    assert not {gone_before.email, beta.approver.email} & set(letters)
    for text in (letters[accountant.email][0].body, inbox(client, accountant)):
        assert alfa.name in text
        assert beta.name not in text
    assert "no messages" in inbox(client, beta.approver)
    for message in (beta.approver.inbox.get(), accountant.inbox.get()):
        assert client.get(url("portal:message", args=[message.pk])).status_code == 404


def test_each_person_reads_their_own_language(circuit, alfa, beta):
    User.objects.filter(pk=alfa.approver.pk).update(language="ro")
    Circuit.objects.update(deadline=timezone.localtime().replace(year=2100, month=5, day=5))
    sent()
    bodies = wording.mail_bodies(list(Message.objects.filter(kind=Notice.Kind.PROPOSED)))
    romanian, english = (bodies[c.approver.inbox.get(kind=Notice.Kind.PROPOSED).pk] for c in (alfa, beta))
    assert "5 mai 2100" in romanian.lower()
    assert "May" in english


def test_long_digests_are_cut_short_and_link_to_the_rest(alfa, client, monkeypatch):
    monkeypatch.setattr(wording, "_COMPANIES_PER_MAIL", 3)
    for number in range(6):
        grant_mandate(SYSTEM, alfa.approver, books.make_company(f"Client {number} Fictiv SRL"), "viewer")
    whole = url("portal:message", args=[alfa.approver.inbox.get().pk])
    [letter] = sent()[alfa.approver.email]
    assert "And 4 more companies" in letter.body
    assert whole in letter.body
    assert "And 2 more companies" in inbox(client, alfa.approver)
    assert client.get(whole).text.count("Your role") == 7


def test_a_message_is_new_until_it_has_been_seen(alfa, client):
    assert ">New<" in inbox(client, alfa.approver)
    assert ">New<" not in inbox(client, alfa.approver)
