"""What the choice `any` allows: the company's invoices as they stood when it answered."""

from collections import Counter as Tally
from collections.abc import Mapping

from django.db.models import Q

from clearing.models import PartnerExclusion, Reservation, Round
from clearing.offers.content import OfferContent
from clearing.rounds.options import RoundOptions
from companies.db.bulk import raw_rows
from invoices.models import FREE, Invoice


def read_nettable(round_: Round, offers: Mapping[int, OfferContent]) -> None:
    """Notes in each offer the most that this round may take: what is free, and what it has taken."""
    if not offers:
        return
    found: dict[int, Tally[int]] = {company: Tally() for company in offers}
    kept_out = set(PartnerExclusion.objects.filter(company__in=offers).values_list("company", "partner"))
    invoices = Invoice.objects.nettable(RoundOptions(**round_.options).due_by_date)
    own = invoices.filter(Q(debtor__in=offers) | Q(creditor__in=offers))
    for invoice, debtor, creditor, free in raw_rows(own.values_list("pk", "debtor", "creditor", FREE)):
        for company, partner in ((debtor, creditor), (creditor, debtor)):
            if company in found and (company, partner) not in kept_out:
                found[company][invoice] = free
    for company, content in offers.items():
        for part in content.parts:
            if part.state != Reservation.State.RELEASED:
                found[company][part.invoice] += part.amount
        content.nettable = found[company]
