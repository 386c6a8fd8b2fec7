"""A company's one answer to its offer, whichever way it arrives."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from clearing.circuits.answer_rows import Grounds, MemberLeg
from clearing.circuits.approvals import record_on_grounds, require_voice
from clearing.debts.positions import partners_of
from clearing.models import (
    Approval,
    Circuit,
    Leg,
    Offer,
    OfferAnswer,
    Replacements,
    Round,
)
from clearing.offers.content import LeftOut, OfferContent, OfferedCircuit, load_offer
from clearing.offers.nettable import read_nettable
from clearing.rounds import close_finished
from clearing.signing.requirement import require_signature
from companies import audit
from companies.db.bulk import chunks, listed, set_rows
from companies.db.locking import changing_books, needs_lock, reading_books
from companies.db.prepared import prepared
from companies.errors import NotAllowedError, RuleError
from companies.models import Company
from companies.permissions import Actor, user_id
from invoices.models import Invoice

NOTHING = LeftOut()


class Reply(NamedTuple):
    """What a company says to the offer that it was shown."""

    content: OfferContent
    accepts: bool
    replacements: str
    left_out: LeftOut = NOTHING
    signed_answer: int | None = None


def answer_offer(
    actor: Actor,
    company: Company,
    round_id: int,
    digest: str,
    *,
    accepts: bool = True,
    replacements: str = "",
    left_out: LeftOut = NOTHING,
    channel: str = Approval.Channel.PORTAL,
    note: str = "",
    signed_answer: int | None = None,
) -> OfferAnswer:
    """Accept every open circuit of the offer that has this digest, and refuse those that are left out.

    A yes must choose its `replacements`, unless the round has no closing pass. A no refuses all.
    Circuits that every member has accepted already stand in either case.
    """
    require_voice(actor, company, channel, note)
    if not accepts:
        replacements, left_out = Replacements.NONE, NOTHING
    seen = _read_before_locking(company, round_id, replacements)
    with changing_books():
        require_voice(actor, company, channel, note)  # It may have been lost during the wait.
        offer = _own_offer(company, round_id)
        if not replacements and not offer.round.awaits_closing_pass:
            replacements = Replacements.NONE
        _require_choice(replacements)
        reply = Reply(
            content=seen.with_present_answers(),
            accepts=accepts,
            replacements=replacements,
            left_out=left_out,
            signed_answer=signed_answer,
        )
        if signed_answer is None and (earlier := _repeated_answer(offer, digest, reply)):
            return earlier
        _require_answerable(offer, reply.content, digest, left_out)
        return record_replies(actor, offer.round, [reply], channel, note)[0]


def check_yes(company: Company, round_id: int, digest: str, replacements: str, left_out: LeftOut) -> None:
    """Raises what `answer_offer` would for this yes, and records nothing."""
    offer = _own_offer(company, round_id)
    _require_choice(replacements)
    _require_answerable(offer, load_offer(round_id, company.pk), digest, left_out)


def check_choice(company: Company, round_id: int, replacements: str) -> None:
    """Raises if the choice that went with a yes cannot be changed to this one."""
    offer = _own_offer(company, round_id)
    _require_choice(replacements)
    if offer.answer is None or not offer.answer.accepts:
        raise RuleError(_("Replacements can be chosen only with a yes to the offer."), "not_accepted")
    if offer.round.state != Round.State.PUBLISHED or not offer.round.awaits_closing_pass:
        raise RuleError(_("The choice of replacements can no longer be changed."), "closed")


@changing_books()
def change_replacements(
    actor: Actor,
    company: Company,
    round_id: int,
    replacements: str,
    channel: str = Approval.Channel.PORTAL,
    note: str = "",
    *,
    signed_answer: int | None = None,
) -> OfferAnswer:
    """Change the choice that went with a yes. Possible until the closing pass begins."""
    require_voice(actor, company, channel, note)
    offer = _own_offer(company, round_id)
    earlier = offer.answer
    said_before = earlier and earlier.accepts and offer.replacements == earlier.replacements == replacements
    if earlier and said_before and signed_answer is None:
        return earlier
    check_choice(company, round_id, replacements)
    assert earlier
    if replacements != Replacements.NONE:  # That only takes a consent back.
        require_signature(signed_answer)
    answer = _new_answer(offer, accepts=True, replacements=replacements, digest=earlier.digest)
    answer.signed_answer_id = signed_answer
    _store(actor, offer.round, [(answer, load_offer(round_id, company.pk))], channel, note, "offer.changed")
    close_finished([round_id])
    return answer


@needs_lock
def record_replies(
    actor: Actor, round_: Round, replies: Collection[Reply], channel: str, note: str = ""
) -> list[OfferAnswer]:
    """For up to a thousand companies of an open round. The caller has checked permissions and digests."""
    for reply in replies:
        if reply.accepts:
            require_signature(reply.signed_answer)
    offers = _offers_of([reply.content.company for reply in replies], round_.pk)
    by_company = {offer.company_id: offer for offer in offers}
    answers = [_answer_from(by_company[reply.content.company], reply) for reply in replies]
    contents = [(answer, reply.content) for answer, reply in zip(answers, replies, strict=True)]
    _store(actor, round_, contents, channel, note, "offer.answered")

    accepted: dict[Grounds, list[MemberLeg]] = {}
    refused: dict[Grounds, list[MemberLeg]] = {}
    for answer, reply in zip(answers, replies, strict=True):
        grounds = Grounds(actor=actor, channel=channel, offer_answer=answer.pk, note=note)
        unwanted = reply.content.circuits_touching(reply.left_out)
        accepted[grounds], by_reason = [], defaultdict(list)
        for circuit in reply.content.circuits:
            if circuit.state != Circuit.State.PROPOSED:
                continue
            if not reply.accepts or circuit.circuit in unwanted:
                by_reason[_reason(circuit, reply)].append(MemberLeg.from_row(circuit))
            elif circuit.answer == Leg.Answer.PENDING:
                accepted[grounds].append(MemberLeg.from_row(circuit))
        refused |= {grounds._replace(reason=reason): legs for reason, legs in by_reason.items()}
    record_on_grounds(accepted=accepted, refused=refused)
    close_finished([round_.pk])
    return answers


def left_out_by(answer: OfferAnswer | None) -> LeftOut:
    if answer is None:
        return NOTHING
    return LeftOut(
        partners=frozenset(answer.left_out_partners),
        invoices=frozenset(answer.left_out_invoices),
        circuits=frozenset(answer.left_out_circuits),
    )


@reading_books()
def _read_before_locking(company: Company, round_id: int, replacements: str) -> OfferContent:
    """The largest company's invoices take longer to read than its answer takes to record."""
    round_ = _own_offer(company, round_id).round
    content = load_offer(round_id, company.pk)
    content.digest  # noqa: B018 (worked out now, and kept)
    if replacements == Replacements.ANY:
        read_nettable(round_, {company.pk: content})
    return content


def _new_answer(offer: Offer, *, accepts: bool, replacements: str, digest: str) -> OfferAnswer:
    """It carries on what the offer's last answer accepted and left out."""
    earlier = offer.answer or OfferAnswer()
    carried = ("circuits", "left_out_partners", "left_out_invoices", "left_out_circuits")
    return OfferAnswer(
        offer=offer,
        accepts=accepts,
        replacements=replacements,
        digest=digest,
        **{name: getattr(earlier, name) for name in carried},
    )


def _answer_from(offer: Offer, reply: Reply) -> OfferAnswer:
    content, left_out = reply.content, reply.left_out
    answer = _new_answer(offer, accepts=reply.accepts, replacements=reply.replacements, digest=content.digest)
    answer.signed_answer_id = reply.signed_answer
    shown = {circuit.circuit for circuit in content.circuits}
    unwanted = content.circuits_touching(left_out) if reply.accepts else shown
    answer.circuits = sorted(shown.union(answer.circuits) - unwanted)
    answer.left_out_partners = sorted(left_out.partners.union(answer.left_out_partners))
    answer.left_out_invoices = sorted(left_out.invoices.union(answer.left_out_invoices))
    answer.left_out_circuits = sorted(left_out.circuits.union(answer.left_out_circuits))
    return answer


def _store(
    actor: Actor,
    round_: Round,
    answers: Collection[tuple[OfferAnswer, OfferContent]],
    channel: str,
    note: str,
    action: str,
) -> None:
    now = timezone.now()
    open_to_any = [content for answer, content in answers if answer.replacements == Replacements.ANY]
    read_nettable(round_, {each.company: each for each in open_to_any if each.nettable is None})
    for answer, content in answers:
        answer.actor_id, answer.channel, answer.note, answer.at = user_id(actor), channel, note, now
        if answer.replacements == Replacements.ANY and content.nettable:
            answer.nettable = sorted(content.nettable.items())
    stored = OfferAnswer.objects.bulk_create(answer for answer, _content in answers)
    latest = ((answer.pk, answer.replacements, answer.offer_id) for answer in stored)
    set_rows(Offer, ["answer", "replacements"], latest, answered_at=now)
    entries = (
        audit.Entry(
            actor=actor,
            subject=round_.pk,
            company=answer.offer.company_id,
            data={
                "answer": answer.accepts,
                "replacements": answer.replacements,
                "channel": channel,
                "note": note,
            },
        )
        for answer in stored
    )
    audit.record_each(action, Round, entries)


def _reason(circuit: OfferedCircuit, reply: Reply) -> str:
    """An invoice that is left out is not said to be wrong, so it gives none."""
    if not reply.accepts or circuit.circuit in reply.left_out.circuits:
        return Approval.Reason.CIRCUIT
    return (
        ""
        if reply.left_out.partners.isdisjoint((circuit.creditor, circuit.owed_by))
        else Approval.Reason.PARTNER
    )


def _repeated_answer(offer: Offer, digest: str, reply: Reply) -> OfferAnswer | None:
    """The latest answer, if this one says nothing new: a double click, or a request that was sent again."""
    latest = offer.answer
    if latest is None or (latest.digest, latest.accepts) != (digest, reply.accepts):
        return None
    same_choice = latest.replacements == offer.replacements == reply.replacements
    nothing_more = all(new <= old for new, old in zip(reply.left_out, left_out_by(latest), strict=True))
    return latest if same_choice and nothing_more else None


def _own_offer(company: Company, round_id: int) -> Offer:
    for offer in _offers_of([company.pk], round_id):
        offer.company = company
        return offer
    raise NotAllowedError(_("Your company has no offer in this round."))


@prepared
def _offers_of(company_ids: list[int], round_id: int) -> QuerySet[Offer]:
    offers = Offer.objects.filter(company__in=listed(company_ids), round=round_id)
    return offers.select_related("round", "answer")


def _require_choice(replacements: str) -> None:
    if replacements not in Replacements.values:
        raise RuleError(_("Choose what may replace circuits that fall through."), "replacements")


def _require_answerable(offer: Offer, content: OfferContent, digest: str, left_out: LeftOut) -> None:
    _require_open(offer.round)
    if digest != content.digest:
        raise RuleError(
            _("This offer has changed since you saw it. Nothing was recorded: look at it again."), "changed"
        )
    _require_own(offer.company, content, left_out)


def _require_open(round_: Round) -> None:
    if round_.state == Round.State.PUBLISHING:
        raise RuleError(_("This offer is still being put together. Try again in a minute."), "publishing")
    if not round_.takes_answers:
        raise RuleError(_("This offer is no longer open for answers."), "closed")


def _require_own(company: Company, content: OfferContent, left_out: LeftOut) -> None:
    """A partner or invoice outside the offer may be named too, to keep it out of the closing pass."""
    own = Invoice.objects.booked().of(company)
    if (
        not left_out.circuits <= {circuit.circuit for circuit in content.all_circuits}
        or any(own.filter(pk__in=ids).count() < len(ids) for ids in chunks(left_out.invoices))
        or any(
            partners_of(company).filter(pk__in=ids).count() < len(ids) for ids in chunks(left_out.partners)
        )
    ):
        raise RuleError(_("Leave out only your own partners, invoices and circuits."), "left_out")
