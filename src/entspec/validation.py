"""Typed settings whose errors name the key, the value and the nearest known spelling."""

import reprlib
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from functools import partial
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationError,
    model_validator,
)
from pydantic.fields import FieldInfo

from entspec.errors import InputError, WrongTypeError
from entspec.wording import read_number


def _number(whole: bool, value: Any) -> Any:
    """A value that must be a number, with text converted. pydantic checks its type afterwards."""
    kind = "a whole number" if whole else "a number"
    if isinstance(value, bool | list | tuple):
        raise ValueError(f"{kind} is needed, not {reprlib.repr(value)}")
    if not isinstance(value, str):
        return value
    try:
        return int(value) if value.isdecimal() else read_number(value)
    except ValueError:
        hint = "" if whole else "; write decimals with a point"
        hint += ". To scan, write a list such as [2, 4] in a config for `entspec run`"
        raise ValueError(f"{kind} is needed, not {value!r}{hint if ',' in value else ''}") from None


def as_list(value: Any) -> Any:
    """A list or a tuple as it is, and any other value as a list of one."""
    return value if isinstance(value, list | tuple) else [value]


Real = Annotated[float, BeforeValidator(partial(_number, False))]
Integer = Annotated[int, BeforeValidator(partial(_number, True))]
OneOrMore = BeforeValidator(as_list)
_SYNONYMS = {
    "l": "length", "w": "disorder", "k": "states", "samples": "realizations", "output": "name",
    "normal": "gaussian", "box": "uniform", "delta": "jz", "pbc": "periodic",
    "t": "times",
}  # fmt: skip


def scannable(field: FieldInfo) -> tuple[Any, Any]:
    """The type and default of a key that takes one such value, or a list of them."""
    one: Any = Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
    form = Discriminator(lambda value: "[list]" if isinstance(value, list | tuple) else "[one]")
    either = Annotated[one, Tag("[one]")] | Annotated[tuple[one, ...], Tag("[list]")]
    default = None if field.is_required() else field.default
    return Annotated[either, form], Field(default, description=field.description)


def nearest_name(name: str, known: Iterable[str]) -> str:
    """The known name that the user most likely meant: a synonym, or the closest spelling."""
    known, synonym = list(known), _SYNONYMS.get(name.lower())
    return synonym if synonym in known else get_close_matches(name.lower(), known, 1, 0)[0]


def require_known(kind: str, name: Any, known: Collection[str]) -> None:
    if name not in known:
        raise ValueError(
            f"unknown {kind} {name!r}: the nearest is {nearest_name(str(name), known)!r} "
            f"(known: {', '.join(known)})"
        )


class Settings(BaseModel):
    """Base of all typed settings: frozen, with no unknown key and no infinite number."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, values: Any) -> Any:
        for key in values if isinstance(values, dict) else ():
            require_known("key", key, cls.model_fields)
        return values

    @classmethod
    def checked(cls, values: Any, **context: Any) -> Self:
        """The settings from a mapping. Its first fault is raised as an `InputError`."""
        try:
            return cls.model_validate(values, context=context)
        except ValidationError as error:
            first = error.errors()[0]
            steps = (p for p in first["loc"] if "[" not in str(p))  # not the branches of a union
            place = " ".join(f"#{p + 1}" if isinstance(p, int) else p for p in steps)
            message = first["msg"].removeprefix("Value error, ")
            if first["type"] == "missing":
                message = "this key is required"
            elif first["type"] in ("bool_parsing", "bool_type"):
                message = f"true or false is needed, not {reprlib.repr(first['input'])}"
            elif first["type"] != "value_error":
                message += f", not {reprlib.repr(first['input'])}"
            kind = WrongTypeError if first["type"].endswith("_type") else InputError
            raise kind(f"{place}: {message}" if place else message) from None
