"""Which ensembles the figures of quenches show: all that have their quantity, on one page."""

from collections.abc import Callable, Iterable, Sequence

from entspec.analysis.pooling import key_of, physical_name, pools_by_key
from entspec.analysis.settings import Analysis
from entspec.core.space import SzSpace
from entspec.ensemble.spec import Ensemble
from entspec.figures.catalogue import Page
from entspec.model.initial import is_configuration
from entspec.store.results import Result


def _quenches(pools: Iterable[Ensemble]) -> list[Ensemble]:
    """Each physical ensemble once, with all its realizations."""
    by_size = sorted((e for e in pools if e.times), key=lambda e: e.realizations)
    return list({physical_name(e): e for e in by_size}.values())


SELECTIONS: dict[str, Callable[[Iterable[Ensemble]], list[Ensemble]]] = {
    "Q1": lambda pools: [e for e in _quenches(pools) if is_configuration(str(e.initial))],
    "Q2": _quenches,
    "Q3": lambda pools: [e for e in _quenches(pools) if isinstance(e.space, SzSpace)],
}


def shown(pools: list[Ensemble], settings: Analysis) -> dict[str, list[Ensemble]]:
    """The ensembles of each figure."""
    return {name: select(pools) for name, select in SELECTIONS.items()}


def controls(ensembles: list[Ensemble], settings: Analysis) -> list[Ensemble]:
    """No quench serves as a control."""
    return []


def pages(name: str, results: Sequence[Result], settings: Analysis) -> list[Page]:
    """The one page of a figure."""
    pools = pools_by_key(results)
    chosen = [pools[key_of(e)] for e in SELECTIONS[name](r.ensemble for r in pools.values())]
    return [Page(chosen, [])]
