"""What a user says of a function with `@entspec.observable`."""

from collections.abc import Callable, Sequence
from functools import partial, update_wrapper
from typing import Any, NamedTuple

from entspec.errors import InputError
from entspec.model.arguments import wrong_type

ATTRIBUTE = "_entspec_declaration"


class Declaration(NamedTuple):
    axes: tuple[str, ...] | None = None
    version: str | None = None


def declaration_of(function: Any) -> Declaration:
    """The declaration on a function, or else on the function that it binds or wraps."""
    while function is not None:
        for holder in (function, type(function).__call__):
            if isinstance(found := getattr(holder, ATTRIBUTE, None), Declaration):
                return found
        is_partial = isinstance(function, partial)
        function = function.func if is_partial else getattr(function, "__wrapped__", None)
    return Declaration()


def _axes(given: Any) -> tuple[str, ...]:
    """The argument `axes`, checked, as a tuple of names."""
    names = (given,) if isinstance(given, str) else given
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise wrong_type("axes", 'names, such as ("state", "site")', given)
    if not all(name.isidentifier() for name in names) or len(set(names)) < len(names):
        raise InputError(f'axes must be different words, such as ("site", "site2"), not {given!r}')
    if "realization" in names:
        raise InputError("axes: a function sees one realization, so leave that axis out")
    return tuple(names)


def observable(
    function: Callable[..., Any] | None = None,
    *,
    axes: str | Sequence[str] | None = None,
    version: str | float | None = None,
) -> Any:
    """A decorator that says what a function of yours returns, or which version of it this is.

    A function needs none to be an observable.

    Args:
        function: The function, where this is not written as `@entspec.observable(...)`.
        axes: A name for each axis of its result. "state" and "t" run over the states or the times,
            "site" and "site2" over the sites. Other names are yours to choose.
        version: A number or a text that stands for its code, so that an edit keeps its label.
            Its bound arguments still count. The ten characters after the @ of a label give it
            that very label.
    """
    if isinstance(version, bool) or not isinstance(version, str | int | float | None):
        raise wrong_type("version", "a number or a text", version)
    declared = Declaration(
        None if axes is None else _axes(axes), None if version is None else str(version)
    )

    def declare(function: Any) -> Any:
        if not callable(function):
            raise wrong_type("function", "a function; write axes=… or version=…", function)
        try:
            setattr(function, ATTRIBUTE, declared)
        except (AttributeError, TypeError):  # a bound method takes no attribute
            return declare(update_wrapper(partial(function), function))
        return function

    return declare if function is None else declare(function)
