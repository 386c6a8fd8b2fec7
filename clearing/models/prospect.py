from django.db import models
from django.utils import timezone
from django.utils.translation import pgettext_lazy

from companies.models import Company


class ProspectList(models.Model):
    """Whom to bring in next, for one currency. It is no part of the books: the next list replaces it."""

    currency = models.CharField(max_length=3, unique=True)
    made_at = models.DateTimeField(default=timezone.now)
    max_length = models.SmallIntegerField()
    together = models.BigIntegerField()  # what more could be cleared if all on the list took part
    unexamined = models.IntegerField()  # companies for which the time ran out

    class Meta:
        default_permissions = []

    def __str__(self) -> str:
        return self.currency


class Prospect(models.Model):
    """A company whose taking part would let more be cleared. Ids rise as `unlocks` falls."""

    class Reason(models.TextChoices):
        UNCLAIMED = "unclaimed", pgettext_lazy("prospect", "Has not joined")
        SILENT = "silent", pgettext_lazy("prospect", "Does not answer")
        UNCONFIRMING = "unconfirming", pgettext_lazy("prospect", "Has invoices to confirm")

    listed_in = models.ForeignKey(ProspectList, models.CASCADE, related_name="prospects")
    company = models.ForeignKey(Company, models.CASCADE, related_name="+")
    reason = models.CharField(max_length=12, choices=Reason)
    waiting = models.BigIntegerField()  # its debts and claims that wait for it alone
    unlocks = models.BigIntegerField()
    circuit_count = models.IntegerField()

    class Meta:
        ordering = ["pk"]
        default_permissions = []

    def __str__(self) -> str:
        return str(self.company)
