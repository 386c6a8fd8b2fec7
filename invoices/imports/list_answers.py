"""The two things about a list that only its importer knows, said after it has been saved."""

from django.db.models import Q
from django.utils.translation import gettext as _

from companies.db.locking import needs_lock
from companies.errors import RuleError
from companies.permissions import Actor
from invoices.agreement.words import Speaker
from invoices.imports.catching_up import catch_up_if_small, require_caught_up
from invoices.imports.omissions import omitted_after_all, record_omissions
from invoices.imports.steps import Work, credited_pairs, ids_of, leave_steps, pairs_with_notes
from invoices.models import Import, ImportStep, Invoice, Word


@needs_lock
def apply_late_answers(actor: Actor, batch: Import, answers: dict[str, bool]) -> None:
    """By the names of Import's fields. Partners have relied on an earlier answer, so that one stays."""
    if any(getattr(batch, name) is not None for name in answers):
        raise RuleError(
            _("This has already been answered otherwise. Upload a new list, or undo this one."), "answered"
        )
    if answers.get("complete") and batch.rejected:
        message = _(
            "Some rows were rejected, so this list cannot count as complete. Correct it and upload it again."
        )
        raise RuleError(message, "rejected")
    require_caught_up(batch.company)
    for name, answer in answers.items():
        setattr(batch, name, answer)
    batch.save(update_fields=list(answers))

    speaker = Speaker(actor, batch.company, batch.pk)
    if answers.get("complete"):
        record_omissions(speaker, omitted_after_all(batch), vouches=batch.vouch)
    affected = batch.words.none()
    if "complete" in answers:
        affected |= batch.words.filter(Q(kind=Word.Kind.MISSING) | Q(invoice__credited__gt=0))
    if "shows_set_offs" in answers:
        affected |= batch.words.filter(invoice__reservations__entry__isnull=False)
    invoice_ids = ids_of(Invoice.objects.filter(pk__in=affected.values("invoice")).order_by("pk"))
    pairs = credited_pairs(invoice_ids) | pairs_with_notes(None, pk__in=affected.values("credit_note"))
    work = Work(invoices=invoice_ids, pairs=sorted(pairs))
    leave_steps(actor, batch, ImportStep.Cause.ANSWERED, work)
    catch_up_if_small(batch, work)
