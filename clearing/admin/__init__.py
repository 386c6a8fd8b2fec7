"""The ministry's pages. Importing a module registers them."""

from clearing.admin import background, circuits, records, rounds

__all__ = ["background", "circuits", "records", "rounds"]
