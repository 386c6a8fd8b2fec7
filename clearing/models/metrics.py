"""What `/metrics` shows but cannot work out on the spot. No backup holds these rows."""

from django.db import models


class Timing(models.Model):
    """One bucket of a histogram of durations."""

    name = models.CharField(max_length=20)
    kind = models.CharField(max_length=30, blank=True)  # of job
    bucket = models.SmallIntegerField()  # a place in clearing.jobs.timings.BOUNDS
    count = models.BigIntegerField(default=0)
    seconds = models.FloatField(default=0)

    class Meta:
        default_permissions = []
        constraints = [models.UniqueConstraint(name="timing_once", fields=["name", "kind", "bucket"])]

    def __str__(self) -> str:
        return f"{self.name} {self.kind}"


class MoneyReading(models.Model):
    """The books' totals at one moment. Only the latest is kept."""

    taken_at = models.DateTimeField()
    totals = models.JSONField()  # {metric: [[currency, state, minor units]]}

    class Meta:
        default_permissions = []

    def __str__(self) -> str:
        return self.taken_at.isoformat()
