from django.db import models


class RecoveryCode(models.Model):
    """Stands in for a lost authenticator, once. Only a digest is kept."""

    device = models.ForeignKey("otp_totp.TOTPDevice", models.CASCADE, related_name="recovery_codes")
    digest = models.CharField(max_length=64)

    class Meta:
        default_permissions = []

    def __str__(self) -> str:
        return str(self.pk)


class RateWindow(models.Model):
    """How often something has been asked for, since the window began."""

    key = models.CharField(max_length=64, primary_key=True)
    hits = models.BigIntegerField()
    ends = models.BigIntegerField()  # Unix time

    class Meta:
        default_permissions = []

    def __str__(self) -> str:
        return self.key
