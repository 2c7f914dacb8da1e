"""A config file as people write it."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unicodedata import normalize

import yaml

from entspec.errors import InputError
from entspec.inputs.cells.streams import decode, read_bytes
from entspec.study.config import Study
from entspec.usercode import registry
from entspec.validation import as_list

# In "[4, 6,5]" the comma has two meanings.
_MIXED_COMMAS = re.compile(
    r"(?m)^[^#\n]*?\b(?:\w*disorder|j[xyz2]|hx|tilt|target|energy_density) *: *"
    r"\[(?=[^]\n]*, )[^]\n]*?(?<![\d.])(\d+,\d+)(?![\d.])"
)


class _Loader(yaml.BaseLoader):
    """A loader that leaves scalars as text for the typed config: YAML takes 010 for eight."""

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        keys = [key.value for key, _ in node.value]
        for i, (key, value) in enumerate(node.value):
            place = f"line {key.start_mark.line + 1}: {key.value!r}"
            if key.value in keys[:i]:
                raise InputError(f"{place} is given twice")
            if value.value == "":
                raise InputError(
                    f"{place} has no value. Write `key: value` with a space, "
                    "decimals with a point, and lists as [1, 2]"
                )
        mapping = super().construct_mapping(node, deep)
        return {key: None if value in ("null", "~") else value for key, value in mapping.items()}


def _file_beside(folder: Path, name: str) -> str:
    return str(folder / name) if os.path.exists(folder / name) else name


def _beside(folder: Path, name: Any, find: Callable[[Path, str], str] = _file_beside) -> Any:
    """A file's name, or a list of them, with the folder in front where the file lies there."""
    if isinstance(name, list):
        return [find(folder, one) if isinstance(one, str) else one for one in name]
    return find(folder, name) if isinstance(name, str) else name


def _values(text: str, folder: Path) -> dict[str, Any]:
    """The keys of a config's text, with the files that it names looked up in `folder`."""
    if mixed := _MIXED_COMMAS.search(text):
        raise InputError(f"{mixed[1]} may be one number or two: write decimals with a point")
    try:
        values = yaml.load(text, _Loader)
    except yaml.YAMLError as error:
        detail = " ".join(str(error).replace('in "<unicode string>", ', "at ").split())
        hint = ". Write `key: value` with a space" if re.search(r"(?m)^ *\w+:\S", text) else ""
        raise InputError(f"not valid YAML: {detail.replace(' ^', '')}{hint}") from None
    if not isinstance(values, dict):
        raise InputError("a config is a list of `key: value` lines, such as the key `ensembles`")
    for entry in [values, *as_list(values.get("ensembles"))]:
        if not isinstance(entry, dict):
            continue
        for key in {"fields", "bonds"} & set(entry):
            entry[key] = _beside(folder, entry[key])
        for key in {"terms", "initial"} & set(entry):
            entry[key] = _beside(folder, entry[key], registry.beside)
        if given := entry.get("observables"):
            entry["observables"] = [
                registry.beside(folder, n) if isinstance(n, str) else n for n in as_list(given)
            ]
    return values


def read_study(path: Path) -> Study:
    """The study in a config. Its files are looked for beside it, then in the working folder."""
    text = decode(read_bytes(path), path)
    name = re.sub(r"^\W|[^\w. -]", "_", normalize("NFC", path.stem))
    try:
        return Study.from_values({"name": name} | _values(text.expandtabs(4), path.parent))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
