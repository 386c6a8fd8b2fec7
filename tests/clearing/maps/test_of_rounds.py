from datetime import timedelta

import pytest
import time_machine
from django.utils import timezone

from clearing import jobs
from clearing.circuits.approvals import refuse_circuit
from clearing.maps.of_rounds import DRAW, keep_latest_ready, request_map
from clearing.models import Job
from clearing.rounds import discard_round
from companies.errors import NotAllowedError, RuleError
from tests import books
from tests.staff_pages import signed_in, text_of


def test_a_map_is_drawn_in_the_background_and_follows_its_round(
    ring, alfa, beta, delta, auditor, monkeypatch
):
    client = signed_in(auditor)
    assert "Start one to see it" in text_of(client.get("/admin/map/"))
    books.owe(delta, alfa, 500_00, currency="EUR")
    round_ = books.run_round()
    circuit, look_up = round_.circuits.get(), f"/admin/map/{round_.pk}/companies/"

    assert 'hx-trigger="load"' in text_of(client.get("/admin/map/"))
    client.post("/admin/map/")
    keep_latest_ready()
    assert Job.objects.filter(kind=DRAW).count() == 1
    assert "<progress" in text_of(client.get("/admin/map/"))
    jobs.run_due(DRAW)
    before, after = client.get("/admin/map/").context["map"].sides
    assert (before.debt, before.components) == ("80,000.00\xa0RON", [("1", "3", "80,000.00")])
    assert (after.debt, after.change, after.components) == ("11,000.00\xa0RON", "−69,000.00 (86.2%)", [])
    assert client.get("/admin/map/?currency=EUR").context["map"].sides[1].debt == "500.00\xa0EUR"

    def found(text):
        return [each["name"].split()[0] for each in client.get(look_up, {"q": text}).json()["companies"]]

    assert (found("FÍCTIV"), found(f"RO {beta.tax_id}"), found("Delta")) == (
        ["Alfa", "Beta", "Gama"],
        ["Beta"],
        [],
    )
    monkeypatch.setattr("clearing.maps.look_up.MOST_FOUND", 2)
    assert (found("fictiv"), client.get(look_up, {"q": "fictiv"}).json()["more"]) == (["Alfa", "Beta"], True)
    own = client.get(look_up, {"company": alfa.tax_id}).json()
    assert [(each["name"], each["amount"]) for each in own["circuits"]] == [
        (str(circuit), "23,000.00\xa0RON")
    ]
    assert (own["companies"][0]["owes"], own["companies"][0]["components"]) == (
        ["32,000.00", "9,000.00"],
        [1, 0],
    )
    assert client.get(look_up, {"company": alfa.tax_id, "skip": "9" * 30}).json()["circuits"] == []

    refuse_circuit(alfa.approver, alfa, circuit.pk)
    assert "have changed since this map was drawn" in text_of(client.get("/admin/map/"))
    with time_machine.travel(timezone.now() + timedelta(minutes=11)):
        keep_latest_ready()
        jobs.run_due(DRAW)
    page = client.get("/admin/map/")
    assert (page.context["is_up_to_date"], page.context["map"].sides[1].debt) == (True, "80,000.00\xa0RON")


@pytest.mark.brings_own_database
def test_only_the_ministry_gets_a_map_and_only_of_a_plan(ring, alfa, operator):
    round_ = books.run_round(publish=False)
    with pytest.raises(NotAllowedError):
        request_map(alfa.approver, round_)
    request_map(operator, round_)
    jobs.run_due(DRAW)
    discard_round(operator, round_)
    keep_latest_ready()
    assert not round_.maps.exists()
    with pytest.raises(RuleError, match="no plan"):
        request_map(operator, round_)
    assert signed_in(operator).get(f"/admin/map/{round_.pk}/").status_code == 404
