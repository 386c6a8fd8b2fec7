from collections.abc import Iterable

from django.utils.translation import gettext as _

from companies.db.bulk import chunks
from companies.errors import NotAllowedError
from companies.models import Company
from companies.permissions import Actor, require_preparer
from invoices.models import Invoice
from invoices.signals import about_to_change

IMPORT = "invoices.import_invoices"
MANAGE = "invoices.manage_invoice"


def invoices_for(
    actor: Actor, company: Company | None, ids: Iterable[int], *, withdrawn_too: bool = False
) -> list[Invoice]:
    """The invoices that an action is about, if the actor may change them all for that company.

    No company means the ministry. Somebody else's invoice and a missing one get the same answer.
    """
    require_preparer(actor, company, MANAGE)
    wanted = sorted(set(ids))
    about_to_change.send(Invoice, invoice_ids=wanted)
    reachable = (Invoice.objects.saved() if withdrawn_too else Invoice.objects.booked()).of(company)
    found = [invoice for chunk in chunks(wanted) for invoice in reachable.filter(pk__in=chunk)]
    if len(found) != len(wanted):
        raise NotAllowedError(_("There is no such invoice in your books."))
    return found
