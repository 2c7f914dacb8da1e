"""Several doubles in one register, for the kernels whose loops numba would not vectorize well.

Indices count elements from the start of a contiguous array of any shape, and are not checked.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import float64, types
from numba.core.cgutils import get_or_insert_function, int32_t, voidptr_t
from numba.extending import intrinsic, models, register_model

from entspec.arrays import Array, kernel
from entspec.kernel_cache import cpu_features

WIDE = 8 if "+avx512f" in cpu_features() else 4


@kernel
def aligned(doubles: Array) -> Array:
    """A view from the first cache line that begins in the array. Up to seven elements are lost."""
    return doubles[-np.int64(doubles.ctypes.data) // 8 % 8 :]


class _Lanes(types.Type):
    def __init__(self, count: int) -> None:
        super().__init__(f"{count} doubles")
        self.count = count

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.DoubleType(), self.count)


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.vector)


def _pointer(target: Any, builder: Any, signature: Any, arguments: Any, kind: Any) -> Any:
    data = target.make_array(signature.args[0])(target, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), kind)


def _typed_load(_context: Any, array: Any, _index: Any, count: Any) -> Any:
    """Load `count` elements from this index on. The count is a constant."""
    lanes = _Lanes(count.literal_value)

    def emit(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _pointer(target, builder, signature, arguments, lanes.vector.as_pointer())
        is_untyped = getattr(address.type, "is_opaque", False)  # in newer llvmlite only
        return builder.load(address, align=8, **({"typ": lanes.vector} if is_untyped else {}))

    return (lanes(array, types.intp, count), emit) if array.dtype == float64 else None


def _typed_store(_context: Any, array: Any, _index: Any, lanes: Any) -> Any:
    """Store the lanes from this index on."""

    def emit(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _pointer(target, builder, signature, arguments, lanes.vector.as_pointer())
        builder.store(arguments[2], address, align=8)
        return target.get_dummy_value()

    return (types.void(array, types.intp, lanes), emit) if array.dtype == float64 else None


def _typed_prefetch(_context: Any, array: Any, _index: Any) -> Any:
    """Start to fetch an element into the cache. It may lie beyond the array."""

    def emit(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _pointer(target, builder, signature, arguments, voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [voidptr_t, *[int32_t] * 3])
        function = get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, int32_t(0), int32_t(3), int32_t(1)])  # read, keep, data
        return target.get_dummy_value()

    return types.void(array, types.intp), emit


def _typed_spread(_context: Any, _number: Any, count: Any) -> Any:
    """Put one number into each of `count` lanes."""
    lanes = _Lanes(count.literal_value)

    def emit(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        vector = ir.Constant(lanes.vector, ir.Undefined)
        for lane in range(lanes.count):
            vector = builder.insert_element(vector, arguments[0], int32_t(lane))
        return vector

    return lanes(float64, count), emit


def _typed_add_product(_context: Any, lanes: Any, _a: Any, _b: Any) -> Any:
    """total + a·b."""

    def emit(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind, (total, a, b) = ir.FunctionType(lanes.vector, [lanes.vector] * 3), arguments
        fused = get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{lanes.count}f64")
        return builder.call(fused, [a, b, total])

    return lanes(lanes, lanes, lanes), emit


def _typed_sum(_context: Any, lanes: Any) -> Any:
    """The sum over the lanes."""

    def emit(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        (vector,) = arguments
        while half := vector.type.count // 2:
            low, high = (
                ir.Constant(ir.VectorType(int32_t, half), list(range(first, first + half)))
                for first in (0, half)
            )
            vector = builder.fadd(*(builder.shuffle_vector(vector, vector, i) for i in (low, high)))
        return builder.extract_element(vector, int32_t(0))

    return float64(lanes), emit


def _typed_transposed(_context: Any, lanes: Any, _b: Any, _c: Any, _d: Any) -> Any:
    """The columns of a square whose rows are four registers of four."""
    square = types.UniTuple(lanes, 4)

    def emit(target: Any, builder: Any, _signature: Any, rows: Any) -> Any:
        def mixed(a: Any, b: Any, order: list[int]) -> Any:
            return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(int32_t, 4), order))

        even, odd = (
            [mixed(a, b, order) for a, b in (rows[:2], rows[2:])]
            for order in ([0, 4, 2, 6], [1, 5, 3, 7])
        )
        halves = [0, 1, 4, 5], [2, 3, 6, 7]
        columns = [mixed(a, b, half) for half in halves for a, b in (even, odd)]
        return target.make_tuple(builder, square, columns)

    return square(lanes, lanes, lanes, lanes), emit


load: Any = intrinsic(prefer_literal=True)(_typed_load)
store: Any = intrinsic(_typed_store)
prefetch: Any = intrinsic(_typed_prefetch)
spread: Any = intrinsic(prefer_literal=True)(_typed_spread)
add_product: Any = intrinsic(_typed_add_product)
sum_of: Any = intrinsic(_typed_sum)
transposed: Any = intrinsic(_typed_transposed)
