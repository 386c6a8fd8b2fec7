import json
from datetime import date
from types import SimpleNamespace

import pytest
from django.db import IntegrityError, transaction

from clearing.site import misfits
from companies.db import pacing, seals
from companies.db.bulk import add_to_rows, insert_rows, set_rows
from companies.db.seal_checks import check_seals
from companies.models import AuditEntry, Company
from invoices.models import Invoice
from tests.books import fresh
from tests.clearing.circuits.verification.damage import guards_dropped


def test_rows_take_their_own_values_and_a_repeated_id_counts_each_time(alfa, beta, gama, ring):
    day = date(2026, 3, 1)
    set_rows(Company, ["insolvent_since", "cash_basis_vat"], [(None, None, alfa.pk), (None, None, beta.pk)])
    set_rows(Company, ["insolvent_since", "name"], [(day, "1%s", beta.pk), (None, "2", alfa.pk)], address="A")
    stored = Company.objects.order_by("pk").values_list("insolvent_since", "name", "address")
    assert list(stored) == [(None, "2", "A"), (day, "1%s", "A"), (None, gama.name, "")]

    first, second, _third = (invoice.pk for invoice in ring)
    add_to_rows(Invoice, ["reserved"], [(1, first), (20, second), (300, first)])
    assert [fresh(invoice).reserved for invoice in ring] == [301, 20, 0]
    with pytest.raises(IntegrityError), transaction.atomic():
        add_to_rows(Invoice, ["reserved"], [(-21, second)])
    set_rows(Invoice, ["reserved"], [(5, first), (0, second), (0, first)])


@pytest.mark.parametrize(
    "odd", ["plain", "ș\u2028\x7f😀", "a\x1fb", '%s "\\', 2**70, 1e-7, (1, 2), {2: 1, 10: 1}]
)
def test_rows_sealed_as_they_are_sent_match_what_is_stored(db, odd):
    rows = [("row:1", None, {"z": 1, "a": odd}), ("row:2", None, {"a": [None]}), ("row:1", None, {})]
    ids = insert_rows(AuditEntry, ["subject", "company", "data"], rows, action="test")
    insert_rows(AuditEntry, ["subject", "data"], [("row:3", {"z": 1, "a": odd})] * 300, action="test")

    assert fresh(AuditEntry(pk=ids[0])).data == json.loads(json.dumps(rows[0][2]))
    assert AuditEntry.objects.filter(subject="row:3", data__z=1).count() == 300
    assert list(check_seals()) == []


def test_a_seal_outlasts_another_spelling_of_its_json(db, monkeypatch):
    """As after a restore into the other database. The oldest seals were themselves made from another."""
    data = {"z": "ș", "a": [1, 2]}
    insert_rows(AuditEntry, ["subject", "data"], [("row:1", data), ("row:2", {})], action="test")
    with monkeypatch.context() as patch:
        patch.setattr(seals, "_canonical", lambda text: json.dumps(json.loads(text), sort_keys=True))
        AuditEntry.objects.create(action="test", subject="row:3", data=data)

    with guards_dropped(AuditEntry):
        AuditEntry.objects.filter(subject="row:1").update(data=data)
    assert list(check_seals()) == []
    with guards_dropped(AuditEntry):
        AuditEntry.objects.exclude(subject="row:2").update(data=data | {"z": "s"})
    assert len(list(check_seals())) == 2


def test_batches_grow_while_they_are_quick_and_shrink_when_they_are_slow(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(pacing, "time", SimpleNamespace(monotonic=lambda: clock.now))
    batches = []
    for batch in pacing.in_paced_turns(range(1500), 300):
        batches.append(batch)
        clock.now += len(batch) * (0.0001 if len(batches) < 5 else 0.003)

    assert [item for batch in batches for item in batch] == list(range(1500))
    assert [len(batch) for batch in batches[:5]] == [50, 100, 200, 300, 300]
    assert all(145 <= len(batch) <= 150 for batch in batches[5:-1])


def test_a_seal_is_renewed_where_a_restore_replaces_characters(db):
    old = {"subject": "a?b", "data": {"z": "?", "a": "ș"}}
    new = {"subject": "a\ufffdb", "data": {"z": "\ufffd", "a": "\ufffd"}}
    pk, _other = insert_rows(
        AuditEntry, ["subject", "data"], [(old["subject"], {}), ("c", {})], action="test"
    )
    saved = AuditEntry.objects.create(action="test", **old).pk
    assert list(check_seals()) == []

    changes = [(AuditEntry._meta.get_field(name), old[name], new[name]) for name in old]
    with guards_dropped():
        AuditEntry.objects.filter(pk=pk).update(subject=new["subject"])
        AuditEntry.objects.filter(pk=saved).update(**new)
        misfits._renew_seals(AuditEntry, {pk: changes[:1], saved: changes})
    assert list(check_seals()) == []
