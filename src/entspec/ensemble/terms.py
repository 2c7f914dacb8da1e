"""The key `terms`: the operator that a user's function adds to each realization of H."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from entspec.arrays import Array
from entspec.core.operator import Operator
from entspec.errors import InputError
from entspec.model.chain import checked_terms, realization_key
from entspec.model.disorder import generator
from entspec.usercode import registry

if TYPE_CHECKING:
    from entspec.ensemble.spec import Ensemble

DATASET = "terms"
_PROBES = 16  # the first realizations, which decide the space and the solver of all
_ROUNDING = 1e-12  # of the sum of all coefficients, as between two machines
_NARROWEST = 256  # letters of a stored text


def terms_of(e: Ensemble, index: int) -> Operator:
    """The terms of one realization, from the user's function."""
    if e.terms is None:
        return Operator()
    rng = generator(f"terms {realization_key(e.seed, e.length, index)}")
    returned = registry.call(e.terms, e.length, e.disorder, rng, **dict(e.keywords))
    if returned is None:
        raise InputError(f"terms: {registry.name_in(e.terms)} returns nothing, and no operator")
    return checked_terms(returned, e.length)


def differ(a: Operator, b: Operator) -> bool:
    return (a - b).merged.norm_bound > _ROUNDING * a.norm_bound


def probes_of(e: Ensemble) -> tuple[Operator, ...]:
    """The terms of the first few realizations. Refuses a function that cannot repeat itself."""
    if e.terms is None:
        return ()
    with registry.running([e.terms]):
        probes, again = tuple(terms_of(e, index) for index in range(_PROBES)), terms_of(e, 0)
    if differ(probes[0], again):
        raise InputError(
            f"terms: {registry.name_in(e.terms)} gives other terms at each call. Take all its "
            "random numbers from its argument rng, so that the seed and the index fix them"
        )
    return probes


def as_row(terms: Operator) -> dict[str, Array]:
    """The terms as a text with every digit. Its width is a power of two, so that few occur."""
    text = repr(terms)
    return {DATASET: np.array(text, f"S{max(2 ** len(text).bit_length(), _NARROWEST)}")}


def from_row(row: Mapping[str, Array]) -> Operator:
    """The terms that the row of one realization holds."""
    return Operator.from_text(row[DATASET].item()) if DATASET in row else Operator()
