"""The jobs of an upload: checking it for the preview, saving it, and taking the steps that it has left."""

from django.utils.translation import gettext_lazy as _

from clearing import jobs
from clearing.models import Job
from companies.db.locking import changing_books
from companies.db.memory import mapping_little
from companies.permissions import SYSTEM
from invoices.imports import background
from invoices.imports.catching_up import catch_up
from invoices.models import Import, ImportStep

CHECK = "check_import"
SAVE = "save_import"
CATCH_UP = "catch_up_import"
_SMALL_BYTES = 2 * 2**20
_FEW_STEPS = 10


def catch_up_later(batch: Import) -> None:
    """Call it in the transaction that may have left steps."""
    if batch.steps.exists():
        jobs.enqueue(SYSTEM, CATCH_UP, batch.pk)


def resume_left_steps() -> None:
    """For the steps of a process that has died outside any job."""
    at_work = Job.objects.filter(kind__in=[SAVE, CATCH_UP], state__in=Job.LIVE).values("subject_id")
    forgotten = ImportStep.objects.exclude(batch__in=at_work).values("batch")
    for batch in Import.objects.filter(pk__in=forgotten):
        with changing_books():
            catch_up_later(batch)


def _saving_failed(import_id: int, message: str) -> None:
    background.fail_import(import_id, message)
    catch_up_later(Import.objects.get(pk=import_id))


def _company_of(import_id: int) -> int | None:
    return Import.objects.get(pk=import_id).company_id


def _has_large_files(import_id: int) -> bool:
    """A small archive may hold large work too. That shows only when it is read."""
    return sum(Import.objects.get(pk=import_id).files.values_list("size", flat=True)) > _SMALL_BYTES


def _has_many_rows(import_id: int) -> bool:
    batch = Import.objects.get(pk=import_id)
    return batch.accepted + batch.rejected > background.BATCH_ROWS


def _has_many_steps(import_id: int) -> bool:
    return ImportStep.objects.filter(batch=import_id).count() > _FEW_STEPS


@jobs.job(
    CHECK,
    _("Check an import"),
    on_failure=background.fail_import,
    company=_company_of,
    is_large=_has_large_files,
)
@mapping_little()
def check_import(lease: jobs.Lease) -> None:
    background.check_import(Import.objects.get(pk=lease.job.subject_id), lease)


@jobs.job(SAVE, _("Save an import"), on_failure=_saving_failed, company=_company_of, is_large=_has_many_rows)
@mapping_little()
def save_import(lease: jobs.Lease) -> None:
    background.save_import(Import.objects.get(pk=lease.job.subject_id), lease)


@jobs.job(
    CATCH_UP, _("Bring the invoices up to date with an import"), company=_company_of, is_large=_has_many_steps
)
@mapping_little()
def catch_up_import(lease: jobs.Lease) -> None:
    catch_up([lease.job.subject_id], lease.changing_books)
