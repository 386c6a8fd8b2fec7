"""Whom to bring in next: the companies whose taking part would let the most money be cleared."""
