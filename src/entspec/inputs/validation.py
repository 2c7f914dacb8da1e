"""Typed settings whose errors name the key, the value and the nearest known spelling."""

import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    model_validator,
)

from entspec.errors import InputError

_FORTRAN = re.compile(r"([+-]?[\d.]+)(?:[dD]([+-]?\d+)|(?<=\d)([+-]\d{3}))")


def read_number(text: str) -> float:
    """Also Fortran's 1.0D+00 and 1.0-100, and a typographic minus."""
    text = text.strip().replace("−", "-").replace("–", "-")
    if fortran := _FORTRAN.fullmatch(text):
        text = f"{fortran[1]}e{fortran[2] or fortran[3]}"
    if "_" in text:
        raise ValueError(text)
    return float(text)


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"a number is needed, not {value}")
    if not isinstance(value, str):
        return value
    try:
        return int(value) if value.isdecimal() else read_number(value)
    except ValueError:
        hint = "; write decimals with a point, and lists as [1, 2]" if "," in value else ""
        raise ValueError(f"a number is needed, not {value!r}{hint}") from None


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Real = Annotated[float, BeforeValidator(_number)]
Integer = Annotated[int, BeforeValidator(_number)]
OneOrMore = BeforeValidator(_listed)
_SYNONYMS = {"l": "length", "w": "disorder", "k": "states", "samples": "realizations"}


def nearest(name: str, known: Iterable[str]) -> str:
    return get_close_matches(_SYNONYMS.get(name.lower(), name.lower()), known, n=1, cutoff=0)[0]


def require_known(kind: str, name: Any, known: Collection[str]) -> None:
    if name not in known:
        raise ValueError(
            f"unknown {kind} {name!r}: the nearest is {nearest(str(name), known)!r} "
            f"(known: {', '.join(known)})"
        )


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, values: Any) -> Any:
        for key in values if isinstance(values, dict) else ():
            require_known("key", key, cls.model_fields)
        return values

    @classmethod
    def checked(cls, values: Any) -> Self:
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            first = error.errors()[0]
            place = " ".join(f"#{p + 1}" if isinstance(p, int) else p for p in first["loc"])
            message = first["msg"].removeprefix("Value error, ")
            if first["type"] == "missing":
                message = "this key is required"
            elif first["type"] != "value_error":
                message += f", not {first['input']!r}"
            raise InputError(f"{place}: {message}" if place else message) from None
