"""Bootstrap samples of realizations, and the mean and the median in each of them.

Values come as [realization, state, …], and only finite ones count. Answers are replicas
[replica, …], as in resampling.py.
"""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from entspec.arrays import Array

_GROUPS = 256  # more realizations than this are dealt into groups, and the groups are resampled
_RESAMPLES = 400
_RUNS = 128  # of sorted values; a sample's median is interpolated within one of them


@dataclass(frozen=True)
class Bootstrap:
    """The samples of `count` realizations. Their `key` seeds the random numbers."""

    key: str
    count: int
    numbers: Array | None = None  # [realization]: repeats have one number, and stay together

    @cached_property
    def _groups(self) -> int:
        distinct = self.count if self.numbers is None else int(self.numbers.max()) + 1
        return min(self.count, distinct, _GROUPS)

    def _group_of(self, rows: Array) -> Array:
        return (rows if self.numbers is None else self.numbers[rows]) % self._groups

    @cached_property
    def _weights(self) -> Array:
        """How often each group is drawn, as [replica, group].

        Drawing one group fewer than there are makes the variance of a mean unbiased.
        """
        groups, random = self._groups, np.random.default_rng(zlib.crc32(self.key.encode()))
        drawn = random.multinomial(groups - 1, np.full(groups, 1 / groups), _RESAMPLES)
        return np.vstack([np.ones(groups), drawn])

    def mean(self, batches: Iterable[Array]) -> Array:
        """The mean, in one pass over batches of realizations."""
        seen = 0
        for values in batches:
            if not seen:
                sums, counts = np.zeros((2, self._groups, *values.shape[2:]))
            group, present = self._group_of(seen + np.arange(len(values))), np.isfinite(values)
            np.add.at(sums, group, np.where(present, values, 0).sum(axis=1))
            np.add.at(counts, group, present.sum(axis=1))
            seen += len(values)
        with np.errstate(invalid="ignore"):
            replicas = np.tensordot(self._weights, sums, 1) / np.tensordot(self._weights, counts, 1)
        # A value that only one realization has is the same in all samples: its error is unknown.
        replicas[1:] = np.where(np.count_nonzero(counts, axis=0) > 1, replicas[1:], np.nan)
        return replicas

    def median(self, values: Array) -> Array:
        """The median of values [realization, state]. That of the data themselves is exact."""
        replicas, present = np.full(len(self._weights), np.nan), np.isfinite(values)
        if not (size := int(present.sum())):
            return replicas
        order = np.argsort(values[present])
        rising, group = values[present][order], self._group_of(np.nonzero(present)[0][order])
        replicas[0] = np.median(rising)
        if not np.ptp(group):
            return replicas
        runs = min(size, _RUNS)
        run = np.arange(size) * runs // size
        counts = np.bincount(group * runs + run, minlength=self._groups * runs).reshape(-1, runs)
        # In each sample: the weight below each run, and the share of the run below the median.
        below = np.pad(self._weights[1:] @ counts, ((0, 0), (1, 0))).cumsum(axis=1)
        half = below[:, -1:] / 2
        with np.errstate(divide="ignore", invalid="ignore"):
            passed = np.nan_to_num((half - below[:, :-1]) / np.diff(below), nan=0.5).clip(0, 1)
        medians = np.interp(passed @ counts.sum(axis=0), np.arange(size) + 0.5, rising)
        replicas[1:] = np.where(half[:, 0] > 0, medians, np.nan)
        return replicas
