"""The space of an ensemble: one for all its realizations, and recorded among its keys."""

from __future__ import annotations

from typing import TYPE_CHECKING

from entspec.core.operator import Operator
from entspec.core.space import ParitySpace, Space, SzSpace
from entspec.model.sector import named_space, space_for

if TYPE_CHECKING:
    from entspec.ensemble.spec import Ensemble


def _kept_space(e: Ensemble) -> Space:
    """The space that the keys name, or else the smallest that the first realizations all keep."""
    named = named_space(e.length, e.sz, e.parity, e.sector)
    if not e.probes and (e.terms or (e.jy is None and not e.hx)):  # stored, or XXZ
        return space_for(Operator(), e.length, named)
    anywhere = e.model_copy(update={"sz": None, "parity": None, "sector": "full"})
    built_in = anywhere.without_fields(0, Operator()).operator
    spaces = (space_for(built_in + terms, e.length, named) for terms in e.probes or [Operator()])
    return max(spaces, key=lambda space: -space.up_counts.step)


def space_of(e: Ensemble) -> Space:
    """The space that is used. An initial configuration decides its Sz or its parity."""
    kept = _kept_space(e)
    if (fixed := e.task.space(e.task_keys, kept)) is None:
        return kept
    needed: Space
    if isinstance(kept, SzSpace):
        key, needed = "sz", fixed
    elif isinstance(kept, ParitySpace):
        key, needed = "parity", ParitySpace(e.length, fixed.parity)
    else:
        return kept
    if getattr(e, key) is not None and needed != kept:
        raise ValueError(
            f"the initial state has {needed}, and so lies outside the "
            f"given {kept}: leave {key} out, or choose another `initial`"
        )
    return needed
