import pytest
from django.urls import reverse

from clearing.models import Approval, Circuit, Order, PartnerExclusion, Reversal
from companies.admin.pages import list_url, url_of
from tests import books
from tests.books import fresh
from tests.staff_pages import act, errors_of, signed_in, submit, text_of


def on_paper(user, circuit, company, **values):
    url = reverse(
        "admin:clearing_circuit_paper", args=[circuit.pk, circuit.legs.get(debtor=company).position]
    )
    return submit(signed_in(user), url, **{"note": "Signed by the director"} | values)


def test_the_drawing_has_every_member(auditor, circuit, ring):
    page = text_of(signed_in(auditor).get(url_of(circuit)))
    assert page.count("<circle") == page.count("<polygon") == 3
    assert all(invoice.number in page for invoice in ring)


def test_an_answer_on_paper_is_marked_and_can_be_withdrawn(operator, circuit, alfa):
    assert "note" in errors_of(on_paper(operator, circuit, alfa, decision="accepted", note=" "))
    page = text_of(on_paper(operator, circuit, alfa, decision="accepted"))
    assert "On paper, recorded by the ministry" in page
    assert fresh(circuit).accepted_count == 1
    on_paper(operator, circuit, alfa, decision="withdrawn")
    assert fresh(circuit).accepted_count == 0
    assert set(Approval.objects.values_list("channel", "actor")) == {("paper", operator.pk)}


def test_a_refusal_on_paper_can_name_a_partner(operator, circuit, alfa, beta):
    on_paper(operator, circuit, alfa, decision="refused", grounds=f"partner-{beta.pk}")
    assert fresh(circuit).state == "refused"
    assert PartnerExclusion.objects.get(company=alfa).partner == beta


def test_a_refusal_on_paper_can_name_only_its_own_invoice(operator, circuit, alfa, ring):
    assert "grounds" in errors_of(
        on_paper(operator, circuit, alfa, decision="refused", grounds=f"invoice-{ring[1].pk}")
    )
    on_paper(operator, circuit, alfa, decision="refused", grounds=f"invoice-{ring[0].pk}")
    assert fresh(ring[0]).state == "disputed"


def test_a_whole_filtered_list_can_be_countersigned(supervisor, circuit):
    books.accept_by_all(circuit)
    client, url = signed_in(supervisor), list_url(Circuit, state__exact="accepted")
    selection = {"action": "countersign_selected", "select_across": 1, "_selected_action": circuit.pk}
    seen = client.post(url, selection | {"index": 0}).context["form"]["seen"].value()
    client.post(url, selection | {"confirmed": 1, "seen": seen})
    assert fresh(circuit).state == "settled"


def test_a_reversal_takes_a_reason_and_a_second_person(supervisor, settled, ring):
    assert "reason" in errors_of(act(supervisor, settled, "reverse"))
    act(supervisor, settled, "reverse", reason="Forged signature")
    reversal = Reversal.objects.get()
    assert "A second person" in text_of(act(supervisor, reversal, "approve"))
    assert fresh(settled).state == "settled"

    second = books.make_staff("supervisor", "second@ministry.example")
    assert text_of(act(second, reversal, "approve")).count(">Void<") == 3
    assert fresh(ring[0]).open_amount == 32_000_00


def test_a_declined_reversal_can_be_asked_for_again(supervisor, settled):
    act(supervisor, settled, "reverse", reason="By mistake")
    assert "Ask to reverse" in text_of(act(supervisor, Reversal.objects.get(), "decline"))
    assert fresh(settled).state == "settled"


def test_minutes_and_orders_exist_once_settled(auditor, circuit):
    client = signed_in(auditor)
    assert client.get(url_of(circuit, "minutes")).status_code == 404
    books.settle(circuit)
    for url in (url_of(circuit, "minutes"), url_of(Order.objects.first(), "pdf")):
        assert client.get(url).content.startswith(b"%PDF")


@pytest.mark.parametrize(("model", "found"), [(Circuit, 1), (Order, 1), (Approval, 1)])
def test_lists_are_searched_by_member(auditor, settled, alfa, delta, model, found):
    client = signed_in(auditor)
    for text, expected in (("ALFA", found), (alfa.tax_id, found), (f"RO {alfa.tax_id}", found), ("delta", 0)):
        assert client.get(list_url(model, q=text)).context["cl"].result_count == expected
