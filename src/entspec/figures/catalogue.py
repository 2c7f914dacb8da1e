"""Which figures there are. This is the one place where general code names a set of figures.

A set has two modules, which are loaded when they are first needed. One draws, and has `RECIPES`: a
`Recipe` for the name of each figure. The other chooses the ensembles. It must not load matplotlib,
since every study is planned with it. It has `SELECTIONS`, whose keys are the names of its figures,
and the functions `shown`, `controls` and `pages`, which are like those below.
"""

from collections.abc import Sequence
from importlib import import_module
from typing import Any, NamedTuple

from entspec.analysis.settings import Analysis
from entspec.ensemble.spec import Ensemble
from entspec.store.results import Result

# For each set: the module that chooses, and the module that draws.
_SETS = {
    "entspec.paper.selection": "entspec.paper.recipes",
    "entspec.figures.quench_selection": "entspec.figures.quenches",
}


class Page(NamedTuple):
    """The results that a figure has for one model."""

    shown: list[Result]
    rivals: list[Result]  # they have other realizations for one of its curves, and were passed over


def recipes() -> dict[str, Any]:
    """The `Recipe` of every figure, by its name."""
    modules = map(import_module, _SETS.values())
    return {name: recipe for module in modules for name, recipe in module.RECIPES.items()}


def shown(pools: list[Ensemble], settings: Analysis) -> dict[str, list[Ensemble]]:
    """The figures that apply to a study's pooled ensembles, each with those that it shows."""
    found: dict[str, list[Ensemble]] = {}
    for module in map(import_module, _SETS):
        found |= module.shown(pools, settings)
    return {name: ensembles for name, ensembles in found.items() if ensembles}


def controls(ensembles: list[Ensemble], settings: Analysis) -> list[Ensemble]:
    """The ensembles that serve as a control, whether or not a figure shows them."""
    return [e for module in map(import_module, _SETS) for e in module.controls(ensembles, settings)]


def pages(name: str, results: Sequence[Result], settings: Analysis) -> list[Page]:
    """The pages of a figure: one for each model, even if it has nothing to show."""
    (module,) = (module for module in map(import_module, _SETS) if name in module.SELECTIONS)
    return module.pages(name, results, settings)
