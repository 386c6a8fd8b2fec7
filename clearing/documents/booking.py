"""Which orders a company has still to enter in its own accounts. Only it can say, so it marks them."""

from datetime import date
from typing import Any, NamedTuple

from django.db.models import Count, Max, Min, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _

from clearing.models import BookingMark, Circuit, Order
from companies import audit
from companies.db.locking import changing_books
from companies.db.prepared import prepared
from companies.errors import RuleError
from companies.models import Company, Role
from companies.permissions import Actor, require_role


class ToBook(NamedTuple):
    currency: str
    orders: int
    amount: int
    first: int  # the orders' numbers
    last: int
    since: date  # of the earliest


def orders_to_book(company: Company) -> list[ToBook]:
    """By currency, the valid orders after the company's mark."""
    return sorted(map(ToBook._make, _after_mark(company)))


@changing_books()
def mark_booked(actor: Actor, company: Company, through: int) -> None:
    """Say that the order with this number and all earlier ones are booked. The mark never moves back."""
    require_role(actor, company, Role.PREPARER)
    order = company.orders.filter(number=through).first()
    if order is None:
        raise RuleError(_("Your company has no order with this number."), "through")
    if not BookingMark.objects.filter(company=company, through__gte=through).exists():
        BookingMark.objects.update_or_create(company=company, defaults={"through": through})
        audit.record(actor, "order.booked", order, company)


@prepared
def _after_mark(company: Company) -> QuerySet[Any, Any]:
    mark = Coalesce(Subquery(BookingMark.objects.filter(company=company).values("through")), 0)
    orders = Order.objects.filter(company=company, number__gt=mark).exclude(
        leg__circuit__state=Circuit.State.REVERSED
    )
    return orders.values_list("leg__circuit__currency").annotate(
        Count("pk"), Sum("leg__circuit__amount"), Min("number"), Max("number"), Min("date")
    )
