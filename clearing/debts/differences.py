"""An invoice that needs reconciling, as one of its parties sees it: both figures, why, and what it can do."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from django.db.models import Case, Count, F, QuerySet, Sum, When
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from companies.models import Company
from invoices.agreement.balances import Assessment, Figure
from invoices.agreement.facts import Facts
from invoices.agreement.refreshing import assess_invoices
from invoices.agreement.words import party_of
from invoices.filters import narrowed
from invoices.models import CreditNote, Discrepancy, Invoice, Party, Word
from invoices.models.invoice import InvoiceQuerySet
from invoices.money import localised
from invoices.reconciliation import KEPT_OUT, Choices, choices_of

Kind = Word.Kind


class Labels(NamedTuple):
    """For the two buttons. Each says what the company's figure becomes; an empty one is not offered."""

    agree: str
    contest: str


@dataclass
class Difference:
    invoice: Invoice
    party: str  # what the reader is to it
    facts: Facts
    assessed: Assessment

    @property
    def pk(self) -> int:
        return self.invoice.pk

    @property
    def owes(self) -> bool:
        return self.party == Party.DEBTOR

    @property
    def partner(self) -> Company:
        return self.invoice.creditor if self.owes else self.invoice.debtor

    @property
    def own(self) -> Figure | None:
        return self.assessed.debtor if self.owes else self.assessed.creditor

    @property
    def theirs(self) -> Figure | None:
        return self.assessed.creditor if self.owes else self.assessed.debtor

    @property
    def choices(self) -> Choices:
        return choices_of(self.party, self.assessed)

    @property
    def kept_out(self) -> int:
        highest = max(each.balance for each in (self.own, self.theirs) if each) if self._has_figure else 0
        return max(highest, self.assessed.open_amount) - self.assessed.agreed

    @property
    def unaccepted_notes(self) -> list[int]:
        return sorted({credit.note for credit in self.facts.credits if not credit.creditor_agrees})

    @property
    def contested_by_you(self) -> bool:
        return self._contests(self.party)

    @property
    def contested_by_partner(self) -> bool:
        return self._contests(Party.CREDITOR if self.owes else Party.DEBTOR)

    @property
    def reason(self) -> str:
        if self.assessed.discrepancy == Discrepancy.CREDIT:
            if self.owes:
                return _("You have deducted a credit note that your supplier has not accepted.")
            return _("Your customer has deducted a credit note that you have not accepted.")
        if self.assessed.in_doubt:
            return self._doubt()
        own, theirs = self.own, self.theirs
        if self.assessed.discrepancy == Discrepancy.DUPLICATE or not (own and theirs):
            text = _("A report under the number %(numbers)s was taken for this invoice. It is netted once.")
            return text % {"numbers": ", ".join(self.assessed.similar_numbers)}
        if self.assessed.discrepancy == Discrepancy.DUE_DATE:
            text = _("You have it due on %(own)s, your partner on %(theirs)s. The later date counts.")
            return text % {"own": _due(own), "theirs": _due(theirs)}
        if self.assessed.discrepancy == Discrepancy.VALUE:
            text = _("You have its value as %(own)s, your partner as %(theirs)s.")
            return text % {"own": localised(own.value or 0), "theirs": localised(theirs.value or 0)}
        if not theirs.balance:
            return _("Your partner says that nothing is owed on it any more.")
        if theirs.balance < own.balance:
            text = _("Your partner’s books show %(amount)s less unpaid. You may not have booked a payment.")
        else:
            text = _("Your partner’s books show %(amount)s more unpaid. It may not have booked a payment.")
        return text % {"amount": localised(abs(own.balance - theirs.balance))}

    @property
    def labels(self) -> Labels:
        own, theirs, discrepancy = self.own, self.theirs, self.assessed.discrepancy
        agree, contest = _("Agree to %(amount)s"), _("Stand by %(amount)s")
        if own and own.certain < own.balance:
            doubts = {
                Discrepancy.MISSING: (_("Paid: %(amount)s left"), _("Still unpaid: %(amount)s")),
                Discrepancy.SET_OFFS: (_("Not booked: %(amount)s left"), _("Booked: %(amount)s left")),
                Discrepancy.RAISED: (_("Go back to %(amount)s"), _("Stand by %(amount)s")),
            }
            agree, contest = doubts.get(Discrepancy(own.doubt), (agree, contest))
        elif discrepancy == Discrepancy.DUPLICATE:
            return Labels(agree=_("It is the same invoice"), contest="")
        elif discrepancy == Discrepancy.DUE_DATE and own and theirs:
            return Labels(
                agree=_("Agree to %(amount)s") % {"amount": _due(theirs)},
                contest=_("Stand by %(amount)s") % {"amount": _due(own)},
            )
        return Labels(
            agree=agree % {"amount": localised(self.choices.agree)},
            contest=contest % {"amount": localised(self.choices.contest)},
        )

    @property
    def _has_figure(self) -> bool:
        return bool(self.own or self.theirs)

    def _doubt(self) -> str:
        is_own = bool(self.own and self.own.certain < self.own.balance)
        discrepancy = self.assessed.discrepancy
        if discrepancy == Discrepancy.RAISED:
            if is_own:
                return _("You have raised the amount, and your partner has not agreed to that yet.")
            return _("Your partner has raised the amount. The rise is netted only if you agree.")
        kind = Kind.MISSING if discrepancy == Discrepancy.MISSING else Kind.LIST
        speakers = {word.party for word in self.facts.words if word.kind == kind}
        if is_own and self.party in speakers:
            if kind == Kind.MISSING:
                return _("Your list left it out, and you have not said whether that list is complete.")
            return _("You have not said whether your list already shows the set-offs on it.")
        if kind == Kind.MISSING:
            return _("A list from your partner or the ministry left it out, so it may have been paid.")
        return _("A list from your partner or the ministry may not show the set-offs on it yet.")

    def _contests(self, party: str) -> bool:
        """A later list repeats a contest. Any other word that gives a figure ends it."""
        stated = [
            word
            for word in self.facts.words
            if word.kind == Kind.RULING
            or (
                word.party == party and word.kind in Word.STATING and word.kind not in (Kind.LIST, Kind.ISSUE)
            )
        ]
        last = max(stated, key=lambda word: word.pk, default=None)
        return self.assessed.contested and last is not None and last.kind == Kind.CONTEST


def invoices_to_reconcile(company: Company, partner: str = "") -> InvoiceQuerySet:
    """`partner` is a tax id."""
    return narrowed(Invoice.objects.to_reconcile().of(company), company, partner=partner)


def notes_to_reconcile(company: Company, partner: str = "") -> QuerySet[CreditNote]:
    return narrowed(CreditNote.objects.to_reconcile().of(company), company, partner=partner)


def differences(company: Company, invoices: Iterable[Invoice]) -> list[Difference]:
    """In the order given, without those that have none, in a few queries for each few thousand."""
    invoices = [invoice for invoice in invoices if invoice.discrepancy]
    assessed = {each.row.pk: each for batch in assess_invoices(i.pk for i in invoices) for each in batch}
    return [
        Difference(invoice, party_of(company.pk, invoice.debtor_id), found.facts, found.result)
        for invoice in invoices
        if (found := assessed.get(invoice.pk)) and found.result.discrepancy
    ]


def partner_field(company: Company, name: str) -> Case:
    """A field of the other party, as an expression for queries of the company's documents."""
    return Case(When(debtor=company, then=F(f"creditor__{name}")), default=F(f"debtor__{name}"))


def kept_out_by_partner(company: Company, invoices: QuerySet[Invoice]) -> list[dict[str, object]]:
    """With the keys tax_id, name, currency, invoices and amount."""
    partners = invoices.values(
        "currency", tax_id=partner_field(company, "tax_id"), name=partner_field(company, "name")
    )
    totals = partners.annotate(invoices=Count("pk"), amount=Sum(KEPT_OUT)).order_by("tax_id", "currency")
    return [dict(total) for total in totals]


def _due(figure: Figure) -> str:
    return date_format(figure.due_date, "SHORT_DATE_FORMAT") if figure.due_date else ""
