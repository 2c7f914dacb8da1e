"""The key `initial` of a quench: a name, spins, or the label of a user's function or vector."""

from copy import deepcopy
from typing import Any

import numpy as np

from entspec.core.initial import InitialState
from entspec.errors import InputError
from entspec.model.arguments import numbers
from entspec.model.chain import Chain
from entspec.model.initial import (
    RANDOM,
    TYPICAL,
    are_zeros_and_ones,
    given_state,
    named_state,
    random_numbers,
)
from entspec.usercode import registry

_GIVEN_VECTOR = "given_vector"  # the name in the label of a vector
_SAME_STATE = 1e-9  # what an overlap may lack of 1, as after an iterative solver


def enter_initial(given: Any, length: Any) -> Any:
    """The label of a function or of a vector. A text, and L zeros and ones, stay as they are."""
    if callable(given) or isinstance(given, str):
        if registry.is_label(label := registry.enter(given, "initial")):
            try:
                registry.further_parameters(label, ("chain", "rng"))
            except InputError as error:
                raise InputError(f"initial: {error}") from None
        return label
    is_sequence = isinstance(given, list | tuple) or np.ndim(given) > 0
    if not is_sequence or (are_zeros_and_ones(given) and str(len(given)) == str(length)):
        return given
    return registry.enter_value(_GIVEN_VECTOR, numbers("initial", given))


def may_be_random(initial: Any) -> bool:
    """Whether the state may differ from one realization to the next. A function's may."""
    text = str(initial)
    is_function = (":" in text or "@" in text) and registry.name_in(text) != _GIVEN_VECTOR
    return is_function or text in (RANDOM, TYPICAL)


def initial_state(initial: str, chain: Chain) -> InitialState:
    """The state that one realization starts from."""
    if not registry.is_label(initial):
        return named_state(initial, chain)
    name, given = (
        registry.name_in(initial),
        registry.call(initial, deepcopy(chain), random_numbers(chain)),
    )
    return given_state(
        "initial" if name == _GIVEN_VECTOR else f"the state from {name}", given, chain
    )


def require_repeatable(initial: str, chain: Chain) -> None:
    """Refuse a function whose state differs from one call to the next, by more than a phase."""
    if not registry.is_label(initial):
        return
    first, again = (initial_state(initial, chain).vector(chain.space) for _ in range(2))
    if abs(np.vdot(first, again)) < 1 - _SAME_STATE:
        raise InputError(
            f"initial: {registry.name_in(initial)} gives another state at each call. Take all its "
            "random numbers from its argument rng, so that the seed and the index fix them"
        )
