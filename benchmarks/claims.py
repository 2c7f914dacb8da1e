"""File operations for claiming work, with simulated ranks that all ask at once."""

import os
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import numpy as np

from entspec.run.fan_out import claimed
from entspec.run.ranks import Ranks


def measure(size, realizations, seconds):
    calls, together = [], threading.Barrier(size)

    def counted(real):
        return lambda *arguments: calls.append(real) or real(*arguments)

    def rank(folder):
        ranks = Ranks(None, 1)
        ranks.groups = size
        together.wait()
        return list(claimed(folder, np.arange(realizations), ranks, seconds))

    with tempfile.TemporaryDirectory() as folder, ExitStack() as patches:
        for name in ("open", "write", "close", "mkdir"):
            patches.enter_context(patch.object(os, name, counted(getattr(os, name))))
        with ThreadPoolExecutor(size) as pool:
            shares = list(pool.map(rank, [Path(folder)] * size))
        operations = len(calls)
    assert sorted(index for share in shares for index in share) == list(range(realizations))
    row = {"ranks": size, "realizations": realizations, "s each": seconds}
    return row | {"operations a realization": operations / realizations}


def run(full):
    for size, realizations, seconds in (
        (2, 1000, 5),
        (64, 1000, 5),
        (64, 64, 5),
        (64, 20000, 0.01),
    ):
        yield measure(size, realizations, seconds)
