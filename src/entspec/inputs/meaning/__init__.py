"""Cells to meaning: which of them are fields or bonds, and what the others are."""
