from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clearing.models.round import Round


class Comparison(models.Model):
    """The paper's experiment on a round: what settled, against what could have. A new run replaces it."""

    class State(models.TextChoices):
        COMPUTING = "computing", _("Computing")
        DONE = "done", _("Done")
        FAILED = "failed", _("Failed")

    round = models.OneToOneField(Round, models.PROTECT, related_name="comparison", verbose_name=_("round"))
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.COMPUTING)
    # {currency: {"circuits", "as_settled", "reordered", "computed"}}, the last three in minor units
    results = models.JSONField(default=dict)
    error = models.TextField(_("error"), blank=True)
    started_at = models.DateTimeField(_("started"), default=timezone.now)

    class Meta:
        verbose_name = _("comparison")
        verbose_name_plural = _("comparisons")
        default_permissions = ["add", "view"]

    def __str__(self) -> str:
        return _("Comparison for round %(number)s") % {"number": self.round_id}
