from django.conf import settings
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop


class Job(models.Model):
    """A piece of background work. This row holds its state; a django-q task only asks for it to be run."""

    class State(models.TextChoices):
        QUEUED = "queued", _("Queued")
        RUNNING = "running", _("Running")
        DONE = "done", _("Done")
        FAILED = "failed", _("Failed")
        CANCELLED = "cancelled", _("Cancelled")

    LIVE = (State.QUEUED, State.RUNNING)

    kind = models.CharField(_("kind"), max_length=30)
    subject_id = models.BigIntegerField(_("subject"), default=0)
    arguments = models.JSONField(default=dict)
    actor = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("started by")
    )
    owner = models.CharField(max_length=30, blank=True, editable=False)  # see clearing.jobs.turns
    is_large = models.BooleanField(default=False, editable=False)
    language = models.CharField(max_length=8)
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.QUEUED, db_index=True)
    attempts = models.SmallIntegerField(_("attempts"), default=0)
    token = models.UUIDField(null=True, editable=False)
    worker = models.CharField(_("worker"), max_length=300, blank=True)  # host:pid
    lease_until = models.DateTimeField(null=True)
    not_before = models.DateTimeField(default=timezone.now)
    delivered_at = models.DateTimeField(null=True)
    error = models.TextField(_("error"), blank=True)
    created_at = models.DateTimeField(_("created"), default=timezone.now)
    finished_at = models.DateTimeField(_("finished"), null=True)

    class Meta:
        verbose_name = _("job")
        verbose_name_plural = _("jobs")
        default_permissions = ["view"]
        permissions = [("retry_job", gettext_noop("Can retry or dismiss a failed job"))]
        indexes = [models.Index(name="job_subject", fields=["kind", "subject_id"])]

    def __str__(self) -> str:
        return f"{self.kind} {self.subject_id}"
