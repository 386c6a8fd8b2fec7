from django import template
from django.utils.html import format_html
from django.utils.translation import gettext as _

from clearing.circuits.member_view import Stage
from clearing.models import Circuit

register = template.Library()


@register.filter
def stage_tag(circuit: Circuit, stage: Stage) -> str:
    """Where a circuit stands for one member, as a coloured tag."""
    if stage == Stage.TO_ANSWER:
        colour, label = "warn", stage.label
    elif circuit.state == Circuit.State.ACCEPTED:
        colour, label = "info", _("Waiting for the ministry")
    elif stage == Stage.WAITING:
        colour, label = "info", stage.label
    elif circuit.state == Circuit.State.PROPOSED:
        colour, label = "", _("Expired")
    else:
        colour, label = circuit.state, Circuit.State(circuit.state).label
    return format_html('<span class="tag {}">{}</span>', colour, label)
