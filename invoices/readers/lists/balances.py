"""What each row is worth and what is still owed on it, from its amounts, status and kind."""

from collections.abc import Sequence
from typing import NamedTuple, cast

from django.utils.translation import gettext as _

from invoices.money import MAX_AMOUNT, plain
from invoices.readers.fields import AMOUNT_FIELDS, MONEY_FIELDS
from invoices.readers.lists.cells import Cells, Memo
from invoices.readers.lists.conventions import Conventions
from invoices.readers.lists.layout import Layout
from invoices.readers.lists.payments import PaymentRow
from invoices.readers.lists.signs import Amounts, Signs
from invoices.readers.lists.states import RowStates
from invoices.readers.records import Unreadable
from invoices.readers.tables import PricedCell
from invoices.readers.values.amounts import column_of_cents, parse_amount, plain_amount
from invoices.readers.values.currencies import find_currency, parse_currency, split_currency
from invoices.readers.values.statuses import SAGA_REVERSE_CHARGE, find_answer
from invoices.readers.values.text import clean

_DASHES = "-–— \N{NO-BREAK SPACE}"
# Stands for "yes" in a column of amounts paid.
_IN_FULL = MAX_AMOUNT + 1
# A person must look: the credit that reversed it may not be in this file, and a sold claim is another's.
_HOLD_BY_STATUS = {"reversed": "corrected", "assigned": "other_payee"}


class Balances(NamedTuple):
    """Columns of the InvoiceRecord fields of the same names."""

    face: Sequence[int]
    unpaid: Sequence[int | None]
    face_known: Sequence[bool]
    hold: Sequence[str]
    set_off: Sequence[int]
    currency: Sequence[str]


class BalanceReader:
    def __init__(
        self, layout: Layout, conventions: Conventions, default_currency: str, signs: Signs | None = None
    ) -> None:
        self.columns = columns = layout.columns
        self.states = RowStates(layout)
        self.signs = signs if signs and signs.needs_turning else None
        self.conventions = conventions
        self.default_currency = layout.title_currency or default_currency
        self.fields = [field for field in AMOUNT_FIELDS if field in columns]
        self.has_only_amounts = self.fields == ["amount"] and not self.states.says_anything and not self.signs
        # Beside a total in both currencies, these may be given only in lei, or serve only for their sign.
        self.only_in_lei = [
            field
            for field in ("unpaid", "paid", "debit", "credit")
            if "amount" in columns and columns.currencies.get(field) == "RON" and "amount" in columns.in_lei
        ]
        self.header_currencies = frozenset(
            columns.currencies.get(field, "") for field in self.fields if field not in self.only_in_lei
        )
        paid = set(layout.sample_of("paid"))
        self.paid_is_flag = paid <= {"", "0", "1"} and "1" in paid
        self._currency = Memo(self._find_currency)

    def read(self, cells: Cells) -> Balances:
        units: dict[int, set[str]] = {}  # by row, the currencies written beside its amounts
        amounts = {field: self._amounts(cells, field, units) for field in self.fields}
        currencies = cells.recall(self._currency, "currency")
        for row, written in units.items():
            currencies[row] = self._currency[cells["currency"][row], *written]
        count = cells.count
        if self.has_only_amounts and None not in (faces := amounts["amount"]):
            return Balances(
                face=cast(Sequence[int], faces),
                unpaid=[None] * count,
                face_known=[True] * count,
                hold=[""] * count,
                set_off=[0] * count,
                currency=currencies,
            )
        for field in {"unpaid", "paid"}.intersection(self.only_in_lei):
            amounts[field] = self._from_lei(cells, field, amounts, currencies)
        if self.columns.is_saga and "vat" in amounts:  # under reverse charge, the VAT is not the supplier's
            pairs = zip(amounts["vat"], cells["kind"], strict=True)
            amounts["vat"] = [0 if kind.strip() == SAGA_REVERSE_CHARGE else vat for vat, kind in pairs]
        kinds = self.states.kinds(cells)
        if self.signs:
            amounts, kinds = self.signs.turn(cells, amounts, kinds)
        # By position, for speed: the arguments of `_balance` are MONEY_FIELDS in their order.
        columns = (amounts.get(field) or [None] * count for field in MONEY_FIELDS)
        try:
            balances = map(_balance, *columns, self.states.statuses(cells), kinds)
            face, unpaid, face_known, hold, set_off = zip(*balances, strict=True)
        except PaymentRow as payment:
            payment.currency = currencies[0]  # it is looked at only once its row has been read alone
            payment.is_signed = self.signs is not None
            raise
        return Balances(
            face=face, unpaid=unpaid, face_known=face_known, hold=hold, set_off=set_off, currency=currencies
        )

    def _from_lei(
        self, cells: Cells, field: str, amounts: Amounts, currencies: list[str]
    ) -> list[int | None]:
        """Nothing and everything are the same in any currency. A part would need a rate."""
        totals_in_lei = self._column(cells, "amount", self.columns.in_lei["amount"], {})
        converted = []
        for part, total, in_lei, currency in zip(
            amounts[field], amounts["amount"], totals_in_lei, currencies, strict=True
        ):
            if part and currency != "RON" and abs(part) != abs(in_lei or 0):
                with cells.naming(field):
                    raise Unreadable(
                        _("The invoice is in %(currency)s, but what is left of it is given only in lei.")
                        % {"currency": currency}
                    )
            converted.append(
                abs(total or 0) * (1 if part > 0 else -1) if part and currency != "RON" else part
            )
        return converted

    def _amounts(self, cells: Cells, field: str, units: dict[int, set[str]]) -> Sequence[int | None]:
        if field in self.columns.more:
            parts = [self._column(cells, field, index, units) for index in self.columns.all_of(field)]
            # An aged list leaves every column of a paid invoice empty.
            nothing = 0 if field == "unpaid" and "amount" in self.columns else None
            return [
                nothing if set(row) == {None} else sum(filter(None, row)) for row in zip(*parts, strict=True)
            ]
        amounts = self._column(cells, field, self.columns.index[field], units)
        if field not in self.columns.in_lei or all(amounts):
            return amounts
        # Lists with a column for foreign currency leave it empty, or at zero, for invoices in lei.
        twin = self.columns.in_lei[field]
        return [
            self._amount(field, twin, cell, set())
            if not amount and self._currency[currency] == "RON" and cell.strip()
            else amount
            for amount, currency, cell in zip(amounts, cells["currency"], cells.by_index[twin], strict=True)
        ]

    def _column(
        self, cells: Cells, field: str, index: int, units: dict[int, set[str]]
    ) -> Sequence[int | None]:
        column = cells.by_index[index]
        if not cells.layout.table.separator and PricedCell in set(map(type, column)):
            for row, cell in enumerate(column):
                if isinstance(cell, PricedCell):
                    units.setdefault(row, set()).add(cell.currency)
        if cents := column_of_cents(column):
            return cents
        is_flag = field == "paid" and self.paid_is_flag
        amounts = [plain_amount(cell) if cell and not (is_flag and cell == "1") else None for cell in column]
        with cells.naming(field):
            for row, cell in enumerate(column):
                if cell and amounts[row] is None:
                    amounts[row] = self._amount(field, index, cell, units.setdefault(row, set()))
        return amounts

    def _amount(self, field: str, index: int, cell: str, units: set[str]) -> int | None:
        figures, _space, unit = cell.rpartition(" ")
        if (currency := find_currency(unit)) and (amount := plain_amount(figures)) is not None:
            units.add(currency)
            return amount
        text = clean(cell)
        if not text:
            return None
        if field == "paid" and ((text == "1" and self.paid_is_flag) or text.isalpha()):
            answer = find_answer(text)
            if answer is not None:
                return _IN_FULL if answer else 0
        if text.strip(_DASHES) != text and not split_currency(text)[0].strip(_DASHES):
            return None if field in ("amount", "net") else 0  # the accounting format's zero
        written = parse_amount(cell)
        units.add(written.currency)
        return written.minor(self.conventions.decimal(index, cell, written) if written.is_ambiguous else "")

    def _find_currency(self, cell: str, *written: str) -> str:
        stated = parse_currency(text) if (text := clean(cell).strip(_DASHES)) else ""
        codes = sorted({stated, *written, *self.header_currencies} - {""})
        if len(codes) > 1:
            raise Unreadable(
                _("The row is in both %(first)s and %(second)s. Give its amounts in the invoice’s currency.")
                % {"first": codes[0], "second": codes[1]}
            )
        return codes[0] if codes else self.default_currency


def _balance(
    face: int | None,
    net: int | None,
    vat: int | None,
    paid: int | None,
    unpaid: int | None,
    set_off: int | None,
    status: str,
    kind: str,
) -> tuple[int, int | None, bool, str, int]:
    if net is not None:
        face = net + (vat or 0)
    face_known = face is not None
    if face is None:
        face = unpaid
    if face is None:
        raise Unreadable(_("The amount is missing."))
    if kind != "invoice" and kind != "credit" and kind != "void" and (kind != "refund" or face > 0):
        is_used_up = status in ("paid", "cleared") and unpaid is None
        raise PaymentRow(
            0 if is_used_up else face if unpaid is None else unpaid, is_certain=kind != "unknown"
        )
    if unpaid is None and paid is not None:
        unpaid = 0 if abs(paid) == _IN_FULL else face - paid
    if status == "cleared" and (unpaid is None or not face_known):
        unpaid = 0
    if status == "paid":
        if unpaid and face_known:
            raise Unreadable(
                _("The status says that the invoice is paid, but %(unpaid)s is unpaid.")
                % {"unpaid": plain(unpaid)}
            )
        unpaid = 0
    if status == "partial" and unpaid is None:
        raise Unreadable(_("The invoice is partly paid, but the file does not say how much is left to pay."))
    if unpaid and not min(face, 0) <= unpaid <= max(face, 0):
        raise Unreadable(
            _("The unpaid amount, %(unpaid)s, is not between zero and the invoice’s total, %(total)s.")
            % {"unpaid": plain(unpaid), "total": plain(face)}
        )
    if abs(face) > MAX_AMOUNT:
        raise Unreadable(_("%(value)s is too large for an invoice.") % {"value": plain(face)})
    if set_off and not 0 < set_off <= abs(face) - abs(unpaid or 0):
        raise Unreadable(_("The amount set off does not fit the invoice’s total and unpaid amount."))
    if kind == "credit" and face > 0:
        face, unpaid = -face, unpaid and -unpaid
    hold = _HOLD_BY_STATUS.get(status, "") if face > 0 else ""
    return face, unpaid, face_known, hold, set_off or 0
