"""Which ensembles the figures of quenches show: all quenches of a study, on one page."""

from collections.abc import Iterable, Sequence

from entspec.analysis.pooling import physical_name, pools_by_name
from entspec.analysis.settings import Analysis
from entspec.ensemble.spec import Ensemble
from entspec.figures.catalogue import Page
from entspec.store.results import Result


def _quenches(pools: Iterable[Ensemble]) -> list[Ensemble]:
    """Each physical ensemble once, with all its realizations."""
    by_size = sorted((e for e in pools if e.times), key=lambda e: e.realizations)
    return list({physical_name(e): e for e in by_size}.values())


SELECTIONS = dict.fromkeys(("Q1", "Q2", "Q3"), _quenches)


def shown(pools: list[Ensemble], settings: Analysis) -> dict[str, list[Ensemble]]:
    """The ensembles of each figure."""
    return {name: select(pools) for name, select in SELECTIONS.items()}


def controls(ensembles: list[Ensemble], settings: Analysis) -> list[Ensemble]:
    """No quench serves as a control."""
    return []


def pages(name: str, results: Sequence[Result], settings: Analysis) -> list[Page]:
    """The one page of a figure."""
    pools = pools_by_name(results)
    return [Page([pools[e.name] for e in SELECTIONS[name](r.ensemble for r in pools.values())], [])]
