import uuid
from datetime import timedelta

import pytest
from django.utils import timezone

from companies.errors import NotAllowedError, RuleError
from companies.permissions import SYSTEM
from invoices.payments import record_payment, reverse_payment
from tests.books import fresh, owe


def test_a_repeated_payment_has_one_effect(alfa, beta):
    invoice, key = owe(alfa, beta, 100_00), uuid.uuid4()
    first, second = (record_payment(alfa.approver, alfa, invoice, 100_00, key=key) for _twice in "12")
    assert (first, fresh(invoice).open_amount) == (second, 0)
    with pytest.raises(RuleError, match="another payment"):
        record_payment(alfa.approver, alfa, invoice, 1_00, key=key)


@pytest.mark.parametrize(
    ("amount", "days", "code"), [(0, 0, "amount"), (100_01, 0, "over_open"), (1, 1, "date")]
)
def test_an_impossible_payment_is_refused(alfa, beta, amount, days, code):
    invoice = owe(alfa, beta, 100_00)
    with pytest.raises(RuleError) as refusal:
        record_payment(SYSTEM, alfa, invoice, amount, paid_on=timezone.localdate() + timedelta(days))
    assert (refusal.value.code, fresh(invoice).open_amount) == (code, 100_00)


def test_only_its_author_reverses_a_payment_and_only_once(alfa, beta):
    invoice = owe(alfa, beta, 100_00)
    entry = record_payment(SYSTEM, alfa, invoice, 40_00)
    with pytest.raises(NotAllowedError):
        reverse_payment(beta.approver, beta, entry)
    reverse_payment(alfa.approver, alfa, entry)
    reverse_payment(alfa.approver, alfa, entry)
    assert [each.amount for each in invoice.entries.order_by("pk")] == [40_00, -40_00]
    assert fresh(invoice).open_amount == 100_00


def test_a_set_off_is_not_reversed_as_a_payment(ring, settled):
    with pytest.raises(RuleError):
        reverse_payment(SYSTEM, None, ring[0].entries.get())


def test_a_circuit_stands_until_a_payment_undercuts_it(ring, circuit, alfa):
    record_payment(SYSTEM, alfa, ring[0], 9_000_00)
    assert fresh(circuit).state == "proposed"
    record_payment(SYSTEM, alfa, ring[0], 1)
    assert (fresh(circuit).state, [fresh(invoice).reserved for invoice in ring]) == ("void", [0, 0, 0])
