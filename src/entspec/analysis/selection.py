"""Which ensembles each figure shows. A figure with none does not apply to a study."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from entspec.analysis.settings import PAPER_DISORDER, Analysis
from entspec.ensemble.spec import Ensemble
from entspec.store.results import Result

LOCALIZED = 4.0  # from this W on, the paper treats the chain as localized
_SAME_STATES = ("length", "disorder", "fields_digest", "seed", "indices", "states")
_SHORTEST = 10  # shorter chains serve as references only, if there are two longer sizes


def model_of(e: Ensemble) -> dict[str, Any]:
    """What must agree for two ensembles to share a figure, where it is not as in the paper."""
    keys = {"jx", "jz", "periodic", "distribution", "target", "energy_density"}
    model = e.model_dump(include=keys, exclude_defaults=True)
    model |= {"sz": e.sz} if e.up != (e.length + 1) // 2 else {}
    return model | ({"cut": e.cut} if e.cut != e.length // 2 else {})


def strength(e: Ensemble) -> float:
    """W; −1 stands for the user's own fields."""
    return -1.0 if e.disorder is None else e.disorder


def _best(ensembles: Iterable[Ensemble]) -> list[Ensemble]:
    """For each L, W and kind of solver, the ensemble with the most realizations."""
    ranked = sorted(ensembles, key=lambda e: (e.realizations, e.precision, e.states, e.name))
    best = {
        (strength(e), e.solver == "mps", e.length, e.hot_length, e.hot_length and e.hot_disorder): e
        for e in ranked
    }
    return [best[key] for key in sorted(best)]


class Catalogue:
    """A study's ensembles of one model: the one that most of them share."""

    def __init__(self, ensembles: Sequence[Ensemble], settings: Analysis) -> None:
        self.settings = settings
        # A cut or sector that all share is one model, though it is the middle of some chains only.
        shared = [key for key in ("cut", "sz") if len({getattr(e, key) for e in ensembles}) == 1]
        models = [str({k: v for k, v in model_of(e).items() if k not in shared}) for e in ensembles]
        main = min(models, key=lambda model: (-models.count(model), len(model), model), default="")
        self.all = [e for e, model in zip(ensembles, models, strict=True) if model == main]
        self.uniform = [e for e in self.all if not e.hot_length]
        long = [e for e in self.uniform if e.length >= _SHORTEST]
        self.main = long if len({e.length for e in long if e.solver != "mps"}) > 1 else self.uniform
        self.exact = [e for e in self.main if e.solver != "mps"]

    def at(
        self, figure: str, among: list[Ensemble], allowed: tuple[float, float] | None = None
    ) -> list[Ensemble]:
        """Those at the figure's W. Lacking the paper's W, the nearest `allowed` one serves."""
        wanted, present = self.settings.disorder.get(figure), sorted(set(map(strength, among)))
        if wanted is None:
            wanted = PAPER_DISORDER[figure]
            if allowed and (options := [w for w in present if allowed[0] <= w <= allowed[1]]):
                wanted = tuple(min(options, key=lambda w: abs(w - paper)) for paper in wanted)
        return _best(e for e in among if strength(e) in wanted)

    def deepest(self, figure: str) -> list[Ensemble]:
        """For figures of the tail: extended precision, wherever a chain has it."""
        extended = {(e.length, e.disorder) for e in self.exact if e.precision == "extended"}
        among = [
            e
            for e in self.exact
            if e.precision == "extended" or (e.length, e.disorder) not in extended
        ]
        return [e for e in self.at(figure, among, (LOCALIZED, np.inf)) if e.spectrum_width >= 8]


def _scan(ensembles: Iterable[Ensemble], least: int = 2) -> list[Ensemble]:
    """The chains that were solved at several W."""
    best = _best(ensembles)
    counts = Counter(e.length for e in best)
    return [e for e in best if counts[e.length] >= least]


def _exponents(c: Catalogue) -> list[Ensemble]:
    scan = _scan(e for e in c.exact if strength(e) >= 2 and e.spectrum_width >= 8)
    thouless = _best(e for e in c.uniform if "thouless" in e.observables and strength(e) >= 2)
    return scan + [e for e in thouless if e not in scan] if scan else []


def _hot_regions(c: Catalogue) -> list[Ensemble]:
    hot = _best(e for e in c.all if e.hot_length)
    chains = {(e.hot_length, e.hot_disorder) for e in hot}
    return hot + _best(e for e in c.uniform if (e.length, e.disorder) in chains)


def _longest_mps(ensembles: list[Ensemble]) -> list[Ensemble]:
    mps = [e for e in ensembles if e.solver == "mps"]
    return _best(e for e in mps if e.length == max(other.length for other in mps))


def _central_bonds(c: Catalogue) -> list[Ensemble]:
    measured = [e for e in c.main if "central_entropies" in e.observables]
    mps = c.at("S8", _longest_mps(measured), (0, np.inf))
    exact = _best(e for e in measured if e.solver != "mps")
    return mps + [e for e in exact if e.disorder in {other.disorder for other in mps}]


def _both_precisions(c: Catalogue) -> list[Ensemble]:
    pairs = [
        [a, b]
        for a in c.exact
        for b in c.exact
        if (a.precision, b.precision) == ("double", "extended")
        and all(getattr(a, key) == getattr(b, key) for key in _SAME_STATES)
    ]
    return max(pairs, key=lambda p: (p[0].length, strength(p[0]), p[0].name, p[1].name), default=[])


def _crossings(c: Catalogue) -> list[Ensemble]:
    scan = _scan(e for e in c.exact if e.request.states >= 3)
    return scan if len({e.length for e in scan}) > 1 else []


SELECTIONS: dict[str, Callable[[Catalogue], list[Ensemble]]] = {
    "1": lambda c: c.at("1", c.main, (-1, np.inf)),
    "2": _exponents,
    "3": lambda c: c.at("3", c.exact, (-1, np.inf)),
    "4": lambda c: _scan(c.exact),
    "S1": lambda c: sorted(c.deepest("S1"), key=lambda e: (abs(e.length - 14), -e.length))[:1],
    "S2": lambda c: c.at("S2", c.exact, (0, 1)),
    "S3": lambda c: c.deepest("S3"),
    "S4": lambda c: c.deepest("S4"),
    "S5": _hot_regions,
    "S7": lambda c: _longest_mps(c.main),
    "S8": _central_bonds,
    "S9": lambda c: c.at("S9", c.main),
    "X1": _both_precisions,
    "X2": _crossings,
}


def select(figure: str, results: Sequence[Result], settings: Analysis) -> list[Result]:
    by_name = {result.ensemble.name: result for result in results}
    catalogue = Catalogue([result.ensemble for result in results], settings)
    return [by_name[e.name] for e in SELECTIONS[figure](catalogue)]


def label(result: Result) -> dict[str, Any]:
    """The columns that say where a row of a table comes from."""
    e = result.ensemble
    return {"L": e.length, "W": strength(e), "solver": e.solver, "realizations": e.realizations}
