"""What a document is, who reported it and how it stands, against the history that led there."""

import json
from collections.abc import Iterator
from functools import cache
from typing import Any

from django.db.models import BigIntegerField, Case, CharField, Exists, F, OuterRef, Q, QuerySet, When
from django.db.models.functions import Cast, Coalesce
from django.db.models.lookups import Exact

from companies.db.bulk import CHUNK, chunks
from companies.db.prepared import prepared
from companies.db.rules import Rule, rules
from companies.models import AuditEntry, Company
from companies.tax_ids import is_valid_tax_id
from invoices.models import CreditNote, Import, Invoice, InvoiceEvent, Party, Tombstone, Word
from invoices.models.flags import FLAG_BITS, HOLD_CODES, pack_flags, unpack_flags
from invoices.readers import normalise_numbers

# With the name of the field by which other rows refer to each.
_DOCUMENTS: dict[type[Invoice | CreditNote], str] = {Invoice: "invoice", CreditNote: "credit_note"}
_STATE_AFTER = {"import.saved": Import.State.DONE, "import.undone": Import.State.UNDONE}


def check_documents() -> Iterator[str]:
    for check in (_tax_ids, _identities, _flags, _withdrawals, _reporters, _typed_documents, _imports):
        yield from check()


def _tax_ids() -> Iterator[str]:
    for _pk, tax_id in _companies():
        if not is_valid_tax_id(tax_id):
            yield f"company {tax_id}: its tax id is not valid"


@prepared
def _companies() -> QuerySet[Any, Any]:
    return Company.objects.values_list("pk", "tax_id")


def _identities() -> Iterator[str]:
    tax_ids = dict(_companies())
    for model in _DOCUMENTS:
        last = -(2**63)
        while rows := _identified_after(last, model=model):
            last = rows[-1][0]
            numbers = normalise_numbers([row[-1] for row in rows])
            for (pk, identity, issuer, issued, _written), number in zip(rows, numbers, strict=True):
                if identity != f"{tax_ids.get(issuer)}/{int(issued[:4])}/{number}":
                    yield f"{model._meta.model_name} {pk}: its identity is not its issuer, year and number"


@prepared
def _identified_after(last: int, *, model: type[Invoice | CreditNote]) -> QuerySet[Any, Any]:
    columns = ("pk", "identity", "creditor", Cast("issue_date", CharField()), "number")
    return model.objects.filter(pk__gt=last, withdrawn=False).order_by("pk").values_list(*columns)[:CHUNK]


def _flags() -> Iterator[str]:
    stored, expected = {}, {}
    for pk, flags, first in _invoices_with_changed_flags():
        stored[pk], expected[pk] = flags, first
    for pk, changes in _changes_of_flags():
        if pk in expected:
            expected[pk] = _flags_after(expected[pk], changes)
    for pk, flags in stored.items():
        if flags != expected[pk]:
            yield f"invoice {pk}: its flags or its hold do not follow from its history"


@prepared
def _invoices_with_changed_flags() -> QuerySet[Any, Any]:
    hold = Case(*(When(hold=hold, then=code) for hold, code in HOLD_CODES.items()), default=-(1 << 16))
    now = sum((Case(When(**{flag: True}, then=bit), default=0) for flag, bit in FLAG_BITS.items()), hold)
    has_events = Exists(InvoiceEvent.objects.filter(changes__isnull=False, invoice=OuterRef("pk")))
    changed = Invoice.objects.annotate(flags=now).filter(~Q(flags=F("first_flags")) | has_events)
    return changed.values_list("pk", "flags", "first_flags")


@prepared
def _changes_of_flags() -> QuerySet[Any, Any]:
    events = InvoiceEvent.objects.filter(changes__isnull=False).order_by("pk")
    return events.values_list("invoice", Cast("changes", CharField()))


@cache
def _flags_after(packed: int, changes: str) -> int:
    return pack_flags(unpack_flags(packed) | json.loads(changes))


@rules
def _withdrawals() -> Iterator[Rule]:
    """A document leaves the books by somebody's hand, or with the import that brought it."""
    by_hand = {
        Invoice: InvoiceEvent.objects.filter(kind=InvoiceEvent.Kind.WITHDRAWN).values("invoice"),
        CreditNote: Tombstone.objects.filter(credit_note__isnull=False).values("credit_note"),
    }
    failed, undone = (
        Import.objects.filter(state=state) for state in (Import.State.FAILED, Import.State.UNDONE)
    )
    being_freed = failed.filter(steps__isnull=False)
    for model, name in _DOCUMENTS.items():
        must_be = Q(pk__in=by_hand[model]) | Q(source__in=failed)
        reported = Exists(Word.objects.standing().filter(kind__in=Word.STATING, **{name: OuterRef("pk")}))
        unexplained = model.objects.filter(reported, withdrawn=True).exclude(must_be | Q(source__in=undone))
        yield unexplained, f"{model._meta.model_name} {{}}: it is withdrawn, but nobody withdrew it"
        still_there = model.objects.filter(must_be, withdrawn=False).exclude(source__in=being_freed)
        yield still_there, f"{model._meta.model_name} {{}}: it was withdrawn, but is in the books"


def _reporters() -> Iterator[str]:
    """They change only when an undo passes a document to somebody else who had reported it."""
    undone = {pk for pk, state in _finished_imports() if state == Import.State.UNDONE}
    for model, name in _DOCUMENTS.items():
        for rows in chunks(_passed_on(model=model)):
            words = Word.objects.filter(**{f"{name}__in": [row[0] for row in rows]})
            reports = set(words.values_list(name, "source", "party"))
            for pk, debtor, creditor, source, reporter, first_source in rows:
                parties = {debtor: Party.DEBTOR, creditor: Party.CREDITOR, None: Party.MINISTRY}
                if first_source not in undone or (pk, source, parties.get(reporter)) not in reports:
                    yield f"{model._meta.model_name} {pk}: its import or its reporter has been changed"


@prepared
def _passed_on(*, model: type[Invoice | CreditNote]) -> QuerySet[Any, Any]:
    moved = model.objects.exclude(_same("source", "first_source"), _same("reported_by", "first_reporter"))
    return moved.values_list("pk", "debtor", "creditor", "source", "reported_by", "first_source")


def _same(field: str, other: str) -> Exact:
    """Also where both are empty."""
    return Exact(*(Coalesce(name, 0, output_field=BigIntegerField()) for name in (field, other)))


def _typed_documents() -> Iterator[str]:
    """One that was deleted together with its words and seals is still in the audit log."""
    for chunk in chunks(subject for (subject,) in _reported_by_hand()):
        for model in _DOCUMENTS:
            name = model._meta.model_name
            ids = {int(subject.partition(":")[2]) for subject in chunk if subject.startswith(f"{name}:")}
            found = model.objects.filter(pk__in=ids).values_list("pk", flat=True) if ids else ()
            for pk in sorted(ids.difference(found)):
                yield f"{name} {pk}: it was reported, but is not there"


@prepared
def _reported_by_hand() -> QuerySet[Any, Any]:
    return AuditEntry.objects.filter(action="invoice.reported").values_list("subject")


def _imports() -> Iterator[str]:
    logged = {subject: _STATE_AFTER[action] for subject, action in _logged_imports()}
    stored = {f"import:{pk}": state for pk, state in _finished_imports()}
    for subject in sorted(logged.keys() | stored.keys()):
        if logged.get(subject) != stored.get(subject):
            yield f"{subject.replace(':', ' ')}: its state is not what the audit log says"
    if not AuditEntry.objects.exists() and Invoice.objects.exists():
        yield "audit log: it is empty"


@prepared
def _logged_imports() -> QuerySet[Any, Any]:
    return AuditEntry.objects.filter(action__in=_STATE_AFTER).order_by("pk").values_list("subject", "action")


@prepared
def _finished_imports() -> QuerySet[Any, Any]:
    return Import.objects.filter(state__in=_STATE_AFTER.values()).values_list("pk", "state")
