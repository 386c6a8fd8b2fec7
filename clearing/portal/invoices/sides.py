"""An invoice as one of its two parties sees it."""

from django.utils.translation import gettext as _

from companies.models import Company
from invoices.models import Invoice

State = Invoice.State


class Side:
    def __init__(self, invoice: Invoice, company: Company) -> None:
        self.invoice = invoice
        self.owes = invoice.debtor_id == company.pk
        own, other = ("debtor", "creditor") if self.owes else ("creditor", "debtor")
        self.agrees: bool = getattr(invoice, f"{own}_agrees")
        self.disputes: bool = getattr(invoice, f"{own}_disputes")
        self.excludes: bool = getattr(invoice, f"{own}_excludes")
        self.partner_excludes: bool = getattr(invoice, f"{other}_excludes")
        self.figure: int | None = getattr(invoice, f"{own}_balance")
        self.partner_figure: int | None = getattr(invoice, f"{other}_balance")
        # A debtor cannot remove what its creditor or the ministry has stood behind.
        self.can_only_deny = self.owes and (invoice.creditor_agrees or invoice.vouched)
        self.may_confirm = self.disputes or not (self.agrees or invoice.vouched)
        self.may_withdraw = not invoice.set_off and company.pk in (
            invoice.creditor_id,
            invoice.reported_by_id,
        )

    @property
    def partner(self) -> Company:
        return self.invoice.creditor if self.owes else self.invoice.debtor

    @property
    def figures_differ(self) -> bool:
        return None not in (self.figure, self.partner_figure) and self.figure != self.partner_figure

    @property
    def label(self) -> str:
        if self.invoice.state == State.REPORTED:
            if not self.invoice.open_amount:
                return _("Not confirmed")
            return _("Awaits your partner") if self.agrees else _("Awaits you")
        return str(State(self.invoice.state).label)

    @property
    def standing(self) -> str:
        """Whether it can be netted and, if not, what it waits for."""
        invoice = self.invoice
        obstacles = (
            (invoice.withdrawn, _("It has been withdrawn and no longer counts.")),
            (
                not invoice.open_amount and self.figures_differ,
                _("One of you says that nothing is owed, so it is not netted."),
            ),
            (not invoice.open_amount, _("Nothing is left to pay on it.")),
            (self.disputes, _("You dispute it, so it is not netted. Confirming it ends your dispute.")),
            (invoice.state == State.DISPUTED, _("Your partner disputes it, so it is not netted.")),
            (invoice.state == State.HELD, _("The ministry must look at it before it can be netted.")),
            (self.may_confirm, _("It is netted only after you confirm it. If it is wrong, dispute it.")),
            (invoice.state == State.REPORTED, _("It is netted only after your partner confirms it.")),
            (self.excludes, _("You keep it out of netting.")),
            (self.partner_excludes, _("Your partner keeps it out of netting.")),
            (invoice.in_doubt, _("It is confirmed, but the part in doubt is not netted.")),
        )
        return next((text for holds, text in obstacles if holds), _("It is confirmed and open for netting."))
