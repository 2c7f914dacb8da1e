"""What a user should hear about an ensemble before it is solved."""

from collections.abc import Iterator, Sequence
from itertools import product
from logging import INFO, WARNING, getLogger

import numpy as np

from entspec.arrays import Array
from entspec.core.operator import Operator
from entspec.ensemble.cost import other_plans
from entspec.ensemble.naming import idle_keys
from entspec.ensemble.spec import Ensemble
from entspec.inputs.meaning.fields import describe
from entspec.model.bonds import checked_bonds, oddities
from entspec.model.symmetry import gap_ratio_notice, symmetries
from entspec.solvers.base import Ability
from entspec.solvers.plan import Plan
from entspec.wording import readable_bytes, readable_seconds

Notice = tuple[int, str]  # a level of logging, and a text
_TIE = 1e-9  # of the fields' size: those that are closer are looked at for a symmetry
_LONG_JOB = 6 * 3600  # seconds
_MUCH_FASTER, _WORTH_SAVING = 2, 120  # a factor; and the core-seconds from which it is told
_MOST_CHECKED = 20  # realizations with such ties
TERMS_CHECKED = 2  # realizations of the user's terms


def has_gap_ratio(e: Ensemble) -> bool:
    return Ability.NEIGHBOURING_LEVELS in e.method.gives and e.request.states >= 3


def first_of_each(e: Ensemble, fields: Array) -> Array:
    """The number of the first row that is the same realization, for each row of fields."""
    if not e.has_user_fields or e.has_other_randomness:
        return np.arange(len(fields))
    _, first, same = np.unique(fields + 0.0, axis=0, return_index=True, return_inverse=True)
    return first[same.ravel()]


def repeats_notice(first: Array, indices: Array) -> str | None:
    if not len(again := np.flatnonzero(first != np.arange(len(first)))):
        return None
    return (
        f"{len(again)} of {len(first)} rows of fields are repeats, as realization "
        f"{indices[again[0]]} is of {indices[first[again[0]]]}. "
        f"Errors are those of {len(first) - len(again)} realization(s)"
    )


def symmetries_of(e: Ensemble, terms: Sequence[Operator], fields: Array, index: int) -> list[str]:
    """The symmetries of any realization, from the terms of the first few and from tilted fields.

    `fields` is [realization, site]. One row serves if they are drawn, since all have the same.
    """
    sizes = np.sort(np.abs(fields - fields.mean(axis=1, keepdims=True)))
    tied = np.flatnonzero(np.diff(sizes).min(axis=1) <= _TIE * np.abs(fields).max())
    plain, rows = e.model_copy(update={"tilt": 0.0}), sorted({0, *tied[:_MOST_CHECKED]})
    pairs = product(fields[rows], list(dict.fromkeys(terms))[:TERMS_CHECKED] or [Operator()])
    chains = (plain.with_fields(h, index, added) for h, added in pairs)
    return list(dict.fromkeys(name for chain in chains for name in symmetries(chain)))


def of_files(e: Ensemble) -> Iterator[Notice]:
    """Notices of what was read from the user's files."""
    if e.has_user_fields:
        source = e.fields or "fields"
        yield INFO, f"{source}: {describe(e.table)}"
        first = first_of_each(e, e.table[e.first : e.indices.stop])
        if repeats := repeats_notice(first, np.array(e.indices)):
            yield WARNING, f"{source}: {repeats}"
    if e.bonds is not None:
        bonds = checked_bonds(e.bonds, e.length)
        yield INFO, f"bonds: {len(bonds)} among {e.length} sites"
        yield from ((WARNING, f"bonds: {text}") for text in oddities(bonds, e.length))


def of_keys(e: Ensemble) -> Iterator[Notice]:
    """Warnings about keys that were given, and have no effect."""
    for key in sorted(idle_keys(e) & e.model_dump(exclude_defaults=True).keys()):
        reason = f"on solver {e.solver}" if key in e.method.idle_keys else "without hot_length"
        yield WARNING, f"{key} has no effect {reason}"


def of_model(e: Ensemble) -> Iterator[Notice]:
    """A warning if a symmetry spoils the gap ratio."""
    if has_gap_ratio(e):
        tilt = e.tilt * np.arange(e.length)
        if e.has_user_fields:
            fields = e.table[e.first : e.indices.stop] + tilt
        else:
            fields = e.drawn_fields(e.first)[None] + tilt
        if names := symmetries_of(e, e.probes, fields, e.first):
            yield WARNING, gap_ratio_notice(names)


def of_cost(seconds: float, cores: int) -> Iterator[Notice]:
    """A warning if the `seconds` of core time that are left make a long job."""
    if seconds / cores > _LONG_JOB:
        time = readable_seconds(seconds / cores)
        yield WARNING, f"this will take about {time} on {cores} core(s), by our estimate"


def of_solver(e: Ensemble, plan: Plan, realizations: int, memory: float) -> Iterator[Notice]:
    """The name of a much faster solver that fits into so many bytes, if there is one."""
    if plan.seconds * realizations < _WORTH_SAVING:
        return
    faster = next((other for other in other_plans(e, plan) if other.memory <= memory), None)
    if faster and plan.seconds >= _MUCH_FASTER * faster.seconds:
        yield (
            WARNING if e.method.exact else INFO,
            f"solver {faster.solver} would be about {plan.seconds / faster.seconds:.0f} times as "
            f"fast as {plan.solver} at L = {e.length}, in {readable_bytes(faster.memory)}",
        )


def report(*groups: Iterator[Notice]) -> None:
    for level, text in (notice for group in groups for notice in group):
        getLogger("entspec").log(level, "%s", text)


def report_all(e: Ensemble) -> None:
    report(of_files(e), of_keys(e), of_model(e))
