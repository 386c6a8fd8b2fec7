from django.urls import reverse
from django.utils import timezone

from clearing import jobs
from clearing.jobs import health
from clearing.messaging.mail import queue_mail
from clearing.models import Circuit, Job, Mail, Round
from clearing.reports.overview import first_day, month_of
from companies.admin.pages import list_url, url_of
from companies.mandates import request_mandate
from companies.models import StoredFile
from companies.permissions import SYSTEM
from invoices.payments import record_payment
from invoices.standing import dispute_invoices
from tests import books
from tests.books import fresh
from tests.staff_pages import act, signed_in, submit, text_of


def failed(kind, subject_id=0, **arguments):
    return Job.objects.create(
        kind=kind, subject_id=subject_id, arguments=arguments, state="failed", error="Broke"
    )


def test_the_trends_follow_the_dates_and_keep_currencies_apart(auditor, settled, alfa, beta, delta):
    today = timezone.localdate()
    months_ago = [first_day(month_of(today) - months) for months in range(14)]
    books.owe(alfa, beta, 7_00, currency="EUR", issue_date=months_ago[0])
    books.owe(delta, alfa, 1_00, currency="EUR", issue_date=months_ago[13])
    paid_later = books.owe(beta, delta, 50_00, currency="EUR", issue_date=months_ago[3])
    record_payment(SYSTEM, None, paid_later, 20_00, paid_on=months_ago[1])
    client = signed_in(auditor)
    lei, euros = client.get("/admin/").context["totals"]
    assert [(row["currency"], row["open"], row["total"], row["this_year"]) for row in (lei, euros)] == [
        ("RON", 11_000_00, 69_000_00, 69_000_00),
        ("EUR", 38_00, 0, 0),
    ]
    assert [month["open"] for month in euros["months"]] == [*[1_00] * 8, 51_00, 51_00, 31_00, 38_00]
    assert lei["months"][-1] == {
        "first_day": months_ago[0].isoformat(),
        "open": 11_000_00,
        "cleared": 69_000_00,
        "companies": 3,
    }
    assert "3 <small>/ 4</small>" in text_of(client.get("/admin/"))
    assert "38.00 <small>EUR</small>" in text_of(client.get("/admin/?currency=EUR"))


def test_new_books_show_the_first_steps_and_no_empty_queue(operator):
    page = text_of(signed_in(operator).get("/admin/"))
    assert "Three steps to the first set-off" in page
    assert "Nothing waits for a decision" in page
    assert "Failed jobs" not in page


def test_one_button_countersigns_all_that_this_person_may_sign(supervisor, operator, circuit, settings):
    books.accept_by_all(circuit)
    client, button = signed_in(supervisor), reverse("admin:clearing_circuit_countersign_all")
    assert button not in text_of(signed_in(operator).get("/admin/"))
    assert all(button in text_of(client.get(url)) for url in ("/admin/", list_url(Circuit)))
    settings.CLEARING_SEPARATE_DUTIES = True
    Round.objects.update(started_by=supervisor)
    assert button not in text_of(client.get("/admin/"))
    Round.objects.update(started_by=operator)
    assert "1 circuit is settled" in text_of(submit(client, button))


def test_each_queue_leads_to_exactly_what_it_counts(auditor, circuit, alfa, delta):
    books.accept_by_all(circuit)
    dispute_invoices(alfa.approver, alfa, [books.owe(alfa, delta, 100).pk], "Never delivered")
    books.owe(delta, alfa, 100, hold="corrected", confirmed=False)
    request_mandate(delta.approver, alfa.tax_id, "", StoredFile.pack("paper.pdf", b"%PDF"))
    failed("send_mail")
    queue_mail("no address", "Subject", "")
    client = signed_in(auditor)
    queues = client.get("/admin/").context["queues"]
    assert {queue.label for queue in queues if queue.size == 1} == {
        "Circuits to countersign",
        "Mandates to decide",
        "Disputed invoices",
        "Held invoices",
        "Failed jobs",
        "Undeliverable e-mails",
    }
    for queue in queues:
        assert client.get(queue.url).context["cl"].result_count == queue.size


def test_workers_are_running_only_once_they_have_shown_it(auditor):
    health.beat("main")
    page = text_of(signed_in(auditor).get("/admin/"))
    assert (page.count(">Running<"), page.count(">Not started<")) == (1, 3)


def test_a_failed_round_is_started_again_once(operator, ring):
    round_ = books.run_round(publish=False, max_length=3)
    job = failed("compute_round", round_.pk)
    for _click in range(2):
        act(operator, job, "retry")
    assert Round.objects.exclude(pk=round_.pk).get().options == round_.options


def test_retrying_a_settlement_needs_the_right_to_countersign(operator, supervisor, circuit):
    books.accept_by_all(circuit)
    job = failed("settle", circuits=[circuit.pk])
    assert "does not allow" in text_of(act(operator, job, "retry"))
    assert fresh(job).state == "failed"
    act(supervisor, job, "retry")
    jobs.run_due("settle")
    assert fresh(circuit).countersigned_by == supervisor


def test_a_failed_import_can_only_be_dismissed(operator):
    job = failed("save_import", 1)
    assert "cannot be retried" in text_of(act(operator, job, "retry"))
    act(operator, job, "dismiss")
    assert fresh(job).state == "cancelled"


def test_a_mails_body_is_never_shown_or_searched(operator):
    mail = Mail.objects.create(to="a@company.example", subject="Hello", body="secret-link", error="Refused")
    client = signed_in(operator)
    for url in (list_url(Mail), url_of(mail)):
        page = text_of(client.get(url))
        assert "Refused" in page
        assert "secret-link" not in page
    assert client.get(list_url(Mail, q="secret")).context["cl"].result_count == 0
    assert client.get(list_url(Mail, body__contains="secret")).status_code == 400


def test_only_mail_that_was_given_up_is_dismissed(operator):
    mails = [Mail.objects.create(error="Refused", next_attempt_at=at) for at in (None, timezone.now())]
    selection = {"action": "dismiss_selected", "index": 0, "_selected_action": [mail.pk for mail in mails]}
    signed_in(operator).post(list_url(Mail), selection)
    assert list(Mail.objects.all()) == mails[1:]
