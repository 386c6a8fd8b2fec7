"""Two versions of one document: as the books hold it, and how a row differs from it."""

from datetime import date
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from invoices.money import localised
from invoices.readers import InvoiceRecord

# What gives the fields of Booked, up to `source`.
INVOICE_COLUMNS = (
    "pk", "debtor__tax_id", "creditor__tax_id", "number", "issue_date", "due_date", "currency", "face",
    "face_known", "open_amount", "credited", "set_off", "source",
)  # fmt: skip


class Booked(NamedTuple):
    """A document that is in the books already. A credit's amounts are negative, as in a record."""

    pk: int
    debtor: str
    creditor: str
    number: str
    issue_date: date
    due_date: date | None
    currency: str
    face: int
    face_known: bool
    amount: int
    credited: int
    set_off: int
    source: int | None
    answered: bool  # confirmed or disputed by whoever is importing
    holdable: bool  # neither held now, nor released by the ministry before


def describe(document: InvoiceRecord | Booked) -> dict[str, Any]:
    """A document as the preview stores it."""
    plain = ("debtor", "creditor", "number", "currency", "face", "amount")
    return {name: getattr(document, name) for name in plain} | {
        "issue_date": document.issue_date.isoformat(),
        "due_date": document.due_date.isoformat() if document.due_date else None,
    }


def differences_between(record: InvoiceRecord, other: InvoiceRecord | Booked) -> str:
    found = []
    if record.debtor != other.debtor:
        found.append(difference(_("customer"), record.debtor, other.debtor))
    if record.issue_date != other.issue_date:
        found.append(difference(_("issue date"), record.issue_date, other.issue_date))
    if record.due_date and other.due_date and record.due_date != other.due_date:
        found.append(difference(_("due date"), record.due_date, other.due_date))
    if record.currency != other.currency:
        found.append(difference(_("currency"), record.currency, other.currency))
    if not _values_fit(record, other):
        found.append(difference(_("value"), localised(record.face), localised(other.face)))
    return "; ".join(found)


def _values_fit(one: InvoiceRecord, other: InvoiceRecord | Booked) -> bool:
    """Where only the unpaid part is known, any total that is no smaller fits it."""
    larger = max(abs(one.face), abs(other.face))
    return one.face * other.face >= 0 and all(
        abs(each.face) == larger for each in (one, other) if each.face_known
    )


def difference(what: str, here: object, there: object) -> str:
    return _("%(what)s %(here)s instead of %(there)s") % {"what": what, "here": here, "there": there}
