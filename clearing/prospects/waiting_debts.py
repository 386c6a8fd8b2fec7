"""The debts that a round could net if some companies joined, answered or confirmed."""

from collections import defaultdict

from django.db.models import Q, Sum

from clearing.debts import open_debts
from clearing.models import PartnerExclusion, Prospect
from clearing.prospects.gains import Debt
from clearing.rounds.records import silent_companies
from companies.db.locking import reading_books
from companies.models import Company
from invoices.credits import waiting_credits
from invoices.models import FREE, Invoice


@reading_books()
def debts_and_absent() -> tuple[dict[str, list[Debt]], dict[str, Prospect.Reason]]:
    """By currency, the ready debts and those that wait; by tax id, the unclaimed and the silent companies.

    A debt that waits for any other company waits for it to confirm an invoice.
    """
    could_take_part = Company.objects.filter(status__in=[Company.Status.UNCLAIMED, Company.Status.ACTIVE])
    could_take_part = could_take_part.exclude(register_answer__keeps_out=True)
    tax_ids = dict(could_take_part.values_list("pk", "tax_id"))
    unclaimed = could_take_part.filter(status=Company.Status.UNCLAIMED)
    absent = dict.fromkeys(silent_companies(), Prospect.Reason.SILENT)
    absent |= dict.fromkeys(unclaimed.values_list("tax_id", flat=True), Prospect.Reason.UNCLAIMED)

    debts: dict[str, list[Debt]] = defaultdict(list)

    def add(currency: str, pair: tuple[str, str], amount: int, agree: tuple[bool, bool]) -> None:
        waits_for = (
            party for party, agrees in zip(pair, agree, strict=True) if party in absent or not agrees
        )
        debts[currency].append(Debt(*pair, amount=amount, waits_for=frozenset(waits_for)))

    for currency, confirmed in open_debts().items():
        for debtor, creditor, amount in confirmed:
            add(currency, (debtor, creditor), amount, (True, True))

    excluded, credits = (
        set(PartnerExclusion.objects.values_list("company", "partner")),
        dict(waiting_credits()),
    )
    with_unclaimed = Q(debtor__in=unclaimed) | Q(creditor__in=unclaimed)
    invoices = Invoice.objects.saved().filter(
        Q(state=Invoice.State.REPORTED) | Q(with_unclaimed, state=Invoice.State.CONFIRMED),
        debtor_excludes=False,
        creditor_excludes=False,
    )
    columns = ("debtor", "creditor", "currency", "state", "debtor_agrees", "creditor_agrees")
    totals = invoices.values_list(*columns).annotate(free=Sum(FREE)).order_by(*columns)
    for debtor, creditor, currency, state, debtor_agrees, creditor_agrees, free in totals.iterator():
        both_could = debtor in tax_ids and creditor in tax_ids
        if not both_could or (debtor, creditor) in excluded or (creditor, debtor) in excluded:
            continue
        # A credit note that waits would be applied first.
        credited = min(free, credits.get((debtor, creditor, currency), 0))
        if credited:
            credits[debtor, creditor, currency] -= credited
        if free > credited:
            agree = (True, True) if state == Invoice.State.CONFIRMED else (debtor_agrees, creditor_agrees)
            add(currency, (tax_ids[debtor], tax_ids[creditor]), free - credited, agree)
    return debts, absent
