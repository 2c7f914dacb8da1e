"""A study's folder holds shards/<ensemble>/<first>-<end>.h5, and the checkpoints of those."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

SHARDS = "shards"


class ShardFile(NamedTuple):
    """The file of an ensemble's realizations from `first` up to, but not including, `end`."""

    folder: Path  # the ensemble's
    first: int
    end: int

    @property
    def path(self) -> Path:
        return self.folder / f"{self.first}-{self.end}.h5"


def shards_in(folder: Path) -> Iterator[ShardFile]:
    """The shards in an ensemble's folder that are done or begun, each once, in rising order."""
    names = (re.fullmatch(r"(\d+)-(\d+)\.h5(\.partial)?", p.name) for p in folder.glob("*.h5*"))
    ranges = {(int(name[1]), int(name[2])) for name in names if name}
    return (ShardFile(folder, first, end) for first, end in sorted(ranges) if first < end)
