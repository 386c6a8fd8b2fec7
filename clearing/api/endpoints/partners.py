from functools import partial

from django.shortcuts import get_object_or_404
from rest_framework import serializers as s

from clearing.api.access import PREPARER, Caller
from clearing.api.endpoints.companies import BalanceSerializer, CompanySearch
from clearing.api.fields import Input
from clearing.api.paging import Rows
from clearing.api.routes import Routes
from clearing.debts.exclusions import set_partner_excluded
from clearing.debts.positions import Position, partners_of, positions
from clearing.messaging.partner_reminders import invite_or_remind
from companies.models import Company

routes = Routes("partners")


class PartnerSerializer(s.Serializer):
    tax_id = s.CharField(source="partner.tax_id")
    name = s.CharField(source="partner.name")
    excluded_by_you = s.BooleanField(source="excluded")
    balances = BalanceSerializer(many=True)


class ReminderInput(Input):
    email = s.EmailField(default="", help_text="Also gets an invitation to join.")


def own_partner(caller: Caller, tax_id: str) -> Company:
    return get_object_or_404(partners_of(caller.company), tax_id=tax_id)


@routes.page("partners/", PartnerSerializer, CompanySearch)
def list_partners(caller: Caller, search: str = "") -> Rows:
    """List the companies with which you have had an invoice."""
    partners = partners_of(caller.company)
    found = partners.filter(pk__in=Company.objects.search(search)) if search else partners
    return Rows(found, partial(positions, caller.company))


@routes.read("partners/<slug:tax_id>/", PartnerSerializer)
def get_partner(caller: Caller, tax_id: str) -> Position:
    """See what you and a partner owe each other."""
    return positions(caller.company, [own_partner(caller, tax_id)])[0]


@routes.write("partners/<slug:tax_id>/exclude/", PREPARER, PartnerSerializer)
def exclude_partner(caller: Caller, tax_id: str) -> Position:
    """Keep your debts with a partner out of new circuits."""
    set_partner_excluded(caller.user, caller.company, own_partner(caller, tax_id), True)
    return get_partner(caller, tax_id)


@routes.write("partners/<slug:tax_id>/include/", PREPARER, PartnerSerializer)
def include_partner(caller: Caller, tax_id: str) -> Position:
    """Let a partner back into netting."""
    set_partner_excluded(caller.user, caller.company, own_partner(caller, tax_id), False)
    return get_partner(caller, tax_id)


@routes.write("partners/<slug:tax_id>/remind/", PREPARER, PartnerSerializer, ReminderInput)
def remind_partner(caller: Caller, tax_id: str, email: str) -> Position:
    """Invite or remind a partner, once a week. The answer does not show whether it has joined."""
    invite_or_remind(caller.user, caller.company, own_partner(caller, tax_id), email)
    return get_partner(caller, tax_id)
