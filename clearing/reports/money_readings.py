"""Money by state, for `/metrics`. It is summed every few minutes, so that no scrape reads the invoices."""

from datetime import timedelta

from django.conf import settings
from django.db.models import F, Sum
from django.utils import timezone

from clearing.models import Circuit, MoneyReading
from companies.db.locking import reading_books
from invoices.models import Invoice

_TAKEN_EVERY = timedelta(minutes=5)


def take_when_due() -> None:
    now = timezone.now()
    recent = MoneyReading.objects.filter(taken_at__gt=now - _TAKEN_EVERY)
    if settings.CLEARING_METRICS_TOKEN and not recent.exists():
        MoneyReading.objects.update_or_create(pk=1, defaults={"taken_at": now, "totals": _totals()})


@reading_books()
def _totals() -> dict[str, list[tuple[str, str, int]]]:
    debts = Invoice.objects.booked().filter(open_amount__gt=0).values_list("currency", "state")
    sums = list(debts.annotate(Sum("open_amount"), Sum("in_doubt"), Sum("reserved")))
    proposed = Circuit.objects.exclude(state__in=[Circuit.State.DRAFT, Circuit.State.DROPPED])
    circuits = proposed.values_list("currency", "state").annotate(total=Sum(F("amount") * F("length")))
    return {
        "open": [(currency, state, amount) for currency, state, amount, _doubt, _reserved in sums],
        "in_doubt": [(currency, state, amount) for currency, state, _open, amount, _reserved in sums],
        "reserved": [(currency, state, amount) for currency, state, _open, _doubt, amount in sums],
        "in_circuits": list(circuits),
    }
