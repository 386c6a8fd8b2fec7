import json
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from clearing import jobs
from clearing.debts.exclusions import set_partner_excluded
from clearing.models import Job, Mail, Notice
from clearing.offers.simulation import simulate_answers
from clearing.prospects.ranking import RANK, rank_after_rounds, start_ranking
from companies.errors import NotAllowedError
from companies.models import Company
from companies.permissions import SYSTEM
from companies.tax_ids import with_check_digit
from invoices.standing import confirm_invoices, dispute_invoices
from tests import books
from tests.clearing.api.client import Api
from tests.staff_pages import errors_of, signed_in, submit, text_of


def command(*arguments):
    out = StringIO()
    call_command("bring_in", *arguments, "--json", stdout=out)
    return json.loads(out.getvalue())


def test_the_absent_are_ranked_and_can_be_asked_through_every_door(
    alfa, beta, gama, delta, operator, auditor, settings
):
    settings.CLEARING_DEMO = True
    # Gama lets its offer lapse.
    books.owe(alfa, gama, 300_00), books.owe(gama, alfa, 300_00)
    books.run_round()
    simulate_answers(1, silent=[gama.tax_id], deadline=True)
    # Nobody acts for Zeta. Alfa has reported both their invoices.
    zeta = Company.objects.create(tax_id=with_check_digit(970_000_001), name="Zeta <Fictiv> SRL")
    books.owe(zeta, alfa, 900_00, confirmed=False)
    confirm_invoices(SYSTEM, alfa, [books.owe(alfa, zeta, 800_00, confirmed=False).pk])
    # Beta has not confirmed what it owes Alfa. What it disputes does not count.
    books.owe(alfa, beta, 5_000_00), books.owe(beta, alfa, 500_00, confirmed=False)
    dispute_invoices(SYSTEM, beta, [books.owe(beta, alfa, 700_00, confirmed=False).pk], "Wrong")
    # Delta's confirmation would be of no use, since Alfa keeps it out of netting.
    books.owe(alfa, delta, 9_000_00), books.owe(delta, alfa, 9_000_00, confirmed=False)
    set_partner_excluded(alfa.approver, alfa, delta, True)

    client, api = signed_in(operator), Api(operator)
    assert "There is no list yet" in text_of(client.get("/admin/bring-in/"))
    with pytest.raises(NotAllowedError):
        start_ranking(auditor)
    rank_after_rounds()
    assert api.post("prospects/rank/", status=202) == {"computing": True}
    assert "<progress" in text_of(client.post("/admin/bring-in/rank/", follow=True))
    jobs.run_due(RANK)
    rank_after_rounds()
    assert Job.objects.filter(kind=RANK).count() == 1

    [listed] = api.get("prospects/")["results"]
    assert [
        (p["company"]["tax_id"], p["reason"], p["unlocks"], p["waiting"]) for p in listed["prospects"]
    ] == [
        (zeta.tax_id, "unclaimed", "1600.00", "1700.00"),
        (beta.tax_id, "unconfirming", "1000.00", "500.00"),
        (gama.tax_id, "silent", "600.00", "600.00"),
    ]
    assert command()["lists"] == [{key: value for key, value in listed.items() if key != "made_at"}]
    assert listed["together"] == "3200.00"

    invite = f"/admin/bring-in/{zeta.pk}/remind/"
    assert "email" in errors_of(submit(client, invite))
    with pytest.raises(CommandError, match="Nobody acts for this company"):
        command("--remind", zeta.tax_id)
    page = text_of(submit(client, invite, email="office@zeta.example"))
    assert (page.count("Asked on"), "Zeta &lt;Fictiv&gt; SRL" in page) == (1, True)
    assert Mail.objects.filter(to="office@zeta.example").count() == 1
    api.post(f"companies/{beta.tax_id}/remind/")
    command("--remind", gama.tax_id)
    assert Notice.objects.filter(kind=Notice.Kind.MINISTRY_ASKS, company__in=[beta, gama]).count() == 2
    assert "already written" in errors_of(submit(client, f"/admin/bring-in/{beta.pk}/remind/"))["__all__"]
