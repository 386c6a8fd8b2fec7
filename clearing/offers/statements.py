"""Freezing each company's closing statement when its round has closed."""

from collections import Counter as Tally
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from django.conf import settings
from django.db.models import Count, Exists, OuterRef
from django.utils import timezone
from django.utils.translation import gettext_lazy

from clearing import jobs
from clearing.jobs.kinds import DOCUMENTS_LANE
from clearing.messaging import notices
from clearing.models import Circuit, ClosingStatement, Leg, Notice, Order, Round
from clearing.models.closing_statement import StatedInvoice, StatedOrder, StatedPartner, StatementContent
from clearing.models.order import OrderContent
from companies.db.bulk import insert_rows
from companies.db.locking import in_turns

_ORDERS_PER_TRANSACTION = 3000


@jobs.job("closing_statements", gettext_lazy("Draw up a round's closing statements"), lane=DOCUMENTS_LANE)
def freeze_statements(lease: jobs.Lease) -> None:
    """One for each company with an order that stands. Those of an earlier attempt are kept."""
    round_ = Round.objects.get(pk=lease.job.subject_id)
    settled = Leg.objects.filter(circuit__state=Circuit.State.SETTLED)
    has_one = Exists(round_.statements.filter(company=OuterRef("debtor")))
    members = settled.filter(~has_one, circuit__round=round_).values_list("debtor")
    for [batch] in in_turns(_batches(members.annotate(Count("pk")).order_by("debtor")), 1):
        orders = defaultdict(list)
        own_legs = Leg.objects.filter(debtor__in=batch).in_round(round_.pk)
        standing = own_legs.exclude(circuit__state=Circuit.State.REVERSED)
        for order in Order.objects.filter(leg__in=standing).order_by("number"):
            orders[order.company_id].append(order)
        contents = {company: _content(round_, own) for company, own in orders.items()}
        with lease.changing_books():
            for company in round_.statements.filter(company__in=batch).values_list("company", flat=True):
                contents.pop(company, None)
            insert_rows(ClosingStatement, ["company", "content"], contents.items(), round=round_.pk)
            notices.tell_companies(Notice.Kind.STATEMENT, dict.fromkeys(contents, 1), round_.pk)


def _batches(orders_by_company: Iterable[tuple[int, int]]) -> Iterator[list[int]]:
    """Company ids, in groups with about the same number of orders. One company may have thousands."""
    batch, orders = [], 0
    for company, count in orders_by_company:
        batch.append(company)
        orders += count
        if orders >= _ORDERS_PER_TRANSACTION:
            yield batch
            batch, orders = [], 0
    if batch:
        yield batch


def _content(round_: Round, orders: Sequence[Order]) -> StatementContent:
    totals: Tally[str] = Tally()
    for order in orders:
        totals[order.content["currency"]] += order.content["amount"]
    return StatementContent(
        issuer=settings.CLEARING_OPERATOR,
        round=round_.pk,
        closed_on=timezone.localdate(round_.closed_at).isoformat(),
        holder=orders[-1].content["holder"],
        totals=dict(sorted(totals.items())),
        orders=[
            StatedOrder(
                id=order.pk,
                number=str(order),
                date=order.date.isoformat(),
                currency=order.content["currency"],
                amount=order.content["amount"],
            )
            for order in orders
        ],
        partners=_partners([order.content for order in orders]),
    )


def _partners(orders: Sequence[OrderContent]) -> list[StatedPartner]:
    partners: dict[tuple[str, str], StatedPartner] = {}
    invoices: dict[tuple[object, ...], StatedInvoice] = {}
    for order in orders:
        for payable, party, lines in (
            (True, order["creditor"], order["payables"]),
            (False, order["debtor"], order["receivables"]),
        ):
            key = (party["tax_id"], order["currency"])
            if key not in partners:
                partners[key] = StatedPartner(
                    partner=party, currency=order["currency"], payable=0, receivable=0, invoices=[]
                )
            partners[key]["payable" if payable else "receivable"] += order["amount"]
            for line in lines:
                invoice = (*key, payable, line["number"], line["issue_date"])
                if invoice not in invoices:
                    invoices[invoice] = StatedInvoice(
                        payable=payable,
                        number=line["number"],
                        issue_date=line["issue_date"],
                        face=line["face"],
                        amount=0,
                    )
                    partners[key]["invoices"].append(invoices[invoice])
                invoices[invoice]["amount"] += line["amount"]
    for partner in partners.values():
        partner["invoices"].sort(key=lambda line: (not line["payable"], line["issue_date"], line["number"]))
    return sorted(
        partners.values(),
        key=lambda p: (p["currency"], -p["payable"] - p["receivable"], p["partner"]["tax_id"]),
    )
