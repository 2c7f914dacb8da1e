"""Work on long vectors, done by those who hold their rows.

Such work is a function of the team, of T, and of one worker's rows of some vectors. It returns that
worker's rows of new vectors, and a small result.
"""

from collections.abc import Callable
from typing import Any, Protocol, runtime_checkable

import numpy as np

from entspec.arrays import Array
from entspec.linalg.team import Team

Inverse = Callable[[Array], Array]  # applies a matrix T to columns [row, vector]
Work = Callable[..., tuple[Array, Any]]


@runtime_checkable
class SharedInverse(Protocol):
    """A T whose rows several workers hold."""

    def __call__(self, b: Array, /) -> Array: ...
    def by_rows(self, work: Work, *vectors: Array) -> tuple[Array, Any]: ...


def by_rows(inverse: Inverse, work: Work, *vectors: Array) -> tuple[Array, Any]:
    """Run `work` on whoever holds the rows of T: on several workers, or else here."""
    if isinstance(inverse, SharedInverse):
        return inverse.by_rows(work, *vectors)
    return work(Team(), inverse, *vectors)


def column_dots(a: Array, b: Array) -> Array:
    """Re ⟨a|b⟩ for each pair of columns."""
    return np.einsum("ik,ik->k", a.conj(), b).real
