"""Numbering set-off orders and freezing what they say."""

import secrets
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from django.conf import settings

from clearing.circuits.terms import LegTerms, ReservedLine, Terms, iso_text
from clearing.debts.insolvency import opening_dates
from clearing.documents.amount_words import in_words
from clearing.models import Approval, Order
from clearing.models.order import AnnexLine, Capacity, OrderContent, Particulars, Party
from companies.db.bulk import chunks, insert_rows, listed, raw_rows
from companies.db.locking import needs_lock
from companies.models import Company, Counter, Mandate, User
from companies.permissions import Actor, user_id

_CODE_LENGTH = 16
_CODE_LETTERS = b"ABCDEFGHIJKLMNOPQRSTUVWXYZ234567" * 8  # one for each value of a byte, all equally often


@needs_lock
def issue_orders(actor: Actor, settled: Sequence[Terms]) -> None:
    """One order per member. The caller has numbered and dated the circuits."""
    legs = [leg for terms in settled for leg in terms.legs]
    members = {leg.debtor for leg in legs}
    parties, particulars, insolvent_since = _describe(members)
    capacities, left = _mandate_capacities(members), _balances_left(legs)
    people = _signatures({user_id(actor), *(leg.latest.actor for leg in legs if leg.latest)})
    countersigner, legal_basis = people.get(user_id(actor), ""), settings.CLEARING_LEGAL_BASIS
    issuer, issuer_tax_id = settings.CLEARING_OPERATOR, settings.CLEARING_OPERATOR_TAX_ID
    issuer_address = settings.CLEARING_OPERATOR_ADDRESS
    numbers, codes, rows = iter(Counter.draw("order", len(legs))), _new_codes(len(legs)), []
    for terms in settled:
        circuit = terms.circuit
        words, annexes = in_words(circuit.amount, circuit.currency), [annex(leg.lines) for leg in terms.legs]
        for position, leg in enumerate(terms.legs):
            if leg.latest is None or circuit.minutes_number is None:
                raise ValueError(f"circuit {circuit.pk} is not ready for its orders")
            content: OrderContent = {
                "issuer": issuer,
                "circuit": circuit.pk,
                "minutes_number": circuit.minutes_number,
                "length": circuit.length,
                "currency": circuit.currency,
                "amount": circuit.amount,
                "holder": parties[leg.debtor],
                "creditor": parties[leg.creditor],
                "debtor": parties[leg.owed_by],
                "payables": annexes[position],
                "receivables": annexes[position - 1],
                "approved_by": people.get(leg.latest.actor, ""),
                "approved_at": iso_text(leg.latest.at),
                "channel": leg.latest.channel,
                "countersigned_by": countersigner,
                "legal_basis": legal_basis,
                "issuer_tax_id": issuer_tax_id,
                "issuer_address": issuer_address,
                "particulars": {
                    "holder": particulars[leg.debtor],
                    "creditor": particulars[leg.creditor],
                    "debtor": particulars[leg.owed_by],
                },
                "amount_in_words": words,
                "payables_left": left[leg.pk],
                "receivables_left": left[terms.legs[position - 1].pk],
                "capacity": _capacity(leg, capacities),
                "insolvent_since": insolvent_since.get(leg.debtor, ""),
            }
            rows.append((leg.pk, leg.debtor, next(numbers), circuit.settled_on, next(codes), content))
    names = ["leg", "company", "number", "date", "code", "content"]
    insert_rows(Order, names, rows, series=settings.CLEARING_ORDER_SERIES)


def annex(lines: Iterable[ReservedLine]) -> list[AnnexLine]:
    return [
        {
            "number": line.number,
            "issue_date": iso_text(line.issue_date),
            "face": line.face,
            "amount": line.amount,
        }
        for line in lines
    ]


def _describe(members: set[int]) -> tuple[dict[int, Party], dict[int, Particulars], dict[int, str]]:
    """By company: who it is, its particulars and, if it is insolvent, since when."""
    parties: dict[int, Party] = {}
    particulars: dict[int, Particulars] = {}
    for chunk in chunks(members):
        companies = Company.objects.filter(pk__in=listed(chunk))
        for pk, tax_id, name, address, number, cash_basis in raw_rows(
            companies.values_list("pk", "tax_id", "name", "address", "register_number", "cash_basis_vat")
        ):
            parties[pk] = {"tax_id": tax_id, "name": name}
            particulars[pk] = {
                "address": address,
                "register_number": number,
                "cash_basis_vat": bool(cash_basis),
            }
    return parties, particulars, {pk: day.isoformat() for pk, day in opening_dates().items()}


def _balances_left(legs: Iterable[LegTerms]) -> dict[int, list[int]]:
    """By leg. The lines were read before posting, and circuits that share an invoice lower it in turn."""
    lowered: dict[int, int] = defaultdict(int)
    left = {}
    for leg in legs:
        for line in leg.lines:
            lowered[line.invoice] += line.amount
        left[leg.pk] = [line.open_amount - lowered[line.invoice] for line in leg.lines]
    return left


def _mandate_capacities(members: set[int]) -> dict[tuple[int, int], str]:
    """By (person, company), from their active mandate or, if it has been revoked since, their last."""
    held = Mandate.objects.filter(state__in=[Mandate.State.ACTIVE, Mandate.State.REVOKED])
    rows = held.order_by("-state", "pk").values_list("user", "company", "judicial_administrator")
    return {
        (person, company): (Capacity.JUDICIAL_ADMINISTRATOR if judicial else Capacity.APPROVER).value
        for chunk in chunks(members)
        for person, company, judicial in rows.filter(company__in=listed(chunk))
    }


def _capacity(leg: LegTerms, by_mandate: Mapping[tuple[int, int], str]) -> str:
    if leg.latest is None or leg.latest.actor is None or leg.latest.channel == Approval.Channel.SIMULATED:
        return ""
    if leg.latest.channel == Approval.Channel.PAPER:
        return Capacity.MINISTRY.value
    return by_mandate.get((leg.latest.actor, leg.debtor), Capacity.MINISTRY.value)


def _signatures(ids: set[int | None]) -> dict[int | None, str]:
    return {user.pk: user.signature for user in User.objects.filter(pk__in=[pk for pk in ids if pk])}


def _new_codes(count: int) -> Iterator[str]:
    """Each of eighty random bits, in letters and the digits 2 to 7."""
    text = secrets.token_bytes(count * _CODE_LENGTH).translate(_CODE_LETTERS).decode()
    return (text[at : at + _CODE_LENGTH] for at in range(0, len(text), _CODE_LENGTH))
