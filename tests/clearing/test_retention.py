from datetime import timedelta

import time_machine
from django.utils import timezone

from clearing import jobs, retention
from clearing.circuits.verification import verify_books
from clearing.messaging.mail import queue_mail
from clearing.models import Circuit, Job, Mail, Plan, Snapshot
from clearing.rounds.lifecycle import discard_round
from clearing.uploads.actions import discard_import, start_import
from companies.db.locking import changing_books
from companies.models import AuditEntry, StoredFile
from companies.permissions import SYSTEM
from invoices.imports.background import fail_import
from invoices.models import ImportRow
from tests import books


def apply_after(days):
    with time_machine.travel(timezone.now() + timedelta(days)):
        retention.apply_when_due()
        retention.apply_when_due()
        jobs.run_due("apply_retention")


def test_only_what_is_old_and_no_part_of_the_books_is_deleted(ring, alfa, beta, operator, client, settings):
    discarded = books.run_round(publish=False)
    discard_round(SYSTEM, discarded)
    in_review, published = books.run_round(publish=False), books.run_round()
    books.settle(published.circuits.get())
    text = f"debtor,creditor,amount,number,issue_date\n{alfa.tax_id},{beta.tax_id},9.00,R1,2026-03-01\n"
    text += f"{alfa.tax_id},{beta.tax_id},much,R2,2026-03-01\n"
    thrown_away, waiting = books.upload(text, beta), books.upload(text, beta)
    discard_import(SYSTEM, thrown_away)
    saved = books.import_csv(text, beta, valid_only=True)
    failed = start_import(SYSTEM, beta, [*saved.files.all(), ("other.csv", text.encode())])
    with changing_books():
        fail_import(failed.pk, "Interrupted")
    queue_mail("sent@company.example", "Hello", "Text")
    jobs.run_due("send_mail")
    queue_mail("unsent@company.example", "Hello", "Text")

    def counts():
        return [model.objects.count() for model in (Circuit, Plan, Snapshot, StoredFile, ImportRow, Mail)]

    before, debt = counts(), verify_books().open_debt
    apply_after(400)
    settings.CLEARING_RETENTION_DAYS = 30
    apply_after(29)
    assert counts() == before
    apply_after(31)

    assert list(Job.objects.filter(kind="apply_retention").values_list("state", flat=True)) == ["done"] * 2
    for model in (Circuit, Plan):
        assert set(model.objects.values_list("round", flat=True)) == {in_review.pk, published.pk}
    assert Snapshot.objects.count() == 2
    assert set(StoredFile.objects.all()) == {*waiting.files.all(), *saved.files.all()}
    kept = {(waiting.pk, "new"), (waiting.pk, "wrong"), (saved.pk, "new")}
    assert set(ImportRow.objects.values_list("batch", "outcome")) == kept
    assert (Mail.objects.get().to, books.fresh(saved).rejected) == ("unsent@company.example", 1)
    assert AuditEntry.objects.get(action="job.deleted_old").data["plans"] == 1
    assert verify_books() == ([], debt)
    client.force_login(operator)
    for page in (
        f"clearing/round/{discarded.pk}",
        *(f"invoices/import/{b.pk}" for b in (thrown_away, saved)),
    ):
        assert client.get(f"/admin/{page}/", follow=True).status_code == 200
