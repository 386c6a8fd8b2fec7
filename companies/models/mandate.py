from typing import Self

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop, pgettext_lazy

from companies.models.company_status import CompanyStatus
from companies.models.stored_file import StoredFile


class Role(models.TextChoices):
    """Each role may do all that the ones before it may."""

    VIEWER = "viewer", _("Viewer")
    PREPARER = "preparer", _("Preparer")
    APPROVER = "approver", _("Approver")

    def and_above(self) -> list[str]:
        return Role.values[Role.values.index(self) :]


class MandateState(models.TextChoices):
    REQUESTED = "requested", _("Requested")
    ACTIVE = "active", _("Active")
    DECLINED = "declined", _("Declined")
    REVOKED = "revoked", pgettext_lazy("mandate", "Revoked")


class MandateQuerySet(models.QuerySet["Mandate"]):
    def active(self) -> Self:
        return self.filter(state=MandateState.ACTIVE, user__is_active=True)

    def live(self) -> Self:
        """Active or waiting for a decision: a person has at most one such mandate per company."""
        return self.filter(state__in=[MandateState.REQUESTED, MandateState.ACTIVE])

    def able_to_approve(self) -> Self:
        """Approvers, of whom only the judicial administrator counts while a company is insolvent."""
        binding = Q(judicial_administrator=True) | ~Q(company__status=CompanyStatus.INSOLVENT)
        return self.active().filter(binding, role=Role.APPROVER)


class Mandate(models.Model):
    """A person's right to act for a company."""

    State = MandateState

    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="mandates", verbose_name=_("person")
    )
    company = models.ForeignKey(
        "companies.Company", models.PROTECT, related_name="mandates", verbose_name=_("company")
    )
    role = models.CharField(_("role"), max_length=12, choices=Role, default=Role.APPROVER)
    state = models.CharField(_("state"), max_length=12, choices=State, default=State.REQUESTED)
    judicial_administrator = models.BooleanField(_("judicial administrator"), default=False)
    company_name = models.CharField(_("company name, as requested"), max_length=200, blank=True)
    document = models.ForeignKey(
        "companies.StoredFile", models.PROTECT, null=True, blank=True, related_name="+"
    )
    further_documents = models.ManyToManyField("companies.StoredFile", blank=True, related_name="+")
    created_at = models.DateTimeField(_("requested"), default=timezone.now)
    decided_at = models.DateTimeField(_("decided"), null=True, blank=True)
    decided_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name=_("decided by"),
    )
    reason = models.TextField(_("reason"), blank=True)

    objects = MandateQuerySet.as_manager()

    class Meta:
        verbose_name = _("mandate")
        verbose_name_plural = _("mandates")
        permissions = [("decide_mandate", gettext_noop("Can grant, decline and revoke mandates"))]
        constraints = [
            models.UniqueConstraint(
                name="one_live_mandate",
                fields=["user", "company"],
                condition=Q(state__in=[MandateState.REQUESTED, MandateState.ACTIVE]),
            ),
            models.CheckConstraint(name="mandate_role", condition=Q(role__in=Role.values)),
        ]

    def __str__(self) -> str:
        return f"{self.user} · {self.company}"

    def documents(self) -> list[StoredFile]:
        return [self.document, *self.further_documents.order_by("pk")] if self.document else []

    def allows(self, role: Role) -> bool:
        return self.state == MandateState.ACTIVE and self.role in role.and_above()

    @property
    def is_able_to_approve(self) -> bool:
        """For pages. `able_to_approve` is the same rule as a query, and is what actions check."""
        binding = self.judicial_administrator or self.company.status != CompanyStatus.INSOLVENT
        return binding and self.allows(Role.APPROVER)


class Invitation(models.Model):
    """An approver's offer of a mandate to a colleague. Only a digest of its token is kept."""

    company = models.ForeignKey("companies.Company", models.PROTECT, related_name="invitations")
    email = models.EmailField(_("e-mail address"))
    role = models.CharField(_("role"), max_length=12, choices=Role)
    token_digest = models.CharField(max_length=64, unique=True)
    invited_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    expires_at = models.DateTimeField()
    accepted_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        default_permissions = []

    def __str__(self) -> str:
        return self.email
