from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.db import connections
from django.db.models import Sum
from django.utils import timezone

from companies.db.bulk import listed
from companies.db.prepared import counted, now, prepared
from companies.models import Company
from invoices.models import Invoice
from tests import books

QUERIES = [
    lambda company, ids: Invoice.objects.booked().of(company).select_related("debtor").order_by("pk"),
    lambda company, ids: Invoice.objects.exclude(debtor=company).values("pk", "created_at").order_by("pk"),
    lambda company, ids: Invoice.objects.filter(creditor=company).values_list("state").annotate(Sum("face")),
    lambda company, ids: Company.objects.filter(pk__in=listed(ids)).values_list("name", flat=True),
    lambda company, ids: Company.objects.filter(name="").none(),
    lambda company, ids: Company.objects.values_list(counted(Invoice.objects.filter(debtor=company))),
]


def test_it_gives_what_django_gives_whoever_asks_and_whatever_has_changed(ring, alfa, beta, delta):
    kept = [(build, prepared(build)) for build in QUERIES]
    for _before_and_after_a_change in range(2):
        for company, ids in ((alfa, [alfa.pk]), (beta, [alfa.pk, beta.pk, delta.pk]), (delta, [])):
            for build, rows in kept:
                assert rows(company, ids) == list(build(company, ids))
        books.owe(delta, beta, 5_00)
    [invoice, *_others] = kept[0][1](alfa, [])
    assert (invoice.created_at, invoice.debtor.name) == (ring[0].created_at, alfa.name)


def test_it_is_built_once_for_each_shape_and_reads_the_clock_at_each_call(alfa, monkeypatch):
    built = []

    @prepared
    def named(name, *, lookup):
        built.append(lookup)
        return Company.objects.filter(name=name, **{f"created_at__{lookup}": now()})

    assert (named(alfa.name, lookup="lt"), named(alfa.name, lookup="gt")) == ([alfa], [])
    assert named("' OR 1=1 --", lookup="lt") == []
    with pytest.raises(ValueError, match="clock"):
        prepared(lambda: Company.objects.filter(created_at__lt=timezone.now()))()
    with pytest.raises(ValueError, match="must not read"):
        prepared(lambda: Company.objects.filter(pk=Company.objects.count()))()
    built.clear()
    earlier = alfa.created_at - timedelta(seconds=1)
    monkeypatch.setattr(timezone, "now", lambda: earlier)
    assert (named(alfa.name, lookup="lt"), named(alfa.name, lookup="gt"), built) == ([], [alfa], [])


def test_each_thread_asks_through_its_own_connection(db):
    none_such = prepared(lambda pk: Company.objects.filter(pk=pk))

    def stop(_execute, _sql, params, *_more):
        raise LookupError(params)

    def ask():
        try:
            with connections["default"].execute_wrapper(stop):
                none_such(-7)
        finally:
            connections.close_all()

    assert none_such(-1) == []
    with ThreadPoolExecutor(1) as pool, pytest.raises(LookupError, match="-7"):
        pool.submit(ask).result()
