"""A member's circuits as the rows of a table, on a page or in a file."""

from collections.abc import Iterable, Iterator
from typing import Any

from django.db.models import Case, QuerySet, When
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clearing.circuits import member_view
from clearing.circuits.member_view import CircuitFilter, Stage
from clearing.models import Circuit, Leg
from clearing.models.circuit import LegQuerySet
from clearing.portal.lists import Column, ordering
from companies.db.prepared import prepared
from companies.models import Company
from invoices.money import to_decimal

NEWEST_FIRST, ON_OTHER_PAGES = "-number", 5
COLUMNS = (
    Column("number", gettext_lazy("Circuit"), largest_first=True),
    Column("supplier", gettext_lazy("Supplier")),
    Column("customer", gettext_lazy("Customer")),
    Column("amount", gettext_lazy("Amount"), is_amount=True),
    Column("state", gettext_lazy("State")),
    Column("deadline", gettext_lazy("Answer by")),
)


def sorted_legs(legs: LegQuerySet, sort: str) -> QuerySet[Leg]:
    shown = [f"circuit__{name}" for name in ("round", "state", "amount", "currency", "deadline")]
    shown += [f"{partner}__{name}" for partner in ("creditor", "owed_by") for name in ("name", "tax_id")]
    by = {
        "number": "circuit",
        "supplier": "creditor__search_name",
        "customer": "owed_by__search_name",
        "amount": "circuit__amount",
        "state": member_view.stage_in_query(),
        "deadline": Case(When(circuit__state=Circuit.State.PROPOSED, then="circuit__deadline")),
    }
    return (
        legs.select_related("circuit", "creditor", "owed_by")
        .only("answer", *shown)
        .order_by(*ordering(sort, by))
    )


@prepared
def page_of_legs(
    company: Company, *, wanted: CircuitFilter, sort: str, start: int, most: int
) -> QuerySet[Leg]:
    return sorted_legs(member_view.matching_legs(company, wanted), sort)[start : start + most]


def latest_rows(company: Company) -> list[tuple[Leg, Stage]]:
    return with_stages(
        page_of_legs(company, wanted=CircuitFilter(), sort=NEWEST_FIRST, start=0, most=ON_OTHER_PAGES)
    )


def with_stages(legs: Iterable[Leg]) -> list[tuple[Leg, Stage]]:
    """For `circuit_table.html`."""
    return [(leg, member_view.stage_of(leg)) for leg in legs]


def as_table(legs: QuerySet[Leg]) -> Iterator[list[Any]]:
    supplier, customer, tax_id = _("Supplier"), _("Customer"), _("Tax id")
    yield [
        *(_("Circuit"), _("Round"), supplier, f"{supplier}: {tax_id}", customer, f"{customer}: {tax_id}"),
        *(_("Amount"), _("Currency"), _("State"), _("Your answer"), _("Deadline")),
    ]
    for leg in legs.iterator():
        circuit, creditor, debtor = leg.circuit, leg.creditor, leg.owed_by
        yield [
            *(circuit.pk, circuit.round_id, creditor.name, creditor.tax_id, debtor.name, debtor.tax_id),
            *(to_decimal(circuit.amount), circuit.currency, circuit.get_state_display()),
            *(leg.get_answer_display(), timezone.localdate(circuit.deadline)),
        ]
