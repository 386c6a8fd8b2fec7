from typing import TypedDict

from django.conf import settings
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clearing.models.circuit import Circuit, Leg
from companies.models import AppendOnly, Company


class Party(TypedDict):
    tax_id: str
    name: str


class AnnexLine(TypedDict):
    number: str
    issue_date: str
    face: int
    amount: int


class OrderContent(TypedDict):
    """All that an order says, frozen at settlement. Dates are ISO, amounts minor units."""

    issuer: str
    circuit: int
    minutes_number: int
    length: int
    currency: str
    amount: int
    holder: Party
    creditor: Party  # whom the holder owes
    debtor: Party  # who owes the holder
    payables: list[AnnexLine]
    receivables: list[AnnexLine]
    approved_by: str
    approved_at: str
    channel: str
    countersigned_by: str  # empty when countersigned automatically


class Order(AppendOnly):
    """A member's set-off order. It is void when its circuit has been reversed."""

    leg = models.OneToOneField(Leg, models.PROTECT, related_name="order")
    company = models.ForeignKey(Company, models.PROTECT, related_name="orders", verbose_name=_("holder"))
    series = models.CharField(_("series"), max_length=10)
    number = models.BigIntegerField(_("number"), unique=True)
    date = models.DateField(_("date"), db_index=True)
    # Random, so that only a holder of the document can look it up.
    code = models.CharField(_("verification code"), max_length=20, unique=True)
    content = models.JSONField()  # an OrderContent

    class Meta:
        verbose_name = _("order")
        verbose_name_plural = _("orders")
        default_permissions = ["view"]

    def __str__(self) -> str:
        return f"{self.series} {self.number:07}"

    @property
    def is_void(self) -> bool:
        return self.leg.circuit.state == Circuit.State.REVERSED


class Reversal(models.Model):
    """A request to undo a settled circuit, which a second person decides."""

    class State(models.TextChoices):
        REQUESTED = "requested", _("Requested")
        APPROVED = "approved", _("Approved")
        DECLINED = "declined", _("Declined")

    circuit = models.ForeignKey(Circuit, models.PROTECT, related_name="reversals", verbose_name=_("circuit"))
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.REQUESTED)
    reason = models.TextField(_("reason"))
    requested_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("requested by")
    )
    requested_at = models.DateTimeField(_("requested"), default=timezone.now)
    decided_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("decided by")
    )
    decided_at = models.DateTimeField(_("decided"), null=True)

    class Meta:
        verbose_name = _("reversal")
        verbose_name_plural = _("reversals")
        default_permissions = ["view"]
        constraints = [
            models.UniqueConstraint(
                name="one_live_reversal", fields=["circuit"], condition=~models.Q(state="declined")
            ),
            models.CheckConstraint(
                name="reversal_second_person",
                condition=~models.Q(state="approved")
                | (models.Q(decided_by__isnull=False) & ~models.Q(decided_by=models.F("requested_by"))),
            ),
        ]

    def __str__(self) -> str:
        return _("Reversal of circuit %(number)s") % {"number": self.circuit_id}
