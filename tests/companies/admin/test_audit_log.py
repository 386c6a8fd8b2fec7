import ast
import csv
import io

from django.urls import reverse
from django.utils import translation

from clearing.models import Approval, Circuit, Reversal
from companies import audit
from companies.admin.audit_details import details
from companies.admin.audit_wording import ACTIONS, TOPICS
from companies.admin.pages import list_url, url_of
from companies.models import AuditEntry
from companies.status import set_status
from invoices.models import InvoiceEvent
from invoices.payments import record_payment
from tests.installation import CHECKOUT
from tests.staff_pages import signed_in, text_of


def actions_in_the_source():
    """Written out in a call that records one, or put together from a model's choices."""
    for app in ("companies", "invoices", "clearing"):
        for file in (CHECKOUT / app).rglob("*.py"):
            for call in ast.walk(ast.parse(file.read_text())):
                if isinstance(call, ast.Call) and ast.unparse(call.func).startswith("audit.record"):
                    action = call.args[1]
                    branches = [action.body, action.orelse] if isinstance(action, ast.IfExp) else [action]
                    yield from (branch.value for branch in branches if isinstance(branch, ast.Constant))
    yield from (f"answer.{value}" for value in Approval.Decision.values)
    yield from (f"invoice.{value}" for value in InvoiceEvent.Kind.values)
    yield from (f"reversal.{value}" for value in Reversal.State.values)
    yield from (
        f"circuit.{value}" for value in (Circuit.State.REFUSED, Circuit.State.EXPIRED, Circuit.State.VOID)
    )


def test_every_action_has_words_and_a_topic():
    used = set(actions_in_the_source())
    assert len(used) > 50
    assert used - set(ACTIONS) == set()
    assert {action.partition(".")[0] for action in ACTIONS} == {word for words in TOPICS for word in words}


def test_an_unknown_action_is_shown_as_stored(auditor, alfa):
    audit.record(auditor, "plugin.did", alfa, odd_key=[1, {"a": None}])
    page = text_of(signed_in(auditor).get(url_of(AuditEntry.objects.latest("pk"))))
    assert "plugin.did" in page
    assert "Odd key" in page


def test_amounts_and_statuses_are_worded(auditor, supervisor, ring, alfa):
    record_payment(alfa.approver, alfa, ring[0], 1234_50)
    set_status(supervisor, alfa, "dissolved", "Struck off")
    page = text_of(signed_in(auditor).get(list_url(AuditEntry)))
    assert "Amount: 1,234.50" in page
    assert "Now: Dissolved or bankrupt" in page


def test_details_are_in_the_reader_s_language(settled):
    with translation.override("ro"):
        worded = {pair for entry in AuditEntry.objects.all() for pair in details(entry)}
    keys = {key for data in AuditEntry.objects.values_list("data", flat=True) for key in data}
    assert {label for label, _text in worded} & {key.replace("_", " ").capitalize() for key in keys} == set()
    assert {("Mod de transmitere", "În portal"), ("Rezultat", "Nou")} <= worded


def test_the_log_is_searched_and_exported(auditor, supervisor, alfa, beta):
    set_status(supervisor, alfa, "suspended", "Sentința 12")
    client = signed_in(auditor)

    def found(**query):
        return [entry.action for entry in client.get(list_url(AuditEntry, **query)).context["cl"].result_list]

    for text in ("supervisor@", "Sentința", "company's status", "company.status", f"Company {alfa.pk}"):
        assert found(q=text) == ["company.status"], text
    assert found(q="alfa") == found(q=alfa.tax_id) == ["company.status", "mandate.granted"]
    assert found(topic="round") == []

    exported = client.post(reverse("admin:companies_auditentry_export") + "?q=supervisor", {"format": "csv"})
    [row] = csv.DictReader(io.StringIO(exported.content.decode("utf-8-sig")))
    assert (row["description"], row["actor__email"]) == ("Changed a company's status", supervisor.email)
    assert "Sentința 12" in row["data"]
