"""What a person does with an import. No company means the ministry."""

from collections.abc import Iterable
from dataclasses import asdict, replace
from datetime import date
from typing import Any
from uuid import UUID

from django.db.models import Exists, OuterRef
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from clearing import jobs
from clearing.uploads import allowance, work
from companies import audit
from companies.db.locking import changing_books
from companies.errors import NotAllowedError, RuleError
from companies.models import Company, StoredFile
from companies.permissions import SYSTEM, Actor, require_preparer, user_id
from invoices.access import IMPORT
from invoices.imports.answers import forget_answers, note_answer
from invoices.imports.list_answers import apply_late_answers
from invoices.imports.remarked_rows import delete_rows
from invoices.imports.undo import begin_undo
from invoices.models import Import
from invoices.readers import MAX_FILE_BYTES, ReadOptions
from invoices.signals import import_queued


def start_import(
    actor: Actor,
    company: Company | None,
    files: Iterable[tuple[str, bytes] | StoredFile],
    options: ReadOptions | None = None,
    *,
    vouch: bool = False,
    create_companies: bool = False,
    key: UUID | None = None,
    complete: bool | None = None,
    shows_set_offs: bool | None = None,
) -> Import:
    """Store the files and have them checked. The books do not change until `confirm_import`.

    The last two arguments answer in advance what `answer_list` would.
    """
    require_preparer(actor, company, IMPORT)
    options = options or ReadOptions()
    if company:
        if vouch or create_companies:
            raise NotAllowedError(_("Only the ministry can vouch for invoices or companies."))
        options = replace(options, company=company.tax_id)
    stored = [file if isinstance(file, StoredFile) else pack_upload(*file) for file in files]
    if not stored:
        raise RuleError(_("Choose a file."), "no_file")
    with changing_books():
        if key and (earlier := Import.objects.filter(key=key).first()):
            if earlier.created_by_id != user_id(actor) or earlier.company != company:
                raise RuleError(_("This request was already used for another import."), "key_reused")
            return earlier
        if company:
            allowance.require_room(company, stored)
        batch = Import.objects.create(
            key=key,
            company=company,
            created_by_id=user_id(actor),
            language=translation.get_language() or "en",
            options=asdict(options),
            vouch=vouch,
            create_companies=create_companies,
            complete=complete,
            shows_set_offs=shows_set_offs,
        )
        for file in stored:
            file.save()
        batch.files.set(stored)
        audit.record(actor, "import.uploaded", batch, company, files=[file.name for file in stored])
        _queue(work.CHECK, batch)
    return batch


@changing_books()
def answer_question(actor: Actor, batch: Import, option: str, answer: Any) -> None:
    """Settle what the files left open, and check them again. Column meanings are remembered."""
    _reload(actor, batch)
    if batch.state != Import.State.QUESTION or batch.question["option"] != option:
        return
    note_answer(batch, answer)
    audit.record(actor, "import.answered", batch, batch.company, option=option, answer=answer)
    _check_again(batch)


@changing_books()
def answer_list(
    actor: Actor,
    batch: Import,
    *,
    complete: bool | None = None,
    shows_set_offs: bool | None = None,
    as_of: date | None = None,
) -> None:
    """Say whether a list has all open invoices of its side, and whether it already shows our set-offs.

    A preview is checked again, and may also be given the day that the list speaks of. For a saved list, the
    answers settle what it had put in doubt. None leaves a question as it is.
    """
    _reload(actor, batch)
    given = {"complete": complete, "shows_set_offs": shows_set_offs}
    answers = {name: answer for name, answer in given.items() if answer not in (None, getattr(batch, name))}
    day = as_of.isoformat() if as_of and as_of.isoformat() != batch.options.get("as_of") else ""
    if not (answers or day):
        return
    if batch.state == Import.State.DONE and not day:
        apply_late_answers(actor, batch, answers)
        work.catch_up_later(batch)
    elif batch.state in (Import.State.QUESTION, Import.State.PREVIEW):
        for name, answer in answers.items():
            setattr(batch, name, answer)
        batch.options["as_of"] = day or batch.options.get("as_of", "")
        _check_again(batch)
    else:
        raise RuleError(_("This import cannot take that answer now."), "state")
    for name, said in (answers | ({"as_of": day} if day else {})).items():
        audit.record(actor, "import.answered", batch, batch.company, option=name, answer=said)


@changing_books()
def reopen_questions(actor: Actor, batch: Import) -> None:
    """Forget the answers and the remembered column meanings that it used, so that they are asked again."""
    _reload(actor, batch)
    if batch.state == Import.State.CHECKING:
        return
    if batch.state not in (Import.State.QUESTION, Import.State.PREVIEW):
        raise RuleError(_("The answers can be changed only until the import is confirmed."), "state")
    forget_answers(batch)
    batch.complete = batch.shows_set_offs = None
    audit.record(actor, "import.reopened", batch, batch.company)
    _check_again(batch)


@changing_books()
def confirm_import(actor: Actor, batch: Import, *, valid_only: bool = False) -> None:
    """Have the previewed rows saved: all or nothing, unless `valid_only` leaves out the rejected."""
    _reload(actor, batch)
    if batch.state in (Import.State.SAVING, Import.State.DONE):
        return
    if batch.state != Import.State.PREVIEW:
        raise RuleError(_("This import is not ready to be confirmed."), "state")
    if batch.rejected and not valid_only:
        raise RuleError(
            _("Some rows were rejected. Correct them, or import the valid rows only."), "rejected"
        )
    batch.state, batch.progress = Import.State.SAVING, 0
    batch.valid_only, batch.confirmed_by_id = valid_only, user_id(actor)
    batch.save()
    audit.record(actor, "import.confirmed", batch, batch.company, valid_only=valid_only)
    _queue(work.SAVE, batch)


@changing_books()
def discard_import(actor: Actor, batch: Import) -> None:
    """Its files and rows are deleted. Its counts stay, and the audit log has the files' names."""
    _reload(actor, batch)
    if batch.state in (Import.State.SAVING, Import.State.DONE):
        raise RuleError(_("This import has been confirmed. Undo it instead."), "state")
    if batch.state in allowance.WAITING:
        batch.state, batch.finished_at = Import.State.DISCARDED, timezone.now()
        batch.save()
        delete_rows(batch)
        of_others = Import.files.through.objects.filter(storedfile=OuterRef("pk")).exclude(import_id=batch.pk)
        batch.files.filter(~Exists(of_others)).delete()
        audit.record(actor, "import.discarded", batch, batch.company)


def start_undo(actor: Actor, batch: Import) -> None:
    """Undo an import from a web request. A worker brings the invoices of a large one up to date."""
    begin_undo(actor, batch, then=work.catch_up_later)


def _reload(actor: Actor, batch: Import) -> None:
    require_preparer(actor, batch.company, IMPORT)
    batch.refresh_from_db()


def _check_again(batch: Import) -> None:
    batch.state, batch.progress = Import.State.CHECKING, 0
    batch.question, batch.counts, batch.totals, batch.doubts = {}, {}, {}, {}
    batch.save()
    _queue(work.CHECK, batch)


def _queue(job: str, batch: Import) -> None:
    jobs.enqueue(batch.confirmed_by or batch.created_by or SYSTEM, job, batch.pk)
    import_queued.send(Import, batch=batch)


def pack_upload(name: str, content: bytes) -> StoredFile:
    if len(content) > MAX_FILE_BYTES:
        values = {"file": name, "limit": MAX_FILE_BYTES // 2**20}
        raise RuleError(_("%(file)s is over the limit of %(limit)s MB.") % values, "too_large")
    return StoredFile.pack(name, content)
