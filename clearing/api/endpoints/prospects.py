from typing import Any

from django.shortcuts import get_object_or_404
from rest_framework import serializers as s

from clearing.api.access import Caller, ministry
from clearing.api.endpoints.partners import ReminderInput
from clearing.api.fields import Amount, Party
from clearing.api.routes import Routes
from clearing.messaging.partner_reminders import MINISTRY_PERMISSION, invite_or_remind
from clearing.models import Job, Prospect, ProspectList
from clearing.prospects.ranking import VIEW_PROSPECTS, latest_ranking, start_ranking
from clearing.rounds import START
from companies.models import Company, Role

routes = Routes("prospects")


class ProspectSerializer(s.Serializer):
    company = Party()
    reason = s.ChoiceField(Prospect.Reason.values)
    unlocks = Amount(help_text="What more could be cleared if this company alone took part.")
    circuit_count = s.IntegerField()
    waiting = Amount(help_text="Its debts and claims that wait for it alone.")


class ProspectListSerializer(s.Serializer):
    currency = s.CharField()
    made_at = s.DateTimeField()
    together = Amount(help_text="What more could be cleared if all on the list took part.")
    unexamined = s.IntegerField(help_text="Companies for which the time ran out.")
    prospects = ProspectSerializer(many=True)


class RankingSerializer(s.Serializer):
    computing = s.BooleanField(help_text="Whether new lists are being made.")


class ProspectsSerializer(RankingSerializer):
    error = s.CharField(allow_blank=True, help_text="Why the last attempt failed, if it did.")
    results = ProspectListSerializer(many=True)


@routes.read("prospects/", ProspectsSerializer, right=ministry(VIEW_PROSPECTS))
def list_prospects(caller: Caller) -> dict[str, Any]:
    """See whose joining, answering or confirming would let the most be cleared, in each currency."""
    job = latest_ranking()
    return {
        "computing": job is not None and job.state in Job.LIVE,
        "error": job.error if job and job.state == Job.State.FAILED else "",
        "results": ProspectList.objects.order_by("currency").prefetch_related("prospects__company"),
    }


@routes.write("prospects/rank/", ministry(START, Role.PREPARER), RankingSerializer, status=202)
def rank_prospects(caller: Caller) -> dict[str, Any]:
    """Have new lists made in the background."""
    start_ranking(caller.user)
    return {"computing": True}


@routes.write(
    "companies/<slug:tax_id>/remind/", ministry(MINISTRY_PERMISSION, Role.APPROVER), Party, ReminderInput
)
def remind_company(caller: Caller, tax_id: str, email: str) -> Company:
    """Invite or remind a company in the ministry's name, once a week."""
    company = get_object_or_404(Company, tax_id=tax_id)
    invite_or_remind(caller.user, None, company, email)
    return company
