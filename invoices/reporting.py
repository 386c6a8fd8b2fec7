"""Reporting one invoice or credit note without a file."""

from django.utils.translation import gettext as _

from companies import audit
from companies.db.locking import changing_books
from companies.errors import BusyError, RuleError
from companies.models import Company
from companies.permissions import Actor, require_preparer
from invoices.access import IMPORT
from invoices.imports.background import being_saved
from invoices.imports.catching_up import catch_up_on
from invoices.imports.matching import Matcher, Outcome, warnings_about
from invoices.imports.writing import Writer
from invoices.models import CreditNote, ImportRow, ImportStep, Invoice
from invoices.readers import InvoiceRecord

__all__ = ["report_invoice", "warnings_about"]


@changing_books()
def report_invoice(actor: Actor, company: Company, record: InvoiceRecord) -> Invoice | CreditNote:
    """It is judged as a row of a file would be."""
    require_preparer(actor, company, IMPORT)
    _catch_up_between(record)
    matcher = Matcher(company, vouch=False, create_companies=False)
    [match] = matcher.match([record])
    if match.outcome in ImportRow.REJECTED:
        raise RuleError(match.message, str(match.outcome))
    if match.booked and match.booked.source in being_saved():
        raise BusyError(_("This invoice is being imported right now. Try again in a minute."))
    if match.outcome == Outcome.PAID:
        raise RuleError(_("Nothing is owed on this invoice, so there is nothing to report."), "paid")
    writer = Writer(actor, company, matcher, None)
    writer.add([match])
    writer.finish()
    document = (CreditNote if record.face < 0 else Invoice).objects.get(
        pk=match.booked.pk if match.booked else match.inserted
    )
    if match.outcome != Outcome.UNCHANGED:
        audit.record(actor, "invoice.reported", document, company, outcome=str(match.outcome))
    return document


def _catch_up_between(record: InvoiceRecord) -> None:
    """The record may turn out to be any invoice of its pair, or to lower one."""
    if ImportStep.objects.exists():
        parties = Company.objects.filter(tax_id__in=[record.debtor, record.creditor])
        ids = dict(parties.values_list("tax_id", "pk"))
        if record.debtor in ids and record.creditor in ids:
            catch_up_on(pairs=[(ids[record.debtor], ids[record.creditor], record.currency)])
