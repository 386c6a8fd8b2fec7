"""Standing consent: circuits accepted automatically, when proposed, in the name of the rule's author."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date

from django.db.models import Exists, F, OuterRef, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from clearing.circuits.allowances import MemberPart, standing_allowances, uncovered_invoices
from clearing.circuits.answer_rows import Grounds, MemberLeg
from clearing.circuits.approvals import record_on_grounds
from clearing.debts.exclusions import require_partner
from clearing.models import Leg, Reservation, StandingConsent
from clearing.signing.requirement import require_signature
from companies import audit
from companies.db.bulk import listed
from companies.db.locking import changing_books, needs_lock
from companies.db.seals import seal_rows
from companies.errors import RuleError
from companies.models import Company, User
from companies.permissions import Actor, require_approver
from invoices.money import MAX_AMOUNT


@changing_books()
def give_consent(
    author: User,
    company: Company,
    currency: str,
    max_amount: int,
    valid_until: date,
    partners: Collection[Company] = (),
    max_total: int | None = None,
    *,
    signed_answer: int | None = None,
) -> StandingConsent:
    """Covers a circuit up to `max_amount` if both its partners are among these; no partners means any.

    For circuits that companies propose, `max_amount` is a total per proposer over 30 days. `max_total`
    caps all that the consent ever accepts.
    """
    require_approver(author, company)
    require_signature(signed_answer)
    check_rule(company, currency, max_amount, valid_until, partners, max_total)
    rule = {
        "currency": currency,
        "max_amount": max_amount,
        "max_total": max_total,
        "valid_until": valid_until,
    }
    for earlier in in_force().filter(company=company, author=author, **rule):
        if set(earlier.partners.all()) == set(partners):
            if signed_answer is None:
                return earlier
            revoke_consent(author, earlier)  # Two alike would allow twice as much.
    consent = StandingConsent.objects.create(
        company=company, author=author, signed_answer_id=signed_answer, **rule
    )
    consent.partners.set(partners)
    links = StandingConsent.partners.through
    seal_rows(links, links.objects.filter(standingconsent=consent).values_list("pk", flat=True))
    audit.record(author, "consent.given", consent, company, amount=max_amount, currency=currency)
    return consent


def check_rule(
    company: Company,
    currency: str,
    max_amount: int,
    valid_until: date,
    partners: Collection[Company],
    max_total: int | None,
) -> None:
    if not 0 < max_amount <= MAX_AMOUNT:
        raise RuleError(_("The amount must be more than zero."), "amount")
    if max_total is not None and not 0 < max_total <= MAX_AMOUNT:
        raise RuleError(_("The amount must be more than zero."), "max_total")
    if valid_until < timezone.localdate():
        raise RuleError(_("The date must not be in the past."), "date")
    for partner in partners:
        require_partner(company, partner)


@changing_books()
def revoke_consent(actor: Actor, consent: StandingConsent) -> None:
    require_approver(actor, consent.company)
    if StandingConsent.objects.filter(pk=consent.pk, revoked_at=None).update(revoked_at=timezone.now()):
        seal_rows(StandingConsent, [consent.pk])
        audit.record(actor, "consent.revoked", consent, consent.company)


def in_force() -> QuerySet[StandingConsent]:
    return StandingConsent.objects.in_force()


@needs_lock
def apply_to(circuit_ids: Sequence[int]) -> None:
    """Accept circuits that have just been proposed, for each member whose standing consent covers them."""
    now = timezone.now()
    legs = Leg.objects.filter(circuit__in=listed(circuit_ids))
    consenting = legs.filter(Exists(StandingConsent.objects.filter(company=OuterRef("debtor"))))
    allowances = standing_allowances(consenting.values_list("debtor", flat=True), now)
    if not allowances:
        return
    must_look = _members_who_must_look(circuit_ids)
    of_circuit = {name: F(f"circuit__{name}") for name in ("currency", "amount", "proposed_by")}
    columns = ("pk", "circuit", "debtor", "creditor", "owed_by", "terms_digest", *of_circuit)
    covered: dict[Grounds, list[MemberLeg]] = defaultdict(list)
    for leg in legs.annotate(**of_circuit).order_by("circuit").values_list(*columns, named=True):
        if leg.debtor not in allowances or (leg.debtor, leg.circuit) in must_look:
            continue
        part = MemberPart.of(
            leg.debtor,
            creditor=leg.creditor,
            owed_by=leg.owed_by,
            currency=leg.currency,
            proposer=leg.proposed_by,
        )
        for allowance in allowances[leg.debtor]:
            if allowance.room_for(part) >= leg.amount:
                allowance.use(part, leg.amount)
                covered[allowance.grounds].append(MemberLeg.from_row(leg))
                break
    record_on_grounds(accepted=covered, at=now)


def _members_who_must_look(circuit_ids: Sequence[int]) -> set[tuple[int, int]]:
    """The (company id, circuit id) with an invoice that the company's consent does not cover."""
    circuits_of = defaultdict(list)
    reserved = Reservation.objects.filter(leg__circuit__in=listed(circuit_ids))
    for invoice, circuit in reserved.values_list("invoice", "leg__circuit"):
        circuits_of[invoice].append(circuit)
    uncovered = uncovered_invoices(circuits_of)
    return {(company, circuit) for company, invoice in uncovered for circuit in circuits_of[invoice]}
