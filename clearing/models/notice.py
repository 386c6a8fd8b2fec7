from django.db import models
from django.utils import timezone

from clearing.models.circuit import Circuit
from clearing.models.round import Round
from companies.models import Company


class Notice(models.Model):
    """Something that a company must be told, written with the change and gathered into digests later."""

    class Kind(models.TextChoices):
        PROPOSED = "proposed"
        REMINDER = "reminder"
        PARTNER_ASKS = "partner_asks"  # a partner has reminded it to take part
        MINISTRY_ASKS = "ministry_asks"
        EXTENDED = "extended"
        SETTLED = "settled"
        ENDED = "ended"  # refused, expired or void
        REPLACED = "replaced"  # by a round's closing pass
        STATEMENT = "statement"  # a closing statement is ready
        REVERSED = "reversed"
        TO_CONFIRM = "to_confirm"
        CHANGED = "changed"  # somebody else has changed its invoices or credit notes
        INVITED = "invited"  # to take part in a circuit that another company proposes
        PROPOSAL_ENDED = "proposal_ended"  # called off, expired or void

    company = models.ForeignKey(Company, models.PROTECT, related_name="+", db_index=False)
    kind = models.CharField(max_length=20, choices=Kind)
    count = models.IntegerField()
    # Set when the notice is about one circuit only.
    circuit = models.ForeignKey(Circuit, models.PROTECT, null=True, related_name="+", db_index=False)
    # Set when it is about the end of one round only.
    round = models.ForeignKey(Round, models.PROTECT, null=True, related_name="+", db_index=False)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        default_permissions = []
        indexes = [models.Index(name="notice_kind_company", fields=["kind", "company"])]

    def __str__(self) -> str:
        return f"{self.kind} × {self.count}"


class RemindedDeadline(models.Model):
    """A deadline whose one automatic reminder has been given."""

    deadline = models.DateTimeField(unique=True)

    class Meta:
        default_permissions = []

    def __str__(self) -> str:
        return self.deadline.isoformat()
