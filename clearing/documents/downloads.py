"""A round's orders as one ZIP, built in the background and never handed out once it is out of date."""

import io
import zipfile
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db.models import Count, Q, QuerySet
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from clearing import jobs
from clearing.documents.lookup import with_voided_at
from clearing.documents.order_pdf import draw_order, file_name
from clearing.models import Circuit, Download, Job, Order, Round
from companies import audit
from companies.bulk import chunks
from companies.errors import RuleError
from companies.locking import changing_books
from companies.models import Company, Role, StoredFile
from companies.permissions import Actor, require_permission, require_role
from companies.spreadsheets import as_csv
from invoices.money import to_decimal

# An archive is one row of the database and is built in memory.
MAX_ORDERS = 20_000
# Lower, so that the ministry's archives do not keep companies waiting for theirs.
MAX_ORDERS_FOR_MINISTRY = 5_000
KEPT_FOR = timedelta(days=7)

_JOB = "build_download"
_ORDERS_PER_QUERY = 200


@changing_books()
def request_download(actor: Actor, company: Company | None, round_: Round | None) -> Download:
    """The archive in the active language, queued unless it is up to date or on its way.

    No company means every member's orders, for the ministry. No round means the circuits that
    companies proposed themselves.
    """
    _require_reader(actor, company)
    download = find_download(company, round_) or Download(company=company, round=round_, language=_language())
    if download.pk and (is_current(download) or is_being_built(download)):
        return download
    count, limit = _orders(download).count(), MAX_ORDERS if company else MAX_ORDERS_FOR_MINISTRY
    if not count:
        raise RuleError(_("There are no orders to download yet."), "empty")
    if count > limit:
        message = _("One archive holds at most %(limit)s orders, and there are %(count)s.")
        raise RuleError(message % {"limit": limit, "count": count}, "too_many")
    download.state, download.error, download.requested_at = Download.State.BUILDING, "", timezone.now()
    download.order_count, download.drawn_count = count, 0
    _replace_file(download, None)
    audit.record(actor, "download.requested", download, company, orders=count)
    jobs.enqueue(actor, _JOB, download.pk)
    return download


def find_download(company: Company | None, round_: Round | None) -> Download | None:
    return Download.objects.filter(company=company, round=round_, language=_language()).first()


def is_current(download: Download) -> bool:
    """Orders are only ever added or voided, so two counts tell whether anything has changed."""
    built = (download.order_count, download.void_count)
    return download.state == Download.State.READY and _counts(download) == built


def is_being_built(download: Download) -> bool:
    live = Job.objects.filter(kind=_JOB, subject_id=download.pk, state__in=Job.LIVE)
    return download.state == Download.State.BUILDING and live.exists()


def fetch_download(actor: Actor, download: Download) -> tuple[bytes, str]:
    """The archive and its file name."""
    _require_reader(actor, download.company)
    if download.file is None or not is_current(download):
        raise RuleError(
            _("This archive is not ready, or its orders have changed. Prepare it again."), "stale"
        )
    return download.file.read(), download.file.name


def build_download(lease: jobs.Lease) -> None:
    """The job. What settles or is reversed meanwhile is drawn too, before the archive is packed."""
    row = Download.objects.filter(pk=lease.job.subject_id).exclude(state=Download.State.READY)
    download = row.first()
    if download is None:
        return
    drawn: dict[int, tuple[Any, bytes]] = {}
    with translation.override(download.language):
        while missing := _still_to_draw(download, drawn):
            total = len(drawn.keys() | set(missing))
            for chunk in chunks(missing, _ORDERS_PER_QUERY):
                for order in with_voided_at(Order.objects.filter(pk__in=chunk)):
                    drawn[order.pk] = order, draw_order(order, order.voided_at)
                    if lease.progress_due():
                        row.update(state=Download.State.BUILDING, order_count=total, drawn_count=len(drawn))
        file = StoredFile.pack(_archive_name(download), _pack(download, list(drawn.values())))
    with lease.changing_books():
        if download := row.first():
            download.state, download.error = Download.State.READY, ""
            download.order_count = download.drawn_count = len(drawn)
            download.void_count = sum(bool(order.voided_at) for order, _pdf in drawn.values())
            file.save()
            _replace_file(download, file)


def fail_download(download_id: int, error: str) -> None:
    building = Download.objects.filter(pk=download_id, state=Download.State.BUILDING)
    building.update(state=Download.State.FAILED, error=error)


def remove_old() -> None:
    old = Download.objects.filter(requested_at__lt=timezone.now() - KEPT_FOR)
    for pk in list(old.values_list("pk", flat=True)):
        with changing_books():
            if download := old.filter(pk=pk).first():
                jobs.cancel(_JOB, pk)
                _replace_file(download, None)
                download.delete()


def _require_reader(actor: Actor, company: Company | None) -> None:
    if company is None:
        require_permission(actor, "clearing.view_order")
    else:
        require_role(actor, company, Role.VIEWER)


def _language() -> str:
    return translation.get_supported_language_variant(translation.get_language() or settings.LANGUAGE_CODE)


def _orders(download: Download) -> QuerySet[Order]:
    orders = Order.objects.filter(leg__circuit__round=download.round_id)
    return orders.filter(company=download.company_id) if download.company_id else orders


def _counts(download: Download) -> tuple[int, int]:
    void = Count("pk", filter=Q(leg__circuit__state=Circuit.State.REVERSED))
    counts = _orders(download).aggregate(orders=Count("pk"), void=void)
    return counts["orders"], counts["void"]


def _still_to_draw(download: Download, drawn: dict[int, tuple[Any, bytes]]) -> list[int]:
    now = with_voided_at(_orders(download)).values_list("pk", "voided_at")
    return [pk for pk, voided_at in now if pk not in drawn or drawn[pk][0].voided_at != voided_at]


def _replace_file(download: Download, file: StoredFile | None) -> None:
    earlier, download.file = download.file_id, file
    download.save()
    if earlier:
        StoredFile.objects.filter(pk=earlier).delete()


def _archive_name(download: Download) -> str:
    holder = download.company.tax_id if download.company else "all"
    return f"orders-{holder}-{f'round-{download.round_id}' if download.round_id else 'proposed'}.zip"


def _pack(download: Download, drawn: list[tuple[Any, bytes]]) -> bytes:
    index: list[list[Any]] = [
        [_("File"), _("Order"), _("Date"), _("Holder"), _("Amount"), _("Currency"), _("Void since")]
    ]
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:  # Stored, since a PDF is compressed already.
        for order, pdf in sorted(drawn, key=lambda item: item[0].number):
            holder = order.content["holder"]["tax_id"]
            name = ("void/" if order.voided_at else "") + file_name(order)
            name = name if download.company_id else f"{holder}/{name}"
            archive.writestr(name, pdf)
            amount = to_decimal(order.content["amount"])
            index.append(
                [name, order, order.date, holder, amount, order.content["currency"], order.voided_at]
            )
        archive.writestr("index.csv", as_csv(index))
    return content.getvalue()
