"""Audit entries are stored as data. This words them in the reader's language."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django.utils.formats import number_format
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from companies.models import AuditEntry, Company, Role

# The first words of the actions under each heading.
TOPICS = {
    ("round", "schedule", "comparison"): _("Rounds"),
    ("circuit", "proposal", "reversal"): _("Circuits"),
    ("answer", "consent", "form", "offer", "partner"): _("Answers"),
    ("invoice", "credit", "import"): _("Invoices"),
    ("certificate", "company", "mandate", "invitation"): _("Companies and mandates"),
    ("user", "group", "token", "two_factor", "terms", "privacy"): _("People and access"),
    ("archive", "data", "job", "mail"): _("Exports and jobs"),
}

ACTIONS = {
    "answer.accepted": _("Accepted a circuit"),
    "answer.refused": _("Refused a circuit"),
    "answer.withdrawn": _("Withdrew an acceptance"),
    "certificate.bound": _("Bound a certificate to a person"),
    "certificate.rejected": _("Declined or revoked a certificate"),
    "certificate.requested": _("Showed a certificate"),
    "circuit.countersigning": _("Countersigned circuits in bulk"),
    "circuit.declined": _("Declined a circuit that all had accepted"),
    "circuit.expired": _("A circuit expired"),
    "circuit.proposed": _("Proposed a circuit"),
    "circuit.refused": _("A circuit ended by refusal"),
    "circuit.settled": _("Countersigned and settled a circuit"),
    "circuit.void": _("A circuit became void"),
    "company.added": _("Added a company"),
    "company.details": _("Changed a company's details"),
    "company.imported": _("Imported a company"),
    "company.name_dropped": _("Removed the name that a partner had given a company"),
    "company.opening_date": _("Gave the opening date of an insolvency"),
    "company.register_asked": _("Asked the tax register about a company"),
    "company.register_overruled": _("Overruled the tax register"),
    "company.reinstated": _("The tax register has a company as standing again"),
    "company.reminded": _("Invited or reminded a company"),
    "company.renamed": _("Renamed a company"),
    "company.status": _("Changed a company's status"),
    "company.struck_off": _("The tax register has a company as struck off or dissolved"),
    "privacy.published": _("Replaced the privacy notice"),
    "terms.accepted": _("Accepted the terms"),
    "terms.published": _("Replaced the terms"),
    "comparison.started": _("Started a comparison"),
    "consent.given": _("Gave standing consent"),
    "consent.revoked": _("Revoked standing consent"),
    "credit.accepted": _("Accepted a credit note"),
    "credit.withdrawn": _("Withdrew a credit note"),
    "data.exported": _("Exported data"),
    "archive.requested": _("Asked for an archive of orders"),
    "form.requested": _("Asked for a form to sign"),
    "form.signed": _("Uploaded a signed form"),
    "group.saved": _("Set a group's rights"),
    "import.answered": _("Answered a question about an import"),
    "import.confirmed": _("Confirmed an import"),
    "import.discarded": _("Discarded an import"),
    "import.reopened": _("Reopened an import"),
    "import.saved": _("An import was saved"),
    "import.undone": _("Undid an import"),
    "import.uploaded": _("Uploaded files to import"),
    "invitation.accepted": _("Accepted an invitation"),
    "invitation.cancelled": _("Cancelled an invitation"),
    "invitation.sent": _("Invited a colleague"),
    "invoice.agreed": _("Agreed to a figure"),
    "invoice.contested": _("Stood by its own figure"),
    "invoice.decided": _("Figure decided by the ministry"),
    "invoice.denied": _("The customer says that it owes nothing"),
    "invoice.separated": _("A similar number was made an invoice of its own"),
    "invoice.unheld": _("Hold undone"),
    "invoice.confirmed": _("Confirmed an invoice"),
    "invoice.credited": _("Assigned a credit to an invoice"),
    "invoice.disputed": _("Disputed an invoice"),
    "invoice.excluded": _("Kept an invoice out of netting"),
    "invoice.held": _("A file put an invoice on hold"),
    "invoice.included": _("Let an invoice back into netting"),
    "invoice.paid": _("Recorded a payment"),
    "invoice.payment_reversed": _("Reversed a payment"),
    "invoice.released": _("Released a held invoice"),
    "invoice.reported": _("Reported an invoice"),
    "invoice.resolved": _("Closed a dispute"),
    "invoice.unconfirmed": _("Undid the confirmation of an invoice"),
    "invoice.withdrawn": _("Withdrew an invoice"),
    "job.deleted_old": _("Deleted old records that are no part of the books"),
    "job.dismissed": _("Dismissed a failed job"),
    "job.prospects_requested": _("Asked for a list of whom to bring in"),
    "job.retried": _("Retried a failed job"),
    "mail.dismissed": _("Dismissed an undeliverable e-mail"),
    "mandate.declined": _("Declined a mandate"),
    "mandate.document_read": _("Opened a mandate's document"),
    "mandate.granted": _("Granted a mandate"),
    "mandate.requested": _("Asked for a mandate"),
    "mandate.revoked": _("Revoked a mandate"),
    "mandate.role": _("Changed a colleague's role"),
    "offer.answered": _("Answered an offer"),
    "offer.changed": _("Changed the choice of replacements"),
    "partner.excluded": _("Kept a partner out of netting"),
    "partner.included": _("Let a partner back into netting"),
    "partner.reminded": _("Invited or reminded a partner"),
    "proposal.answered": _("Answered a company's proposal"),
    "proposal.ended": _("A company's proposal ended"),
    "proposal.made": _("Began a proposal for a circuit"),
    "reversal.approved": _("Approved a reversal"),
    "reversal.declined": _("Declined a reversal"),
    "reversal.requested": _("Asked for a reversal"),
    "round.closed": _("A round closed"),
    "round.computed": _("A round's plan was computed"),
    "round.deadline_skipped": _("A simulation let a round's deadline pass"),
    "round.discarded": _("Discarded a round"),
    "round.extended": _("Extended a round's deadline"),
    "round.pass_began": _("A round's closing pass began"),
    "round.pass_ended": _("A round's closing pass ended"),
    "round.pass_off": _("Switched off a round's closing pass"),
    "round.published": _("Published a round"),
    "round.reminded": _("Sent reminders"),
    "round.started": _("Started a round"),
    "schedule.deleted": _("Deleted a schedule"),
    "schedule.failed": _("A schedule could not start its round"),
    "schedule.saved": _("Saved a schedule"),
    "token.issued": _("Issued an API token"),
    "token.revoked": _("Revoked an API token"),
    "two_factor.codes_renewed": _("Renewed recovery codes"),
    "two_factor.disabled": _("Turned off two-factor sign-in"),
    "two_factor.enabled": _("Turned on two-factor sign-in"),
    "two_factor.failed": _("Gave a wrong sign-in code"),
    "two_factor.recovery_code_used": _("Signed in with a recovery code"),
    "two_factor.reset": _("Reset a person's two-factor sign-in"),
    "user.access": _("Changed a person's access"),
    "user.added": _("Added a colleague at the ministry"),
    "user.email_changed": _("Changed their e-mail address"),
    "user.email_requested": _("Asked to change their e-mail address"),
    "user.password_changed": _("Changed their password"),
    "user.password_reset": _("Set a password by an e-mailed link"),
    "user.renamed": _("Changed their name"),
    "user.signed_up": _("Created an account"),
}

_LABELS = {
    "amount": _("Amount"),
    "answer": _("Answer"),
    "before": _("Before"),
    "cause": _("Cause"),
    "channel": _("Given"),
    "circuits": _("Circuits"),
    "cleared": _("Cleared"),
    "companies": _("Companies"),
    "counts": _("Rows"),
    "currency": _("Currency"),
    "deadline": _("Deadline"),
    "file": _("File"),
    "files": _("Files"),
    "left_out": _("Left out"),
    "min_amount": _("Smallest circuit amount"),
    "name": _("Name"),
    "note": _("Note"),
    "now": _("Now"),
    "person": _("Person"),
    "reason": _("Reason"),
    "replacements": _("Replacements"),
    "role": _("Role"),
    "signed_answer": _("Form to sign"),
    "state": _("State"),
    "table": _("Table"),
    "version": _("Version"),
    "address": _("Address"),
    "cash_basis_vat": _("Cash-basis VAT"),
    "register_number": _("Trade-register number"),
    "state_owned": _("State capital"),
}
_MONEY = ("amount", "cleared", "min_amount")


def wording(action: str) -> str:
    """An action from a later or earlier release is shown by its stored name."""
    return str(ACTIONS.get(action, action))


def details(entry: AuditEntry) -> Iterator[tuple[str, str]]:
    choices = {"company.status": Company.Status, "mandate.role": Role}.get(entry.action)
    for key, value in entry.data.items():
        if value in ("", None):
            continue
        if key == "role" or (choices and key in ("before", "now")):
            value = dict((choices or Role).choices).get(value, value)
        yield str(_LABELS.get(key, key.replace("_", " ").capitalize())), _text(value, key in _MONEY)


def _text(value: Any, is_money: bool) -> str:
    match value:
        case bool():
            return gettext("yes") if value else gettext("no")
        case int() if is_money:
            return number_format(Decimal(value).scaleb(-2), force_grouping=True)
        case dict():
            return ", ".join(f"{key} {_text(each, is_money)}" for key, each in value.items())
        case list():
            return ", ".join(_text(each, is_money) for each in value)
    return str(value)
