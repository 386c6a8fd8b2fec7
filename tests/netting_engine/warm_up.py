"""Has the engine compile its kernels into the cache, before the tests' processes each would."""

from benchmarks.graphs import generate
from netting_engine import DebtGraph, PlanSettings, make_plan

if __name__ == "__main__":
    make_plan(DebtGraph.from_debts(generate("hubs", 200, 1500)), PlanSettings())
