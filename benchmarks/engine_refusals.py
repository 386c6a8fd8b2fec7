"""Rounds in which members refuse at random, each planned around the refusals before it.

python -m benchmarks.engine_refusals          exits with 1 if the rounds clear too little
"""

import argparse
import random
import sys
from collections.abc import Iterator, Sequence

from benchmarks.graphs import generate
from netting_engine import DebtGraph, PlanSettings, make_plan
from netting_engine.graph import legs

MIN_AMOUNT = 10_000
MIN_SHARE = 0.9


def cleared_by_round(
    debts: Sequence[tuple[str, str, int]], rounds: int, refusal: float, seed: int
) -> Iterator[int]:
    chance = random.Random(seed)
    remaining = {(debtor, creditor): amount for debtor, creditor, amount in debts}
    refused: set[tuple[str, ...]] = set()
    for _ in range(rounds):
        graph = DebtGraph.from_debts((*pair, amount) for pair, amount in remaining.items())
        settings = PlanSettings(
            objective="likely",
            acceptance=1 - refusal,
            min_amount=MIN_AMOUNT,
            avoid_circuits=frozenset(refused),
        )
        cleared = 0
        for circuit in make_plan(graph, settings).circuits:
            if any(chance.random() < refusal for _ in circuit.companies):
                refused.add(circuit.companies)
                continue
            cleared += circuit.cleared
            for pair in legs(circuit.companies):
                remaining[pair] -= circuit.amount
        yield cleared


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--refusal", type=float, default=0.1, help="the chance that an answer is a refusal")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()

    debts = generate("hubs", 1_500, 5_000, options.seed)
    bound = make_plan(DebtGraph.from_debts(debts), PlanSettings()).upper_bound
    total = 0
    for number, cleared in enumerate(
        cleared_by_round(debts, options.rounds, options.refusal, options.seed), 1
    ):
        total += cleared
        print(
            f"After round {number}: {total / bound:.1%} of the bound on a plan that nobody refuses",
            flush=True,
        )
    if total < MIN_SHARE * bound:
        sys.exit(f"Missed: the rounds clear less than {MIN_SHARE:.0%}.")


if __name__ == "__main__":
    main()
