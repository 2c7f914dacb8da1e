"""The workflow, configs and profiles: in a wheel, or at the top of a checkout."""

import shutil
from contextlib import ExitStack
from pathlib import Path

from entspec.errors import InputError
from entspec.store.files import naming
from entspec.study.config import Study
from entspec.study.config_file import read_study

_PROFILES = ("cluster/local", "cluster/slurm")
_PARTS = ("Snakefile", "workflow", "config", *_PROFILES, "envs/environment.yaml")


def template() -> Path:
    """The folder that holds the workflow, the configs and the profiles."""
    package = Path(__file__).resolve().parents[1]
    return package / "template" if (package / "template").is_dir() else package.parents[1]


def lay_out(folder: Path) -> None:
    """Copy the template into a folder: all of it, or nothing."""
    if taken := [part for part in _PARTS if (folder / part).exists()]:
        raise InputError(f"{folder / taken[0]} exists already; nothing was written")
    with naming(folder), ExitStack() as undo:
        for part in _PARTS:
            source, target = template() / part, folder / part
            target.parent.mkdir(parents=True, exist_ok=True)
            undo.callback(_remove, target)  # or a failure would stand in the way of the next try
            (shutil.copytree if source.is_dir() else shutil.copy)(source, target)
        undo.pop_all()


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def find(part: str) -> Path:
    """A part of the template: the working folder's copy if it has one, or else the package's."""
    return Path(part) if Path(part).exists() else template() / part


def find_study(name: str) -> Study:
    """The study in a config file, or the preset of that name."""
    preset = find(f"config/{name}.yaml")
    return read_study(preset if preset.is_file() and not Path(name).is_file() else Path(name))
