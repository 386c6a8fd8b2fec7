"""What an order says beyond its amounts and invoices, as far as other rows can confirm it.

Addresses, register numbers, the VAT scheme and the issuer may change later, so only the order's seal vouches
for them.
"""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from clearing.circuits.terms import Terms
from clearing.documents.amount_words import in_words
from clearing.models import Approval
from clearing.models.order import Capacity, OrderContent

_KEYS = {
    *("legal_basis", "issuer_tax_id", "issuer_address", "particulars", "amount_in_words"),
    *("payables_left", "receivables_left", "capacity", "insolvent_since"),
}


def voucher_faults(terms: Terms, contents: Mapping[int, OrderContent]) -> Iterator[str]:
    """`contents` are by leg. Orders of the first release pass."""
    if not any(leg.pk in contents for leg in terms.legs):
        return
    circuit, openings = terms.circuit, {}
    words = in_words(circuit.amount, circuit.currency)
    left = [[(line.open_before or 0) - line.amount for line in leg.lines] for leg in terms.legs]
    for position, leg in enumerate(terms.legs):
        content: Mapping[str, Any] = contents.get(leg.pk, {})
        if content.keys().isdisjoint(_KEYS):
            continue
        booked = {
            "amount_in_words": words,
            "payables_left": left[position],
            "receivables_left": left[position - 1],
        }
        if not content.keys() >= _KEYS or content["particulars"].keys() != {"holder", "creditor", "debtor"}:
            yield f"the order of leg {leg.pk} lacks some of its particulars"
        elif not booked.items() <= content.items():
            yield f"the order of leg {leg.pk} does not say what was booked"
        elif leg.latest and content["capacity"] not in _capacities(leg.latest.actor, leg.latest.channel):
            yield f"the order of leg {leg.pk} names a capacity that does not fit its approval"
        if content.get("insolvent_since"):
            openings[leg.debtor] = date.fromisoformat(content["insolvent_since"])
    yield from terms.insolvency_faults(openings)


def _capacities(actor: int | None, channel: str) -> list[str]:
    if actor is None or channel == Approval.Channel.SIMULATED:
        return [""]
    return [Capacity.MINISTRY] if channel == Approval.Channel.PAPER else Capacity.values
