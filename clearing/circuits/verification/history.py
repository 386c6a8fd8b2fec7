"""A circuit's row changes as it goes along. The audit log, which does not, says where it should be."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from django.db.models import F, Max, Q, QuerySet
from django.utils import timezone

from clearing.models import Approval, Circuit
from companies.db.prepared import prepared
from companies.db.rules import Rule, rules, totals
from companies.models import AuditEntry, Counter
from invoices.models import CreditNote, Invoice

State = Circuit.State
_ENDINGS: dict[str, str] = {
    **{state: f"circuit.{state}" for state in Circuit.FELL_THROUGH},
    **dict.fromkeys(Circuit.BOOKED, "circuit.settled"),
}
_ONE_TRANSACTION = timedelta(minutes=10)  # far longer than any takes


class _CircuitRow(NamedTuple):
    pk: int
    state: str
    cause: str
    decline_reason: str
    ended_at: datetime | None
    settled_on: date | None
    countersigned_by: int | None


class _Entry(NamedTuple):
    subject: str
    action: str
    actor: int | None
    at: datetime
    data: dict[str, Any]


def check_history() -> Iterator[str]:
    for check in (_endings, _proposals, _revisions):
        yield from check()


def _endings() -> Iterator[str]:
    endings, reasons, proposed = {}, {}, set()
    for entry in map(_Entry._make, _logged()):
        if entry.action == "circuit.declined":
            reasons[entry.subject] = entry.data["reason"]
        elif entry.action == "circuit.proposed":
            proposed.add(entry.subject)
        else:
            endings[entry.subject] = entry
    for circuit in map(_CircuitRow._make, _circuits()):
        subject = f"circuit:{circuit.pk}"
        proposed.discard(subject)
        if not _fits(circuit, endings.pop(subject, None)) or circuit.decline_reason != reasons.get(
            subject, ""
        ):
            yield f"circuit {circuit.pk}: how, when or by whom it ended is not what the audit log says"
    for subject in sorted(proposed | endings.keys()):
        yield f"{subject.replace(':', ' ')}: the audit log has it, but the books do not"


@prepared
def _logged() -> QuerySet[Any, Any]:
    actions = {*_ENDINGS.values(), "circuit.declined", "circuit.proposed"}
    return AuditEntry.objects.filter(action__in=actions).values_list(*_Entry._fields)


@prepared
def _circuits() -> QuerySet[Any, Any]:
    return Circuit.objects.exclude(state=State.DROPPED).values_list(*_CircuitRow._fields)


def _fits(circuit: _CircuitRow, ending: _Entry | None) -> bool:
    if ending is None:
        traces = (circuit.cause, circuit.ended_at, circuit.settled_on, circuit.countersigned_by)
        return circuit.state not in _ENDINGS and not any(traces)
    if _ENDINGS.get(circuit.state) != ending.action or circuit.cause != ending.data.get("cause", ""):
        return False
    if circuit.ended_at is None or abs(ending.at - circuit.ended_at) > _ONE_TRANSACTION:
        return False
    if circuit.state not in Circuit.BOOKED:
        return circuit.settled_on is None and circuit.countersigned_by is None
    # A day's leeway, since the installation's time zone may have been changed. Orders give the exact day.
    days_off = circuit.settled_on and abs((circuit.settled_on - timezone.localdate(circuit.ended_at)).days)
    return days_off in (0, 1) and circuit.countersigned_by == ending.actor


@rules
def _proposals() -> Iterator[Rule]:
    unproposed = Q(state__in=[State.DRAFT, State.DROPPED])
    undated = Q(proposed_at=None) | Q(deadline=None)
    wrong = (unproposed & Q(proposed_at__isnull=False)) | (~unproposed & undated)
    wrong |= Q(ended_at__lt=F("proposed_at") - _ONE_TRANSACTION)
    # The first test spares SQLite the slow arithmetic. The second allows for two servers' clocks.
    proposed = F("leg__circuit__proposed_at")
    early = Approval.objects.filter(at__lt=proposed).filter(at__lt=proposed - _ONE_TRANSACTION)
    text = "circuit {}: the time of its proposal does not fit its state or its answers"
    yield Circuit.objects.filter(wrong), text
    yield Circuit.objects.filter(pk__in=early.values("leg__circuit")).exclude(wrong), text


def _revisions() -> Iterator[str]:
    """Otherwise the feed of changes would pass over later ones."""
    drawn = Counter.objects.filter(name="revision").values_list("last", flat=True).first() or 0
    for model in (Invoice, CreditNote, Circuit):
        [(last,)] = _last_revision(model=model)
        if last > drawn:
            yield f"revision numbers: some {model._meta.model_name} has one that was never drawn"


@prepared
def _last_revision(*, model: type[Invoice | CreditNote | Circuit]) -> QuerySet[Any, Any]:
    return totals(model.objects.all(), Max("revision", default=0))
