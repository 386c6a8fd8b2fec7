"""Finding the signed file behind an approval or an order, and checking that stored files are whole."""

import hashlib
import zlib
from collections.abc import Iterator
from typing import Any

from django.db.models import Exists, F, OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Coalesce

from clearing.models import (
    Approval,
    Circuit,
    ClosingStatement,
    OfferAnswer,
    Order,
    SignedAnswer,
    SignedDocument,
    SigningForm,
    StandingConsent,
)
from companies.db.rules import Rule, rules

Kind = SignedDocument.Kind
# Of an approval: its own signed file, or that of the answer or consent in advance that it cites.
SIGNED_FORM = Coalesce("signed_answer", "offer_answer__signed_answer", "consent__signed_answer")
_FILES_PER_QUERY = 20


def signed_form_of(leg: str) -> Subquery:
    """To annotate rows with the number of the signed form behind this leg's answer, or None."""
    latest = Approval.objects.filter(leg=OuterRef(leg)).order_by("-pk")
    return Subquery(latest.annotate(form=SIGNED_FORM).values("form")[:1])


def answers_behind(orders: QuerySet[Order]) -> QuerySet[SignedAnswer]:
    forms = orders.annotate(form=signed_form_of("leg")).values("form")
    return SignedAnswer.objects.filter(pk__in=forms).select_related("form__company").order_by("pk")


def check_signed_files() -> Iterator[str]:
    """For `verify_books`."""
    yield from _damaged("signed document", SignedDocument.objects.all())
    if SignedAnswer.objects.exists():
        yield from _damaged("signed form", SignedAnswer.objects.all())
        yield from _answers_without_their_form()
    yield from _documents_without_subject()
    yield from _wrong_citations()


def _damaged(what: str, rows: QuerySet[Any]) -> Iterator[str]:
    for pk, sha256, packed in rows.values_list("pk", "sha256", "file__packed").iterator(_FILES_PER_QUERY):
        if hashlib.sha256(_unpacked(packed)).hexdigest() != sha256:
            yield f"{what} {pk}: its file is not the one that was signed"


@rules
def _documents_without_subject() -> Iterator[Rule]:
    reversed_ = Circuit.State.REVERSED
    subjects: dict[str, QuerySet[Any]] = {
        Kind.ORDER: Order.objects.all(),
        Kind.CANCELLATION: Order.objects.filter(leg__circuit__state=reversed_),
        Kind.MINUTES: Circuit.objects.filter(state__in=Circuit.BOOKED),
        Kind.VOID_MINUTES: Circuit.objects.filter(state=reversed_),
        Kind.STATEMENT: ClosingStatement.objects.all(),
        Kind.FORM: SigningForm.objects.all(),
    }
    for kind, rows in subjects.items():
        in_books = Exists(rows.filter(pk=OuterRef("subject_id")))
        orphans = SignedDocument.objects.filter(~in_books, kind=kind).order_by("pk")
        yield orphans, "signed document {}: the books have nothing that it stands for"


def _answers_without_their_form() -> Iterator[str]:
    sealed = SignedDocument.objects.filter(kind=Kind.FORM, subject_id=OuterRef("pk"))
    answers = SignedAnswer.objects.annotate(
        size=Subquery(sealed.values("file__size")), sealed=Subquery(sealed.values("sha256"))
    )
    rows = answers.values_list("pk", "size", "sealed", "file__packed")
    for pk, size, sha256, packed in rows.iterator(_FILES_PER_QUERY):
        if hashlib.sha256(_unpacked(packed)[:size]).hexdigest() != sha256:
            yield f"signed form {pk}: it does not begin with the form that was sealed"
    uncited = Q(approvals=None, offer_answers=None, consents=None)
    for pk in SignedAnswer.objects.filter(uncited).order_by("pk").values_list("pk", flat=True):
        yield f"signed form {pk}: no approval, answer or consent cites it"


@rules
def _wrong_citations() -> Iterator[Rule]:
    citing: list[tuple[str, QuerySet[Any], str, str]] = [
        ("approval", Approval.objects.all(), "leg__debtor", "actor"),
        ("answer", OfferAnswer.objects.all(), "offer__company", "actor"),
        ("consent", StandingConsent.objects.all(), "company", "author"),
    ]
    for what, rows, company, person in citing:
        own = Q(signed_answer__form__company=F(company), signed_answer__certificate__user=F(person))
        yield (
            rows.filter(signed_answer__isnull=False).exclude(own).order_by("pk"),
            f"{what} {{}}: the form that it cites is another company's, or another person signed it",
        )
    said_to_be_signed = Approval.objects.filter(channel=Approval.Channel.SIGNED).order_by("pk")
    yield (
        said_to_be_signed.alias(form=SIGNED_FORM).filter(form=None),
        "approval {}: it is said to be signed, but cites no signed form",
    )


def _unpacked(packed: bytes | memoryview) -> bytes:
    try:
        return zlib.decompress(packed)
    except zlib.error:
        return b""
