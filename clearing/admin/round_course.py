"""How far a round has come: its stages, and what has become of its plan."""

from typing import NamedTuple

from django.utils.translation import gettext as _

from clearing.models import Circuit, Round
from clearing.reports.charts import Part, shares
from clearing.reports.outcome import Outcome


class Stage(NamedTuple):
    label: str
    standing: str  # "done", "current" or "ahead"


def stages(round_: Round) -> list[Stage]:
    """A round that has failed or been discarded has none."""
    labels = [_("Plan"), _("Review"), _("Answers"), _("Settlement")]
    reached: dict[str, int] = {
        Round.State.QUEUED: 0,
        Round.State.COMPUTING: 0,
        Round.State.IN_REVIEW: 1,
        Round.State.PUBLISHING: 2,
        Round.State.PUBLISHED: 2 if _awaits_answers(round_) else 3,
        Round.State.CLOSED: len(labels),
    }
    if (now := reached.get(round_.state)) is None:
        return []
    return [
        Stage(label, "done" if at < now else "current" if at == now else "ahead")
        for at, label in enumerate(labels)
    ]


def plan_parts(outcome: Outcome) -> list[Part]:
    under_way = outcome.settled + outcome.to_countersign + outcome.waiting
    return shares(
        Part(_("Settled"), outcome.settled, "good"),
        Part(_("Waiting to be countersigned"), outcome.to_countersign, "near"),
        Part(_("Waiting for answers"), outcome.waiting, "waiting"),
        # The closing pass can win back more than fell through.
        Part(_("Will not settle"), max(outcome.planned - under_way, 0), "rest"),
    )


def _awaits_answers(round_: Round) -> bool:
    return round_.takes_answers and round_.circuits.filter(state=Circuit.State.PROPOSED).exists()
