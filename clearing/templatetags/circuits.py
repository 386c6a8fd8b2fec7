from collections.abc import Iterable
from functools import cache

from django import template
from django.utils import timezone
from django.utils.functional import Promise
from django.utils.html import format_html
from django.utils.translation import gettext as _

from clearing.circuits.member_view import Stage
from clearing.models import Circuit, Leg
from invoices.money import localised
from invoices.templatetags.days import short_date

register = template.Library()


@register.filter
def stage_tag(state: str, stage: Stage) -> str:
    """Where a circuit stands for one member, as a coloured tag."""
    label: str | Promise
    if stage == Stage.TO_ANSWER:
        colour, label = "warn", stage.label
    elif state == Circuit.State.ACCEPTED:
        colour, label = "info", _("Waiting for the ministry")
    elif stage == Stage.WAITING:
        colour, label = "info", stage.label
    elif state == Circuit.State.PROPOSED:
        colour, label = "", _("Expired")
    else:
        colour, label = state, Circuit.State(state).label
    return format_html('<span class="tag {}">{}</span>', colour, label)


@register.filter
def circuit_cells(rows: Iterable[tuple[Leg, Stage]]) -> list[tuple[str, ...]]:
    """The texts of `circuit_table.html`. Most rows share their tag and their deadline."""
    tag = cache(stage_tag)
    day = cache(lambda deadline: short_date(timezone.localdate(deadline)))
    return [
        (
            str(leg.circuit_id),
            str(leg.creditor),
            str(leg.owed_by),
            localised(leg.circuit.amount, leg.circuit.currency),
            tag(leg.circuit.state, stage),
            day(leg.circuit.deadline) if leg.circuit.state == Circuit.State.PROPOSED else "",
        )
        for leg, stage in rows
    ]
