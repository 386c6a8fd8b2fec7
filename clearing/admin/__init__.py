"""The ministry's pages. Importing a module registers them."""

from clearing.admin import (
    background,
    circuits,
    companies,
    comparisons,
    imports,
    legal_texts,
    people,
    records,
    reversals,
    rounds,
    schedules,
    signatures,
)

__all__ = [
    "background",
    "circuits",
    "companies",
    "comparisons",
    "imports",
    "legal_texts",
    "people",
    "records",
    "reversals",
    "rounds",
    "schedules",
    "signatures",
]
