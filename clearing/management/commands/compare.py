from typing import Any

from django.core.management.base import CommandError, CommandParser

from clearing.management import plan_arguments
from clearing.management.past_circuits import read_past_circuits
from companies.commands import ScriptCommand
from invoices.money import localised, plain
from invoices.readers import Unreadable
from invoices.readers.arguments import add_read_arguments, load_files
from netting_engine import DebtGraph, NettingError, PlanSettings
from netting_engine.experiment import compare

_AMOUNTS = {
    "as_settled": "As settled",
    "reordered": "The same circuits, best arranged",
    "computed": "From all computed circuits",
}


class Command(ScriptCommand):
    help = "Measure past circuits against their best arrangement and against the best plan, storing nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("debts", metavar="DEBTS", help="the debts before any of the circuits settled")
        parser.add_argument(
            "settled",
            metavar="SETTLED",
            help="the circuits in order: a column companies (separated by spaces) and optionally amount",
        )
        plan_arguments.add_plan_arguments(parser)
        add_read_arguments(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            settings = PlanSettings(**plan_arguments.chosen_settings(options))
            [(name, data)] = load_files([options["settled"]])
            currency, graph = _one_graph(options)
            circuits, problems = read_past_circuits(data, name, graph, options["decimal"] or "")
            if problems:
                raise CommandError(plan_arguments.list_problems(problems))
            found = compare(graph, circuits, settings)
        except (NettingError, Unreadable) as refusal:
            raise CommandError(str(refusal)) from None
        amounts = {name: getattr(found, name) for name in _AMOUNTS}
        self.emit(
            {name: plain(amount) for name, amount in amounts.items()},
            "\n".join(
                f"{_AMOUNTS[name]:<34}{localised(amount, currency):>26}" for name, amount in amounts.items()
            ),
        )


def _one_graph(options: dict[str, Any]) -> tuple[str, DebtGraph]:
    graphs = plan_arguments.read_graphs([options["debts"]], options)
    if len(graphs) == 1 and not options["currency"]:
        return graphs.popitem()
    if options["currency"] not in graphs:
        raise CommandError(
            f"{options['debts']}: The debts are in {', '.join(graphs)}. Choose with --currency."
        )
    return options["currency"], graphs[options["currency"]]
