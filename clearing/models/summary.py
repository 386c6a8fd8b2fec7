from django.db import models


class Summary(models.Model):
    """Figures that take too long to add up in a request.

    They are no part of the books, and any row may be deleted. A release that changes their shape must do so.
    """

    key = models.CharField(max_length=200, primary_key=True)  # JSON: a function's name, then its arguments
    figures = models.JSONField(null=True)  # empty until they have first been added up
    as_of = models.DateTimeField(null=True)
    books_version = models.CharField(max_length=60, blank=True)  # of the books that were added up
    seconds = models.FloatField(default=0)  # how long that took
    wanted = models.BooleanField(default=False)  # waits for the job

    class Meta:
        default_permissions = []

    def __str__(self) -> str:
        return self.key
