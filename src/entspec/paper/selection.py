"""Which ensembles each figure shows. A figure with none does not apply to a study.

Each model of a study has a separate page in a figure.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from entspec.analysis.keys import in_jx, model_of, strength
from entspec.analysis.pooling import key_of, physical_name, pools_by_key
from entspec.analysis.settings import PAPER_DISORDER, Analysis
from entspec.ensemble.spec import Ensemble
from entspec.figures.catalogue import Page
from entspec.store.results import Result
from entspec.tasks.eigenstates import EigenstatesTask

# The paper's phases, by W in units of jx.
ERGODIC = 1.0  # up to here
CRITICAL = 1.5, 3.0
LOCALIZED = 4.0  # from here on
STRONG = 6.5  # from here on
_POWER_LAW = 2.0  # from here on, figure 2 shows a γ
_SAME_STATES = ("length", "disorder", "fields_digest", "seed", "indices", "states")
_FEWEST_VALUES = 8  # the least D that has a tail, or a window for γ
_LENGTH_OF_S1 = 14  # as in the paper
_LEVELS_OF_A_RATIO = 3  # two neighbouring gaps
_SHORTEST_FOR_SLOPES = 8  # a shorter chain has under two doublings of k before its end
_SHORTEST = 10  # shorter chains serve as references only, if there are two longer sizes


def has_eigenstates(e: Ensemble) -> bool:
    return isinstance(e.task, EigenstatesTask) and e.task.has_states


def curve_of(e: Ensemble) -> tuple[Any, ...]:
    """What names a curve. Ensembles of one model that agree in it compete for that curve."""
    return strength(e), not e.method.exact, e.length, e.hot_length, e.hot_length and e.hot_disorder


def _best(ensembles: Iterable[Ensemble]) -> list[Ensemble]:
    """The ensemble with the most realizations of each curve."""
    ordered = sorted(
        ensembles, key=lambda e: (e.realizations, e.precision, e.states, e.chi, e.name)
    )
    best = {curve_of(e): e for e in ordered}
    return [best[curve] for curve in sorted(best)]


class ModelEnsembles:
    """A study's ensembles of one model, in the groups from which the figures choose."""

    def __init__(self, ensembles: list[Ensemble], settings: Analysis) -> None:
        self.settings, self.all = settings, ensembles
        self.uniform = [e for e in ensembles if not e.hot_length]
        long = [e for e in self.uniform if e.length >= _SHORTEST]
        several_long = len({e.length for e in long if e.method.exact}) > 1
        self.main = long if several_long else self.uniform
        self.exact = [e for e in self.main if e.method.exact]
        self.truncated = [e for e in self.main if not e.method.exact]
        self.free_fermions: list[Ensemble] = []  # the same model at jz = 0, as exact states

    def at(
        self, figure: str, among: list[Ensemble], allowed: tuple[float, float] | None = None
    ) -> list[Ensemble]:
        """The ensembles at a figure's W. Lacking the paper's W, the nearest `allowed` serves."""
        wanted, w_of = self.settings.disorder.get(figure), strength
        if wanted is None:
            wanted, w_of = PAPER_DISORDER[figure], in_jx
            present = sorted(set(map(in_jx, among)))
            if allowed and (options := [w for w in present if allowed[0] <= w <= allowed[1]]):
                wanted = tuple(min(options, key=lambda w: abs(w - paper)) for paper in wanted)
        return _best(e for e in among if np.isclose(w_of(e), wanted, rtol=1e-9, atol=0).any())

    def deepest(self, figure: str) -> list[Ensemble]:
        """The ensembles for a figure of the tail: in extended precision, if a chain has it."""
        extended = [e for e in self.exact if e.precision == "extended"]
        covered = set(map(curve_of, extended))
        among = extended + [e for e in self.exact if curve_of(e) not in covered]
        return [
            e
            for e in self.at(figure, among, (LOCALIZED, np.inf))
            if e.spectrum_width >= _FEWEST_VALUES
        ]


Selection = Callable[[ModelEnsembles], list[Ensemble]]


def phase(lowest: float, highest: float = np.inf, free: bool = False) -> Selection:
    """Select all uniform chains in a range of W/jx; with `free`, those at jz = 0 instead."""
    return lambda model: [
        e for e in (model.free_fermions if free else model.uniform) if lowest <= in_jx(e) <= highest
    ]


def by_model(ensembles: Sequence[Ensemble], settings: Analysis) -> list[ModelEnsembles]:
    """The ensembles of eigenstates, sorted by model. The model that most share comes first."""
    ensembles = [e for e in ensembles if has_eigenstates(e)]
    # A cut or sector that all share is one model, though it is the middle of some chains only.
    shared = [key for key in ("cut", "sz") if len({getattr(e, key) for e in ensembles}) == 1]
    models: dict[tuple[Any, ...], list[Ensemble]] = {}
    for e in ensembles:
        model = tuple(item for item in model_of(e).items() if item[0] not in shared)
        models.setdefault(model, []).append(e)
    ordered = sorted(models, key=lambda model: (-len(models[model]), len(model), model))
    found = {model: ModelEnsembles(models[model], settings) for model in ordered}
    for model, members in list(found.items()):
        free = next((other for other in models if dict(other) == dict(model) | {"jz": 0}), model)
        if free != model:
            members.free_fermions = _best(e for e in models[free] if e.method.exact)
            if settings.free_control:
                found.pop(free, None)
    return list(found.values()) or [ModelEnsembles([], settings)]


def _scan(ensembles: Iterable[Ensemble]) -> list[Ensemble]:
    """The chains that were solved at several W."""
    best = _best(ensembles)
    counts = Counter(e.length for e in best)
    return [e for e in best if counts[e.length] > 1]


def _longest(ensembles: list[Ensemble]) -> list[Ensemble]:
    """The best ensemble of each curve at the largest L."""
    longest = max((e.length for e in ensembles), default=0)
    return _best(e for e in ensembles if e.length == longest)


def _exponents(model: ModelEnsembles) -> list[Ensemble]:
    """The chains with a γ, if they span two W, and those with the Thouless parameter."""

    def fit(ensembles: list[Ensemble]) -> list[Ensemble]:
        return [
            e for e in ensembles if in_jx(e) >= _POWER_LAW and e.spectrum_width >= _FEWEST_VALUES
        ]

    chains = _best(fit(model.exact)) + _longest(fit(model.truncated))
    if len(set(map(strength, chains))) < 2:
        return []
    thouless = _best(
        e for e in model.uniform if "thouless" in e.all_observables and in_jx(e) >= _POWER_LAW
    )
    return list(dict.fromkeys([*chains, *thouless]))


def _coefficients(model: ModelEnsembles) -> list[Ensemble]:
    """The chains with `coefficient_decay` where figure 2 shows a γ; failing those, at any W."""
    measured = _best(e for e in model.uniform if "coefficient_decay" in e.all_observables)
    return [e for e in measured if in_jx(e) >= _POWER_LAW] or measured


def uniform_control(hot: Ensemble, among: Iterable[Ensemble]) -> Ensemble | None:
    """The chain at the same W with no hot region that is nearest in length, and long enough."""
    width = 2 ** (hot.hot_length // 2 + 1)
    peers = [e for e in among if not e.hot_length and e.disorder == hot.disorder]
    peers = [e for e in peers if e.spectrum_width > width]
    return min(peers, key=lambda e: (abs(e.length - hot.length), -e.realizations), default=None)


def _hot_regions(model: ModelEnsembles) -> list[Ensemble]:
    """The chains with a hot region, their uniform controls, and the regions alone."""
    hot = _best(e for e in model.all if e.hot_length)
    alone = {(e.hot_length, e.hot_disorder) for e in hot}
    controls = [control for e in hot if (control := uniform_control(e, model.uniform))]
    return hot + _best([*controls, *(e for e in model.uniform if (e.length, e.disorder) in alone)])


def _central_bonds(model: ModelEnsembles) -> list[Ensemble]:
    """The longest MPS with `central_entropies`, and the exact states at their W."""

    def measured(ensembles: list[Ensemble]) -> list[Ensemble]:
        return [e for e in ensembles if "central_entropies" in e.all_observables]

    mps = model.at("S8", _longest(measured(model.truncated)), (0, np.inf))
    return mps + [e for e in _best(measured(model.exact)) if strength(e) in map(strength, mps)]


def _both_precisions(model: ModelEnsembles) -> list[Ensemble]:
    """The longest pair of ensembles with the same states in double and in extended precision."""
    pairs = [
        [a, b]
        for a in model.exact
        for b in model.exact
        if (a.precision, b.precision) == ("double", "extended")
        and all(getattr(a, key) == getattr(b, key) for key in _SAME_STATES)
    ]
    return max(pairs, key=lambda p: (p[0].length, strength(p[0]), p[0].name, p[1].name), default=[])


def _crossings(model: ModelEnsembles) -> list[Ensemble]:
    """The scans over W that have a gap ratio, if there are two sizes."""
    scan = _scan(e for e in model.exact if e.request.states >= _LEVELS_OF_A_RATIO)
    return scan if len({e.length for e in scan}) > 1 else []


def _local_slopes(model: ModelEnsembles) -> list[Ensemble]:
    """The localized chains, and at each of their W the longest chain of free fermions."""
    long = [e for e in model.main if e.length >= _SHORTEST_FOR_SLOPES]
    chains = model.at("X4", long, (LOCALIZED, np.inf))
    free = {strength(e): e for e in model.free_fermions if not e.hot_length}
    return chains + [e for w, e in free.items() if w in map(strength, chains)]


SELECTIONS: dict[str, Selection] = {
    "1": lambda model: model.at("1", model.main, (-1, np.inf)),
    "2": _exponents,
    "3": lambda model: model.at("3", model.exact, (-1, np.inf)),
    "4": lambda model: _scan(model.exact),
    "S1": lambda model: sorted(
        model.deepest("S1"), key=lambda e: (abs(e.length - _LENGTH_OF_S1), -e.length)
    )[:1],
    "S2": lambda model: model.at("S2", model.exact, (0, ERGODIC)),
    "S3": lambda model: model.deepest("S3"),
    "S4": lambda model: model.deepest("S4"),
    "S5": _hot_regions,
    "S7": lambda model: _longest(model.truncated),
    "S8": _central_bonds,
    "S9": lambda model: model.at("S9", model.main),
    "X1": _both_precisions,
    "X2": _crossings,
    "X3": _coefficients,
    "X4": _local_slopes,
}


class ModelResults(NamedTuple):
    """The ensembles of one model, and the data of the whole study by the name of each pool."""

    ensembles: ModelEnsembles
    pools: dict[tuple[str, ...], Result]

    def chosen(self, selection: Selection) -> list[Result]:
        """The results of the ensembles that a selection takes."""
        return [self.pools[key_of(e)] for e in selection(self.ensembles)]


def models(results: Sequence[Result], settings: Analysis) -> list[ModelResults]:
    """The results, pooled and sorted by model. The main model comes first."""
    pools = pools_by_key(results)
    ensembles = [result.ensemble for result in pools.values()]
    return [ModelResults(members, pools) for members in by_model(ensembles, settings)]


def _is_repeated_by(e: Ensemble, other: Ensemble) -> bool:
    """Whether the other ensemble has solved all of these realizations too."""
    same = all(getattr(e, key) == getattr(other, key) for key in ("seed", "fields_digest", "chi"))
    inside = other.first <= e.first and e.first + e.realizations <= other.first + other.realizations
    return physical_name(e) == physical_name(other) or (same and inside)


def _rivals(selection: Selection, model: ModelEnsembles) -> list[Ensemble]:
    """The ensembles that a figure would show if their curve had no other, and does not repeat."""
    chosen, found = selection(model), {}
    for e in model.all:
        peers = [other for other in chosen if curve_of(other) == curve_of(e)]
        if peers and not any(_is_repeated_by(e, other) for other in peers):
            others = [other for other in model.all if curve_of(other) != curve_of(e)]
            if e in selection(ModelEnsembles([e, *others], model.settings)):
                found[physical_name(e)] = e
    return list(found.values())


def pages(figure: str, results: Sequence[Result], settings: Analysis) -> list[Page]:
    """The pages of a figure: one for each model, even if it shows nothing."""
    selection = SELECTIONS[figure]
    return [
        Page(model.chosen(selection), model.chosen(partial(_rivals, selection)))
        for model in models(results, settings)
    ]


def shown(pools: list[Ensemble], settings: Analysis) -> dict[str, list[Ensemble]]:
    """The ensembles of each figure, over all models."""
    found = by_model(pools, settings)
    return {
        name: [e for model in found for e in select(model)] for name, select in SELECTIONS.items()
    }


def controls(ensembles: list[Ensemble], settings: Analysis) -> list[Ensemble]:
    """The verdicts' controls: free fermions, and ergodic chains beside a Thouless parameter."""
    found = []
    for model in by_model(ensembles, settings):
        found += model.free_fermions
        if any("thouless" in e.all_observables for e in phase(LOCALIZED)(model)):
            found += [e for e in phase(0, ERGODIC)(model) if "thouless" in e.all_observables]
    return found
