"""Graphs of debts in, plans of circuits out.

>>> graph = DebtGraph.from_debts([("A", "B", 320), ("B", "C", 230), ("C", "A", 250)])
>>> make_plan(graph, PlanSettings()).circuits
(Circuit(companies=('A', 'B', 'C'), amount=230),)
"""

from netting_engine.errors import NettingError
from netting_engine.graph import DebtGraph
from netting_engine.pipeline import make_plan
from netting_engine.plan import Circuit, Plan, check_plan
from netting_engine.settings import PlanSettings

__all__ = ["Circuit", "DebtGraph", "NettingError", "Plan", "PlanSettings", "check_plan", "make_plan"]
