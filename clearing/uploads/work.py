"""The two jobs of an upload: one checks it for the preview, the other saves it once it is confirmed."""

from django.utils.translation import gettext_lazy as _

from clearing import jobs
from invoices.imports import background
from invoices.models import Import

CHECK = "check_import"
SAVE = "save_import"
_SMALL_BYTES = 2 * 2**20


def _company_of(import_id: int) -> int | None:
    return Import.objects.get(pk=import_id).company_id


def _has_large_files(import_id: int) -> bool:
    """A small archive may hold large work too. That shows only when it is read."""
    return sum(Import.objects.get(pk=import_id).files.values_list("size", flat=True)) > _SMALL_BYTES


def _has_many_rows(import_id: int) -> bool:
    batch = Import.objects.get(pk=import_id)
    return batch.accepted + batch.rejected > background.BATCH_ROWS


@jobs.job(
    CHECK,
    _("Check an import"),
    on_failure=background.fail_import,
    company=_company_of,
    is_large=_has_large_files,
)
def check_import(lease: jobs.Lease) -> None:
    background.check_import(Import.objects.get(pk=lease.job.subject_id), lease)


@jobs.job(
    SAVE, _("Save an import"), on_failure=background.fail_import, company=_company_of, is_large=_has_many_rows
)
def save_import(lease: jobs.Lease) -> None:
    background.save_import(Import.objects.get(pk=lease.job.subject_id), lease)
