"""A Snakemake profile, and the command line beside it."""

import importlib.util
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any

import yaml

from entspec.errors import InputError
from entspec.study.template import find

_SPELLINGS = {
    "config": ("--config", "-C"),
    "default-resources": ("--default-resources", "--default-res"),
}


def _take(words: list[str], flags: tuple[str, ...]) -> tuple[list[str], list[str]]:
    """The words without these flags and their values, and those values."""
    rest, values, i = [], [], 0
    while i < len(words):
        flag, _, attached = words[i].partition("=")
        if flag in flags:
            own = (
                [attached] if attached else list(takewhile(lambda w: w[:1] != "-", words[i + 1 :]))
            )
            values += own
            i += 1 if attached else 1 + len(own)
        else:
            rest.append(words[i])
            i += 1
    return rest, values


@dataclass(frozen=True)
class Profile:
    folder: Path
    settings: dict[str, Any]

    @classmethod
    def named(cls, name: str) -> "Profile":
        folder = find(f"cluster/{name}") if find(f"cluster/{name}").is_dir() else Path(name)
        if not folder.is_dir():
            raise InputError(f"no profile {name!r}: give local, slurm, or a folder")
        file = max(folder.glob("config*.yaml"), key=lambda path: len(path.name), default=None)
        try:
            settings = yaml.safe_load(file.read_text()) if file else None
        except (OSError, yaml.YAMLError):
            settings = None  # Snakemake knows more forms, and names the fault of a bad one
        return cls(folder, settings if isinstance(settings, dict) else {})

    def require_executor(self, words: list[str]) -> None:
        executor = [self.settings.get("executor"), *_take(words, ("--executor", "-e"))[1]][-1]
        if executor == "slurm" and not importlib.util.find_spec("snakemake_executor_plugin_slurm"):
            raise InputError(
                "this profile needs Snakemake's SLURM plugin: install the extra, with "
                "`pip install 'entspec[slurm]'`, or in a clone `pip install '.[slurm]'`"
            )

    def _pairs(self, key: str, given: list[str]) -> dict[str, str]:
        own = self.settings.get(key) or []
        own = [f"{k}={v}" for k, v in own.items()] if isinstance(own, dict) else own
        if wrong := [word for word in given if "=" not in word]:
            raise InputError(f"--{key} takes KEY=VALUE, not {wrong[0]!r}")
        return dict(
            word.split("=", 1) for word in [*([own] if isinstance(own, str) else own), *given]
        )

    def completed(self, words: list[str]) -> list[str]:
        """Snakemake lets a list on the command line replace the profile's; here it adds to it."""
        for key, flags in _SPELLINGS.items():
            words, given = _take(words, flags)
            if given:
                words += [flags[0], *(f"{k}={v}" for k, v in self._pairs(key, given).items())]
        return words

    def config(self, words: list[str]) -> dict[str, Any]:
        """The keys that the profile and the command line put over the study's."""
        pairs = self._pairs("config", _take(words, _SPELLINGS["config"])[1])
        try:
            return {key: yaml.load(value, yaml.BaseLoader) for key, value in pairs.items()}
        except yaml.YAMLError as error:
            raise InputError(f"--config: {' '.join(str(error).split())}") from None
