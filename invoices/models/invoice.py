from datetime import date
from typing import Any, ClassVar, Self, TypeVar

from django.conf import settings
from django.db import models
from django.db.models import Case, F, Q, Value, When
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop, pgettext_lazy

from companies.models import AppendOnly, Company, Sealed
from invoices.models.flags import pack_flags
from invoices.models.imports import IDENTITY_LENGTH, Import
from invoices.money import DEFAULT_CURRENCY, MAX_AMOUNT

D = TypeVar("D", bound="Document")
Pair = tuple[int, int, str]  # debtor id, creditor id, currency
# What a new circuit could reserve on an invoice, as an expression for queries.
FREE = F("open_amount") - F("in_doubt") - F("reserved")


class Hold(models.TextChoices):
    CORRECTED = "corrected", _("It corrects another invoice, or has been reversed")
    CANCELLED = "cancelled", _("A list says that it is cancelled")
    ACCOUNTING_ONLY = "accounting_only", _("It is for accounting purposes only")
    NEGATIVE_CREDIT = "negative_credit", _("It is a credit note with a negative amount")
    OTHER_PAYEE = "other_payee", _("It is payable to someone other than the supplier")


class Discrepancy(models.TextChoices):
    """Why an invoice needs a look. The first three keep a part of the open amount out of netting."""

    MISSING = "missing", _("A list left it out, and nobody has said whether that list is complete")
    SET_OFFS = "set_offs", _("Nobody has said whether a list already shows the set-offs")
    RAISED = "raised", _("One party has raised it, and the other has not agreed yet")
    VALUE = "value", _("The parties give different values")
    CREDIT = "credit", _("The supplier has not accepted a credit note")
    AMOUNT = "amount", _("The parties give different unpaid amounts")
    DUPLICATE = "duplicate", _("A similar number was taken for the same invoice")
    DUE_DATE = "due_date", _("The parties give different due dates")


class InvoiceState(models.TextChoices):
    REPORTED = "reported", _("Awaiting confirmation")
    CONFIRMED = "confirmed", _("Confirmed")
    DISPUTED = "disputed", _("Disputed")
    HELD = "held", _("Held for the ministry")
    WITHDRAWN = "withdrawn", _("Withdrawn")


class DocumentQuerySet(models.QuerySet[D]):
    def saved(self) -> Self:
        """Without the rows of an import that is not complete, which appear all at once or never."""
        return self.exclude(source__in=Import.objects.unfinished())

    def booked(self) -> Self:
        """What counts. Every page, total and export starts here."""
        return self.saved().filter(withdrawn=False)

    def of(self, company: Company | None) -> Self:
        """Those to which a company is a party; all of them for the ministry."""
        return self if company is None else self.filter(Q(debtor=company) | Q(creditor=company))


class InvoiceQuerySet(DocumentQuerySet["Invoice"]):
    def nettable(self, due_by: date | None = None) -> Self:
        """Confirmed, kept in netting by both sides, and with something left to reserve."""
        found = self.saved().filter(
            state=InvoiceState.CONFIRMED,
            debtor_excludes=False,
            creditor_excludes=False,
            open_amount__gt=F("in_doubt") + F("reserved"),
        )
        if due_by is None:
            return found
        return found.filter(Q(due_date__lte=due_by) | Q(due_date=None, issue_date__lte=due_by))

    def to_reconcile(self) -> Self:
        """Where the parties differ or something is in doubt, and it still matters."""
        over = Q(discrepancy=Discrepancy.DUE_DATE, open_amount=0)
        return self.booked().filter(discrepancy__gt="").exclude(over)

    def awaiting(self, company: Company) -> Self:
        """Those that this company has still to confirm."""
        unanswered = Q(debtor=company, debtor_agrees=False) | Q(creditor=company, creditor_agrees=False)
        return self.saved().filter(unanswered, state=InvoiceState.REPORTED, open_amount__gt=0)


class CreditNoteQuerySet(DocumentQuerySet["CreditNote"]):
    def held(self) -> Self:
        """Those that wait for a person to assign or withdraw them."""
        return self.filter(unassigned__gt=0).exclude(hold="")

    def to_reconcile(self) -> Self:
        """Those that only the debtor has reported, whether they wait or have lowered an invoice already."""
        return self.booked().filter(used_before__lt=F("face"), creditor_agrees=False)


class Document(Sealed):
    """What invoices and credit notes share. The creditor is the issuer."""

    SEALED_FIELDS: ClassVar[tuple[str, ...]] = (
        *("debtor", "creditor", "number", "issue_date", "currency"),
        *("created_at", "first_source", "first_reporter"),
    )

    # "issuer/year/normalised number". Withdrawing a document clears it, to free the number.
    identity = models.CharField(max_length=IDENTITY_LENGTH, null=True, editable=False)  # noqa: DJ001
    number = models.CharField(_("number"), max_length=64)
    issue_date = models.DateField(_("issue date"))
    currency = models.CharField(_("currency"), max_length=3)
    face = models.BigIntegerField(_("face value"))
    hold = models.CharField(_("held because"), max_length=20, choices=Hold, blank=True)
    withdrawn = models.BooleanField(_("withdrawn"), default=False)
    source = models.ForeignKey(
        Import, models.PROTECT, null=True, related_name="%(class)ss", verbose_name=_("import")
    )
    reported_by = models.ForeignKey(
        Company, models.PROTECT, null=True, related_name="+", db_index=False, verbose_name=_("reported by")
    )
    # The ids that those two began with. Undoing that import passes the document to its next reporter.
    first_source = models.BigIntegerField(null=True, editable=False)
    first_reporter = models.BigIntegerField(null=True, editable=False)
    created_at = models.DateTimeField(_("reported"), default=timezone.now)
    revision = models.BigIntegerField(default=0, editable=False)

    debtor_id: int
    creditor_id: int

    class Meta:
        abstract = True
        default_permissions = ["view"]
        constraints = [
            # With the debtor, so that a stranger's report cannot occupy an issuer's number.
            models.UniqueConstraint(name="%(class)s_identity_of_debtor", fields=["identity", "debtor"]),
            models.CheckConstraint(name="%(class)s_face", condition=Q(face__gt=0, face__lte=MAX_AMOUNT)),
            models.CheckConstraint(name="%(class)s_two_parties", condition=~Q(debtor=F("creditor"))),
            models.CheckConstraint(
                name="%(class)s_identified",
                condition=Q(withdrawn=True, identity=None) | Q(withdrawn=False, identity__isnull=False),
            ),
        ]

    def __str__(self) -> str:
        return self.number

    def save(self, *args: Any, **kwargs: Any) -> None:
        if self._state.adding:
            self.first_source, self.first_reporter = self.source_id, self.reported_by_id
        super().save(*args, **kwargs)

    @property
    def pair(self) -> Pair:
        return self.debtor_id, self.creditor_id, self.currency


class Invoice(Document):
    """A debt. Its amounts and due date follow from its words and its ledger: see `invoices.agreement`."""

    State = InvoiceState
    SEALED_FIELDS = (*Document.SEALED_FIELDS, "first_flags")

    debtor = models.ForeignKey(
        Company, models.PROTECT, related_name="payables", db_index=False, verbose_name=_("debtor")
    )
    creditor = models.ForeignKey(
        Company, models.PROTECT, related_name="receivables", verbose_name=_("creditor")
    )
    due_date = models.DateField(_("due date"), null=True, blank=True)
    face_known = models.BooleanField(default=True)  # False when the file gave only what was unpaid
    paid = models.BigIntegerField(_("paid"), default=0)
    credited = models.BigIntegerField(_("credited"), default=0)
    set_off = models.BigIntegerField(_("set off"), default=0)
    # What each party's own words leave to pay; empty until it has spoken or the ministry has vouched.
    debtor_balance = models.BigIntegerField(_("the customer’s figure"), null=True)
    creditor_balance = models.BigIntegerField(_("the supplier’s figure"), null=True)
    open_amount = models.BigIntegerField(_("open amount"))  # the lower of the two
    in_doubt = models.BigIntegerField(_("in doubt"), default=0)  # the part of it that is not netted
    reserved = models.BigIntegerField(_("reserved"), default=0)

    discrepancy = models.CharField(_("to reconcile because"), max_length=10, choices=Discrepancy, blank=True)
    contested = models.BooleanField(_("contested"), default=False)

    debtor_agrees = models.BooleanField(_("the debtor agrees"), default=False)
    creditor_agrees = models.BooleanField(_("the creditor agrees"), default=False)
    vouched = models.BooleanField(_("the ministry vouches"), default=False)
    debtor_disputes = models.BooleanField(_("the debtor disputes"), default=False)
    creditor_disputes = models.BooleanField(_("the creditor disputes"), default=False)
    debtor_excludes = models.BooleanField(_("kept out by the debtor"), default=False)
    creditor_excludes = models.BooleanField(_("kept out by the creditor"), default=False)
    # The flags above and the hold, as they began. Its events say how they have changed since.
    first_flags = models.IntegerField(default=0, editable=False)
    state = models.GeneratedField(
        verbose_name=_("state"),
        choices=InvoiceState,
        db_persist=True,
        output_field=models.CharField(max_length=12),
        expression=Case(
            When(withdrawn=True, then=Value("withdrawn")),
            When(Q(debtor_disputes=True) | Q(creditor_disputes=True), then=Value("disputed")),
            When(~Q(hold=""), then=Value("held")),
            When(Q(vouched=True) | Q(debtor_agrees=True, creditor_agrees=True), then=Value("confirmed")),
            default=Value("reported"),
        ),
    )

    objects = InvoiceQuerySet.as_manager()  # type: ignore[misc]

    class Meta(Document.Meta):
        verbose_name = _("invoice")
        verbose_name_plural = _("invoices")
        permissions = [
            ("manage_invoice", gettext_noop("Can vouch for, release, correct and withdraw any invoice"))
        ]
        indexes = [
            # With the fields after the pair, counts and totals of all invoices need not read the table.
            models.Index(
                name="invoice_pair",
                fields=["debtor", "creditor", "currency", "withdrawn", "source", "issue_date", "face"],
            ),
            # The ministry's queues and filters look for the exceptions. Other invoices cost these nothing.
            models.Index(name="invoice_unconfirmed", fields=["state"], condition=~Q(state="confirmed")),
            models.Index(
                name="invoice_foreign", fields=["currency"], condition=~Q(currency=DEFAULT_CURRENCY)
            ),
            models.Index(name="invoice_debtor_differs", fields=["debtor"], condition=Q(discrepancy__gt="")),
            models.Index(
                name="invoice_creditor_differs", fields=["creditor"], condition=Q(discrepancy__gt="")
            ),
        ]
        constraints = [
            *Document.Meta.constraints,
            models.CheckConstraint(
                name="invoice_reserved_within_open",
                condition=Q(reserved__gte=0, open_amount__gte=F("reserved"), face__gte=F("open_amount")),
            ),
            models.CheckConstraint(
                name="invoice_reserved_within_agreed",
                condition=Q(in_doubt__gte=0, open_amount__gte=F("reserved") + F("in_doubt"))
                & (Q(debtor_balance=None) | Q(debtor_balance__gte=F("open_amount")))
                & (Q(creditor_balance=None) | Q(creditor_balance__gte=F("open_amount"))),
            ),
            models.CheckConstraint(
                name="invoice_open_amount",
                condition=Q(
                    open_amount=F("face") - F("paid") - F("credited") - F("set_off"),
                    paid__gte=0,
                    credited__gte=0,
                    set_off__gte=0,
                ),
            ),
            models.CheckConstraint(
                name="invoice_reserved_only_if_confirmed", condition=Q(reserved=0) | Q(state="confirmed")
            ),
        ]

    def save(self, *args: Any, **kwargs: Any) -> None:
        if self._state.adding:
            self.first_flags = pack_flags(vars(self))
        super().save(*args, **kwargs)


class CreditNote(Document):
    """A reduction of what the debtor owes. What is not assigned to an invoice lowers the pair's netting."""

    SEALED_FIELDS = (*Document.SEALED_FIELDS, "face", "hold", "credited_number")

    debtor = models.ForeignKey(Company, models.PROTECT, related_name="+", verbose_name=_("debtor"))
    creditor = models.ForeignKey(Company, models.PROTECT, related_name="+", verbose_name=_("creditor"))
    credited_number = models.CharField(_("credits invoice"), max_length=64, blank=True)
    used_before = models.BigIntegerField(_("used before it was reported"), default=0)
    unassigned = models.BigIntegerField(_("waiting to be assigned"))
    # By how much a party's own list leaves more of it unused than `unassigned` says.
    debtor_excess = models.BigIntegerField(default=0, editable=False)
    creditor_excess = models.BigIntegerField(default=0, editable=False)
    creditor_agrees = models.BooleanField(_("the creditor agrees"), default=True)

    objects = CreditNoteQuerySet.as_manager()  # type: ignore[misc]

    class Meta(Document.Meta):
        verbose_name = _("credit note")
        verbose_name_plural = _("credit notes")
        constraints = [
            *Document.Meta.constraints,
            models.CheckConstraint(
                name="credit_within_face",
                condition=Q(
                    used_before__gte=0, unassigned__gte=0, unassigned__lte=F("face") - F("used_before")
                ),
            ),
        ]

    def assignments(self) -> models.QuerySet[Any]:
        """The ledger entries by which it now lowers invoices."""
        return self.entries.filter(reverses=None, reversal=None).select_related("invoice").order_by("pk")


class InvoiceEvent(AppendOnly):
    """A step in an invoice's history that moved no money."""

    class Kind(models.TextChoices):
        CONFIRMED = "confirmed", _("Confirmed")
        UNCONFIRMED = "unconfirmed", _("Confirmation undone")
        DISPUTED = "disputed", _("Disputed")
        RESOLVED = "resolved", _("Dispute closed by the ministry")
        HELD = "held", _("Held for the ministry")
        UNHELD = "unheld", _("Hold undone")
        RELEASED = "released", _("Released by the ministry")
        EXCLUDED = "excluded", _("Kept out of netting")
        INCLUDED = "included", pgettext_lazy("event", "Let back into netting")
        WITHDRAWN = "withdrawn", _("Withdrawn")
        DENIED = "denied", _("The customer says that it owes nothing")
        AGREED = "agreed", _("Agreed to a figure")
        CONTESTED = "contested", _("Stood by its own figure")
        DECIDED = "decided", _("Figure decided by the ministry")
        SEPARATED = "separated", _("A similar number was made an invoice of its own")

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="events")
    kind = models.CharField(_("event"), max_length=12, choices=Kind)
    at = models.DateTimeField(_("time"), default=timezone.now)
    actor = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", db_index=False
    )
    company = models.ForeignKey(Company, models.PROTECT, null=True, related_name="+", db_index=False)
    source = models.ForeignKey(Import, models.PROTECT, null=True, related_name="events")
    note = models.TextField(_("reason"), blank=True)
    changes = models.JSONField(null=True, editable=False)  # the values that it gave to the invoice's fields

    class Meta:
        default_permissions = ["view"]

    def __str__(self) -> str:
        return self.get_kind_display()
