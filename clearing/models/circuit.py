from typing import Self

from django.conf import settings
from django.db import models
from django.db.models import F, Q
from django.db.models.functions import Cast
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop

from clearing.models.round import Round
from companies.models import Company
from invoices.models import Invoice, LedgerEntry


class CircuitState(models.TextChoices):
    DRAFT = "draft", _("Draft")
    DROPPED = "dropped", _("Not published")
    PROPOSED = "proposed", _("Proposed")
    ACCEPTED = "accepted", _("Accepted by all")
    SETTLED = "settled", _("Settled")
    REFUSED = "refused", _("Refused")
    EXPIRED = "expired", _("Expired")
    VOID = "void", _("Void")
    REVERSED = "reversed", _("Reversed")


_BOOKED = [CircuitState.SETTLED, CircuitState.REVERSED]


class Circuit(models.Model):
    """A ring of debts that can all fall by one amount. Its terms never change once it is proposed."""

    State = CircuitState
    OPEN = (State.PROPOSED, State.ACCEPTED)
    BOOKED = tuple(_BOOKED)
    FELL_THROUGH = (State.REFUSED, State.EXPIRED, State.VOID)  # proposed, and ended without a set-off

    class Cause(models.TextChoices):
        """For the ministry only: a member would learn of other companies' dealings."""

        PAYMENT = "payment", _("An invoice was paid")
        CREDIT = "credit", _("A credit note lowered a debt")
        DOUBT = "doubt", _("An amount came into doubt")
        DISPUTE = "dispute", _("An invoice was disputed")
        EXCLUSION = "exclusion", _("An invoice was kept out of netting")
        HOLD = "hold", _("An invoice was held for the ministry")
        WITHDRAWAL = "withdrawal", _("An invoice was withdrawn")
        COMPANY = "company", _("A member may no longer take part")
        FAILED_CHECK = "failed_check", _("It failed the check before settlement")
        DECLINED = "declined", _("The ministry declined to countersign it")
        NO_FIT = "no_fit", _("It no longer fitted the open debts")
        LEFT_OUT = "left_out", _("The ministry left it out")
        INTERRUPTED = "interrupted", _("The work on its round failed")

    round = models.ForeignKey(
        Round, models.PROTECT, null=True, related_name="circuits", db_index=False, verbose_name=_("round")
    )
    proposed_by = models.ForeignKey(
        Company, models.PROTECT, null=True, related_name="+", db_index=False, verbose_name=_("proposed by")
    )
    state = models.CharField(_("state"), max_length=12, choices=State, default=State.DRAFT)
    cause = models.CharField(_("cause"), max_length=12, choices=Cause, blank=True)
    decline_reason = models.TextField(_("reason"), blank=True, default="")  # for the ministry only
    in_closing_pass = models.BooleanField(_("made by the closing pass"), default=False)
    currency = models.CharField(_("currency"), max_length=3)
    amount = models.BigIntegerField(_("amount"))
    length = models.SmallIntegerField(_("members"))
    accepted_count = models.SmallIntegerField(_("approvals"), default=0)
    proposed_at = models.DateTimeField(_("proposed"), null=True)
    deadline = models.DateTimeField(_("deadline"), null=True)
    ended_at = models.DateTimeField(_("ended"), null=True)
    settled_on = models.DateField(_("settled"), null=True)
    minutes_number = models.BigIntegerField(_("minutes number"), null=True, unique=True)
    countersigned_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        related_name="+",
        db_index=False,
        verbose_name=_("countersigned by"),
    )
    revision = models.BigIntegerField(default=0, editable=False)
    # It fell through with very many others a moment ago, and its reservations are still held.
    releasing = models.BooleanField(default=False, editable=False)

    class Meta:
        verbose_name = _("circuit")
        verbose_name_plural = _("circuits")
        default_permissions = ["view"]
        permissions = [
            ("countersign_circuit", gettext_noop("Can countersign circuits")),
            ("record_answer", gettext_noop("Can record a company's answer given on paper")),
            ("reverse_circuit", gettext_noop("Can request or approve a reversal")),
        ]
        indexes = [
            models.Index(name="circuit_round_state", fields=["round", "state"]),
            models.Index(name="circuit_state_deadline", fields=["state", "deadline"]),
            models.Index(name="circuit_releasing", fields=["round"], condition=Q(releasing=True)),
        ]
        constraints = [
            models.CheckConstraint(name="circuit_state", condition=Q(state__in=CircuitState.values)),
            models.CheckConstraint(
                name="circuit_has_one_origin",
                condition=Q(round=None, proposed_by__isnull=False) | Q(round__isnull=False, proposed_by=None),
            ),
            models.CheckConstraint(name="circuit_size", condition=Q(amount__gt=0, length__gte=2)),
            models.CheckConstraint(
                name="circuit_approvals", condition=Q(accepted_count__gte=0, accepted_count__lte=F("length"))
            ),
            models.CheckConstraint(
                name="circuit_accepted_by_all",
                condition=Q(accepted_count=F("length")) | ~Q(state__in=[CircuitState.ACCEPTED, *_BOOKED]),
            ),
            models.CheckConstraint(
                name="circuit_numbered_when_settled",
                condition=Q(state__in=_BOOKED, minutes_number__isnull=False)
                | (~Q(state__in=_BOOKED) & Q(minutes_number=None)),
            ),
        ]

    def __str__(self) -> str:
        return _("Circuit %(number)s") % {"number": self.pk}

    @property
    def cleared(self) -> int:
        return self.amount * self.length


class LegQuerySet(models.QuerySet["Leg"]):
    def of(self, company: Company) -> Self:
        """A company's view of its circuits: one leg each, and nothing that was never proposed."""
        # Only proposed legs have a digest, so testing it lets the database skip discarded plans' legs.
        return self.filter(debtor=company, terms_digest__gt="", circuit__proposed_at__isnull=False)

    def in_round(self, round_id: int) -> Self:
        """For a few companies' legs. The cast keeps SQLite from starting at all the round's circuits."""
        return self.alias(in_round=Cast("circuit__round", models.BigIntegerField())).filter(in_round=round_id)

    def pending(self) -> Self:
        return self.filter(answer=Leg.Answer.PENDING, circuit__state=CircuitState.PROPOSED)


class Leg(models.Model):
    """One debt of a circuit. It also stands for its debtor as a member, and holds that member's answer."""

    class Answer(models.TextChoices):
        PENDING = "pending", _("Not answered")
        ACCEPTED = "accepted", _("Accepted")
        REFUSED = "refused", _("Refused")

    circuit = models.ForeignKey(Circuit, models.PROTECT, related_name="legs", db_index=False)
    position = models.SmallIntegerField()
    debtor = models.ForeignKey(
        Company, models.PROTECT, related_name="legs", db_index=False, verbose_name=_("member")
    )
    creditor = models.ForeignKey(
        Company, models.PROTECT, related_name="+", db_index=False, verbose_name=_("owes")
    )
    # The debtor of the leg before, repeated so that one row gives a member both its partners.
    owed_by = models.ForeignKey(
        Company, models.PROTECT, related_name="+", db_index=False, verbose_name=_("is owed by")
    )
    answer = models.CharField(_("answer"), max_length=8, choices=Answer, default=Answer.PENDING)
    terms_digest = models.CharField(max_length=32, blank=True)  # a hash of the terms that it is shown

    objects = LegQuerySet.as_manager()

    class Meta:
        verbose_name = _("leg")
        verbose_name_plural = _("legs")
        default_permissions = []
        indexes = [
            models.Index(name="leg_proposed", fields=["debtor", "circuit"], condition=Q(terms_digest__gt=""))
        ]
        constraints = [
            models.UniqueConstraint(name="leg_position", fields=["circuit", "position"]),
            models.UniqueConstraint(name="leg_member", fields=["debtor", "circuit"]),
            models.CheckConstraint(name="leg_two_parties", condition=~Q(debtor=F("creditor"))),
        ]

    def __str__(self) -> str:
        return f"{self.debtor} → {self.creditor}"


class ReservationState(models.TextChoices):
    HELD = "held", _("Reserved")
    POSTED = "posted", _("Set off")
    RELEASED = "released", _("Released")


class Reservation(models.Model):
    """Part of an invoice held for a leg, and then posted or released exactly once."""

    State = ReservationState

    leg = models.ForeignKey(Leg, models.PROTECT, related_name="reservations", db_index=False)
    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="reservations")
    amount = models.BigIntegerField(_("amount"))
    state = models.CharField(_("state"), max_length=8, choices=State, default=State.HELD)
    entry = models.OneToOneField(LedgerEntry, models.PROTECT, null=True, related_name="reservation")
    open_before = models.BigIntegerField(null=True)  # the invoice's open amount just before posting

    class Meta:
        default_permissions = []
        constraints = [
            models.UniqueConstraint(name="reservation_once", fields=["leg", "invoice"]),
            models.CheckConstraint(name="reservation_amount", condition=Q(amount__gt=0)),
            models.CheckConstraint(
                name="reservation_posted_has_entry",
                condition=Q(state=ReservationState.POSTED, entry__isnull=False)
                | Q(state__in=[ReservationState.HELD, ReservationState.RELEASED], entry=None),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.invoice} ({self.get_state_display()})"
