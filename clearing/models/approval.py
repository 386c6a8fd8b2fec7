from typing import Self

from django.conf import settings
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from clearing.models.circuit import Leg
from companies.models import AppendOnly, Company, Mandate, Sealed


class StandingConsentQuerySet(models.QuerySet["StandingConsent"]):
    def in_force(self) -> Self:
        """A consent lapses with its date, and for as long as its author may not approve.

        An unsigned one also lapses for as long as signatures are required.
        """
        mandate = Mandate.objects.able_to_approve().filter(
            user=models.OuterRef("author"), company=models.OuterRef("company")
        )
        rows = self.exclude(signed_answer=None) if settings.CLEARING_REQUIRE_SIGNATURES else self
        return rows.filter(models.Exists(mandate), revoked_at=None, valid_until__gte=timezone.localdate())


class StandingConsent(Sealed):
    """An approver's rule for accepting new circuits. It is revoked, never edited: approvals cite it."""

    RESEALED_IF = models.Q()

    company = models.ForeignKey(Company, models.PROTECT, related_name="consents", verbose_name=_("company"))
    author = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("author")
    )
    currency = models.CharField(_("currency"), max_length=3)
    max_amount = models.BigIntegerField(_("largest amount per circuit"))
    max_total = models.BigIntegerField(_("overall cap"), null=True)  # of all that it ever accepts
    partners = models.ManyToManyField(Company, related_name="+", blank=True)  # none means any partner
    valid_until = models.DateField(_("valid until"))
    created_at = models.DateTimeField(default=timezone.now)
    revoked_at = models.DateTimeField(_("revoked"), null=True)
    signed_answer = models.ForeignKey("SignedAnswer", models.PROTECT, null=True, related_name="consents")

    objects = StandingConsentQuerySet.as_manager()  # type: ignore[misc]

    class Meta:
        verbose_name = _("standing consent")
        verbose_name_plural = _("standing consents")
        default_permissions = ["view"]
        constraints = [models.CheckConstraint(name="consent_amount", condition=models.Q(max_amount__gt=0))]

    def __str__(self) -> str:
        return _("Standing consent %(number)s") % {"number": self.pk}

    def partners_by_name(self) -> list[Company]:
        return sorted(self.partners.all(), key=lambda partner: (partner.search_name, partner.tax_id))


class Approval(AppendOnly):
    """A member's answer as it was given. A leg's latest one is the one that counts."""

    class Decision(models.TextChoices):
        ACCEPTED = "accepted", _("Accepted")
        WITHDRAWN = "withdrawn", pgettext_lazy("answer", "Withdrawn")
        REFUSED = "refused", _("Refused")

    class Channel(models.TextChoices):
        PORTAL = "portal", _("In the portal")
        API = "api", _("Through the API")
        SIGNED = "signed", _("With a qualified signature")
        CONSENT = "consent", _("By standing consent")
        OFFER = "offer", _("By the choice made with the offer")
        PAPER = "paper", _("On paper, recorded by the ministry")
        SIMULATED = "simulated", _("Simulated")

    IN_ADVANCE = (Channel.CONSENT, Channel.OFFER)

    class Reason(models.TextChoices):
        CIRCUIT = "circuit", _("Not this circuit")
        PARTNER = "partner", _("Not with this partner")
        INVOICE = "invoice", _("This invoice is wrong or paid")

    leg = models.ForeignKey(Leg, models.PROTECT, related_name="approvals")
    decision = models.CharField(_("answer"), max_length=10, choices=Decision)
    channel = models.CharField(_("given"), max_length=10, choices=Channel)
    terms_digest = models.CharField(_("digest of the terms"), max_length=32)
    at = models.DateTimeField(_("time"), default=timezone.now, db_index=True)
    actor = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        related_name="+",
        db_index=False,
        verbose_name=_("person"),
    )
    consent = models.ForeignKey(StandingConsent, models.PROTECT, null=True, related_name="approvals")
    offer_answer = models.ForeignKey(
        "OfferAnswer", models.PROTECT, null=True, related_name="approvals", db_index=False
    )
    # Only for a form of circuits. A signed offer or consent is cited through the two above.
    signed_answer = models.ForeignKey(
        "SignedAnswer", models.PROTECT, null=True, related_name="approvals", db_index=False
    )
    # Set on approvals by consent in advance. Those of the first release were limited per circuit only.
    totals_checked = models.BooleanField(default=False, editable=False)
    reason = models.CharField(_("reason"), max_length=10, choices=Reason, blank=True)
    note = models.TextField(_("note"), blank=True)

    class Meta:
        verbose_name = _("approval")
        verbose_name_plural = _("approvals")
        default_permissions = ["view"]
        indexes = [
            models.Index(
                name="approval_signed",
                fields=["signed_answer"],
                condition=models.Q(signed_answer__isnull=False),
            )
        ]

    def __str__(self) -> str:
        return self.get_decision_display()

    @property
    def signed_form(self) -> int | None:
        """The number of the signed form that it rests on, directly or through an answer or a consent."""
        return (self.offer_answer or self.consent or self).signed_answer_id


class PartnerExclusion(models.Model):
    """A company keeps its debts with a partner, both ways, out of new circuits."""

    company = models.ForeignKey(Company, models.PROTECT, related_name="exclusions")
    partner = models.ForeignKey(Company, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        default_permissions = []
        constraints = [models.UniqueConstraint(name="exclusion_once", fields=["company", "partner"])]

    def __str__(self) -> str:
        return f"{self.company} / {self.partner}"
