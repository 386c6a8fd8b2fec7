from datetime import date, timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from companies.errors import NotAllowedError, RuleError
from companies.importing import import_companies, read_register
from companies.models import Company, StoredFile
from companies.permissions import SYSTEM
from companies.records import set_details
from companies.status import set_status
from companies.tax_ids import with_check_digit
from invoices.readers import read_table
from tests.books import fresh
from tests.staff_pages import act, errors_of, signed_in

NEW = with_check_digit(970_001)
HEADERS = ["CUI", "Denumire", "Adresă", "Nr. Reg. Com.", "Capital de stat", "TVA la încasare"]


def read(*rows):
    return read_register(enumerate([HEADERS, *rows], 1))


def enter(register):
    return import_companies(SYSTEM, register, StoredFile.pack("list.csv", b""))


def details(company):
    return [getattr(fresh(company), name) for name in Company.DETAILS]


def test_an_operator_changes_the_details_and_an_auditor_does_not(alfa, operator, auditor):
    act(
        operator, alfa, "details", address="Str. Fictivă 1", register_number="J99/1/2020", state_owned="false"
    )
    assert details(alfa) == ["Str. Fictivă 1", "J99/1/2020", False, None]
    with pytest.raises(NotAllowedError):
        set_details(auditor, alfa, address="")
    with pytest.raises(RuleError, match="at most 300"):
        set_details(operator, alfa, address="x" * 301)


def test_the_import_brings_details_and_an_empty_cell_keeps_them(alfa):
    set_details(SYSTEM, alfa, address="Str. Veche 1", cash_basis_vat=True)
    register = read(
        [alfa.tax_id, "", "", "J99/1/2020", "nu", ""], [NEW, "Nou SRL", "Str. Nouă 2", "", "", "Da"]
    )
    register.compare()
    assert [len(row.diff) for row in register.diff(10)] == [7, 7]
    enter(register)
    assert details(alfa) == ["Str. Veche 1", "J99/1/2020", False, True]
    assert details(Company.objects.get(tax_id=NEW)) == ["Str. Nouă 2", "", None, True]

    enter(read_register(enumerate([HEADERS[:2], [NEW, "Alt Nume SRL"]])))
    assert details(Company.objects.get(name="Alt Nume SRL")) == ["Str. Nouă 2", "", None, True]


def test_a_bad_detail_is_named_with_its_row():
    rows = [[NEW, "A", "", "", "maybe", ""], [NEW, "A", "x" * 301], [NEW, "A", "Here"], [NEW, "A", "There"]]
    assert read(*rows).problems == [
        (2, "The column “state capital” takes yes, no or nothing."),
        (3, "The column “address” takes at most 300 characters."),
        (5, f"The tax id {NEW} stands higher up with another value for “address”."),
    ]


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
def test_exported_details_come_back_through_the_import(alfa, operator, extension):
    set_details(SYSTEM, alfa, address="Str. Fictivă 1", state_owned=False, cash_basis_vat=True)
    export = signed_in(operator).post(reverse("admin:companies_company_export"), {"format": extension})
    content = export.getvalue()
    Company.objects.update(address="", state_owned=None, cash_basis_vat=None)
    enter(read_register(read_table(content, f"companies.{extension}")))
    assert details(alfa) == ["Str. Fictivă 1", "", False, True]


def test_an_insolvency_without_a_date_is_assumed_to_open_today_until_it_is_given(alfa, supervisor):
    set_status(supervisor, alfa, Company.Status.INSOLVENT, "Court decision")
    assert Company.objects.without_opening_date().get().insolvent_since == timezone.localdate()

    tomorrow = timezone.localdate() + timedelta(1)
    assert (
        "future"
        in errors_of(act(supervisor, alfa, "opening_date", insolvent_since=tomorrow))["insolvent_since"]
    )
    act(supervisor, alfa, "opening_date", insolvent_since="2026-05-04")
    assert not Company.objects.without_opening_date()

    set_status(supervisor, alfa, Company.Status.SUSPENDED, "An inquiry")
    set_status(supervisor, alfa, Company.Status.INSOLVENT, "The inquiry has ended")
    assert fresh(alfa).insolvent_since == date(2026, 5, 4)
    set_status(supervisor, alfa, Company.Status.ACTIVE)
    assert fresh(alfa).insolvent_since is None


def test_only_an_insolvency_takes_an_opening_date(alfa, supervisor):
    form = {"reason": "Court decision", "insolvent_since": "2026-05-04"}
    assert "insolvent_since" in errors_of(act(supervisor, alfa, "change_status", status="suspended", **form))
    act(supervisor, alfa, "change_status", status="insolvent", **form)
    assert (fresh(alfa).insolvent_since, alfa.insolvency_date_assumed) == (date(2026, 5, 4), False)
