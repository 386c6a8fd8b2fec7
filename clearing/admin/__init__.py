"""The ministry's pages. Importing a module registers them."""

from clearing.admin import circuits, rounds

__all__ = ["circuits", "rounds"]
