"""Publishing the texts, and accepting the terms."""

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from clearing.legal import built_in
from clearing.models import LegalText, TermsAcceptance
from companies import audit
from companies.db.locking import changing_books, needs_lock
from companies.db.prepared import prepared
from companies.errors import RuleError
from companies.models import User
from companies.permissions import Actor, require_permission, user_id

PUBLISH = "clearing.add_legaltext"
_BUILT_IN = {
    LegalText.Kind.TERMS: (built_in.TERMS_EN, built_in.TERMS_RO),
    LegalText.Kind.PRIVACY: (built_in.PRIVACY_EN, built_in.PRIVACY_RO),
}


def text_in_force(kind: str) -> LegalText:
    """The built-in version is stored only once somebody accepts or replaces it."""
    english, romanian = _BUILT_IN[LegalText.Kind(kind)]
    latest = next(iter(_latest(kind=kind)), None)
    return latest or LegalText(kind=kind, version=1, english=english, romanian=romanian)


def acceptance_by(user: User, terms: LegalText) -> TermsAcceptance | None:
    return next(iter(_acceptances(user.pk, terms)), None) if terms.pk else None


def terms_to_accept(user: User) -> LegalText | None:
    """The terms in force, unless this person has accepted them."""
    terms = text_in_force(LegalText.Kind.TERMS)
    return None if acceptance_by(user, terms) else terms


@changing_books()
def accept_terms(user: User, version: int) -> TermsAcceptance:
    """`version` is the one that the person was shown."""
    terms = _stored(LegalText.Kind.TERMS)
    if version != terms.version:
        raise RuleError(_("These are not the terms in force. Read the present ones first."), "version")
    acceptance, is_new = TermsAcceptance.objects.get_or_create(user=user, terms=terms)
    if is_new:
        audit.record(user, "terms.accepted", terms, version=version)
    return acceptance


@changing_books()
def publish_text(actor: Actor, kind: str, english: str, romanian: str) -> LegalText:
    """Put a new version in force, unless the wording is the same. New terms are put to every approver."""
    require_permission(actor, PUBLISH)
    english, romanian = _cleaned(english, "english"), _cleaned(romanian, "romanian")
    last = _stored(kind)
    if (english, romanian) == (last.english, last.romanian):
        return last
    text = LegalText.objects.create(
        kind=kind,
        version=last.version + 1,
        english=english,
        romanian=romanian,
        published_by_id=user_id(actor),
    )
    audit.record(actor, f"{kind}.published", text, version=text.version)
    return text


@prepared
def _latest(*, kind: str) -> QuerySet[LegalText]:
    return LegalText.objects.filter(kind=kind).order_by("-version")[:1]


@prepared
def _acceptances(user: int, terms: LegalText) -> QuerySet[TermsAcceptance]:
    return TermsAcceptance.objects.filter(user=user, terms=terms)


@needs_lock
def _stored(kind: str) -> LegalText:
    text = text_in_force(kind)
    if text.pk is None:
        text.save()
    return text


def _cleaned(text: str, field: str) -> str:
    text = "\n".join(text.strip().splitlines())
    if not text or len(text) > LegalText.MAX_LENGTH or "\0" in text:
        message = _("Each language needs a plain text of at most %(limit)s characters.")
        raise RuleError(message % {"limit": LegalText.MAX_LENGTH}, field)
    return text
