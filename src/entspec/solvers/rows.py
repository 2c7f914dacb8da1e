"""Work on long vectors, done by those who hold their rows.

A task is a function of `Rows` and of the rows of some vectors. It returns its rows of new vectors,
and a small result. Where a factorization is shared, all workers run the task in step.
"""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar, runtime_checkable

import numpy as np

from entspec.arrays import Array

Inverse = Callable[[Array], Array]  # T = (H − σ)⁻¹, on the columns of a matrix
Task = Callable[..., tuple[Array, Any]]
Value = TypeVar("Value")


class Rows:
    """Of the one worker that holds them all."""

    def __init__(self, inverse: Inverse) -> None:
        self.inverse = inverse

    def total(self, part: Array) -> Array:
        """The sum of all workers' parts."""
        return part

    def agree(self, value: Value) -> Value:
        """The first worker's value, so that unlike CPUs still take the same branch."""
        return value

    def dots(self, a: Array, b: Array) -> Array:
        """Of each column of a with the same column of b."""
        return self.total(column_dots(a, b))


@runtime_checkable
class SharedInverse(Protocol):
    def __call__(self, b: Array, /) -> Array: ...
    def by_rows(self, task: Task, *vectors: Array) -> tuple[Array, Any]: ...


def by_rows(inverse: Inverse, task: Task, *vectors: Array) -> tuple[Array, Any]:
    if isinstance(inverse, SharedInverse):
        return inverse.by_rows(task, *vectors)
    return task(Rows(inverse), *vectors)


def column_dots(a: Array, b: Array) -> Array:
    return np.einsum("ik,ik->k", a, b)
