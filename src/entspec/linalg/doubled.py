"""Double-double arithmetic: a number is the unevaluated sum (high, low) of two doubles."""

from typing import Any

from numba import float64
from numba.extending import intrinsic

from entspec.arrays import kernel

EPSILON = 2.0**-104
Pair = tuple[float, float]


@intrinsic
def _fma(_context: Any, _a: Any, _b: Any, _c: Any) -> Any:
    def emit(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return float64(float64, float64, float64), emit


@kernel
def two_sum(a: Any, b: Any) -> tuple[Any, Any]:
    """a + b, and the rounding error of that sum. Works on arrays too."""
    total = a + b
    b_part = total - a
    return total, (a - (total - b_part)) + (b - b_part)


@kernel
def two_product(a: float, b: float) -> Pair:
    """a·b, and the rounding error of that product."""
    product = a * b
    return product, _fma(a, b, -product)  # type: ignore


@kernel
def subtract(a: Pair, b: Pair) -> Pair:
    high, low = two_sum(a[0], -b[0])
    return two_sum(high, low + (a[1] - b[1]))


@kernel
def multiply(a: Pair, b: Pair) -> Pair:
    high, low = two_product(a[0], b[0])
    return two_sum(high, low + (a[0] * b[1] + a[1] * b[0]))


@kernel
def divide(a: Pair, b: Pair) -> Pair:
    first = a[0] / b[0]
    rest = subtract(a, multiply(b, (first, 0.0)))
    return two_sum(first, rest[0] / b[0])
