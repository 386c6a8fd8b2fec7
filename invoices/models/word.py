from typing import Self

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from companies.models import AppendOnly, Company, Sealed
from invoices.models.imports import Import
from invoices.models.invoice import CreditNote, Hold, Invoice
from invoices.models.ledger import LedgerEntry


class Party(models.TextChoices):
    DEBTOR = "debtor", _("The customer")
    CREDITOR = "creditor", _("The supplier")
    MINISTRY = "ministry", _("The ministry")


class WordKind(models.TextChoices):
    """The comments say what a word's `amount` holds."""

    # What is unpaid.
    ISSUE = "issue", _("Gave the invoice as issued")
    LIST = "list", _("Listed it as unpaid")
    MENTION = "mention", _("Listed the credit note without saying how much of it is unused")
    CONFIRMATION = "confirmation", _("Confirmed the amount")
    AGREEMENT = "agreement", _("Agreed to the amount")
    CONTEST = "contest", _("Stood by its own amount")
    CORRECTION = "correction", _("Corrected its own amount")
    RULING = "ruling", _("Decided the amount")
    # Zero.
    PAID = "paid", _("Said that nothing is owed")
    MISSING = "missing", _("Left it out of a list")
    HOLD = "hold", _("Gave a reason to hold it")
    SEPARATION = "separation", _("Said that a similar number is another invoice")
    # What was paid.
    PAYMENT = "payment", _("Recorded a payment")
    # What may still be netted until the other party speaks. Of a credit note: what may be unused after all.
    RISE = "rise", _("Took back something that had lowered it")
    # From books of format 1, which kept one amount for both parties: a payment or, where the word has an
    # import, all that had been paid by then.
    CARRIED = "carried", _("Recorded for both parties")


class WordQuerySet(models.QuerySet["Word"]):
    def standing(self) -> Self:
        """Without the words of an import that is unfinished or undone."""
        return self.filter(Q(source=None) | Q(source__state=Import.State.DONE))


class Word(AppendOnly):
    """What one party said of an invoice or a credit note. `invoices.agreement` works out what follows."""

    Kind = WordKind
    # These report the document, and give the party's own figure for it.
    STATING = (
        Kind.ISSUE,
        Kind.LIST,
        Kind.MENTION,
        Kind.CONFIRMATION,
        Kind.AGREEMENT,
        Kind.CONTEST,
        Kind.CORRECTION,
        Kind.RULING,
    )

    invoice = models.ForeignKey(Invoice, models.PROTECT, null=True, related_name="words")
    credit_note = models.ForeignKey(
        CreditNote, models.PROTECT, null=True, related_name="words", db_index=False
    )
    party = models.CharField(max_length=8, choices=Party)
    kind = models.CharField(max_length=12, choices=Kind)
    as_of = models.DateField()  # the day that it speaks of
    amount = models.BigIntegerField()
    face = models.BigIntegerField(null=True)  # the value, if the party gave one
    due_date = models.DateField(null=True)
    set_off = models.BigIntegerField(default=0)  # of our set-offs, what the file says is already in `amount`
    hold = models.CharField(max_length=20, choices=Hold, blank=True)
    number = models.CharField(max_length=64, blank=True)  # set where the party wrote only a similar number
    vouches = models.BooleanField(default=False)  # otherwise a word of the ministry can only lower a debt
    # The typed payment that it stands or falls with.
    entry = models.ForeignKey(LedgerEntry, models.PROTECT, null=True, related_name="+", db_index=False)
    # The ledger's last id when this was said. Unlike a clock, it always tells which of the two came first.
    last_entry = models.BigIntegerField(default=0)
    source = models.ForeignKey(Import, models.PROTECT, null=True, related_name="words")
    actor = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", db_index=False
    )
    created_at = models.DateTimeField(default=timezone.now)

    objects = WordQuerySet.as_manager()  # type: ignore[misc]

    class Meta:
        default_permissions = []
        indexes = [
            models.Index(
                name="word_credit_note", fields=["credit_note"], condition=Q(credit_note__isnull=False)
            )
        ]
        constraints = [
            models.CheckConstraint(name="word_amount", condition=Q(amount__gte=0)),
            models.CheckConstraint(
                name="word_has_one_document",
                condition=Q(invoice=None, credit_note__isnull=False)
                | Q(invoice__isnull=False, credit_note=None),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.get_party_display()}: {self.get_kind_display()}"


class OpenItemsList(Sealed):
    """An import gave a company's unpaid invoices on one side. `Import.complete` says whether it gave all."""

    source = models.ForeignKey(Import, models.PROTECT, related_name="lists")
    company = models.ForeignKey(Company, models.PROTECT, related_name="+")
    side = models.CharField(max_length=8, choices=Party)  # what the company is in those invoices
    as_of = models.DateField()

    class Meta:
        default_permissions = []

    def __str__(self) -> str:
        return f"{self.company} {self.side} {self.as_of}"
