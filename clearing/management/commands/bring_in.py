from typing import Any

from django.core.management.base import CommandError, CommandParser

from clearing import jobs
from clearing.messaging.partner_reminders import invite_or_remind
from clearing.models import Job, ProspectList
from clearing.prospects.ranking import RANK, start_ranking
from companies.commands import ScriptCommand
from companies.models import Company
from companies.permissions import SYSTEM
from companies.tax_ids import normalise_tax_id
from invoices.money import localised, plain


class Command(ScriptCommand):
    help = "List the companies whose taking part would let the most be cleared, or invite or remind one."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--remind", metavar="TAX_ID", help="write to this company instead of listing")
        parser.add_argument("--email", default="", help="with --remind: also invite this address")

    def handle(self, *args: Any, **options: Any) -> None:
        if options["remind"]:
            return self._remind(options["remind"], options["email"])
        if options["email"]:
            raise CommandError("--email needs --remind.")
        job = start_ranking(SYSTEM)
        jobs.see_through(job.subject_id, RANK)
        job.refresh_from_db()
        if job.state != Job.State.DONE:
            raise CommandError(job.error or "The work was cancelled.")
        lists = ProspectList.objects.order_by("currency").prefetch_related("prospects__company")
        text = "\n\n".join(_as_text(each) for each in lists if each.together)
        nobody = "No company was found whose taking part would, by itself, let more be cleared."
        return self.emit({"lists": [_as_json(each) for each in lists]}, text or nobody)

    def _remind(self, tax_id: str, email: str) -> None:
        company = Company.objects.filter(tax_id=normalise_tax_id(tax_id)).first()
        if company is None:
            raise CommandError(f"No company has the tax id {tax_id}.")
        invite_or_remind(SYSTEM, None, company, email)
        self.emit({"reminded": company.tax_id}, f"The message to {company} is queued.")


def _as_json(made: ProspectList) -> dict[str, Any]:
    prospects = [
        {
            "company": {"tax_id": each.company.tax_id, "name": each.company.name},
            "reason": each.reason,
            "unlocks": plain(each.unlocks),
            "circuit_count": each.circuit_count,
            "waiting": plain(each.waiting),
        }
        for each in made.prospects.all()
    ]
    totals = {"currency": made.currency, "together": plain(made.together), "unexamined": made.unexamined}
    return totals | {"prospects": prospects}


def _as_text(made: ProspectList) -> str:
    lines = [f"{made.currency}: if all of these took part, {localised(made.together)} more could be cleared."]
    lines += [
        f"{localised(each.unlocks):>22}  {each.company.tax_id:<12}{each.reason:<14}{each.company.name}"
        for each in made.prospects.all()
    ]
    if made.unexamined:
        lines.append(f"The time ran out before {made.unexamined:,} more could be examined.")
    return "\n".join(lines)
