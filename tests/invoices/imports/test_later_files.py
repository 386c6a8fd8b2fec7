"""What a file may say of an invoice that the books have already met."""

import pytest

from companies.models import Company
from companies.permissions import SYSTEM
from invoices.credits import withdraw_credit
from invoices.models import CreditNote
from invoices.standing import release_holds, withdraw_invoices
from tests.books import fresh, import_csv, owe
from tests.invoices.lists import STRANGER, booked, listing, open_amounts, row


def with_status(*lines):
    rows = [
        f"{a.tax_id},{b.tax_id},{number},2026-03-01,{amount},{status}"
        for a, b, number, amount, status in lines
    ]
    return "\n".join(["debtor,creditor,number,issue_date,amount,status", *rows])


@pytest.mark.parametrize(
    ("status", "hold"), [("Anulata", "cancelled"), ("Stornata", "corrected"), ("Cesionata", "other_payee")]
)
def test_a_later_list_holds_an_invoice_until_the_ministry_releases_it(
    ring, circuit, alfa, beta, status, hold
):
    text = with_status((alfa, beta, ring[0].number, "32000.00", status))
    assert import_csv(text, beta).counts == {"holds": 1}
    assert (fresh(ring[0]).hold, ring[0].state, fresh(circuit).state) == (hold, "held", "void")
    release_holds(SYSTEM, [ring[0].pk])
    import_csv(text, beta)
    assert fresh(ring[0]).state == "confirmed"


def test_a_hold_in_a_second_row_of_the_import_counts(alfa, beta):
    import_csv(with_status((alfa, beta, "F1", "10.00", ""), (alfa, beta, "F1", "10.00", "Stornata")), beta)
    assert booked("F1").state == "held"


def test_a_cancelled_row_touches_no_other_invoice(alfa, beta, delta):
    owe(alfa, beta, 10_00, number="F1")
    rows = [(alfa, beta, "F1", "12.00", "Anulata"), (alfa, beta, "F2", "5.00", "Anulata")]
    assert import_csv(with_status(*rows, (alfa, beta, "F3", "?", "Anulata")), beta).counts == {"cancelled": 2}
    assert import_csv(with_status((alfa, beta, "F1", "10.00", "Anulata")), delta).counts == {"cancelled": 1}
    assert (open_amounts(), booked("F1").state) == ({"F1": 10_00}, "confirmed")


def test_an_e_invoice_does_not_bring_back_what_the_same_company_listed_as_paid(alfa, beta):
    import_csv(listing(row(alfa, beta, "F1", "119.00", "0.00")), beta)
    silent = listing(row(alfa, beta, "F1", "119.00"))
    assert (import_csv(silent, beta).counts, open_amounts()) == ({"nothing_owed": 1}, {})
    # The debtor's word must not keep the creditor's invoice out, nor the other way round.
    assert import_csv(silent, alfa).counts == {"new": 1}


def test_a_withdrawn_invoice_comes_back_only_corrected_or_by_hand(alfa, beta):
    text = listing(row(alfa, beta, "F1", "100.00"), row(alfa, beta, "F2", "100.00"))
    import_csv(text, vouch=True)
    withdraw_invoices(SYSTEM, beta, [booked("F1").pk, booked("F2").pk], "Issued in error")
    assert (import_csv(text, vouch=True).counts, open_amounts()) == ({"withdrawn": 2}, {})
    import_csv(listing(row(alfa, beta, "F1", "90.00")), vouch=True)
    owe(alfa, beta, 100_00, number="F2")
    assert open_amounts() == {"F1": 90_00, "F2": 100_00}


def test_more_unpaid_than_the_total_is_a_conflict_and_no_payment(alfa, beta):
    import_csv(
        f"debtor,creditor,number,issue_date,unpaid\n{alfa.tax_id},{beta.tax_id},F1,2026-03-01,9000.00", beta
    )
    assert import_csv(listing(row(alfa, beta, "F1", "1000.00")), alfa, valid_only=True).counts == {
        "conflict": 1
    }


def test_the_issuer_can_withdraw_a_credit_that_its_debtor_reported(alfa, beta):
    owe(alfa, beta, 100_00, number="F1")
    import_csv(listing(row(alfa, beta, "S1", "-100.00", credits="F1")), alfa)
    withdraw_credit(beta.approver, beta, CreditNote.objects.get())
    assert open_amounts() == {"F1": 100_00}


def test_registering_companies_includes_those_that_a_partner_named_first(alfa):
    import_csv(listing(row(STRANGER, alfa, "F1", "1.00")), alfa)
    import_csv(listing(row(STRANGER, alfa, "F2", "1.00")), vouch=True, create_companies=True)
    assert Company.objects.get(tax_id=STRANGER).status == "active"
