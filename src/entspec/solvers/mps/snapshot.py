"""A solve between two sweeps, saved so that it resumes to the same bits."""

import os
from dataclasses import dataclass
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from entspec.solvers.mps.schedule import Done, Stage
from entspec.solvers.mps.side import Blocks
from entspec.solvers.mps.state import Twin


@dataclass
class Snapshot:
    theta: Blocks
    tensors: list[Blocks]
    history: list[Done]
    recent_schmidt: list[list[Blocks]]  # from the last two sweeps
    twin: Twin | None = None

    def save(self, path: Path) -> None:
        groups = {"theta": [self.theta], "tensor": self.tensors}
        groups |= {f"schmidt{age}": bonds for age, bonds in enumerate(self.recent_schmidt)}
        groups["twin"] = self.twin.schmidt if self.twin else []
        arrays = {
            f"{name}_{i}_{q}": block
            for name, group in groups.items()
            for i, blocks in enumerate(group)
            for q, block in blocks.items()
        }
        draft = path.with_suffix(f".{os.getpid()}.draft")
        with draft.open("wb") as file:
            variance = self.twin.variance if self.twin else np.nan
            np.savez(file, history=np.array(self.history, float), variance=variance, **arrays)
        draft.replace(path)

    @classmethod
    def load(cls, path: Path) -> "Snapshot | None":
        """None if there is no intact file: the solve then starts again."""
        groups: dict[str, list[Blocks]] = {"tensor": []}
        try:
            with path.open("rb") as file, np.load(file) as arrays:
                history = [Done(Stage(int(s)), int(c), *rest) for s, c, *rest in arrays["history"]]
                variance = float(arrays["variance"])
                for key in arrays.files[2:]:
                    name, i, q = key.split("_")
                    group = groups.setdefault(name, [])
                    if int(i) == len(group):
                        group.append({})
                    group[-1][int(q)] = arrays[key]
        except (OSError, BadZipFile, EOFError, KeyError, ValueError):
            return None
        recent = [group for name, group in groups.items() if name.startswith("schmidt")]
        twin = Twin(groups["twin"], variance) if "twin" in groups else None
        return cls(groups["theta"][0], groups["tensor"], history, recent, twin)
