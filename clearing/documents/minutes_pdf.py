"""The minutes of a settled circuit. They name every member, so they are for the ministry only."""

from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from clearing.documents import wording
from clearing.documents.sheet import SMALL, Column, Sheet
from clearing.models import Circuit, Order, Reversal
from clearing.models.order import OrderContent
from companies.errors import RuleError
from invoices.money import localised


def render_minutes(circuit: Circuit, *, as_settled: bool = False) -> bytes:
    """In the active language, from its orders' frozen content. The caller checks who may read it.

    `as_settled` leaves out a later reversal.
    """
    orders = list(Order.objects.filter(leg__circuit=circuit).order_by("number"))
    if not orders:
        raise RuleError(_("Only a settled circuit has minutes."), "state")
    content: OrderContent = orders[0].content
    reversal = None if as_settled else circuit.reversals.filter(state=Reversal.State.APPROVED).first()
    voided_at = reversal.decided_at if reversal else None
    void_note = ""
    if voided_at:
        void_note = _("This circuit was reversed on %(date)s, and its orders are void.") % {
            "date": wording.day(timezone.localdate(voided_at))
        }
    reference = _("no. %(number)s of %(date)s") % {
        "number": content["minutes_number"],
        "date": wording.day(orders[0].date),
    }
    made = voided_at or circuit.ended_at or timezone.now()
    sheet = Sheet(
        issuer=content["issuer"],
        title=_("Set-off minutes"),
        reference=reference,
        made=made,
        void_note=void_note,
    )
    sheet.banner(localised(content["amount"], content["currency"]), _("Amount set off for each member"))
    sheet.facts(
        [
            (_("Circuit number"), str(content["circuit"])),
            (_("Members of the circuit"), str(content["length"])),
            (_("Debt cleared in all"), localised(content["amount"] * content["length"], content["currency"])),
            (_("Countersigned"), wording.countersignature(content["countersigned_by"])),
        ]
    )
    _members(sheet, orders)
    if reversal:
        sheet.heading(_("Reversal"))
        sheet.facts(
            [
                (_("Requested by"), reversal.requested_by.signature),
                (_("Approved by"), reversal.decided_by.signature if reversal.decided_by else ""),
            ]
        )
        sheet.paragraph(_("Reason: %(reason)s") % {"reason": reversal.reason})
    sheet.paragraph(_("For the ministry only: members must not learn of each other's dealings."), SMALL)
    sheet.paragraph(wording.legal_note(), SMALL)
    return sheet.render()


def _members(sheet: Sheet, orders: list[Order]) -> None:
    sheet.heading(_("Members"), keep=30)
    sheet.paragraph(_("Each member owes the next, and the last owes the first."))
    columns = [
        Column(_("No."), 10, "R"),
        Column(_("Tax id"), 26),
        Column(pgettext("company", "Name"), 48),
        Column(_("Approved"), 60),
        Column(_("Order"), 26),
    ]
    rows = (
        [
            str(position),
            order.content["holder"]["tax_id"],
            order.content["holder"]["name"],
            wording.approval(order.content),
            str(order),
        ]
        for position, order in enumerate(orders, 1)
    )
    sheet.table(columns, rows)
