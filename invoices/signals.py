"""What this app tells the ones above it, inside the transaction of the change."""

from enum import StrEnum

from django.dispatch import Signal


class Undercut(StrEnum):
    """Why an invoice can no longer bear what circuits have reserved on it."""

    PAYMENT = "payment"
    CREDIT = "credit"
    DOUBT = "doubt"
    DISPUTE = "dispute"
    EXCLUSION = "exclusion"
    HOLD = "hold"
    WITHDRAWAL = "withdrawal"


# Arguments: actor, cause, allowed ({invoice id: the most that may stay reserved on it}).
# The receiver must release what is over.
reservations_undercut = Signal()
# Argument: batch, an import whose checking or saving has been queued. Only other programs listen to this.
import_queued = Signal()
# Argument: counts ({company id: how many more invoices wait for its confirmation}).
confirmations_wanted = Signal()
# Argument: counts ({company id: how many of its invoices and credit notes somebody else has changed}).
debts_changed = Signal()
# Arguments: invoice_ids, pairs (of credit notes). Somebody is about to change them, so they must not lag
# behind an import. This app itself listens, with `invoices.imports.catching_up.catch_up_on`.
about_to_change = Signal()
