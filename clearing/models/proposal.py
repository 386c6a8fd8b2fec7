from typing import Self

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from clearing.models.circuit import Circuit
from companies.db.prepared import now
from companies.models import Company
from companies.tax_ids import MAX_LENGTH


class ProposalState(models.TextChoices):
    OPEN = "open", _("Waiting for answers")
    AGREED = "agreed", _("Became a circuit")
    DECLINED = "declined", _("Called off")
    EXPIRED = "expired", pgettext_lazy("proposal", "Expired")
    VOID = "void", _("No circuit was possible")


class Proposal(models.Model):
    """A ring that a company suggests. Nobody's debts are looked at until every member has agreed."""

    State = ProposalState

    proposer = models.ForeignKey(Company, models.PROTECT, related_name="+", verbose_name=_("proposed by"))
    state = models.CharField(_("state"), max_length=12, choices=State, default=State.OPEN, db_index=True)
    currency = models.CharField(_("currency"), max_length=3)
    max_amount = models.BigIntegerField(_("largest amount"))
    tax_ids = models.JSONField(_("members"))  # from the proposer on; each is said to owe the next
    circuit = models.OneToOneField(
        Circuit, models.PROTECT, null=True, related_name="proposal", verbose_name=_("circuit")
    )
    created_at = models.DateTimeField(_("proposed"), default=timezone.now)
    deadline = models.DateTimeField(_("deadline"))
    ended_at = models.DateTimeField(_("ended"), null=True)

    class Meta:
        verbose_name = _("proposal")
        verbose_name_plural = _("proposals")
        default_permissions = ["view"]
        constraints = [
            models.CheckConstraint(name="proposal_amount", condition=Q(max_amount__gt=0)),
            models.CheckConstraint(
                name="proposal_agreed_has_circuit",
                condition=Q(state="agreed", circuit__isnull=False) | (~Q(state="agreed") & Q(circuit=None)),
            ),
        ]

    def __str__(self) -> str:
        return _("Proposal %(number)s") % {"number": self.pk}

    @property
    def is_open(self) -> bool:
        return self.state == ProposalState.OPEN and timezone.now() <= self.deadline


class ProposalMemberQuerySet(models.QuerySet["ProposalMember"]):
    def of(self, company: Company) -> Self:
        return self.filter(company=company).select_related("proposal")

    def pending(self) -> Self:
        return self.filter(
            answer=ProposalMember.Answer.PENDING,
            proposal__state=ProposalState.OPEN,
            proposal__deadline__gte=now(),
        )


class ProposalMember(models.Model):
    """A company's place in a proposal, which is all that it sees of it. An unknown tax id gets no row."""

    class Answer(models.TextChoices):
        PENDING = "pending", _("Not answered")
        AGREED = "agreed", _("Agreed")
        DECLINED = "declined", _("Declined")

    proposal = models.ForeignKey(Proposal, models.PROTECT, related_name="members")
    company = models.ForeignKey(Company, models.PROTECT, related_name="+", db_index=False)
    creditor_tax_id = models.CharField(_("owes"), max_length=MAX_LENGTH)
    debtor_tax_id = models.CharField(_("is owed by"), max_length=MAX_LENGTH)
    answer = models.CharField(_("answer"), max_length=8, choices=Answer, default=Answer.PENDING)
    answered_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", db_index=False
    )
    answered_at = models.DateTimeField(null=True)

    objects = ProposalMemberQuerySet.as_manager()

    class Meta:
        default_permissions = []
        constraints = [models.UniqueConstraint(name="proposal_member_once", fields=["company", "proposal"])]

    def __str__(self) -> str:
        return f"{self.proposal} · {self.company}"

    @property
    def is_proposer(self) -> bool:
        return self.company_id == self.proposal.proposer_id
