import threading
from datetime import timedelta

import pytest
from django.core.mail.utils import DNS_NAME
from django.db import transaction
from django.utils import timezone

from clearing import jobs
from clearing.messaging import digests, mail
from clearing.messaging.mail import queue_mail
from clearing.models import Circuit, Job, Mail, Notice
from tests import books
from tests.clearing.messaging.smtp_server import SmtpServer

A, B, C = (f"{name}@company.example" for name in "abc")


@pytest.fixture
def smtp(db, settings, monkeypatch):
    monkeypatch.setattr(DNS_NAME, "_fqdn", "localhost", raising=False)
    with SmtpServer() as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = server.server_address
        yield server
        server.shutdown()


def queue(*addresses):
    for address in addresses:
        queue_mail(address, "Șantier", "Țară: a secret link")


def work(waited=False):
    if waited:
        Mail.objects.exclude(next_attempt_at=None).update(next_attempt_at=timezone.now())
    mail.retry_due()
    jobs.run_due("send_mail")


def test_mail_goes_out_once_over_one_connection_and_its_body_is_not_kept(smtp):
    queue(A, B)
    work()
    work(waited=True)
    assert (smtp.recipients, smtp.connections) == ([A, B], 1)
    letter = smtp.received[0][1]
    assert (letter["Subject"], letter.get_content().strip()) == ("Șantier", "Țară: a secret link")
    assert Mail.objects.filter(body="", sent_at__isnull=False).count() == 2


def test_a_change_that_rolls_back_sends_nothing(smtp):
    with transaction.atomic():
        queue(A)
        transaction.set_rollback(True)
    work()
    assert smtp.received == []


@pytest.mark.parametrize("fault", ["full", "hangs_up_on"])
def test_one_bad_address_does_not_hold_up_the_rest(smtp, fault):
    getattr(smtp, fault).add(B)
    queue(A, B, C)
    work()
    assert smtp.recipients == [A, C]
    assert "SMTP" in Mail.objects.get(to=B).error
    getattr(smtp, fault).clear()
    work()
    assert smtp.recipients == [A, C], "it is not due yet"
    work(waited=True)
    assert smtp.recipients == [A, C, B]
    assert Mail.objects.get(to=B).error == ""


def test_only_a_permanent_refusal_of_the_mail_itself_ends_the_attempts(smtp):
    for verb, answer, is_tried_again in [
        (b"RCPT", b"550 No such mailbox", False),
        (b"DATA", b"554 Rejected as spam", False),
        (b"DATA", b"451 Try later", True),
        (b"RCPT", b"530 Authentication required", True),
        (b"MAIL", b"553 Not your address", True),
    ]:
        smtp.refusals = {verb: answer}
        queue(A)
        work()
        refused = Mail.objects.latest("pk")
        assert answer[4:].decode() in refused.error
        assert (bool(refused.next_attempt_at), bool(refused.body)) == (is_tried_again,) * 2, answer


def test_waits_grow_until_the_mail_is_given_up(smtp):
    smtp.closed = True
    queue(A, B, C)
    minutes = []
    for _attempt in range(mail.MAX_ATTEMPTS - 1):
        work(waited=True)
        minutes.append(
            round((Mail.objects.get(to=C).next_attempt_at - timezone.now()) / timedelta(minutes=1))
        )
    assert minutes[:4] + minutes[-1:] == [1, 2, 4, 8, 360]
    work(waited=True)
    assert smtp.connections == mail.MAX_ATTEMPTS
    assert set(Mail.objects.values_list("next_attempt_at", "sent_at", "body")) == {(None, None, "")}
    assert not Job.objects.filter(state=Job.State.FAILED).exists()


def test_a_settlement_stands_while_the_server_is_down_and_is_told_later(smtp, circuit, alfa):
    smtp.closed = True
    books.settle(circuit)
    Notice.objects.update(created_at=timezone.now() - timedelta(minutes=1))
    digests.gather_notices()
    work()
    assert (books.fresh(circuit).state, smtp.received) == (Circuit.State.SETTLED, [])
    smtp.closed = False
    work(waited=True)
    to_alfa = [letter.get_content() for to, letter in smtp.received if to == [alfa.approver.email]]
    assert sum("1 circuit was settled" in body for body in to_alfa) == 1


def test_two_workers_do_not_send_the_same_mail(smtp, monkeypatch):
    queue(A, B, C)
    send = mail._send

    def while_another_worker_starts(*arguments):
        monkeypatch.setattr(mail, "_send", send)
        work()
        send(*arguments)

    monkeypatch.setattr(mail, "_send", while_another_worker_starts)
    work()
    assert smtp.recipients == [B, C, A]


def test_mail_claimed_by_a_dead_worker_is_sent_later(smtp):
    queue(A)
    assert mail._claim(Mail.objects.get())
    work()
    assert smtp.recipients == []
    work(waited=True)
    assert smtp.recipients == [A]


def test_a_long_queue_lets_links_go_first(smtp, alfa, beta, monkeypatch):
    monkeypatch.setattr(mail, "_TURN_SECONDS", 0)
    digests.gather_notices()
    queue(A)
    work()
    assert smtp.recipients == [A, alfa.approver.email, beta.approver.email]
    assert Job.objects.filter(kind="send_mail").count() == 3


@pytest.mark.parametrize("gap", ["\r\n", "\n", "\r", "\x0b", "\x85", "\u2028", "\0"])
def test_no_header_can_be_injected(smtp, gap):
    queue_mail(A, f"Hello{gap}Bcc: {B}", f"Bcc: {B}{gap}.\r\nRCPT TO:<{B}>")
    queue_mail(f"{C}{gap}Bcc: {B}", "Hello", "Text")
    work()
    [(recipients, letter)] = smtp.received
    assert (recipients, letter["Subject"], letter["Bcc"]) == ([A], f"Hello Bcc: {B}", None)


@pytest.mark.parametrize("address", ["", "nobody", f"{A}, {B}", "a" * 300 + "@company.example"])
def test_an_impossible_address_is_recorded_and_raises_nothing(smtp, address):
    queue(address)
    work(waited=True)
    assert smtp.connections == 0
    assert Mail.objects.get().error
