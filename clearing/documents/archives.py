"""A round's orders as one ZIP, built in the background and never handed out once it is out of date."""

import io
import zipfile
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db.models import Count, Q, QuerySet
from django.utils import timezone, translation
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clearing import jobs
from clearing.documents import issued
from clearing.documents.lookup import file_name, with_voided_at
from clearing.jobs.kinds import DOCUMENTS_LANE
from clearing.models import Archive, Circuit, Job, Order, Round, SignedDocument
from clearing.signing import operator_key
from clearing.signing.evidence import answers_behind
from clearing.signing.store import is_signed
from companies import audit
from companies.db.bulk import chunks
from companies.db.locking import changing_books
from companies.errors import RuleError
from companies.models import Company, Role, StoredFile
from companies.permissions import Actor, require_permission, require_role
from companies.tables.spreadsheets import as_csv
from invoices.money import to_decimal

# An archive is one row of the database and is built in memory.
MAX_ORDERS = 20_000
# Lower, so that the ministry's archives do not keep companies waiting for theirs.
MAX_ORDERS_FOR_MINISTRY = 5_000
KEPT_FOR = timedelta(days=7)

_JOB = "build_archive"
_ORDERS_PER_QUERY = 200


@changing_books()
def request_archive(actor: Actor, company: Company | None, round_: Round | None) -> Archive:
    """The archive in the active language, queued unless it is up to date or on its way.

    No company means every member's orders, for the ministry. No round means the circuits that
    companies proposed themselves.
    """
    _require_reader(actor, company)
    archive = find_archive(company, round_) or Archive(company=company, round=round_, language=_language())
    if archive.pk and (is_current(archive) or is_being_built(archive)):
        return archive
    count, limit = _orders(archive).count(), MAX_ORDERS if company else MAX_ORDERS_FOR_MINISTRY
    if not count:
        raise RuleError(_("There are no orders to download yet."), "empty")
    if count > limit:
        message = _("One archive holds at most %(limit)s orders, and there are %(count)s.")
        raise RuleError(message % {"limit": limit, "count": count}, "too_many")
    archive.state, archive.error, archive.requested_at = Archive.State.BUILDING, "", timezone.now()
    archive.order_count, archive.drawn_count = count, 0
    _replace_file(archive, None)
    audit.record(actor, "archive.requested", archive, company, orders=count)
    jobs.enqueue(actor, _JOB, archive.pk)
    return archive


def find_archive(company: Company | None, round_: Round | None) -> Archive | None:
    return Archive.objects.filter(company=company, round=round_, language=_language()).first()


def is_current(archive: Archive) -> bool:
    """Orders are only ever added or voided, so two counts tell whether anything has changed."""
    built = (archive.order_count, archive.void_count)
    lacks_signatures = operator_key.is_configured() and not archive.signed
    return archive.state == Archive.State.READY and not lacks_signatures and _counts(archive) == built


def is_being_built(archive: Archive) -> bool:
    live = Job.objects.filter(kind=_JOB, subject_id=archive.pk, state__in=Job.LIVE)
    return archive.state == Archive.State.BUILDING and live.exists()


def fetch_archive(actor: Actor, archive: Archive) -> tuple[bytes, str]:
    """The archive and its file name."""
    _require_reader(actor, archive.company)
    if archive.file is None or not is_current(archive):
        raise RuleError(
            _("This archive is not ready, or its orders have changed. Prepare it again."), "stale"
        )
    return archive.file.read(), archive.file.name


def fail_archive(archive_id: int, error: str) -> None:
    building = Archive.objects.filter(pk=archive_id, state=Archive.State.BUILDING)
    building.update(state=Archive.State.FAILED, error=error)


def _company_of(archive_id: int) -> int | None:
    return Archive.objects.get(pk=archive_id).company_id


@jobs.job(
    _JOB,
    gettext_lazy("Build an archive of orders"),
    on_failure=fail_archive,
    lane=DOCUMENTS_LANE,
    company=_company_of,
)
def build_archive(lease: jobs.Lease) -> None:
    """Draw the orders and zip them, including any that are issued or voided while the job runs."""
    row = Archive.objects.filter(pk=lease.job.subject_id).exclude(state=Archive.State.READY)
    archive = row.first()
    if archive is None:
        return
    drawn: dict[int, tuple[Any, bytes]] = {}
    with translation.override(archive.language):
        while missing := _still_to_draw(archive, drawn):
            total = len(drawn.keys() | set(missing))
            for chunk in chunks(missing, _ORDERS_PER_QUERY):
                for order in with_voided_at(Order.objects.filter(pk__in=chunk)):
                    drawn[order.pk] = order, issued.order_file(order).content
                    if lease.progress_due():
                        row.update(state=Archive.State.BUILDING, order_count=total, drawn_count=len(drawn))
        file = StoredFile.pack(_archive_name(archive), _pack(archive, list(drawn.values())))
    with lease.changing_books():
        if archive := row.first():
            archive.state, archive.error = Archive.State.READY, ""
            archive.signed = operator_key.is_configured()
            archive.order_count = archive.drawn_count = len(drawn)
            archive.void_count = sum(bool(order.voided_at) for order, _pdf in drawn.values())
            file.save()
            _replace_file(archive, file)


def remove_old() -> None:
    old = Archive.objects.filter(requested_at__lt=timezone.now() - KEPT_FOR)
    for pk in list(old.values_list("pk", flat=True)):
        with changing_books():
            if archive := old.filter(pk=pk).first():
                jobs.cancel(_JOB, pk)
                _replace_file(archive, None)
                archive.delete()


def _require_reader(actor: Actor, company: Company | None) -> None:
    if company is None:
        require_permission(actor, "clearing.view_order")
    else:
        require_role(actor, company, Role.VIEWER)


def _language() -> str:
    return translation.get_supported_language_variant(translation.get_language() or settings.LANGUAGE_CODE)


def _orders(archive: Archive) -> QuerySet[Order]:
    orders = Order.objects.filter(leg__circuit__round=archive.round_id)
    return orders.filter(company=archive.company_id) if archive.company_id else orders


def _counts(archive: Archive) -> tuple[int, int]:
    void = Count("pk", filter=Q(leg__circuit__state=Circuit.State.REVERSED))
    counts = _orders(archive).aggregate(orders=Count("pk"), void=void)
    return counts["orders"], counts["void"]


def _still_to_draw(archive: Archive, drawn: dict[int, tuple[Any, bytes]]) -> list[int]:
    now = with_voided_at(_orders(archive)).values_list("pk", "voided_at")
    return [pk for pk, voided_at in now if pk not in drawn or drawn[pk][0].voided_at != voided_at]


def _replace_file(archive: Archive, file: StoredFile | None) -> None:
    earlier, archive.file = archive.file_id, file
    archive.save()
    if earlier:
        StoredFile.objects.filter(pk=earlier).delete()


def _archive_name(archive: Archive) -> str:
    holder = archive.company.tax_id if archive.company else "all"
    return f"orders-{holder}-{f'round-{archive.round_id}' if archive.round_id else 'proposed'}.zip"


def _pack(archive: Archive, drawn: list[tuple[Any, bytes]]) -> bytes:
    index: list[list[Any]] = [
        [_("File"), _("Order"), _("Date"), _("Holder"), _("Amount"), _("Currency"), _("Void since")]
    ]
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as zipped:  # No compression: a PDF is compressed already.
        for order, pdf in sorted(drawn, key=lambda item: item[0].number):
            holder = order.content["holder"]["tax_id"]
            name = ("void/" if order.voided_at else "") + file_name(order)
            name = name if archive.company_id else f"{holder}/{name}"
            zipped.writestr(name, pdf)
            if order.voided_at and is_signed(SignedDocument.Kind.ORDER, order.pk):
                cancellation = issued.cancellation_file(order)
                zipped.writestr(name.removesuffix(file_name(order)) + cancellation.name, cancellation.content)
            amount = to_decimal(order.content["amount"])
            index.append(
                [name, order, order.date, holder, amount, order.content["currency"], order.voided_at]
            )
        for answer in answers_behind(_orders(archive)):
            form = issued.signed_answer_file(answer)
            folder = "" if archive.company_id else f"{answer.form.company.tax_id}/"
            zipped.writestr(f"{folder}signed/{form.name}", form.content)
        zipped.writestr("index.csv", as_csv(index))
    return content.getvalue()
