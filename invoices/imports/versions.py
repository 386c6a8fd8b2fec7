"""Two versions of one document: as the books hold it, and how a row differs from it."""

from datetime import date
from itertools import repeat
from typing import Any, NamedTuple

from django.db.models import (
    BooleanField,
    Exists,
    ExpressionWrapper,
    F,
    OuterRef,
    Q,
    QuerySet,
    Subquery,
    Value,
)
from django.utils.translation import gettext as _

from companies.db.bulk import raw_rows
from invoices.models import CreditNote, Invoice, InvoiceEvent, Word
from invoices.money import localised
from invoices.readers import InvoiceRecord
from invoices.readers.repeats import differing_fields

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
    identity: str = ""
    from_debtor: bool = False  # the debtor reported it first
    backed: bool = True  # its issuer or the ministry has reported it too
    debtor_balance: int | None = None
    creditor_balance: int | None = None
    discrepancy: str = ""
    last_word_on: date | None = None  # looked up only for lists of an earlier day than today


def booked_invoices(
    invoices: QuerySet[Invoice], answered: Q | None = None, *, dated: bool = False, holding: bool = False
) -> list[Booked]:
    """`last_word_on` is looked up only if `dated`, and `holdable` only if `holding`."""
    released = InvoiceEvent.objects.filter(invoice=OuterRef("pk"), kind=InvoiceEvent.Kind.RELEASED)
    words = Word.objects.filter(invoice=OuterRef("pk")).order_by("-as_of").values("as_of")
    columns = dict(zip(Booked._fields, INVOICE_COLUMNS, strict=False)) | {
        "answered": _flag(answered) if answered else Value(True),
        "holdable": _flag(Q(~Exists(released), hold="")) if holding else Value(False),
        "from_debtor": _flag(Q(reported_by=F("debtor"))),
        "backed": _flag(Q(creditor_agrees=True) | Q(vouched=True) | Q(reported_by=None)),
        "last_word_on": Subquery(words[:1]) if dated else None,
    }
    return _as_booked(invoices, columns)


def booked_notes(notes: QuerySet[CreditNote]) -> list[Booked]:
    columns: dict[str, Any] = {
        "debtor": "debtor__tax_id",
        "creditor": "creditor__tax_id",
        "face": -F("face"),
        "amount": -F("unassigned"),
        "from_debtor": _flag(Q(reported_by=F("debtor"))),
        "backed": "creditor_agrees",
    }
    columns |= dict.fromkeys(("due_date", "debtor_balance", "creditor_balance", "last_word_on"))
    constants = {"face_known": True, "credited": 0, "set_off": 0, "answered": True, "holdable": False}
    return _as_booked(
        notes, columns | {name: Value(v) for name, v in (constants | {"discrepancy": ""}).items()}
    )


def describe(document: InvoiceRecord | Booked) -> dict[str, Any]:
    """A document as the preview stores it."""
    plain = ("debtor", "creditor", "number", "currency", "face", "amount")
    return {name: getattr(document, name) for name in plain} | {
        "issue_date": document.issue_date.isoformat(),
        "due_date": document.due_date.isoformat() if document.due_date else None,
    }


def differences_between(record: InvoiceRecord, other: InvoiceRecord | Booked) -> str:
    """In words, where the two cannot be the same document."""
    return in_words(differing_fields(record, other), record, other)


def in_words(fields: list[str], record: InvoiceRecord, other: InvoiceRecord | Booked) -> str:
    if not fields:
        return ""
    labels = {
        "debtor": _("customer"),
        "issue_date": _("issue date"),
        "due_date": _("due date"),
        "currency": _("currency"),
        "face": _("value"),
    }
    values = ((name, getattr(record, name), getattr(other, name)) for name in fields)
    return "; ".join(
        difference(labels[name], *(map(localised, both) if name == "face" else both))
        for name, *both in values
    )


def difference(what: str, here: object, there: object) -> str:
    return _("%(what)s %(here)s instead of %(there)s") % {"what": what, "here": here, "there": there}


def _flag(condition: Q) -> ExpressionWrapper:
    return ExpressionWrapper(condition, BooleanField())


def _as_booked(documents: QuerySet[Any], columns: dict[str, Any]) -> list[Booked]:
    """`columns` gives a field's source where that is not the column of the same name, or None for no value.

    An import looks up 200,000 of these, so the records are built from tuples and not by name.
    """
    sources = {name: columns.get(name, name) for name in Booked._fields}
    constants = {
        name: source and source.value for name, source in sources.items() if isinstance(source, Value | None)
    }
    # Each expression gets a name, since Django would select equal ones only once.
    named = {
        f"booked_{name}": F(source) if isinstance(source, str) else source
        for name, source in sources.items()
        if name not in constants
    }
    rows = raw_rows(documents.annotate(**named).values_list(*named))
    if not rows:
        return []
    read = dict(zip(named, zip(*rows, strict=True), strict=True))
    fields = (repeat(constants[name]) if name in constants else read[f"booked_{name}"] for name in sources)
    return list(map(tuple.__new__, repeat(Booked), zip(*fields, strict=False)))
