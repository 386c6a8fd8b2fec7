"""How much one company may have uploaded. docs/imports.md states the same figures."""

from collections.abc import Iterable
from datetime import timedelta

from django.db.models import Q, Sum
from django.db.models.functions import Length
from django.utils import timezone
from django.utils.translation import gettext as _

from companies.db.locking import needs_lock
from companies.errors import RuleError
from companies.models import Company, StoredFile
from invoices.models import Import, PackedRows

MAX_WAITING = 50
MAX_STORED_BYTES = 2048 * 2**20
# Saved files are evidence and cannot be deleted, so they must stop counting at some time.
COUNTED_FOR = timedelta(days=30)
WAITING = (Import.State.CHECKING, Import.State.QUESTION, Import.State.PREVIEW)


@needs_lock
def require_room(company: Company, files: Iterable[StoredFile]) -> None:
    own = Import.objects.filter(company=company)
    if own.filter(state__in=WAITING).count() >= MAX_WAITING:
        message = _("Your company already has %(limit)s uploads waiting. Confirm or discard some of them.")
        raise RuleError(message % {"limit": MAX_WAITING}, "too_many_uploads")
    counted = own.filter(Q(state__in=WAITING) | Q(created_at__gt=timezone.now() - COUNTED_FOR))
    kept = (
        StoredFile.objects.filter(pk__in=counted.values("files")),
        PackedRows.objects.filter(batch__in=counted),
    )
    used = sum(rows.aggregate(total=Sum(Length("packed"), default=0))["total"] for rows in kept)
    if used + sum(len(file.packed) for file in files) > MAX_STORED_BYTES:
        message = _(
            "Your company’s uploads may take %(limit)s MB in any %(days)s days, and this one does not fit. "
            "Discard those that you do not need, or wait."
        )
        raise RuleError(message % {"limit": MAX_STORED_BYTES // 2**20, "days": COUNTED_FOR.days}, "no_room")
