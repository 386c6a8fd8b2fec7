import hashlib
import zlib
from pathlib import PureWindowsPath

from django.db import models
from django.utils import timezone


class StoredFileManager(models.Manager["StoredFile"]):
    def get_queryset(self) -> models.QuerySet["StoredFile"]:
        return super().get_queryset().defer("packed")


class StoredFile(models.Model):
    """An upload or a built archive. It lives in the database, so every machine and backup has it."""

    name = models.CharField(max_length=255)
    size = models.BigIntegerField()
    sha256 = models.CharField(max_length=64)
    packed = models.BinaryField()
    created_at = models.DateTimeField(default=timezone.now)

    objects = StoredFileManager()

    class Meta:
        base_manager_name = "objects"
        ordering = ["pk"]  # as uploaded
        default_permissions = []

    def __str__(self) -> str:
        return self.name

    @classmethod
    def pack(cls, name: str, content: bytes) -> "StoredFile":
        """An unsaved file, so that the packing can be done before the books are locked."""
        printable = "".join(filter(str.isprintable, PureWindowsPath(name).name))
        return cls(
            name=printable[-255:] or "file",
            size=len(content),
            sha256=hashlib.sha256(content).hexdigest(),
            packed=zlib.compress(content, 1),
        )

    def read(self) -> bytes:
        return zlib.decompress(StoredFile.objects.values_list("packed", flat=True).get(pk=self.pk))
