from typing import Any

from django.core.management.base import CommandError, CommandParser

from clearing.management import plan_arguments, plan_files
from companies.commands import ScriptCommand
from invoices.money import localised, plain
from invoices.readers.arguments import add_read_arguments
from netting_engine import NettingError, Plan, PlanSettings, make_plan

_CIRCUITS_SHOWN = 20


class Command(ScriptCommand):
    help = "Net the debts in files, storing nothing. A file needs only debtor, creditor and amount."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("files", nargs="+", metavar="FILE")
        plan_arguments.add_plan_arguments(parser)
        plan_files.add_file_arguments(parser)
        add_read_arguments(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        plan_files.check_files(options)
        try:
            settings = PlanSettings(**plan_arguments.chosen_settings(options))
            graphs = plan_arguments.read_graphs(options["files"], options)
            plans = {currency: make_plan(graph, settings) for currency, graph in graphs.items()}
        except NettingError as refusal:
            raise CommandError(str(refusal)) from None
        plan_files.write_files(options, settings, graphs, plans)
        self.emit(
            {"plans": [_as_json(currency, plan) for currency, plan in plans.items()]},
            "\n\n".join(_as_text(currency, plan) for currency, plan in plans.items()),
        )


def _as_json(currency: str, plan: Plan) -> dict[str, Any]:
    circuits = [{"companies": c.companies, "amount": plain(c.amount)} for c in plan.circuits]
    return plan_arguments.totals_as_json(currency, plan) | {"backends": plan.backends, "circuits": circuits}


def _as_text(currency: str, plan: Plan) -> str:
    lines = [plan_arguments.totals_as_text(currency, plan, len(plan.circuits))]
    for circuit in plan.circuits[:_CIRCUITS_SHOWN]:
        ring = " → ".join([*circuit.companies, circuit.companies[0]])
        lines.append(f"{localised(circuit.amount):>22}  {ring}")
    if len(plan.circuits) > _CIRCUITS_SHOWN:
        lines.append(
            f"… and {len(plan.circuits) - _CIRCUITS_SHOWN:,} more; --json or --circuits lists them all."
        )
    return "\n".join(lines)
