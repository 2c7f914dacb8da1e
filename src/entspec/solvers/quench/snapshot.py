"""A quench between two steps, saved so that it resumes to the same bits."""

import time
from dataclasses import dataclass, field
from logging import getLogger
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from entspec.arrays import Array
from entspec.drafts import replacing
from entspec.linalg.doubled import two_sum
from entspec.linalg.lanes import aligned_zeros
from entspec.solvers.base import Context
from entspec.solvers.quench.base import EPSILON, Measured, joined

_SAVING_SHARE = 0.05  # of the time, at most,
_LONGEST_PAUSE = 300.0  # unless that leaves more seconds than these between two snapshots
_NUMBERS = ("centre", "radius", "time", "time_low", "step", "echoes", "error", "times_done")


@dataclass
class Snapshot:
    centre: float  # of the spectrum; the state evolves with H − centre
    radius: float
    psi: tuple[Array, Array]  # its real and its imaginary part
    before: tuple[Array, Array]  # both parts, one step earlier
    time: float = 0.0
    time_low: float = 0.0  # what rounding has taken from the sum of the steps
    step: float = 0.0  # the last one
    echoes: int = 0  # how many of the last steps were echoes
    error: float = EPSILON
    times_done: int = 0
    measured: list[Measured] = field(default_factory=list)

    @property
    def is_real(self) -> bool:
        """Whether the state has no imaginary part, as a real initial state has before any step."""
        return not self.time and not self.psi[1].any()

    def advance(self, step: float, echo: bool) -> None:
        """Add a step to the time, without letting rounding pile up."""
        self.time, lost = two_sum(self.time, step)
        self.time, self.time_low = two_sum(self.time, self.time_low + lost)
        self.step, self.echoes = step, self.echoes + 1 if echo else 0


class Saver:
    """Writes snapshots now and then, and reads the last one back."""

    def __init__(self, context: Context) -> None:
        self._path = context.checkpoint and Path(f"{context.checkpoint}-wave.npz")
        self._seconds = context.checkpoint_seconds
        self._due = time.monotonic() + self._seconds

    def save_if_due(self, now: Snapshot) -> None:
        if not self._path or (start := time.monotonic()) < self._due:
            return
        vectors = enumerate((*now.psi, *now.before))
        arrays: dict[str, Any] = {f"vector{n}": vector for n, vector in vectors}
        arrays |= {name: np.array(getattr(now, name)) for name in _NUMBERS}
        now.measured = [joined(now.measured)] if now.measured else []
        arrays |= {f"measured {name}": data for rows in now.measured for name, data in rows.items()}
        with replacing(self._path) as draft, draft.open("wb") as file:
            np.savez(file, **arrays)
        pause = min((time.monotonic() - start) / _SAVING_SHARE, _LONGEST_PAUSE)
        self._due = time.monotonic() + (max(self._seconds, pause) if self._seconds else 0)

    def load(self) -> Snapshot | None:
        """The saved snapshot; None if there is no intact file, and the quench starts again."""
        if not self._path:
            return None
        try:
            with self._path.open("rb") as file, np.load(file) as arrays:
                a, b, c, d = (_aligned_copy(arrays[f"vector{n}"]) for n in range(4))
                numbers = {name: arrays[name].item() for name in _NUMBERS}
                names = [name for name in arrays.files if name.startswith("measured ")]
                rows = {name.partition(" ")[2]: arrays[name] for name in names}
        except (OSError, BadZipFile, EOFError, KeyError, ValueError):
            return None
        getLogger("entspec").info("a quench goes on from t = %g", numbers["time"])
        return Snapshot(psi=(a, b), before=(c, d), measured=[rows] if rows else [], **numbers)


def _aligned_copy(vector: Array) -> Array:
    copy = aligned_zeros(len(vector))
    copy[:] = vector
    return copy
