import csv
import io

from clearing.circuits.proposals import propose_set_off
from tests import books
from tests.clearing.documents.papers import owe_each_other
from tests.clearing.portal.visits import client_of, get, post


def exported(response):
    return list(csv.DictReader(io.StringIO(b"".join(response).decode("utf-8-sig"))))


def test_lists_sort_by_every_column_and_export_what_is_ticked(alfa, beta, gama, delta, settled):
    owe_each_other(alfa, delta, 40_000_00)
    small = propose_set_off(alfa.approver, alfa, delta, "RON", 100_00)
    books.settle(propose_set_off(alfa.approver, alfa, delta, "RON", 30_000_00))
    notes = [books.owe(alfa, beta, -5_00), books.owe(gama, alfa, -7_00)]
    for rows in (f"{alfa.tax_id},{beta.tax_id},N1,2026-03-01,1.00", "wrong,,,,"):
        books.upload(f"debtor,creditor,number,issue_date,amount\n{rows}\n", alfa)
    client = client_of(alfa.approver)

    def listed(name, value, sort=""):
        return [value(row) for row in client.get(f"/c/{alfa.tax_id}/{name}/", {"sort": sort}).context["page"]]

    assert listed("invoices", lambda row: row.open_amount) == [10_000_00, 10_000_00, 9_000_00, 2_000_00]
    assert listed("invoices", lambda row: row.partner_name[0], "-partner") == list("GDDB")
    assert listed("invoices", lambda row: row.partner_name[0], "payable")[:2] == list("BD")
    assert listed("circuits", lambda leg: leg.circuit_id, "no such column") == [small.pk]
    assert listed("orders", lambda order: order.leg.circuit.amount) == [30_000_00, 23_000_00]
    assert listed("orders", lambda order: order.leg.creditor, "supplier") == [beta, delta]
    assert listed("partners", str) == [delta.name, beta.name, gama.name]
    assert listed("partners", str, "receivable") == [beta.name, gama.name, delta.name]
    assert listed("credits", lambda note: note) == notes[::-1]
    assert listed("imports", lambda batch: batch.accepted, "-accepted") == [1, 0]
    for name in ("invoices", "circuits", "orders", "partners", "credits", "imports"):
        first = client.get(f"/c/{alfa.tax_id}/{name}/", {"stage": "all"})
        for heading in first.context["sorting"].headings:
            page = client.get(f"/c/{alfa.tax_id}/{name}/{heading.link}").context["page"]
            assert set(page) == set(first.context["page"]), (name, heading)

    circuits = exported(get(alfa, "circuits", stage="all", export="csv"))
    assert [row["Amount"] for row in circuits] == ["30000.00", "23000.00", "100.00"]
    [partner] = exported(get(alfa, "partners", export="csv", ids=[beta.pk, alfa.pk]))
    assert (partner["Tax id"], partner["You owe"]) == (beta.tax_id, "9000.00")
    own, foreign = alfa.orders.earliest("pk"), beta.orders.get()
    assert [
        row["Order"] for row in exported(get(alfa, "orders", export="csv", ids=[own.pk, foreign.pk]))
    ] == [str(own)]
    assert len(exported(get(alfa, "credit_notes", export="csv", ids=notes[0].pk))) == 1
    ticked = [alfa.payables.earliest("pk").pk, beta.payables.get().pk]
    assert len(exported(post(alfa, "invoices_export", "csv", ids=ticked))) == 1
    assert get(alfa, "circuits_accept", ids=[settled.pk]).context["shown"] == ""
    assert get(alfa, "circuits_accept", ids=[small.pk]).context["shown"] == str(small.pk)
