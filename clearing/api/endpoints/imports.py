from typing import Any

from django.core.files.uploadedfile import UploadedFile
from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _
from rest_framework import serializers as s

from clearing.api.access import PREPARER, Caller
from clearing.api.fields import TABLES, Amount, Currency, Day, Input, OptionalText, TableFormat
from clearing.api.paging import Paging
from clearing.api.routes import Routes
from clearing.uploads import actions, pages
from companies.models import StoredFile
from invoices.imports.doubts import QUESTIONS, Doubt, open_doubts
from invoices.models import Import, ImportRow
from invoices.readers import FIELDS, ReadOptions

routes = Routes("imports")

_COMPLETE = "Whether the list has all unpaid invoices of its side, so that those it leaves out are paid."
_SHOWS_SET_OFFS = "Whether its unpaid amounts already show the set-offs made here."
_AS_OF = "The day of the list's balances, if given. Otherwise that of its title, or of the upload."


class NoneIfEmpty(s.Serializer):
    def get_attribute(self, instance: Any) -> Any:
        return super().get_attribute(instance) or None


class QuestionSerializer(NoneIfEmpty):
    file = s.CharField()
    option = s.CharField(help_text="What is asked: `columns`, `side`, `decimal`, `date_order` and so on.")
    message = s.CharField()
    choices = s.ListField(
        child=s.ListField(child=s.CharField()), help_text="Pairs of an answer and its label."
    )
    headers = s.ListField(child=s.CharField())
    samples = s.ListField(child=s.ListField(child=s.CharField()))
    guess = s.DictField(child=s.CharField(), help_text="For `columns`: what some headers seem to mean.")


class FileSerializer(s.Serializer):
    id = s.IntegerField()
    name = s.CharField()
    size = s.IntegerField()
    sha256 = s.CharField()


class DoubtSerializer(s.Serializer):
    question = s.ChoiceField(QUESTIONS, help_text="The answer that settles it.")
    invoices = s.IntegerField()
    totals = s.DictField(child=Amount(), help_text="What stays out of netting, by currency.")
    message = s.CharField()


class DoubtsOfImport(s.ListSerializer):
    def get_attribute(self, batch: Import) -> list[Doubt]:
        return open_doubts(batch)


class ColumnSerializer(s.Serializer):
    header = s.CharField()
    field = s.CharField(allow_blank=True, help_text="What the column is read as. Empty if it is ignored.")


class TableSerializer(s.Serializer):
    file = s.CharField(help_text="The first file that has such a table.")
    columns = ColumnSerializer(many=True)


class ImportSerializer(s.Serializer):
    id = s.IntegerField()
    state = s.ChoiceField(Import.State.values, source="shown_state")
    catching_up = s.BooleanField(help_text="Whether it has still to reach some of its invoices.")
    progress = s.FloatField(help_text="From 0 to 1, while it is checked or saved.")
    files = FileSerializer(many=True)
    question = QuestionSerializer(allow_null=True)
    tables = TableSerializer(
        many=True, source="options.tables", default=list, help_text="How the columns were read."
    )
    counts = s.DictField(child=s.IntegerField(), help_text="Rows by outcome.")
    totals = s.DictField(child=s.DictField(child=Amount()), help_text="Amounts by currency and outcome.")
    complete = s.BooleanField(allow_null=True, help_text=_COMPLETE)
    shows_set_offs = s.BooleanField(allow_null=True, help_text=_SHOWS_SET_OFFS)
    as_of = OptionalText(source="options.as_of", help_text=_AS_OF)
    doubts = DoubtsOfImport(child=DoubtSerializer(), help_text="They never keep you from confirming.")
    error = s.CharField()
    created_at = s.DateTimeField()
    finished_at = s.DateTimeField(allow_null=True)


class StatedInvoice(NoneIfEmpty):
    debtor = s.CharField()
    creditor = s.CharField()
    number = s.CharField()
    issue_date = s.DateField()
    due_date = s.DateField(allow_null=True)
    currency = s.CharField()
    face_value = Amount(source="face", help_text="Negative for a credit note.")
    unpaid = Amount(source="amount")


class ImportRowSerializer(s.Serializer):
    outcome = s.ChoiceField(ImportRow.Outcome.values)
    file = s.CharField()
    row = s.IntegerField(allow_null=True)
    message = s.CharField()
    cells = s.ListField(child=s.CharField(), help_text="The row as written, if it could not be read.")
    read = StatedInvoice(allow_null=True)
    existing = StatedInvoice(allow_null=True, help_text="What it conflicts with.")


class ImportFilter(Paging):
    state = s.ChoiceField(Import.State.values, required=False)


class RowFilter(Paging):
    outcome = s.ChoiceField(ImportRow.Outcome.values, required=False)


class ListAnswers(Input):
    complete = s.BooleanField(required=False, allow_null=True, help_text=_COMPLETE)
    shows_set_offs = s.BooleanField(required=False, allow_null=True, help_text=_SHOWS_SET_OFFS)
    as_of = Day(required=False, help_text=_AS_OF)

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in values.items() if value is not None}


class Upload(ListAnswers):
    files = s.ListField(child=s.FileField(), min_length=1, help_text="Lists, e-invoices or ZIPs of them.")
    side = s.ChoiceField(["sales", "purchases"], required=False, help_text="For a list that names one party.")
    decimal = s.ChoiceField(["point", "comma"], required=False)
    date_order = s.ChoiceField(["dmy", "mdy"], required=False)
    signs = s.ChoiceField(["positive", "negative"], required=False, help_text="How a ledger writes invoices.")
    repeated_rows = s.ChoiceField(
        ["add", "once"], required=False, help_text="Whether an invoice's several rows are parts or repeats."
    )
    sheet = s.CharField(required=False, max_length=100, help_text="A sheet's name, or `*` for all.")
    currency = Currency(required=False, help_text="Where the file names none. RON unless given.")

    def validate_files(self, files: list[UploadedFile]) -> list[StoredFile]:
        """Here, so that they are packed before the books are locked."""
        return [actions.pack_upload(file.name or "", file.read()) for file in files]


class Answer(Input):
    option = s.CharField(max_length=20, help_text="As in the question.")
    answer = s.CharField(
        required=False, max_length=200, trim_whitespace=False, help_text="One of its choices."
    )
    columns = s.DictField(
        child=s.ChoiceField(list(FIELDS), allow_blank=True),
        required=False,
        help_text="For the option `columns`: what each header means. An empty meaning ignores the column.",
    )

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        needed = "columns" if values["option"] == "columns" else "answer"
        if needed not in values:
            raise s.ValidationError({needed: _("This question needs it.")})
        return {"option": values["option"], "answer": values[needed]}


class Confirmation(Input):
    valid_only = s.BooleanField(default=False, help_text="Leave out rejected rows instead of refusing all.")


@routes.page("imports/", ImportSerializer, ImportFilter)
def list_imports(caller: Caller, **exact: str) -> QuerySet[Import]:
    """List your imports."""
    return Import.objects.filter(company=caller.company, **exact).with_catching_up().prefetch_related("files")


@routes.write("imports/", PREPARER, ImportSerializer, Upload, status=202, upload=True)
def start_import(caller: Caller, files: list[StoredFile], **options: Any) -> Import:
    """Upload files to be checked.

    Read the import until its state is `question` or `preview`. Nothing is booked until you confirm it.
    """
    answers = {name: options.pop(name, None) for name in QUESTIONS}
    options["as_of"] = str(options.get("as_of", ""))
    return actions.start_import(caller.user, caller.company, files, ReadOptions(**options), **answers)


@routes.read("imports/<row:id>/", ImportSerializer)
def get_import(caller: Caller, id: int) -> Import:
    """Read an import."""
    return get_object_or_404(list_imports(caller), pk=id)


@routes.page("imports/<row:id>/rows/", ImportRowSerializer, RowFilter)
def list_import_rows(caller: Caller, id: int, **exact: str) -> QuerySet[ImportRow]:
    """List the preview: the first rows of each outcome.

    It has up to 1,000 of each kind of rejected row or notice. `rejected/` gives every rejected row.
    """
    return get_import(caller, id).rows.filter(**exact)


@routes.file("imports/<row:id>/files/<row:file_id>/", "bin", "csv", "xlsx", "zip", "pdf", right=PREPARER)
def get_import_file(caller: Caller, id: int, file_id: int) -> HttpResponse:
    """Download a file as it was uploaded."""
    return pages.original_download(get_import(caller, id), file_id)


@routes.file("imports/<row:id>/rejected/", *TABLES, query=TableFormat, right=PREPARER)
def get_rejected_rows(caller: Caller, id: int, format: str) -> HttpResponse:
    """Download the rejected rows, each with its reason."""
    return pages.rejected_download(get_import(caller, id), format)


@routes.write("imports/<row:id>/answer/", PREPARER, ImportSerializer, Answer)
def answer_import(caller: Caller, id: int, option: str, answer: Any) -> Import:
    """Answer an import's question, and have it checked again.

    An answer to a question that is not open changes nothing.
    """
    actions.answer_question(caller.user, get_import(caller, id), option, answer)
    return get_import(caller, id)


@routes.write("imports/<row:id>/answer-list/", PREPARER, ImportSerializer, ListAnswers)
def answer_import_list(caller: Caller, id: int, **answers: Any) -> Import:
    """Say whether a list is complete, whether it shows the set-offs, and which day it speaks of.

    A preview is checked again. For a saved import, the first two settle its `doubts` at once and for good.
    """
    actions.answer_list(caller.user, get_import(caller, id), **answers)
    return get_import(caller, id)


@routes.write("imports/<row:id>/reopen/", PREPARER, ImportSerializer)
def reopen_import(caller: Caller, id: int) -> Import:
    """Forget the answers and column meanings that an import used, so that it asks again."""
    actions.reopen_questions(caller.user, get_import(caller, id))
    return get_import(caller, id)


@routes.write("imports/<row:id>/confirm/", PREPARER, ImportSerializer, Confirmation, status=202)
def confirm_import(caller: Caller, id: int, valid_only: bool) -> Import:
    """Have a previewed import saved.

    Read the import until its state is `done` or `failed`.
    """
    actions.confirm_import(caller.user, get_import(caller, id), valid_only=valid_only)
    return get_import(caller, id)


@routes.write("imports/<row:id>/discard/", PREPARER, ImportSerializer)
def discard_import(caller: Caller, id: int) -> Import:
    """Discard an import that you have not confirmed."""
    actions.discard_import(caller.user, get_import(caller, id))
    return get_import(caller, id)


@routes.write("imports/<row:id>/undo/", PREPARER, ImportSerializer)
def undo_import(caller: Caller, id: int) -> Import:
    """Take a saved import back, unless a circuit depends on it.

    After a large one, read the import until `catching_up` is false.
    """
    actions.start_undo(caller.user, get_import(caller, id))
    return get_import(caller, id)
