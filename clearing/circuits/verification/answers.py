"""Whether whoever answered for a company could do so at the time."""

from collections.abc import Iterator

from django.db.models import CharField, Exists, OuterRef, Q, Value
from django.db.models.functions import Cast, Concat

from clearing.models import Approval
from companies.db.rules import Rule, rules
from companies.models import AuditEntry, Mandate, Role

Channel = Approval.Channel


@rules
def check_answers() -> Iterator[Rule]:
    """The system has no mandate, nor has the official who types in a paper."""
    subject = Concat(Value("mandate:"), Cast(OuterRef("pk"), CharField()))
    role_changed = Exists(AuditEntry.objects.filter(action="mandate.role", subject=subject))
    mandates = Mandate.objects.filter(
        Q(state=Mandate.State.ACTIVE) | Q(state=Mandate.State.REVOKED, decided_at__gte=OuterRef("at")),
        Q(role=Role.APPROVER) | role_changed,
        user=OuterRef("actor"),
        company=OuterRef("leg__debtor"),
        created_at__lte=OuterRef("at"),
    )
    by_people = Approval.objects.filter(actor__isnull=False)
    own = by_people.exclude(channel=Channel.PAPER).exclude(offer_answer__channel=Channel.PAPER)
    yield own.filter(~Exists(mandates)), "approval {}: whoever gave it was no approver of that company then"
    yield (
        by_people.filter(channel=Channel.PAPER, note=""),
        "approval {}: it was given on paper, but does not say where that is filed",
    )
