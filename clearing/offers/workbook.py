"""An offer as an XLSX workbook: its totals, partners, invoices and circuits."""

from django.http import HttpResponse
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from clearing.debts import overdue
from clearing.models import Circuit, Offer
from clearing.offers.content import OfferContent, load_offer
from companies.tables.spreadsheets import Table, as_xlsx, download
from invoices.money import to_decimal


def offer_download(offer: Offer) -> HttpResponse:
    """The caller checks who may read it."""
    content = load_offer(offer.round_id, offer.company_id)
    sheets = {
        _("Offer"): _totals(offer, content),
        _("By partner"): _partners(content),
        _("By invoice"): _invoices(content),
        _("Circuits"): _circuits(content),
    }
    return download(as_xlsx(sheets), f"offer-{offer.company.tax_id}-{offer.round_id}.xlsx")


def _totals(offer: Offer, content: OfferContent) -> Table:
    yield [
        _("Company"),
        _("Round"),
        _("Deadline"),
        _("Your debts fall by"),
        _("Your claims fall by"),
        _("Currency"),
        _("Digest"),
        _("Warning"),
    ]
    warning = overdue.warning_about(overdue.count_long_overdue(line.invoice for line in content.lines))
    for currency, minor in content.totals.items():
        amount = to_decimal(minor)
        yield [
            str(offer.company),
            offer.round_id,
            offer.round.deadline,
            amount,
            amount,
            currency,
            content.digest,
            warning or None,
        ]


def _partners(content: OfferContent) -> Table:
    yield [
        _("Partner's tax id"),
        _("Partner"),
        _("Your debt falls by"),
        _("Their debt falls by"),
        _("Fell through"),
        _("Replacements"),
        _("Currency"),
    ]
    for partner in content.partners:
        amounts = (partner.payable, partner.receivable, partner.fell_through, partner.replaced)
        yield [partner.tax_id, partner.name, *map(to_decimal, amounts), partner.currency]


def _invoices(content: OfferContent) -> Table:
    yield [
        _("Partner's tax id"),
        _("Partner"),
        _("Side"),
        _("Invoice"),
        _("Issue date"),
        _("Due date"),
        _("Open now"),
        _("In this offer"),
        _("Left if all settles"),
        _("Currency"),
        _("Warning"),
    ]
    you_owe, you_are_owed = _("You owe"), _("You are owed")
    for partner in content.partners:
        for line in partner.lines:
            invoice = line.invoice
            yield [
                partner.tax_id,
                partner.name,
                you_owe if line.payable else you_are_owed,
                invoice.number,
                invoice.issue_date,
                invoice.due_date,
                *map(to_decimal, (invoice.open_amount, line.amount, line.left)),
                invoice.currency,
                str(overdue.WARNING) if overdue.is_long_overdue(invoice) else None,
            ]


def _circuits(content: OfferContent) -> Table:
    yield [
        _("Circuit"),
        pgettext("column of companies", "You owe"),
        _("You are owed by"),
        _("Amount"),
        _("Currency"),
        _("State"),
        _("Replacement"),
    ]
    names = {partner.pk: partner.name for partner in content.partners}
    states, yes = {state: str(label) for state, label in Circuit.State.choices}, _("yes")
    for circuit in content.all_circuits:
        yield [
            circuit.circuit,
            names[circuit.creditor],
            names[circuit.owed_by],
            to_decimal(circuit.amount),
            circuit.currency,
            states[circuit.state],
            yes if circuit.in_closing_pass else None,
        ]
