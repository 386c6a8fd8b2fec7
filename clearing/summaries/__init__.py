"""Figures for the ministry's pages, added up in the background once the books are large."""

from clearing.summaries.store import Reading, read

__all__ = ["Reading", "read"]
