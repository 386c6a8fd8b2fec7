"""What may be netted right now: the input of a round, and the invoices on which publishing reserves."""

from collections import Counter as Tally
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import date
from itertools import product

from django.db.models import Q, QuerySet, Sum

from clearing.debts.insolvency import DatedDebt, Periods, choose_periods, is_within, opening_dates
from clearing.debts.overdue import first_recent_day, long_overdue
from clearing.models import PartnerExclusion
from clearing.models.round import Debts
from companies.db.bulk import among_pairs, chunks, listed, raw_rows
from companies.db.locking import needs_lock, reading_books
from companies.models import Company
from invoices.credits import waiting_credits
from invoices.models import FREE, Invoice, Pair


@reading_books()
def open_debts(currency: str = "", due_by: date | None = None) -> Debts:
    """Unreserved debts between eligible companies, less waiting credits and excluded partners.

    Of an insolvent company there are either the earlier invoices or the later ones.
    """
    tax_ids = dict(Company.objects.open_to_new_circuits().values_list("pk", "tax_id"))
    excluded, waiting = _excluded_partners(), waiting_credits()
    invoices = Invoice.objects.nettable(due_by)
    if currency:
        invoices = invoices.filter(currency=currency)
    totals = invoices.values_list("debtor", "creditor", "currency")
    by_pair = {
        (debtor, creditor, code): free
        for debtor, creditor, code, free in totals.annotate(free=Sum(FREE)).iterator()
        if debtor in tax_ids and creditor in tax_ids and (debtor, creditor) not in excluded
    }
    if openings := {pk: day for pk, day in opening_dates().items() if pk in tax_ids}:
        by_pair = _in_one_period(by_pair, invoices, openings)
    debts: Debts = defaultdict(list)
    for (debtor, creditor, code), total in by_pair.items():
        if (free := total - waiting.get((debtor, creditor, code), 0)) > 0:
            debts[code].append((tax_ids[debtor], tax_ids[creditor], free))
    return debts


def long_overdue_debts(currency: str, due_by: date | None = None) -> dict[tuple[str, str], int]:
    """By the debtor's and the creditor's tax id, what is free on invoices more than three years overdue."""
    invoices = Invoice.objects.nettable(due_by).filter(long_overdue(), currency=currency)
    totals = invoices.values_list("debtor__tax_id", "creditor__tax_id").annotate(free=Sum(FREE))
    return {(debtor, creditor): free for debtor, creditor, free in totals}


class FreeDebts:
    """What is free to net between some (debtor, creditor) ids, or with None between all."""

    def __init__(self, parties: Iterable[tuple[int, int]] | None, due_by: date | None = None) -> None:
        invoices = Invoice.objects.nettable(due_by)
        if parties is not None:
            # As a join with the legs, this is planned badly whenever the database's statistics are stale.
            invoices = invoices.filter(among_pairs(Invoice, ("debtor", "creditor"), parties))
        self._invoices: dict[Pair, list[list[int]]] = defaultdict(list)
        self._openings, recent_from = opening_dates(), first_recent_day()
        self._issued: dict[int, date] = {}
        self._long_overdue: set[int] = set()
        found = defaultdict(list)
        for pk, debtor, creditor, currency, issued, due_date, free in raw_rows(
            invoices.values_list("pk", "debtor", "creditor", "currency", "issue_date", "due_date", FREE)
        ):
            due = due_date or issued
            found[debtor, creditor, currency].append((due < recent_from, due, issued, pk, free))
            self._issued[pk] = issued
            if due < recent_from:
                self._long_overdue.add(pk)
        for pair, rows in found.items():
            # Each stack is used from its end: the oldest due first, but the long overdue after all others.
            self._invoices[pair] = [
                [pk, free] for _late, _due, _issued, pk, free in sorted(rows, reverse=True)
            ]

        members = (company for pair in self._invoices for company in pair[:2])
        eligible = _among(Company.objects.open_to_new_circuits(), members)
        excluded, waiting = _excluded_partners(), waiting_credits(None if parties is None else set(found))
        self._free = {
            pair: sum(free for _pk, free in stack) - waiting.get(pair, 0)
            for pair, stack in self._invoices.items()
            if pair[0] in eligible and pair[1] in eligible and pair[:2] not in excluded
        }

    def free(self, pair: Pair) -> int:
        return max(self._free.get(pair, 0), 0)

    def most_around(self, ring: Sequence[Pair]) -> int:
        """The largest amount by which all these debts can fall in one circuit."""
        return max(min(self._free_in(periods, pair) for pair in ring) for periods in self._choices(ring))

    def pairs(self) -> list[Pair]:
        return sorted(self._free)

    def invoice_ids(self) -> list[int]:
        return [pk for stack in self._invoices.values() for pk, _free in stack]

    def narrow(self, allowed: Callable[[Pair, int, int], int], keep_back: Mapping[Pair, int]) -> None:
        """Use only `allowed(pair, invoice id, free)` of each invoice, and leave `keep_back` of each pair."""
        for pair, free_on_pair in self._free.items():
            stack = ([pk, min(free, allowed(pair, pk, free))] for pk, free in self._invoices[pair])
            self._invoices[pair] = [[pk, free] for pk, free in stack if free > 0]
            on_invoices = sum(free for _pk, free in self._invoices[pair])
            self._free[pair] = min(on_invoices, free_on_pair - keep_back.get(pair, 0))

    def best_periods(self, among: Collection[int]) -> Periods:
        """For a plan among these companies, the period to use of each that is insolvent."""
        if not any(company in among for company in self._openings):
            return {}
        pairs = (pair for pair in self._free if pair[0] in among and pair[1] in among and self.free(pair))
        debts = [
            DatedDebt(pair=pair, issue_date=self._issued[pk], amount=free)
            for pair in pairs
            for pk, free in self._invoices[pair]
        ]
        return choose_periods(debts, self._openings)

    def keep_to(self, periods: Periods) -> None:
        for pair in self._free:
            if self._has_insolvent(pair):
                self._free[pair] = self._free_in(periods, pair)
                self._invoices[pair] = self._stack_in(periods, pair)

    @needs_lock
    def take_around(self, ring: Sequence[Pair], amount: int) -> list[list[tuple[int, int]]] | None:
        """The lines for each debt of a circuit, or None if it does not fit. No member's periods are mixed."""
        if not any(debtor in self._openings for debtor, _creditor, _currency in ring):
            fits = all(self._free.get(pair, 0) >= amount for pair in ring)
            return [self.take(pair, amount) for pair in ring] if fits else None
        fitting = [
            periods
            for periods in self._choices(ring)
            if all(self._free_in(periods, pair) >= amount for pair in ring)
        ]
        if len(fitting) > 1:
            fitting.sort(key=lambda periods: sum(self._overdue_part(periods, pair, amount) for pair in ring))
        return [self._take_in(fitting[0], pair, amount) for pair in ring] if fitting else None

    @needs_lock
    def take(self, pair: Pair, amount: int) -> list[tuple[int, int]]:
        """(invoice id, amount) lines that make up an amount which is free, whatever their periods."""
        self._free[pair] -= amount
        stack, lines = self._invoices[pair], []
        while amount:
            pk, free = stack.pop()
            part = min(free, amount)
            lines.append((pk, part))
            amount -= part
            if part < free:
                stack.append([pk, free - part])
        return lines

    def _take_in(self, periods: Periods, pair: Pair, amount: int) -> list[tuple[int, int]]:
        if self._has_insolvent(pair):
            # The period's invoices go on top for the moment, and what is left of them back into place.
            stack = self._invoices[pair]
            place = {pk: at for at, (pk, _free) in enumerate(stack)}
            stack.sort(key=lambda line: is_within(periods, self._openings, pair, self._issued[line[0]]))
            lines = self.take(pair, amount)
            stack.sort(key=lambda line: place[line[0]])
            return lines
        return self.take(pair, amount)

    def _choices(self, ring: Sequence[Pair]) -> list[Periods]:
        """Every way to give the ring's insolvent members a period each. Without any, there is one."""
        insolvent = [(debtor, currency) for debtor, _creditor, currency in ring if debtor in self._openings]
        return [
            dict(zip(insolvent, later, strict=True))
            for later in product((False, True), repeat=len(insolvent))
        ]

    def _has_insolvent(self, pair: Pair) -> bool:
        return pair[0] in self._openings or pair[1] in self._openings

    def _stack_in(self, periods: Periods, pair: Pair) -> list[list[int]]:
        stack = self._invoices.get(pair, [])
        return [line for line in stack if is_within(periods, self._openings, pair, self._issued[line[0]])]

    def _free_in(self, periods: Periods, pair: Pair) -> int:
        if not self._has_insolvent(pair):
            return self.free(pair)
        return min(self.free(pair), sum(free for _pk, free in self._stack_in(periods, pair)))

    def _overdue_part(self, periods: Periods, pair: Pair, amount: int) -> int:
        recent = sum(free for pk, free in self._stack_in(periods, pair) if pk not in self._long_overdue)
        return max(amount - recent, 0)


def eligible_among(company_ids: Iterable[int]) -> set[int]:
    return _among(Company.objects.eligible(), company_ids)


def _among(companies: QuerySet[Company], company_ids: Iterable[int]) -> set[int]:
    ids = companies.values_list("pk", flat=True)
    return {pk for chunk in chunks(set(company_ids)) for pk in ids.filter(pk__in=listed(chunk))}


def _in_one_period(
    totals: Mapping[Pair, int], invoices: QuerySet[Invoice], openings: Mapping[int, date]
) -> dict[Pair, int]:
    insolvent = Company.objects.filter(status=Company.Status.INSOLVENT)
    theirs = invoices.filter(Q(debtor__in=insolvent) | Q(creditor__in=insolvent))
    by_day = theirs.values_list("debtor", "creditor", "currency", "issue_date").annotate(free=Sum(FREE))
    debts = [
        DatedDebt(pair=(debtor, creditor, currency), issue_date=issued, amount=free)
        for debtor, creditor, currency, issued, free in by_day
        if (debtor, creditor, currency) in totals
    ]
    dated = {debt.pair for debt in debts}
    debts += [
        DatedDebt(pair=pair, issue_date=date.min, amount=free)
        for pair, free in totals.items()
        if pair not in dated
    ]
    periods = choose_periods(debts, openings)
    kept: Tally[Pair] = Tally()
    for debt in debts:
        if is_within(periods, openings, debt.pair, debt.issue_date):
            kept[debt.pair] += debt.amount
    return kept


def _excluded_partners() -> set[tuple[int, int]]:
    pairs = set(PartnerExclusion.objects.values_list("company", "partner"))
    return pairs | {(partner, company) for company, partner in pairs}
