"""A solve between two sweeps, saved so that it resumes to the same bits."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np

from entspec.drafts import replacing
from entspec.solvers.mps.side import Blocks
from entspec.solvers.mps.state import Twin


class Moments(NamedTuple):
    """The energy and the variance after one sweep."""

    energy: float
    variance: float  # in units of jx²


@dataclass
class Snapshot:
    theta: Blocks
    tensors: list[Blocks]
    history: list[Moments]
    recent_schmidt: list[list[Blocks]]  # from the last two sweeps
    twins: dict[int, Twin]

    def save(self, path: Path) -> None:
        groups = {"theta": [self.theta], "tensor": self.tensors}
        groups |= {f"schmidt{age}": bonds for age, bonds in enumerate(self.recent_schmidt)}
        groups |= {f"twin{n}": twin.schmidt for n, twin in self.twins.items()}
        arrays: dict[str, Any] = {
            f"{name}_{i}_{q}": block
            for name, group in groups.items()
            for i, blocks in enumerate(group)
            for q, block in blocks.items()
        }
        with replacing(path) as draft, draft.open("wb") as file:
            variances = np.array([(n, twin.variance) for n, twin in self.twins.items()])
            np.savez(file, sweeps=np.array(self.history, float), variances=variances, **arrays)

    @classmethod
    def load(cls, path: Path) -> "Snapshot | None":
        """The saved snapshot; None if there is no intact one of today's schedule."""
        groups: dict[str, list[Blocks]] = {"tensor": []}
        try:
            with path.open("rb") as file, np.load(file) as arrays:
                history = [Moments(*done) for done in arrays["sweeps"].tolist()]
                variances = {int(n): variance for n, variance in arrays["variances"].tolist()}
                for key in arrays.files[2:]:
                    name, i, q = key.split("_")
                    group = groups.setdefault(name, [])
                    if int(i) == len(group):
                        group.append({})
                    group[-1][int(q)] = arrays[key]
        except (OSError, BadZipFile, EOFError, KeyError, ValueError):
            return None
        recent = [group for name, group in groups.items() if name.startswith("schmidt")]
        twins = {n: Twin(groups[f"twin{n}"], variance) for n, variance in variances.items()}
        return cls(groups["theta"][0], groups["tensor"], history, recent, twins)
