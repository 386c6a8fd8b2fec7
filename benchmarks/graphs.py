"""Synthetic graphs of debts, in several shapes. The same arguments give the same graph.

python -m benchmarks.graphs hubs 15000 50000 > hubs.csv
"""

import argparse
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

Pairs = tuple[np.ndarray, np.ndarray]

CLUSTER_SIZE = 30
ISLAND_SIZE = 6
MAX_DRAWS = 200


@dataclass(frozen=True)
class Economy:
    """Companies with heavy-tailed sizes, and the ways in which they may pick partners and amounts."""

    random: Generator
    sizes: np.ndarray
    #: By how much a company buys more, and sells less, than its size suggests.
    leanings: np.ndarray

    @classmethod
    def of(cls, companies: int, seed: int) -> "Economy":
        random = np.random.default_rng(seed)
        sizes = (1 + random.pareto(1.5, companies)).clip(max=companies ** (2 / 3))
        return cls(random, sizes, random.lognormal(0, 0.35, companies))

    def any_partners(self, count: int) -> Pairs:
        debtors, creditors = self.random.integers(len(self.sizes), size=(2, count))
        return debtors, creditors

    def large_partners(self, count: int) -> Pairs:
        debtors, creditors = (
            self.random.choice(len(weights), count, p=weights / weights.sum())
            for weights in (self.sizes * self.leanings, self.sizes / self.leanings)
        )
        # A few customers are also suppliers.
        mutual = np.flatnonzero(self.random.random(count - 1) < 0.03)
        debtors[mutual + 1], creditors[mutual + 1] = creditors[mutual], debtors[mutual]
        return debtors, creditors

    def one_giant_partner(self, count: int) -> Pairs:
        debtors, creditors = self.any_partners(count)
        role = self.random.random(count)
        return np.where(role < 0.2, 0, debtors), np.where(role > 0.8, 0, creditors)

    def cluster_partners(self, count: int) -> Pairs:
        debtors, strangers = self.any_partners(count)
        neighbours = self._in_same_block(debtors, CLUSTER_SIZE)
        return debtors, np.where(self.random.random(count) < 0.95, neighbours, strangers)

    def island_partners(self, count: int) -> Pairs:
        debtors, _ = self.any_partners(count)
        return debtors, self._in_same_block(debtors, ISLAND_SIZE)

    def nearby_partners(self, count: int) -> Pairs:
        debtors, _ = self.any_partners(count)
        east, north = self.random.integers(-1, 2, size=(2, count))
        return debtors, (debtors + east + north * math.isqrt(len(self.sizes))) % len(self.sizes)

    def ordinary_amounts(self, pairs: Pairs) -> np.ndarray:
        return 1_000 + self.random.lognormal(math.log(1_300_000), 1.5, len(pairs[0]))

    def amounts_by_size(self, pairs: Pairs) -> np.ndarray:
        return self.ordinary_amounts(pairs) * (self.sizes[pairs[0]] * self.sizes[pairs[1]]) ** 0.25

    def spread_amounts(self, pairs: Pairs) -> np.ndarray:
        return 10 ** self.random.uniform(2, 11, len(pairs[0]))

    def equal_amounts(self, pairs: Pairs) -> np.ndarray:
        return self.random.choice([100_000, 500_000], len(pairs[0]), p=[0.9, 0.1])

    def _in_same_block(self, companies: np.ndarray, size: int) -> np.ndarray:
        others = companies // size * size + self.random.integers(size, size=len(companies))
        return others.clip(max=len(self.sizes) - 1)


SHAPES: dict[str, tuple[Callable[[Economy, int], Pairs], Callable[[Economy, Pairs], np.ndarray]]] = {
    "hubs": (Economy.large_partners, Economy.amounts_by_size),
    "uniform": (Economy.any_partners, Economy.ordinary_amounts),
    "clustered": (Economy.cluster_partners, Economy.ordinary_amounts),
    "giant-hub": (Economy.one_giant_partner, Economy.ordinary_amounts),
    "spread": (Economy.large_partners, Economy.spread_amounts),
    "equal": (Economy.large_partners, Economy.equal_amounts),
    "islands": (Economy.island_partners, Economy.ordinary_amounts),
    "grid": (Economy.nearby_partners, Economy.ordinary_amounts),
}


def numbered_debts(shape: str, companies: int, debts: int, seed: int = 1) -> list[tuple[int, int, int]]:
    """Exactly `debts` rows of (debtor, creditor, minor units), one per pair; companies count from 0."""
    pick_partners, pick_amounts = SHAPES[shape]
    economy = Economy.of(companies, seed)
    pairs: dict[tuple[int, int], None] = {}
    for _ in range(MAX_DRAWS):
        debtors, creditors = pick_partners(economy, debts)
        drawn = zip(debtors.tolist(), creditors.tolist(), strict=True)
        pairs.update((pair, None) for pair in drawn if pair[0] != pair[1])
        if len(pairs) >= debts:
            debtors, creditors = np.array(list(pairs)[:debts]).T
            amounts = pick_amounts(economy, (debtors, creditors)).astype(np.int64)
            return list(zip(debtors.tolist(), creditors.tolist(), amounts.tolist(), strict=True))
    raise ValueError(f"{companies} companies are too few for {debts} debts in the shape '{shape}'.")


def generate(shape: str, companies: int, debts: int, seed: int = 1) -> list[tuple[str, str, int]]:
    """The rows of `numbered_debts` with labels for companies, ready for DebtGraph.from_debts."""
    rows = numbered_debts(shape, companies, debts, seed)
    return [(f"C{debtor}", f"C{creditor}", amount) for debtor, creditor, amount in rows]


def main() -> None:
    parser = argparse.ArgumentParser(description="Write a synthetic graph of debts as CSV.")
    parser.add_argument("shape", choices=SHAPES)
    parser.add_argument("companies", type=int)
    parser.add_argument("debts", type=int)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    try:
        rows = generate(options.shape, options.companies, options.debts, options.seed)
    except ValueError as error:
        parser.error(str(error))
    print("debtor,creditor,amount")
    for debtor, creditor, amount in rows:
        print(f"{debtor},{creditor},{amount // 100}.{amount % 100:02}")


if __name__ == "__main__":
    main()
