"""The ministry's own imports, and a view of every company's."""

from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.formats import number_format
from django.utils.text import Truncator
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from import_export.fields import Field

from clearing.uploads import pages
from companies.admin.base import ReadOnlyAdmin
from companies.admin.columns import figure, tag
from companies.admin.pages import PagesAdmin, StaffRequest, list_url, route, url_of
from companies.models import Company
from companies.tables.exporting import EXPORT, ExportingAdmin, TableResource
from invoices.access import IMPORT
from invoices.models import Import, Invoice


class ImportResource(TableResource):
    select_related = ["company", "created_by"]
    company = Field("company__tax_id", "company")
    created_by = Field("created_by__email", "created_by")

    class Meta:
        model = Import
        fields = (
            "id",
            "company",
            "created_by",
            "created_at",
            "finished_at",
            "state",
            "vouch",
            "counts",
            "error",
        )


@admin.register(Import)
class ImportAdmin(ExportingAdmin, PagesAdmin, ReadOnlyAdmin):
    resource_classes = [ImportResource]
    about_rows = _("Files of invoices that the ministry and the companies have uploaded.")
    when_empty = _("Upload a file of invoices. You see what it would change before anything is saved.")
    list_display = ["__str__", "owner", "file_names", "created_at", "label", "valid_rows", "rejected_rows"]
    list_select_related = ["company"]
    list_filter = ["state", "created_at"]
    search_fields = ["files__name"]
    search_help_text = _("A file’s name, or a company’s name or tax id.")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Import]:
        return Import.objects.prefetch_related("files")

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet[Any], search_term: str
    ) -> tuple[QuerySet[Any], bool]:
        text = search_term.strip()[:200]
        if not text:
            return queryset, False
        by_file = Import.objects.filter(files__name__icontains=text)
        return queryset.filter(Q(pk__in=by_file) | Q(company__in=Company.objects.search(text))), False

    def list_tools(self, request: Any) -> list[tuple[str, str]]:
        upload = (gettext("Upload invoices"), reverse("admin:invoices_import_upload"))
        return [upload] if request.user.has_perm(IMPORT) else []

    @admin.display(description=_("company"))
    def owner(self, batch: Import) -> str:
        return str(batch.company or gettext("The ministry"))

    @admin.display(description=_("files"))
    def file_names(self, batch: Import) -> str:
        return Truncator(", ".join(file.name for file in batch.files.all())).chars(80)

    @admin.display(description=_("state"))
    def label(self, batch: Import) -> str:
        return tag(batch)

    @admin.display(description=_("valid rows"))
    def valid_rows(self, batch: Import) -> str:
        return figure(number_format(batch.accepted, force_grouping=True))

    @admin.display(description=_("rejected rows"))
    def rejected_rows(self, batch: Import) -> str:
        return figure(number_format(batch.rejected, force_grouping=True))

    def change_view(
        self, request: Any, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        batch = self.row(request, object_id)
        return self._pages(request).detail(
            batch,
            may_act=batch.company is None and request.user.has_perm(IMPORT),
            may_download=_may_download(request),
            invoices_url=list_url(Invoice, source=batch.pk),
        )

    @route("upload/", IMPORT)
    def upload(self, request: StaffRequest) -> HttpResponse:
        return self._pages(request).upload()

    @route("template.<slug:extension>")
    def template(self, request: StaffRequest, extension: str) -> HttpResponse:
        return pages.template_download(extension)

    @route("<int:pk>/rejected.<slug:extension>")
    def rejected(self, request: StaffRequest, batch: Import, extension: str) -> HttpResponse:
        if not _may_download(request):
            raise PermissionDenied
        return pages.rejected_download(batch, extension)

    @route("<int:pk>/files/<int:file>/")
    def file(self, request: StaffRequest, batch: Import, file: int) -> HttpResponse:
        if not _may_download(request):
            raise PermissionDenied
        return pages.original_download(batch, file)

    def _pages(self, request: StaffRequest) -> pages.ImportPages:
        frame = {"layout": "admin/invoices/frame.html", "opts": self.opts}
        return pages.ImportPages(
            request,
            request.user,
            None,
            frame=self.admin_site.each_context(request) | frame,
            url_of=url_of,
            upload_url=reverse("admin:invoices_import_upload"),
            list_url=list_url(Import),
        )


def _may_download(request: StaffRequest) -> bool:
    return request.user.has_perm(EXPORT) or request.user.has_perm(IMPORT)
