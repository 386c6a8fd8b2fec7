"""Mail and small work never wait behind one company's large work."""

import io
import zipfile

from django.core import mail as outbox
from django_q.models import OrmQ

from clearing import jobs
from clearing.jobs import queue
from clearing.jobs.turns import next_turns
from clearing.messaging.mail import queue_mail
from clearing.models import Job
from clearing.uploads import work
from clearing.uploads.actions import confirm_import, start_import
from invoices.imports import background
from tests.books import fresh


def upload(company, partner, rows=1):
    lines = (f"{partner.tax_id},{company.tax_id},10.00,F{number},2026-03-01\n" for number in range(rows))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("list.csv", "debtor,creditor,amount,number,issue_date\n" + "".join(lines))
    return start_import(company.approver, company, [("list.zip", packed.getvalue())])


def waiting(lane):
    return [Job.objects.get(pk=turn.job_id).subject_id for turn in next_turns()[lane]]


def test_a_company_occupies_one_worker_and_then_goes_to_the_back(alfa, beta, gama, monkeypatch):
    first, second, _third = (upload(alfa, gama) for _upload in range(3))
    other = upload(beta, gama)
    queue_mail("somebody@company.example", "Your link", "Text")
    assert waiting("main") == [0, first.pk, other.pk]
    jobs.run_next("main")
    assert len(outbox.outbox) == 1

    check, meanwhile = background.check_import, []

    def look_then_check(*arguments):
        meanwhile.append(waiting("main"))
        check(*arguments)

    monkeypatch.setattr(background, "check_import", look_then_check)
    jobs.run_next("main")
    assert (meanwhile, waiting("main")) == ([[other.pk]], [other.pk, second.pk])
    OrmQ.objects.all().delete()
    jobs.sweep()
    assert OrmQ.objects.count() == 1, "only the company's next job is delivered again"


def test_a_small_archive_of_much_work_moves_to_the_lane_for_large_work(alfa, beta, monkeypatch):
    monkeypatch.setattr(queue, "_SMALL_WORK_SECONDS", 0)
    batch = upload(alfa, beta, rows=30)
    jobs.run_next("main")
    assert (waiting("main"), waiting("large"), fresh(batch).state) == ([], [batch.pk], "checking")
    jobs.run_next("large")
    assert (fresh(batch).state, batch.accepted, Job.objects.get().attempts) == ("preview", 30, 1)

    monkeypatch.setattr(background, "BATCH_ROWS", 20)
    monkeypatch.setattr(work, "_SMALL_BYTES", 10)
    confirm_import(alfa.approver, batch)
    large_file = upload(beta, alfa)
    assert (waiting("main"), waiting("large")) == ([], [batch.pk, large_file.pk])
