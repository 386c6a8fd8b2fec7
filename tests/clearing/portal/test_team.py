from datetime import timedelta

import pytest
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from clearing.models import Mail
from companies import invitations
from companies.errors import NotAllowedError, RuleError
from companies.invitations import accept_invitation, cancel_invitation, invite
from companies.mandates import request_mandate, revoke_mandate
from companies.models import Invitation, Mandate, StoredFile
from companies.permissions import SYSTEM
from tests import books
from tests.clearing.portal.visits import client_of, get, mailed_link, post, words

COLLEAGUE = "colleague@company.example"


@pytest.fixture
def colleague(db):
    return books.make_user(COLLEAGUE)


def test_a_new_colleague_makes_an_account_from_the_invitation(client, alfa):
    for _click in range(2):
        post(alfa, "team", email=COLLEAGUE.upper(), role="preparer")
    assert Mail.objects.filter(to=COLLEAGUE).count() == 1
    link = mailed_link(COLLEAGUE)
    page = client.post(link, {"name": "B. Fictiv", "password": books.PASSWORD}, follow=True)
    assert "You now act for Alfa Fictiv SRL" in words(page)
    assert alfa.mandates.active().get(user__email=COLLEAGUE).role == "preparer"
    assert Client().get(link).status_code == 404


def test_an_existing_account_must_sign_in_to_accept(client, alfa, beta, colleague):
    post(alfa, "team", email=COLLEAGUE, role="viewer")
    link = mailed_link(COLLEAGUE)
    for visitor in (client, client_of(beta.approver)):
        assert "Sign in with that address" in words(visitor.post(link, {"name": "X", "password": "x" * 20}))
    client_of(colleague).get(link)
    assert alfa.mandates.count() == 1
    client_of(colleague).post(link)
    assert alfa.mandates.active().get(user=colleague).role == "viewer"


def test_inviting_does_not_tell_who_has_an_account(alfa, colleague):
    pages = set()
    for email in (COLLEAGUE, "unknown@company.example"):
        pages.add(words(post(alfa, "team", email=email, role="viewer")).replace(email, ""))
        post(alfa, "invitation_cancel", Invitation.objects.get(email=email).pk)
    assert len(pages) == 1


@pytest.mark.parametrize(
    "lapse",
    [
        lambda company, invitation: cancel_invitation(company.approver, invitation),
        lambda company, invitation: Invitation.objects.update(
            expires_at=timezone.now() - timedelta(seconds=1)
        ),
        lambda company, invitation: revoke_mandate(SYSTEM, company.mandates.get()),
        lambda company, invitation: invite(company.approver, company, COLLEAGUE, "viewer"),
    ],
    ids=["cancelled", "old", "inviter revoked", "replaced"],
)
def test_an_invitation_lapses(alfa, colleague, lapse):
    invitation, token = invite(alfa.approver, alfa, COLLEAGUE, "approver")
    lapse(alfa, invitation)
    with pytest.raises(RuleError, match="no longer valid"):
        accept_invitation(colleague, token)


def test_an_invitation_serves_one_person_once(alfa, beta, colleague):
    _invitation, token = invite(alfa.approver, alfa, COLLEAGUE, "viewer")
    with pytest.raises(NotAllowedError):
        accept_invitation(beta.approver, token)
    mandate = accept_invitation(colleague, token)
    assert accept_invitation(colleague, token) == mandate
    revoke_mandate(alfa.approver, mandate)
    with pytest.raises(RuleError):
        accept_invitation(colleague, token)


def test_an_invitation_never_grants_what_was_asked_of_the_ministry(alfa, colleague):
    document = StoredFile.pack("order.pdf", b"%PDF-")
    asked = request_mandate(colleague, alfa.tax_id, alfa.name, document, judicial_administrator=True)
    assert COLLEAGUE not in get(alfa, "team").text
    assert post(alfa, "team_revoke", asked.pk).status_code == 404
    post(alfa, "team", email=COLLEAGUE, role="viewer")
    assert "Withdraw that request first" in words(
        client_of(colleague).post(mailed_link(COLLEAGUE), follow=True)
    )
    assert books.fresh(asked).state == Mandate.State.REQUESTED


def test_one_address_is_invited_only_a_few_times_a_day(alfa):
    for _attempt in range(invitations.PER_ADDRESS_PER_DAY):
        cancel_invitation(alfa.approver, invite(alfa.approver, alfa, COLLEAGUE, "viewer")[0])
    assert "Too many invitations" in words(post(alfa, "team", email=COLLEAGUE, role="viewer"))
    assert "already in the team" in words(post(alfa, "team", email=alfa.approver.email, role="viewer"))


@pytest.mark.parametrize(
    ("email", "role", "code"),
    [
        ("nobody", "viewer", "email"),
        ("x" * 250 + "@a.example", "viewer", "email"),
        (COLLEAGUE, "owner", "role"),
    ],
    ids=["malformed", "long", "role"],
)
def test_an_invitation_needs_an_address_and_a_role(alfa, email, role, code):
    with pytest.raises(RuleError) as refusal:
        invite(alfa.approver, alfa, email, role)
    assert refusal.value.code == code


def test_only_an_approver_invites(alfa):
    preparer = books.make_member(alfa, "preparer")
    assert post(alfa, "team", user=preparer, email=COLLEAGUE, role="approver").status_code == 403
    with pytest.raises(NotAllowedError):
        invite(preparer, alfa, COLLEAGUE, "approver")


def test_a_change_of_role_and_a_revocation_hold_at_once(alfa):
    person = books.make_member(alfa, "approver")
    session, mandate = client_of(person), person.mandates.get()
    address = reverse("portal:consent_new", args=[alfa.tax_id])
    assert session.get(address).status_code == 200
    post(alfa, "team_member", mandate.pk, role="viewer")
    assert session.get(address).status_code == 403
    post(alfa, "team_revoke", mandate.pk)
    assert session.get(address).status_code == 404


def test_the_only_approver_is_warned_and_cannot_step_down(alfa):
    own = alfa.mandates.get().pk
    assert "only approver" in words(get(alfa, "team_member", own))
    assert "needs at least one approver" in words(post(alfa, "team_member", own, role="viewer"))
