"""A Snakemake profile, and the command line beside it."""

from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import yaml

from entspec.errors import InputError
from entspec.study.template import find

_SPELLINGS = {
    "config": ("--config", "-C"),
    "default-resources": ("--default-resources", "--default-res"),
    "executor": ("--executor", "-e"),
    "software-deployment-method": ("--software-deployment-method", "--sdm", "--deployment"),
}
_ADDED_TO = ("config", "default-resources")  # lists that the command line extends


def _split_off(words: list[str], key: str) -> tuple[list[str], list[str]]:
    """The words without the option `key` and its values, and those values."""
    rest, values, in_option = [], [], False
    for word in words:
        flag, _, attached = word.partition("=")
        if flag in _SPELLINGS.get(key, (f"--{key}",)):
            in_option = not attached  # the values follow, up to the next option
            if attached:
                values.append(attached)
        elif in_option and not word.startswith("-"):
            values.append(word)
        else:
            in_option = False
            rest.append(word)
    return rest, values


@dataclass(frozen=True)
class Profile:
    """A profile's folder and settings. `words` are always those of the command line."""

    folder: Path
    settings: dict[str, Any]

    @classmethod
    def named(cls, name: str) -> "Profile":
        """The profile of this name or folder, as Snakemake itself finds and reads it."""
        from snakemake.cli import get_profile_dir
        from snakemake.profiles import ProfileConfigFileParser

        folder = find(f"cluster/{name}") if find(f"cluster/{name}").is_dir() else Path(name)
        if not folder.is_dir():
            raise InputError(f"no profile {name!r}: give local, slurm, or a folder")
        # Of a file that is missing or bad, Snakemake names the fault when it runs.
        with suppress(Exception), get_profile_dir(str(folder.absolute()))[1].open("rb") as file:
            return cls(folder, dict(ProfileConfigFileParser().parse(file)))
        return cls(folder, {})

    def values(self, key: str, words: list[str]) -> list[str]:
        """The values of an option: first the profile's, and then the command line's."""
        preset = self.settings.get(key, [])
        return [
            *map(str, preset if isinstance(preset, list) else [preset]),
            *_split_off(words, key)[1],
        ]

    def uses_slurm(self, words: list[str]) -> bool:
        return self.values("executor", words)[-1:] == ["slurm"]

    def uses_conda(self, words: list[str]) -> bool:
        older = "--use-conda" in words or self.values("use-conda", []) == ["True"]
        return older or "conda" in self.values("software-deployment-method", words)

    def require_executor(self, words: list[str]) -> None:
        if self.uses_slurm(words) and not find_spec("snakemake_executor_plugin_slurm"):
            raise InputError(
                "this profile needs Snakemake's SLURM plugin: install the extra, with "
                "`pip install 'entspec[slurm]'`, or in a clone `pip install '.[slurm]'`"
            )

    def _pairs(self, key: str, words: list[str]) -> dict[str, str]:
        """The values KEY=VALUE of an option. Of two for one key, the later counts."""
        if wrong := [word for word in self.values(key, words) if "=" not in word]:
            raise InputError(f"--{key} takes KEY=VALUE, not {wrong[0]!r}")
        return dict(word.split("=", 1) for word in self.values(key, words))

    def completed(self, words: list[str]) -> list[str]:
        """The words with the profile's lists added, which Snakemake would otherwise replace."""
        for key in _ADDED_TO:
            rest, given = _split_off(words, key)
            if given:
                words = [*rest, f"--{key}", *map("=".join, self._pairs(key, words).items())]
        return words

    def config(self, words: list[str]) -> dict[str, Any]:
        """The keys that the profile and the command line put over the study's."""
        pairs = self._pairs("config", words)
        try:
            return {key: yaml.load(value, yaml.BaseLoader) for key, value in pairs.items()}
        except yaml.YAMLError as error:
            raise InputError(f"--config: {' '.join(str(error).split())}") from None

    def resources_of(self, rule: str, words: list[str]) -> dict[str, str]:
        """A rule's resources as text, without the quotes that Snakemake wants around text."""
        pairs = self._pairs("default-resources", words)
        for key, value in self._pairs("set-resources", words).items():
            if key.startswith(f"{rule}:"):
                pairs[key.partition(":")[2]] = value
        for key in ("qos", "reservation"):
            pairs.update((key, value) for value in self.values(f"slurm-{key}", words))
        return {key: value.strip("'\"") for key, value in pairs.items()}
