from django.db import models


class Heartbeat(models.Model):
    """When a django-q cluster last showed that it runs tasks."""

    cluster = models.CharField(max_length=300, primary_key=True)  # host:process group
    lane = models.CharField(max_length=20)
    seen_at = models.DateTimeField()

    class Meta:
        default_permissions = []

    def __str__(self) -> str:
        return f"{self.lane} on {self.cluster}"
