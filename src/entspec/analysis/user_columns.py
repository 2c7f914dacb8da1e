"""A user's functions in the table: which get a column, under which title, and what must be said."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from logging import getLogger

import numpy as np

from entspec.arrays import Array
from entspec.ensemble.axes import doubt_about
from entspec.observables.returned import STATE_AXES
from entspec.store.results import Result
from entspec.usercode import registry

_ALIKE = 1e-6  # as a share of a value


def is_for_each_state(result: Result, name: str) -> bool:
    """Whether a dataset has one number for each state or time, as far as its axes are known."""
    fits = name in result and result.layout[name][0] == (result.ensemble.request.states,)
    return fits and result.attrs.get(registry.AXES + name, STATE_AXES[0]) in STATE_AXES


def with_one_label_each(results: Sequence[Result]) -> list[Result]:
    """The results, with one label for each function: that of a file of 0.3.0 that it continues."""
    older = {
        f"{name}@{result.attrs[registry.DIGEST + name]}": label
        for result in results
        for label in result.ensemble.user_labels
        if registry.DIGEST + (name := registry.name_in(label)) in result.attrs
        and not label.endswith(result.attrs[registry.DIGEST + name])
    }
    return [replace(r, ensemble=r.ensemble.relabelled(older)) if older else r for r in results]


def _disagreements(name: str, results: Sequence[Result]) -> Iterator[str]:
    """Warnings of files of one ensemble whose values differ for a realization that they share."""
    copies: dict[str, list[Result]] = {}
    for result in results:
        copies.setdefault(result.ensemble.name, []).append(result)
    for files in copies.values():
        for one, other in pairwise(sorted(files, key=lambda result: result.ensemble.first)):
            if len(common := np.intersect1d(one["realization"], other["realization"])):
                index = common[0]
                a, b = (_values_of(result, name, index) for result in (one, other))
                if a.shape != b.shape or not np.allclose(a, b, _ALIKE, 0, equal_nan=True):
                    yield (
                        f"{one.path} and {other.path} have other values of {name} for realization "
                        f"{index}. Unless it draws random numbers, its column mixes two functions"
                    )


def _values_of(result: Result, name: str, index: int) -> Array:
    """The values of a dataset for the realization of this index."""
    rows = (values[found == index] for found, values in result.batches("realization", name))
    return next(values for values in rows if len(values))


def _warnings(name: str, results: Sequence[Result]) -> Iterator[str]:
    """The warnings about one function. `results` are those that have it."""
    listed = [r for r in results if is_for_each_state(r, name)]
    unlisted = [r for r in results if r.layout[name][0] and not is_for_each_state(r, name)]
    if unlisted:
        result = unlisted[0]
        axis = next((a for a in result.axes(name) if a not in STATE_AXES), result.axes(name)[0])
        yield (
            f"{name} gets no column: it has shape {result.layout[name][0]} in each realization, "
            f"and a column needs one number, or one for each {result.ensemble.task.axis or 'state'}"
            f'. Read it as result["{name}"], or ask for a table along="{axis}"'
        )
    doubts = [doubt_about(r.ensemble, name, r.layout[name][0], r.attrs) for r in listed]
    if any(doubts) and (unlisted or all(doubts)):  # or other sizes settle it
        e, doubt = next((r.ensemble, d) for r, d in zip(listed, doubts, strict=True) if d)
        count, each = e.request.states, e.task.axis or "state"
        yield f"the {count} values of {name} are taken as one for each {each}, but {doubt}"
    yield from _disagreements(name, results)


def warn_of_infinities(results: Sequence[Result], of_any_shape: bool) -> None:
    """Log how many values of each observable with a column cannot be averaged.

    In a table along an axis, a user's function `of_any_shape` may have a column.
    """
    infinite = Counter[str]()
    for result in results:
        e = result.ensemble
        for name in filter(result.__contains__, map(registry.name_in, e.all_observables)):
            is_averaged = name in e.user_datasets and (of_any_shape or not result.layout[name][0])
            if is_averaged or is_for_each_state(result, name):
                infinite[name] += sum(int(np.isinf(v).sum()) for (v,) in result.batches(name))
    for name, count in (+infinite).items():
        message = "%d value(s) of %s are infinite, and are left out of its means"
        getLogger("entspec").warning(message, count, name)


def warn_about(results: Sequence[Result]) -> None:
    """Log what a user should know about the columns of their functions."""
    for label in sorted({label for result in results for label in result.ensemble.user_labels}):
        name = registry.name_in(label)
        having = [r for r in results if label in r.ensemble.user_labels and name in r]
        for text in _warnings(name, having):
            getLogger("entspec").warning("%s", text)


def plain_titles(titles: Iterable[str]) -> dict[str, str]:
    """New titles by old ones: a function's name in place of its label, unless that is ambiguous."""
    titles = list(titles)
    renamed: dict[str, str] = {}
    labels = {title: registry.label_in(title) for title in titles}
    for name in sorted({registry.name_in(label) for label in labels.values() if label}):
        ours = {
            t: label for t, label in labels.items() if label and registry.name_in(label) == name
        }
        plain = {title: title.replace(label, name) for title, label in ours.items()}
        versions = sorted(set(ours.values()))
        if len(versions) > 1 or set(plain.values()) & {*titles, *renamed.values()}:
            message = "%s has several meanings here, so its columns carry labels: %s"
            getLogger("entspec").warning(message, name, ", ".join(versions))
        else:
            renamed |= plain
    return renamed
