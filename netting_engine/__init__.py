"""Graphs of debts in, plans of circuits out."""
