from django.db import models
from django.utils import timezone

from clearing.models.round import Round


class RoundMap(models.Model):
    """The map of one currency of a round. It is no part of the books, and can always be drawn again."""

    round = models.ForeignKey(Round, models.CASCADE, related_name="maps", db_index=False)
    currency = models.CharField(max_length=3)
    # Tells whether the round's circuits have changed since: see `clearing.maps.of_rounds`.
    drawn_from = models.CharField(max_length=60)
    drawn_at = models.DateTimeField(default=timezone.now)
    packed = models.BinaryField()  # a DebtMap

    class Meta:
        default_permissions = []
        constraints = [models.UniqueConstraint(name="one_map_per_currency", fields=["round", "currency"])]

    def __str__(self) -> str:
        return f"{self.round} {self.currency}"
