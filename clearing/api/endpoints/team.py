from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from rest_framework import serializers as s

from clearing.api.access import APPROVER, Caller
from clearing.api.fields import Input, Person
from clearing.api.routes import Routes
from clearing.messaging import account_mail
from companies import invitations, mandates
from companies.models import Invitation, Mandate, Role

routes = Routes("team")
# Requests to the ministry are not the team's to see.
_HELD = [Mandate.State.ACTIVE.value, Mandate.State.REVOKED.value]


class MandateSerializer(s.Serializer):
    id = s.IntegerField()
    person = Person(source="user")
    role = s.ChoiceField(Role.values)
    state = s.ChoiceField(_HELD)
    judicial_administrator = s.BooleanField()


class InvitationSerializer(s.Serializer):
    id = s.IntegerField()
    email = s.CharField()
    role = s.ChoiceField(Role.values)
    created_at = s.DateTimeField()
    expires_at = s.DateTimeField()


class NewRole(Input):
    role = s.ChoiceField(Role.values)


class NewInvitation(NewRole):
    email = s.EmailField(max_length=254)


@routes.page("team/", MandateSerializer)
def list_team(caller: Caller) -> QuerySet[Mandate]:
    """List the people who act for your company."""
    return caller.company.mandates.active().select_related("user")


@routes.write("team/<row:id>/role/", APPROVER, MandateSerializer, NewRole)
def change_role(caller: Caller, id: int, role: str) -> Mandate:
    """Change a colleague's role."""
    mandate = get_object_or_404(list_team(caller), pk=id)
    mandates.change_role(caller.user, mandate, role)
    return mandate


@routes.write("team/<row:id>/revoke/", APPROVER, MandateSerializer)
def revoke_mandate(caller: Caller, id: int) -> Mandate:
    """Remove a colleague from the team. Their tokens stop working."""
    held = caller.company.mandates.filter(state__in=_HELD)
    mandate = get_object_or_404(held, pk=id)
    mandates.revoke_mandate(caller.user, mandate)
    return mandate


@routes.page("invitations/", InvitationSerializer, right=APPROVER)
def list_invitations(caller: Caller) -> QuerySet[Invitation]:
    """List the invitations that can still be accepted."""
    return invitations.open_invitations().filter(company=caller.company)


@routes.write("invitations/", APPROVER, InvitationSerializer, NewInvitation, status=201)
def invite_colleague(caller: Caller, email: str, role: str) -> Invitation:
    """Invite a colleague by e-mail."""
    return account_mail.invite_colleague(caller.user, caller.company, email, role)


@routes.write("invitations/<row:id>/cancel/", APPROVER, InvitationSerializer)
def cancel_invitation(caller: Caller, id: int) -> Invitation:
    """Cancel an invitation: it expires now."""
    invitation = get_object_or_404(caller.company.invitations, pk=id)
    invitations.cancel_invitation(caller.user, invitation)
    invitation.refresh_from_db()
    return invitation
