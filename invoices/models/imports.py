from functools import cached_property
from typing import Any, Self

from django.conf import settings
from django.db import models
from django.db.models.functions import Coalesce
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop, pgettext_lazy

from companies.models import Sealed

# A tax id, a year, and a number of 64 characters, each of which may be a ligature of up to 18.
IDENTITY_LENGTH = 1200


class ImportQuerySet(models.QuerySet["Import"]):
    def unfinished(self) -> Self:
        """Those whose rows, if they have written any, do not count."""
        return self.filter(state__in=[Import.State.SAVING, Import.State.FAILED])

    def with_catching_up(self) -> Self:
        """Reads `Import.catching_up` along with the rows."""
        steps = ImportStep.objects.filter(batch=models.OuterRef("pk")).exclude(cause=ImportStep.Cause.FAILED)
        return self.annotate(catching_up=models.Exists(steps))


class Import(Sealed):
    """Files on their way into the books: checked, previewed, confirmed, saved."""

    class State(models.TextChoices):
        CHECKING = "checking", _("Being checked")
        QUESTION = "question", _("Needs an answer")
        PREVIEW = "preview", _("Ready to confirm")
        SAVING = "saving", _("Being saved")
        DONE = "done", _("Imported")
        FAILED = "failed", pgettext_lazy("import", "Failed")
        DISCARDED = "discarded", pgettext_lazy("import", "Discarded")
        UNDONE = "undone", _("Undone")

    SEALED_FIELDS = (
        *("company", "created_by", "confirmed_by", "state", "vouch"),
        *("complete", "shows_set_offs", "counts", "created_at", "finished_at"),
    )
    RESEALED_IF = models.Q(state__in=[State.DONE, State.UNDONE])

    key = models.UUIDField(null=True, unique=True, editable=False)
    company = models.ForeignKey(
        "companies.Company",
        models.PROTECT,
        null=True,
        related_name="imports",
        verbose_name=_("company"),
        help_text=_("Empty for the ministry's own imports."),
    )
    created_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("uploaded by")
    )
    confirmed_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("confirmed by")
    )
    files = models.ManyToManyField("companies.StoredFile", related_name="+")
    state = models.CharField(_("state"), max_length=12, choices=State, default=State.CHECKING, db_index=True)
    language = models.CharField(max_length=8)
    options = models.JSONField(default=dict)  # see invoices.imports.answers
    vouch = models.BooleanField(_("the ministry vouches for these invoices"), default=False)
    create_companies = models.BooleanField(_("register unknown companies"), default=False)
    valid_only = models.BooleanField(_("valid rows only"), default=False)
    # What the importer has said of its list. Without an answer, the part in doubt stays out of netting.
    complete = models.BooleanField(_("the list has all open invoices"), null=True)
    shows_set_offs = models.BooleanField(_("the list already shows the set-offs"), null=True)
    doubts = models.JSONField(
        default=dict
    )  # {one of those two names: {"invoices": n, "totals": {currency: n}}}
    progress = models.FloatField(default=0)
    question = models.JSONField(default=dict)  # file, option, message, choices, headers, samples, guess
    counts = models.JSONField(default=dict)  # {outcome: rows}
    totals = models.JSONField(default=dict)  # {currency: {outcome: minor units}}
    error = models.TextField(_("error"), blank=True)
    first_revision = models.BigIntegerField(null=True)  # set once saving has begun
    created_at = models.DateTimeField(_("uploaded"), default=timezone.now)
    finished_at = models.DateTimeField(_("finished"), null=True)

    objects = ImportQuerySet.as_manager()  # type: ignore[misc]

    class Meta:
        verbose_name = _("import")
        verbose_name_plural = _("imports")
        default_permissions = ["view"]
        permissions = [("import_invoices", gettext_noop("Can import invoices for any company"))]

    def __str__(self) -> str:
        return _("Import %(number)s") % {"number": self.pk}

    def refresh_from_db(self, *args: Any, **kwargs: Any) -> None:
        vars(self).pop("catching_up", None)
        super().refresh_from_db(*args, **kwargs)

    @cached_property
    def catching_up(self) -> bool:
        """Whether some invoices do not show yet that it has been saved or undone."""
        return self.state in (self.State.DONE, self.State.UNDONE) and self.steps.exists()

    @property
    def shown_state(self) -> str:
        """People and programs take “done” to mean that the invoices are up to date."""
        return self.State.SAVING if self.state == self.State.DONE and self.catching_up else self.state

    @property
    def rejected(self) -> int:
        return sum(self.counts.get(outcome, 0) for outcome in ImportRow.REJECTED)

    @property
    def accepted(self) -> int:
        return sum(self.counts.values()) - self.rejected


class ImportStep(models.Model):
    """A share of the work that an import has left for short transactions: see `imports.catching_up`."""

    class Cause(models.TextChoices):
        SAVED = "saved"
        ANSWERED = "answered"
        UNDONE = "undone"
        FAILED = "failed"

    batch = models.ForeignKey(Import, models.PROTECT, related_name="steps", db_index=False)
    cause = models.CharField(max_length=8, choices=Cause)
    actor = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", db_index=False
    )
    work = models.JSONField()

    class Meta:
        indexes = [models.Index(name="import_step_cause", fields=["batch", "cause"])]
        default_permissions = []

    def __str__(self) -> str:
        return f"{self.batch_id}: {self.cause}"


class ImportRowQuerySet(models.QuerySet["ImportRow"]):
    def in_file_order(self) -> Self:
        return self.order_by("file", models.F("row").asc(nulls_first=True), "pk")


class ImportRow(models.Model):
    """A row for the preview, which has the first ones of each outcome."""

    class Outcome(models.TextChoices):
        NEW = "new", _("New")
        CONFIRMS = "confirms", _("Confirms an invoice")
        PAYMENT = "payment", _("Records a payment")
        UNCHANGED = "unchanged", _("Unchanged")
        HIGHER = "higher", _("Higher than agreed so far")
        DOUBT = "in_doubt", _("In doubt, partly kept out of netting")
        # An invoice in the books that the list leaves out. It is no row of the file, and is not counted.
        MISSING = "missing", _("Missing from the list")
        HOLDS = "holds", _("Holds an invoice for the ministry")
        PAID = "nothing_owed", _("Nothing owed, left out")
        CANCELLED = "cancelled", _("Cancelled, left out")
        WITHDRAWN = "withdrawn", _("Withdrawn earlier, left out")
        CONFLICT = "conflict", _("Conflict")
        WRONG = "wrong", _("Wrong")

    REJECTED = (Outcome.CONFLICT, Outcome.WRONG)
    NOTICES = (Outcome.HIGHER, Outcome.DOUBT, Outcome.MISSING, Outcome.HOLDS, Outcome.WITHDRAWN)

    batch = models.ForeignKey(Import, models.PROTECT, related_name="rows", db_index=False)
    outcome = models.CharField(max_length=12, choices=Outcome)
    file = models.TextField()
    row = models.IntegerField(null=True)
    message = models.TextField(blank=True)
    cells = models.JSONField(default=list)  # the row as written, where it could not be read
    read = models.JSONField(default=dict)  # the invoice as read
    existing = models.JSONField(default=dict)  # what it conflicts with, if the importer may see that

    objects = ImportRowQuerySet.as_manager()

    class Meta:
        indexes = [models.Index(name="import_row_outcome", fields=["batch", "outcome"])]
        default_permissions = []

    def __str__(self) -> str:
        if self.row is None:
            return f"{self.file}: {self.message}"
        return _("%(file)s, row %(row)s: %(message)s") % vars(self)


class PackedRows(models.Model):
    """Some thousand rejected rows, or notices, that are beyond the preview: see `imports.remarked_rows`."""

    batch = models.ForeignKey(Import, models.PROTECT, related_name="packed_rows")
    are_rejected = models.BooleanField()
    packed = models.BinaryField()

    class Meta:
        default_permissions = []

    def __str__(self) -> str:
        return f"{self.batch_id}: {self.pk}"


class Tombstone(Sealed):
    """The identity of a withdrawn document, or of an invoice that an import left out because it was paid."""

    identity = models.CharField(max_length=IDENTITY_LENGTH, db_index=True)
    # Withdrawn. Where the debtor withdrew its own report, that keeps out only its own files.
    invoice = models.ForeignKey("Invoice", models.PROTECT, null=True, related_name="+", db_index=False)
    credit_note = models.ForeignKey("CreditNote", models.PROTECT, null=True, related_name="+", db_index=False)
    only_for = models.ForeignKey(
        "companies.Company", models.PROTECT, null=True, related_name="+", db_index=False
    )
    # Paid.
    source = models.ForeignKey(Import, models.PROTECT, null=True, related_name="+", db_index=False)
    issue_date = models.DateField(null=True)
    as_of = models.DateField(null=True)
    without_series = models.CharField(max_length=IDENTITY_LENGTH, blank=True, db_index=True)  # its identity

    class Meta:
        default_permissions = []

    def __str__(self) -> str:
        return self.identity


class ColumnMapping(models.Model):
    """What a company, or the ministry, once said that a set of headers means."""

    company = models.ForeignKey("companies.Company", models.PROTECT, null=True, related_name="+")
    headers_digest = models.CharField(max_length=64)
    columns = models.JSONField()

    class Meta:
        default_permissions = []
        constraints = [
            models.UniqueConstraint(
                "headers_digest",
                Coalesce("company", 0, output_field=models.BigIntegerField()),
                name="column_mapping_once",
            )
        ]

    def __str__(self) -> str:
        return ", ".join(self.columns)
