"""Rounds, circuits, approvals, settlement, documents and reports."""
