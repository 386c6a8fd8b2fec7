"""Whatever one database accepts, the other does. CI runs this on both."""

import sys
import unicodedata

import pytest
from django.apps import apps
from django.db import DatabaseError, models, transaction

from clearing.models import Job
from invoices.identity import identity_of
from invoices.models import Invoice, Tombstone
from invoices.readers.limits import MAX_NUMBER_LENGTH
from invoices.standing import withdraw_invoices
from tests import books

INDEX_ROW_BYTES = 2704  # PostgreSQL's limit
REFUSED = [
    {"kind": "x" * 31},
    {"kind": "a\0b"},
    {"error": "a\0b"},
    {"attempts": 2**15},
    {"attempts": -(2**15) - 1},
    {"arguments": float("nan")},
    *(
        {"arguments": [text]}
        for text in ("a\0", "\\\0", "\ud800", "\ud800é", "\ud800\n", "\udc00", "😀\udc00")
    ),
    {"arguments": {"\0": 1}},
]
ACCEPTED = [
    {"kind": "ș" * 30},
    {"attempts": 2**15 - 1},
    {"arguments": ["\\u0000", "\\ud800", "😀😀", "ș\\😀"]},
]


def test_both_databases_draw_the_same_line(db):
    for values in ACCEPTED:
        stored = Job.objects.filter(pk=Job.objects.create(**values).pk)
        assert stored.values(*values).get() == values
    for values in REFUSED:
        for write in (Job.objects.create, stored.update):
            with pytest.raises((DatabaseError, ValueError)), transaction.atomic():
                write(**values)


@pytest.mark.brings_own_database
def test_no_number_outgrows_the_identitys_column_and_no_text_its_index():
    changing = [c for c in map(chr, range(sys.maxunicode)) if not unicodedata.is_normalized("NFKD", c)]
    growing = [c for c in changing if len(unicodedata.normalize("NFKD", c.upper())) > 3]
    identities = [identity_of("X" * 20, 2026, c * MAX_NUMBER_LENGTH) for c in growing]
    assert 900 < max(map(len, identities)) <= Invoice._meta.get_field("identity").max_length
    assert max(len(identity.encode()) for identity in identities) < INDEX_ROW_BYTES - 100

    within_an_identity = ("identity", "without_series")
    for model in apps.get_models():
        meta = model._meta
        keys = [getattr(index, "fields", ()) for index in (*meta.indexes, *meta.constraints)]
        keys += [[field.name] for field in meta.concrete_fields if field.db_index or field.unique]
        for key in keys:
            fields = [meta.get_field(name.lstrip("-")) for name in key if name not in within_an_identity]
            texts = [
                f for f in fields if isinstance(f, models.CharField | models.TextField | models.JSONField)
            ]
            assert sum(4 * (field.max_length or INDEX_ROW_BYTES) for field in texts) < INDEX_ROW_BYTES, (
                model,
                key,
            )


def test_a_number_of_ligatures_is_matched_and_withdrawn_like_any_other(alfa, beta):
    number = "ﷺ" * 63 + "1"
    invoice = books.owe(alfa, beta, 100_00, number=number, confirmed=False)
    row = f"debtor,creditor,amount,number,issue_date\n{alfa.tax_id},{beta.tax_id},100.00,{number},2026-03-01"
    assert books.upload(row, alfa).counts == {"confirms": 1}
    withdraw_invoices(beta.approver, beta, [invoice.pk], "A slip")
    assert Tombstone.objects.get().identity == invoice.identity
