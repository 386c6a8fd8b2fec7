from django.contrib.auth.models import Permission

from clearing.circuits.approvals import accept_circuit
from companies.admin.pages import url_of
from invoices.standing import dispute_invoices
from tests import books
from tests.staff_pages import signed_in, text_of


def test_a_company_s_debts_partners_answers_and_what_waits_for_it(auditor, circuit, alfa, beta, gama, delta):
    books.owe(alfa, delta, 400_00, confirmed=False)
    books.owe(delta, alfa, 9_00, currency="EUR")
    dispute_invoices(alfa.approver, alfa, [books.owe(alfa, beta, 100_00).pk], "Never delivered")
    for member in (beta, gama):
        accept_circuit(member.approver, member, circuit.pk)
    client = signed_in(auditor)

    page = client.get(url_of(alfa))
    shown = page.context
    assert (shown["sums"]["owes"], shown["sums"]["is_owed"], shown["net"]) == (
        32_500_00,
        25_000_00,
        -7_500_00,
    )
    assert [(row["company"], row["owes"], row["is_owed"]) for row in shown["partners"]] == [
        (beta, 32_100_00, 0),
        (gama, 0, 25_000_00),
        (delta, 400_00, 0),
    ]
    assert [(row.number, row.amount) for row in shown["held_up"]] == [
        (1, 69_000_00),
        (1, 400_00),
        (1, 100_00),
    ]
    assert [client.get(row.url).context["cl"].result_count for row in shown["held_up"]] == [1, 1, 1]
    assert "would clear 69,000.00 RON wait for this company alone" in text_of(page)
    assert "Waiting for its answer" in text_of(page)
    assert client.get(url_of(alfa), {"currency": "EUR"}).context["net"] == 9_00

    accept_circuit(alfa.approver, alfa, circuit.pk)
    books.settle(circuit)
    shown = client.get(url_of(alfa)).context
    assert (shown["sums"]["owes"], shown["sums"]["owes_set_off"], shown["net"]) == (
        9_500_00,
        23_000_00,
        -7_500_00,
    )
    assert [(part.label, part.value) for part in shown["answers"]] == [("Accepted", 1)]

    registrar = books.make_user("registrar@ministry.example", is_staff=True)
    registrar.user_permissions.add(Permission.objects.get(codename="view_company"))
    assert "RON" not in text_of(signed_in(registrar).get(url_of(alfa)))
