"""The pages of an import, which the portal and the admin each show in their own frame."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django_htmx.http import HttpResponseClientRefresh

from clearing.uploads import actions
from clearing.uploads.forms import AnswerForm, ListForm, MinistryUploadForm, UploadForm
from companies.db.time_limit import TimeIsUpError, time_limit
from companies.errors import RuleError
from companies.models import Company, User
from companies.tables.spreadsheets import as_xlsx, download, table_download
from invoices.imports import tables
from invoices.imports.answers import column_meanings, tables_read
from invoices.imports.doubts import open_doubts
from invoices.imports.undo import invoice_in_the_way
from invoices.models import Import, Invoice
from invoices.readers import FIELDS

State = Import.State
_ROWS_PER_PAGE = 50
_INVOICES_ALWAYS_READ = 300_000
_SECONDS_TO_FIND_OBSTACLE = 0.2


@dataclass
class ImportPages:
    """The caller has checked that this person may see the import; the actions check for themselves."""

    request: HttpRequest
    user: User
    company: Company | None
    frame: dict[str, Any]  # `layout`, the template to extend, and what that template needs
    url_of: Callable[[Import], str]
    upload_url: str
    list_url: str

    def upload(self) -> HttpResponse:
        request, kind = self.request, UploadForm if self.company else MinistryUploadForm
        form = kind(request.POST, request.FILES) if request.method == "POST" else kind()
        if form.is_valid():
            choices = dict(form.cleaned_data)
            files = ((file.name, file.read()) for file in choices.pop("files"))
            try:
                return redirect(self.url_of(actions.start_import(self.user, self.company, files, **choices)))
            except RuleError as refusal:
                form.add_error("files", str(refusal))
        return self._render("upload", _("Upload invoices"), form=form)

    def detail(self, batch: Import, *, may_act: bool, may_download: bool, invoices_url: str) -> HttpResponse:
        request, form = self.request, None
        if "HX-Request" in request.headers:
            if not _is_under_way(batch):
                return HttpResponseClientRefresh()
            return render(request, "invoices/imports/progress.html", {"batch": batch})
        if batch.state == State.QUESTION:
            form = AnswerForm(batch.question, request.POST if "asked" in request.POST else None)
        list_form = ListForm(batch, request.POST if request.method == "POST" else None)
        is_list = batch.state == State.PREVIEW or (batch.state == State.DONE and batch.lists.exists())
        if request.method == "POST":
            try:
                if self._act(batch, form, list_form):
                    replaced = request.POST.get("do") == "replace"
                    return redirect(self.upload_url if replaced else self.url_of(batch))
            except RuleError as refusal:
                if not (form and "answer" in form.fields and refusal.code == "answer"):
                    messages.error(request, str(refusal))
                    return redirect(self.url_of(batch))
                form.add_error("answer", str(refusal))
        context = self._preview(batch) if batch.state in (State.PREVIEW, State.DONE, State.UNDONE) else {}
        return self._render(
            "detail",
            str(batch),
            batch=batch,
            files=list(batch.files.all()),
            under_way=_is_under_way(batch),
            form=form,
            list_form=list_form if may_act and is_list else None,
            doubts=open_doubts(batch),
            answers=[given for given in batch.options.get("answers", []) if given["label"]],
            meanings=[(header, FIELDS[name]) for header, name in column_meanings(batch).items() if name],
            column_tables=[_labelled(table) for table in tables_read(batch)] if context else [],
            obstacle=may_act and batch.state == State.DONE and _obstacle_to_undo(batch),
            may_act=may_act,
            may_download=may_download,
            invoices_url=invoices_url,
            **context,
        )

    def _act(self, batch: Import, form: AnswerForm | None, list_form: ListForm) -> bool:
        """False if a form must be shown again."""
        match self.request.POST.get("do"):
            case "answer" if form and form.data.get("asked") == form.token:
                if not form.is_valid():
                    return False
                actions.answer_question(
                    self.user, batch, batch.question["option"], form.cleaned_data["answer"]
                )
            case "reopen":
                actions.reopen_questions(self.user, batch)
            case "answer_list" | "confirm" | "confirm_valid" as choice:
                if not list_form.is_valid():
                    return False
                actions.answer_list(self.user, batch, **list_form.cleaned_data)
                if choice == "answer_list":
                    return True
                if batch.state == State.CHECKING:
                    # Nobody confirms figures that they have not seen.
                    text = _("Your answers may change the preview. Look at it again, then confirm.")
                    messages.info(self.request, text)
                else:
                    actions.confirm_import(self.user, batch, valid_only=choice == "confirm_valid")
            case "discard" | "replace":
                actions.discard_import(self.user, batch)
            case "undo":
                actions.start_undo(self.user, batch)
        return True

    def _preview(self, batch: Import) -> dict[str, Any]:
        lines = tables.summary(batch)
        if not lines:
            return {}
        shown = next((line for line in lines if line.outcome == self.request.GET.get("show")), lines[0])
        of_outcome = batch.rows.filter(outcome=shown.outcome).alias(plain=Q(message=""))
        # Rows with a remark come first, so that none is lost among the samples.
        kept = of_outcome.order_by("plain", *of_outcome.in_file_order().query.order_by)
        remarks = tables.remark_counts(batch)
        page = Paginator(kept, _ROWS_PER_PAGE).get_page(self.request.GET.get("page"))
        rows = [(row, tables.with_dates(row.read), tables.with_dates(row.existing)) for row in page]
        counted = [(line, remarks.get(line.outcome)) for line in lines]
        return {"lines": lines, "counted_lines": counted, "shown": shown, "page": page, "rows": rows}

    def _render(self, name: str, title: str, **context: Any) -> HttpResponse:
        links = {"upload_url": self.upload_url, "list_url": self.list_url}
        context = self.frame | links | context | {"title": title}
        return render(self.request, f"invoices/imports/{name}.html", context)


def _obstacle_to_undo(batch: Import) -> Invoice | None:
    """Among millions of invoices the page does not wait to find one. The undo itself always looks."""
    if not Invoice.objects.filter(pk__gt=_INVOICES_ALWAYS_READ).exists():
        return invoice_in_the_way(batch)
    with suppress(TimeIsUpError), time_limit(_SECONDS_TO_FIND_OBSTACLE):
        return invoice_in_the_way(batch)
    return None


def _is_under_way(batch: Import) -> bool:
    return batch.state in (State.CHECKING, State.SAVING) or batch.catching_up


def _labelled(table: dict[str, Any]) -> dict[str, Any]:
    columns = table["columns"]
    return {
        "file": table["file"],
        "used": [(column["header"], FIELDS[column["field"]]) for column in columns if column["field"]],
        "ignored": [column["header"] for column in columns if not column["field"]],
    }


def template_download(extension: str) -> HttpResponse:
    if _known(extension) == "csv":
        return table_download([tables.TEMPLATE_HEADERS], "invoices", extension)
    return download(as_xlsx(tables.template_sheets()), "invoices.xlsx")


def rejected_download(batch: Import, extension: str) -> HttpResponse:
    return table_download(tables.rejected_rows(batch), f"rejected-{batch.pk}", _known(extension))


def original_download(batch: Import, file_id: int) -> HttpResponse:
    file = get_object_or_404(batch.files, pk=file_id)
    return download(file.read(), file.name)


def _known(extension: str) -> str:
    if extension not in ("csv", "xlsx"):
        raise Http404
    return extension
