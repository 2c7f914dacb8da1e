"""Plots for any study, and the machinery that draws and saves a figure from its recipe."""

from typing import Any


def __getattr__(name: str) -> Any:
    """`FIGURES`, the recipes by name, which workflows import. Only they load matplotlib."""
    if name != "FIGURES":
        raise AttributeError(f"module 'entspec.figures' has no attribute {name!r}")
    from entspec.figures.catalogue import recipes

    return recipes()
