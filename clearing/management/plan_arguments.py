"""The flags and the output that `plan`, `run_round` and `compare` share."""

from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation
from typing import Any, Protocol

from django.core.management.base import CommandError

from invoices.money import localised, plain, to_minor
from invoices.readers import Problem, Question, sum_debts
from invoices.readers.arguments import flag_hint, load_files, read_options
from netting_engine import DebtGraph, PlanSettings
from netting_engine.settings import OBJECTIVES

_DEFAULTS = PlanSettings()
_FLAGS: dict[str, dict[str, Any]] = {
    "max_length": {"type": int, "metavar": "N", "help": "the most companies in a circuit"},
    "objective": {"choices": OBJECTIVES, "help": "what to make the most of"},
    "gap": {"type": float, "help": "stop this close to the proven bound"},
    "time_limit": {"type": float, "metavar": "SECONDS", "help": "stop then with the best plan so far"},
    "balance": {"type": float, "help": "for balanced: from 0 to 1, how much to favour small companies"},
    "acceptance": {"type": float, "help": "for likely: the chance that a member accepts"},
    "scc": {"metavar": "NAME", "help": "the backend that finds strongly connected components"},
    "finder": {"metavar": "NAME", "help": "the backend that finds circuits"},
    "optimizer": {"metavar": "NAME", "help": "the backend that chooses their amounts"},
}
_PROBLEMS_SHOWN = 20


class Totals(Protocol):
    @property
    def total_debt(self) -> int: ...
    @property
    def cleared(self) -> int: ...
    @property
    def upper_bound(self) -> int: ...
    @property
    def timed_out(self) -> bool: ...


def add_plan_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("how to plan")
    group.add_argument("--min-amount", type=_amount, metavar="AMOUNT", help="drop circuits under this amount")
    for name, flag in _FLAGS.items():
        described: dict[str, Any] = flag | {
            "help": f"{flag['help']} (default: {getattr(_DEFAULTS, name) or 'none'})"
        }
        group.add_argument(f"--{name.replace('_', '-')}", **described)


def chosen_settings(parsed: dict[str, Any]) -> dict[str, Any]:
    return {name: parsed[name] for name in ("min_amount", *_FLAGS) if parsed.get(name) is not None}


def read_graphs(paths: Iterable[str], parsed: dict[str, Any]) -> dict[str, DebtGraph]:
    """One graph per currency. A credit can cancel a pair's debt but never turns it round."""
    options = read_options(parsed)
    try:
        debts, problems = sum_debts(load_files(paths), options)
    except Question as question:
        raise CommandError(f"{question.file}: {question.message} {flag_hint(question)}") from None
    if problems:
        raise CommandError(list_problems(problems))
    return {
        currency: DebtGraph.from_debts((*pair, amount) for pair, amount in owed.items() if amount > 0)
        for currency, owed in sorted(debts.items() or [(options.currency, {})])
    }


def list_problems(problems: list[Problem]) -> str:
    lines = [
        f"{problem.file}{f', row {problem.row}' if problem.row else ''}: {problem.message}"
        for problem in problems[:_PROBLEMS_SHOWN]
    ]
    if len(problems) > len(lines):
        lines.append(f"… and {len(problems) - len(lines):,} more.")
    return "\n".join(lines)


def totals_as_json(currency: str, plan: Totals) -> dict[str, Any]:
    amounts = {name: plain(getattr(plan, name)) for name in ("total_debt", "cleared", "upper_bound")}
    return {"currency": currency, **amounts, "timed_out": plan.timed_out}


def totals_as_text(currency: str, plan: Totals, circuits: int) -> str:
    cleared, bound = plan.cleared, plan.upper_bound
    share = cleared * 10_000 // bound / 100 if bound else 100
    return (
        f"{currency}: {circuits:,} circuit(s) clear {localised(cleared)} of {localised(plan.total_debt)}. "
        f"No plan clears more than {localised(bound)}; this is {share:.2f}% of that."
        + (" The time limit cut the search short." if plan.timed_out else "")
    )


def _amount(text: str) -> int:
    try:
        return to_minor(Decimal(text)) or 1  # No circuit is smaller than one minor unit.
    except (InvalidOperation, ValueError):
        raise ArgumentTypeError(f"{text} is not an amount such as 100 or 99.50") from None
