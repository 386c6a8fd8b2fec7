"""What a document is, who reported it and how it stands, against the history that led there."""

import json
from collections.abc import Iterator
from functools import cache

from django.db.models import BigIntegerField, Case, CharField, Exists, F, OuterRef, Q, When
from django.db.models.functions import Cast, Coalesce
from django.db.models.lookups import Exact

from companies.db.bulk import chunks
from companies.models import AuditEntry, Company
from companies.tax_ids import is_valid_tax_id
from invoices.models import CreditNote, Import, Invoice, InvoiceEvent, Party, Tombstone, Word
from invoices.models.flags import FLAG_BITS, HOLD_CODES, pack_flags, unpack_flags
from invoices.readers import normalise_numbers

# With the name of the field by which other rows refer to each.
_DOCUMENTS: dict[type[Invoice | CreditNote], str] = {Invoice: "invoice", CreditNote: "credit_note"}


def check_documents() -> Iterator[str]:
    for check in (_tax_ids, _identities, _flags, _withdrawals, _reporters, _typed_documents, _imports):
        yield from check()


def _tax_ids() -> Iterator[str]:
    for tax_id in Company.objects.values_list("tax_id", flat=True).iterator():
        if not is_valid_tax_id(tax_id):
            yield f"company {tax_id}: its tax id is not valid"


def _identities() -> Iterator[str]:
    tax_ids = dict(Company.objects.values_list("pk", "tax_id"))
    for model in _DOCUMENTS:
        columns = ("pk", "identity", "creditor", Cast("issue_date", CharField()), "number")
        for rows in chunks(model.objects.filter(withdrawn=False).values_list(*columns).iterator()):
            numbers = normalise_numbers([row[-1] for row in rows])
            for (pk, identity, issuer, issued, _written), number in zip(rows, numbers, strict=True):
                if identity != f"{tax_ids.get(issuer)}/{int(issued[:4])}/{number}":
                    yield f"{model._meta.model_name} {pk}: its identity is not its issuer, year and number"


def _flags() -> Iterator[str]:
    hold = Case(*(When(hold=hold, then=code) for hold, code in HOLD_CODES.items()), default=-(1 << 16))
    now = sum((Case(When(**{flag: True}, then=bit), default=0) for flag, bit in FLAG_BITS.items()), hold)
    invoices = Invoice.objects.annotate(flags=now)
    events = InvoiceEvent.objects.filter(changes__isnull=False)
    changed = invoices.filter(~Q(flags=F("first_flags")) | Q(pk__in=events.values("invoice")))
    stored, expected = {}, {}
    for pk, flags, first in changed.values_list("pk", "flags", "first_flags").iterator():
        stored[pk], expected[pk] = flags, first
    for pk, changes in events.order_by("pk").values_list("invoice", Cast("changes", CharField())).iterator():
        if pk in expected:
            expected[pk] = _flags_after(expected[pk], changes)
    for pk, flags in stored.items():
        if flags != expected[pk]:
            yield f"invoice {pk}: its flags or its hold do not follow from its history"


@cache
def _flags_after(packed: int, changes: str) -> int:
    return pack_flags(unpack_flags(packed) | json.loads(changes))


def _withdrawals() -> Iterator[str]:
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
        for pk in unexplained.values_list("pk", flat=True):
            yield f"{model._meta.model_name} {pk}: it is withdrawn, but nobody withdrew it"
        kept = model.objects.filter(must_be, withdrawn=False).exclude(source__in=being_freed)
        for pk in kept.values_list("pk", flat=True):
            yield f"{model._meta.model_name} {pk}: it was withdrawn, but is in the books"


def _reporters() -> Iterator[str]:
    """They change only when an undo passes a document to somebody else who had reported it."""
    undone = set(Import.objects.filter(state=Import.State.UNDONE).values_list("pk", flat=True))
    for model, name in _DOCUMENTS.items():
        names = ("source", "reported_by", "first_source", "first_reporter")
        moved = model.objects.exclude(_same("source", "first_source"), _same("reported_by", "first_reporter"))
        for rows in chunks(moved.values_list("pk", "debtor", "creditor", *names, named=True).iterator()):
            words = Word.objects.filter(**{f"{name}__in": [row.pk for row in rows]})
            reports = set(words.values_list(name, "source", "party"))
            for row in rows:
                parties = {row.debtor: Party.DEBTOR, row.creditor: Party.CREDITOR, None: Party.MINISTRY}
                report = (row.pk, row.source, parties.get(row.reported_by))
                if row.first_source not in undone or report not in reports:
                    yield f"{model._meta.model_name} {row.pk}: its import or its reporter has been changed"


def _same(field: str, other: str) -> Exact:
    """Also where both are empty."""
    return Exact(*(Coalesce(name, 0, output_field=BigIntegerField()) for name in (field, other)))


def _typed_documents() -> Iterator[str]:
    """One that was deleted together with its words and seals is still in the audit log."""
    subjects = AuditEntry.objects.filter(action="invoice.reported").values_list("subject", flat=True)
    for model in _DOCUMENTS:
        name = model._meta.model_name
        for chunk in chunks(subjects.filter(subject__startswith=f"{name}:").iterator()):
            ids = {int(subject.partition(":")[2]) for subject in chunk}
            for pk in sorted(ids - set(model.objects.filter(pk__in=ids).values_list("pk", flat=True))):
                yield f"{name} {pk}: it was reported, but is not there"


def _imports() -> Iterator[str]:
    steps = {"import.saved": Import.State.DONE, "import.undone": Import.State.UNDONE}
    entries = AuditEntry.objects.filter(action__in=steps).order_by("pk").values_list("subject", "action")
    logged = {subject: steps[action] for subject, action in entries}
    finished = Import.objects.filter(state__in=steps.values()).values_list("pk", "state")
    stored = {f"import:{pk}": state for pk, state in finished}
    for subject in sorted(logged.keys() | stored.keys()):
        if logged.get(subject) != stored.get(subject):
            yield f"{subject.replace(':', ' ')}: its state is not what the audit log says"
    if Invoice.objects.exists() and not AuditEntry.objects.exists():
        yield "audit log: it is empty"
