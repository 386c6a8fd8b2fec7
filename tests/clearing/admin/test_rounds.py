import uuid
from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from clearing import jobs
from clearing.admin import selections
from clearing.jobs import health
from clearing.models import Approval, Circuit, Notice, Round
from clearing.rounds.deadlines import on_working_day
from companies.admin.pages import list_url, url_of
from netting_engine import registry
from netting_engine.optimizers.greedy import Greedy
from tests import books
from tests.books import fresh
from tests.staff_pages import act, errors_of, signed_in, submit, text_of

QUICK = {"scc": "tarjan", "finder": "networkx", "optimizer": "greedy"}


def start(user, **values):
    return submit(signed_in(user), reverse("admin:clearing_round_start"), **QUICK | values)


@pytest.fixture
def two_rings(ring, alfa, delta):
    """The paper's three, and Alfa with Delta over 500.00."""
    books.owe(alfa, delta, 500_00)
    books.owe(delta, alfa, 700_00)


@pytest.fixture
def review(two_rings):
    return books.run_round(publish=False)


@pytest.fixture
def published(two_rings):
    return books.run_round()


def test_the_form_describes_every_installed_backend(operator):
    page = text_of(signed_in(operator).get(reverse("admin:clearing_round_start")))
    for stage in registry.STAGES:
        for name in registry.names(stage):
            assert f"<b>{name}</b>" in page
    assert "Kosaraju&#x27;s algorithm" in page
    assert "settled length (now 8)" in page


class Thrifty(Greedy):
    """A third party's <own> words."""


def test_a_plugin_describes_itself(operator, monkeypatch):
    monkeypatch.setitem(registry._configured, "optimizer", {"thrifty": f"{__name__}:Thrifty"})
    page = text_of(signed_in(operator).get(reverse("admin:clearing_round_start")))
    assert "<b>thrifty</b> A third party&#x27;s &lt;own&gt; words." in page


def test_the_form_stores_its_settings_once_however_often_it_is_sent(operator, ring):
    chosen = {"objective": "likely", "min_amount": "1,234.50", "due_by": "2026-05-01", "currency": "RON"}
    key = uuid.uuid4()
    for _click in range(2):
        start(operator, key=key, max_length=4, approval_days=9, time_limit=30, **chosen)
    options = Round.objects.get(started_by=operator).options
    assert options == options | chosen | {
        "min_amount": 123450,
        "max_length": 4,
        "approval_days": 9,
        "time_limit": 30,
    }


def test_the_papers_rule_doubles_the_commonest_settled_length(operator, settled):
    start(operator, max_length="")
    assert Round.objects.latest("pk").options["max_length"] == 6


@pytest.mark.parametrize(
    ("name", "junk"),
    [
        ("max_length", "13"),
        ("min_amount", "0"),
        ("gap", "nan"),
        ("finder", "os.system"),
        ("due_by", "2026-02-30"),
    ],
)
def test_a_wrong_setting_is_refused_beside_its_field(operator, name, junk):
    assert list(errors_of(start(operator, **{name: junk}))) == [name]
    assert not Round.objects.exists()


def test_progress_is_shown_until_the_plan_is_ready(operator, ring):
    start(operator)
    client, url = signed_in(operator), url_of(Round.objects.get(), "progress")
    assert "no worker is running" in text_of(client.get(url))
    health.beat("rounds")
    assert "Waiting for a worker" in text_of(client.get(url))
    assert client.get(url, {"state": "computing"})["HX-Refresh"] == "true"
    jobs.run_due("compute_round")
    assert client.get(url)["HX-Refresh"] == "true"


def test_a_cancelled_round_is_never_computed(operator, ring):
    start(operator)
    act(operator, Round.objects.get(), "discard")
    jobs.run_due("compute_round")
    assert Round.objects.get().state == Round.State.DISCARDED
    assert not Circuit.objects.exists()


def test_the_review_gives_the_plans_figures(auditor, review):
    response = signed_in(auditor).get(url_of(review))
    page = text_of(response)
    assert "70,000.00 RON" in page
    assert "86.2% of 81,200.00" in page
    assert response.context["lengths"].rows == [(2, 1, 1_000_00), (3, 1, 69_000_00)]
    # Delta and Beta are the smaller half, and Alfa is the largest.
    assert response.context["sizes"].cells == [
        ["Small", "2", "100.0%", "23,500.00", "99.1%"],
        ["Medium", "1", "100.0%", "23,000.00", "92.0%"],
        ["Large", "1", "100.0%", "23,500.00", "72.3%"],
    ]
    assert "Publish the plan" not in page


def test_a_trial_sees_the_same_debts_and_stands_beside_its_rival(operator, review, beta, alfa):
    books.owe(beta, alfa, 9_000_00)
    act(operator, review, "trial", max_length=2)
    jobs.run_due("compute_round")
    trials = signed_in(operator).get(url_of(review)).context["trials"]
    assert [(trial["plan"].cleared, trial["reached"]) for trial in trials] == [(70_000_00, 4), (1_000_00, 2)]

    act(operator, trials[1]["round"], "publish")
    jobs.run_due("publish_round")
    assert fresh(review).state == Round.State.DISCARDED
    assert Circuit.objects.get(state="proposed").amount == 500_00


def test_publishing_within_limits_drops_the_rest(operator, review):
    submit(signed_in(operator), url_of(review, "publish_part") + "?min_amount=1000")
    jobs.run_due("publish_round")
    assert dict(review.circuits.values_list("length", "state")) == {3: "proposed", 2: "dropped"}


@pytest.mark.parametrize("limits", ["?min_amount=much", ""])
def test_limits_that_cannot_be_read_or_were_not_applied_publish_nothing(operator, review, limits):
    signed_in(operator).post(url_of(review, "publish_part") + limits)
    assert fresh(review).state == Round.State.IN_REVIEW


def test_circuits_picked_from_the_list_are_published_after_a_question(operator, review):
    client, picked = signed_in(operator), review.circuits.get(length=2)
    selection = {"action": "publish_selected", "_selected_action": picked.pk}
    assert "1,000.00" in text_of(client.post(list_url(Circuit), selection | {"index": 0}))
    assert fresh(review).state == Round.State.IN_REVIEW
    client.post(list_url(Circuit), selection | {"confirmed": 1})
    jobs.run_due("publish_round")
    assert review.circuits.get(state="proposed") == picked


def test_who_holds_up_the_most_money_comes_first(operator, published, alfa, beta, gama, delta):
    circuit = published.circuits.get(length=3)
    books.accept_circuit(beta.approver, beta, circuit.pk)
    client = signed_in(operator)
    rows = client.get(url_of(published)).context["holding_up"]
    assert [(row["company"], row["held"]) for row in rows] == [
        (alfa, 70_000_00),
        (gama, 69_000_00),
        (delta, 1_000_00),
    ]
    [row] = client.get(url_of(published, "members"), {"q": "beta"}).context["members"]
    assert (row["circuits"], row["accepted"], row["waiting"], row["held"]) == (1, 1, 0, 0)


def test_reminders_go_once(operator, published):
    assert "4 companies are being reminded" in text_of(act(operator, published, "remind"))
    assert "Nobody was reminded" in text_of(act(operator, published, "remind"))
    assert Notice.objects.filter(kind="reminder").count() == 4


def test_the_deadline_only_moves_later(operator, published):
    today = timezone.localdate()
    for wrong in (today, "9999-12-31"):
        assert "deadline" in errors_of(act(operator, published, "extend", deadline=wrong))
    working_day = timezone.localdate(on_working_day(timezone.now() + timedelta(30)))
    act(operator, published, "extend", deadline=working_day)
    assert {timezone.localdate(c.deadline) for c in published.circuits.all()} == {working_day}


def test_one_paper_can_accept_all_of_a_companys_circuits(operator, published, alfa):
    url = reverse("admin:clearing_round_paper", args=[published.pk, alfa.pk])
    submit(signed_in(operator), url, note="The director; file 12")
    assert (
        list(Approval.objects.values_list("leg__debtor", "channel", "actor"))
        == [(alfa.pk, "paper", operator.pk)] * 2
    )


def test_a_paper_covers_only_the_circuits_that_were_shown(operator, published, alfa):
    shown = published.circuits.get(length=2).pk
    url = reverse("admin:clearing_round_paper", args=[published.pk, alfa.pk])
    submit(signed_in(operator), url, note="The director; file 12", shown=shown)
    assert Approval.objects.get().leg.circuit_id == shown


def test_a_few_circuits_settle_at_once(supervisor, published):
    books.accept_by_all(published.circuits.get(length=3))
    assert "1 circuit is settled" in text_of(act(supervisor, published, "countersign"))
    assert published.circuits.get(state="settled").countersigned_by == supervisor


def test_many_circuits_settle_in_the_background_with_progress(supervisor, published, monkeypatch):
    monkeypatch.setattr(selections, "CIRCUITS_PER_TRANSACTION", 1)
    for circuit in published.circuits.all():
        books.accept_by_all(circuit)
    assert "<progress" in text_of(act(supervisor, published, "countersign"))
    jobs.run_due("settle")
    assert fresh(published).state == Round.State.CLOSED
    assert set(published.circuits.values_list("state", flat=True)) == {"settled"}


def test_nobody_signs_for_a_circuit_that_they_were_not_shown(supervisor, published):
    first, second = published.circuits.all()
    books.accept_by_all(first)
    client, url = signed_in(supervisor), url_of(published, "countersign")
    seen = client.get(url).context["form"]["seen"].value()
    books.accept_by_all(second)
    client.post(url, {"seen": seen})
    refusal = client.post(url, {"seen": seen})
    assert "have changed" in text_of(refusal)
    assert published.circuits.get(state="settled") == first
    client.post(url, {"seen": refusal.context["form"]["seen"].value()})
    assert published.circuits.filter(state="settled").count() == 2


def test_by_a_setting_the_starter_cannot_countersign(supervisor, ring, settings):
    settings.CLEARING_SEPARATE_DUTIES = True
    round_ = books.run_round(actor=supervisor)
    books.accept_by_all(round_.circuits.get())
    assert "somebody else must countersign" in text_of(signed_in(supervisor).get(url_of(round_)))
    assert "somebody else must countersign" in text_of(act(supervisor, round_, "countersign"))
    assert round_.circuits.get().state == "accepted"
