"""Several numbers in one register, for the kernels whose loops numba would not vectorize well.

The numbers are doubles or singles, as the array is from which they come.
Indices count elements from the start of a contiguous array of any shape, and are not checked.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import float32, float64, types
from numba.core.cgutils import get_or_insert_function, int32_t, voidptr_t
from numba.extending import intrinsic, models, register_model

from entspec.arrays import Array, kernel
from entspec.kernel_cache import cpu_features

WIDE = 8 if "+avx512f" in cpu_features() else 4  # doubles in a register
LINE = 64  # bytes in a line of the cache
_SECTION = 16  # bytes of a register within which a shuffle is cheapest


@kernel
def aligned(numbers: Array) -> Array:
    """A view from the first cache line that begins in the array. Less than a line is lost."""
    return numbers[-np.int64(numbers.ctypes.data) % LINE // numbers.itemsize :]


def aligned_zeros(size: int, dtype: Any = float) -> Array:
    """A vector of zeros that begins on a cache line. It takes memory only once it is written.

    A register may be loaded across either of its ends: there is room for that.
    """
    return aligned(np.zeros(size + 3 * LINE, dtype))[LINE : LINE + size]


class _Lanes(types.Type):
    def __init__(self, number: Any, count: int) -> None:
        super().__init__(f"{count} of {number}")
        self.number, self.count, self.bytes_each = number, count, number.bitwidth // 8

    @classmethod
    def of_register(cls, number: Any) -> "_Lanes":
        return cls(number, WIDE * float64.bitwidth // number.bitwidth)

    @property
    def vector(self) -> Any:
        return ir.VectorType(
            ir.FloatType() if self.number == float32 else ir.DoubleType(), self.count
        )

    @property
    def suffix(self) -> str:
        """How LLVM names the type in its built-in functions."""
        return f"v{self.count}f{self.number.bitwidth}"


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.vector)


def _pointer(target: Any, builder: Any, kind: Any, array: Any, index: Any, to: Any) -> Any:
    data = target.make_array(kind)(target, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), to)


def _load(target: Any, builder: Any, kind: Any, array: Any, index: Any, lanes: _Lanes) -> Any:
    address = _pointer(target, builder, kind, array, index, lanes.vector.as_pointer())
    is_untyped = getattr(address.type, "is_opaque", False)  # in newer llvmlite only
    typed = {"typ": lanes.vector} if is_untyped else {}
    return builder.load(address, align=lanes.bytes_each, **typed)


def _store(target: Any, builder: Any, kind: Any, array: Any, index: Any, vector: Any) -> None:
    address = _pointer(target, builder, kind, array, index, vector.type.as_pointer())
    builder.store(vector, address, align=kind.dtype.bitwidth // 8)


def _shuffled(builder: Any, a: Any, b: Any, order: list[int]) -> Any:
    """The lanes of a and then b, in this order."""
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(int32_t, len(order)), order))


def _in_each(builder: Any, number: Any, count: int) -> Any:
    vector = ir.Constant(ir.VectorType(number.type, count), ir.Undefined)
    vector = builder.insert_element(vector, number, int32_t(0))
    return _shuffled(builder, vector, vector, [0] * count)


def _typed_lanes_in(_context: Any, array: Any, registers: Any) -> Any:
    """How many of the array's numbers so many registers hold. It is a constant."""
    count = registers.literal_value * _Lanes.of_register(array.dtype).count

    def emit(target: Any, _builder: Any, _signature: Any, _arguments: Any) -> Any:
        return target.get_constant(types.intp, count)

    return types.IntegerLiteral(count)(array, registers), emit


def _typed_load(_context: Any, array: Any, _index: Any, count: Any) -> Any:
    """Load `count` elements from this index on. The count is a constant."""
    lanes = _Lanes(array.dtype, count.literal_value)

    def emit(target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _load(target, builder, array, arguments[0], arguments[1], lanes)

    return (lanes(array, types.intp, count), emit) if array.dtype in (float32, float64) else None


def _typed_store(_context: Any, array: Any, _index: Any, lanes: Any) -> Any:
    """Store the lanes from this index on."""

    def emit(target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        _store(target, builder, array, *arguments)
        return target.get_dummy_value()

    return (types.void(array, types.intp, lanes), emit) if array.dtype == lanes.number else None


def _typed_prefetch(_context: Any, array: Any, _index: Any) -> Any:
    """Start to fetch an element into the cache. It may lie beyond the array."""

    def emit(target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        address = _pointer(target, builder, array, arguments[0], arguments[1], voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [voidptr_t, *[int32_t] * 3])
        function = get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, int32_t(0), int32_t(3), int32_t(1)])  # read, keep, data
        return target.get_dummy_value()

    return types.void(array, types.intp), emit


def _typed_spread(_context: Any, number: Any, count: Any) -> Any:
    """Put one number into each of `count` lanes."""
    lanes = _Lanes(float32 if number == float32 else float64, count.literal_value)

    def emit(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _in_each(builder, arguments[0], lanes.count)

    return lanes(lanes.number, count), emit


def _typed_only(_context: Any, lanes: Any, _first: Any, _end: Any) -> Any:
    """The lanes from `first` up to `end` as they are, and zeros in the others."""

    def emit(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        first, end = (_in_each(builder, bound, lanes.count) for bound in arguments[1:])
        each = ir.Constant(first.type, list(range(lanes.count)))
        kept = builder.and_(
            builder.icmp_signed(">=", each, first), builder.icmp_signed("<", each, end)
        )
        return builder.select(kept, arguments[0], ir.Constant(lanes.vector, None))

    return lanes(lanes, types.int32, types.int32), emit


def _typed_product(_context: Any, lanes: Any, _b: Any) -> Any:
    """a·b."""

    def emit(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.fmul(*arguments)

    return lanes(lanes, lanes), emit


def _typed_add_product(_context: Any, lanes: Any, _a: Any, _b: Any) -> Any:
    """total + a·b."""

    def emit(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind, (total, a, b) = ir.FunctionType(lanes.vector, [lanes.vector] * 3), arguments
        fused = get_or_insert_function(builder.module, kind, f"llvm.fmuladd.{lanes.suffix}")
        return builder.call(fused, [a, b, total])

    return lanes(lanes, lanes, lanes), emit


def _typed_exchanged(_context: Any, lanes: Any, bit: Any) -> Any:
    """Lane i takes the number of lane i XOR bit. That is a constant, and may lie beyond them."""
    order = [(lane ^ bit.literal_value) % lanes.count for lane in range(lanes.count)]

    def emit(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _shuffled(builder, arguments[0], arguments[0], order)

    return lanes(lanes, bit), emit


def _typed_bit_count(_context: Any, _number: Any) -> Any:
    """The number of ones in an integer."""

    def emit(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), emit


def _typed_sum(_context: Any, lanes: Any) -> Any:
    """The sum over the lanes."""

    def emit(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        (vector,) = arguments
        while half := vector.type.count // 2:
            halves = (list(range(first, first + half)) for first in (0, half))
            vector = builder.fadd(*(_shuffled(builder, vector, vector, i) for i in halves))
        return builder.extract_element(vector, int32_t(0))

    return lanes.number(lanes), emit


def _transposed(builder: Any, rows: list[Any], width: int) -> list[Any]:
    """The columns of a square of registers, whose sections hold `width` numbers.

    First each small square of sections is transposed, and then the sections change places.
    """
    side, half = len(rows), width // 2
    sections = range(0, side, width)
    zips = [
        [at + first + k + other for at in sections for k in range(half) for other in (0, side)]
        for first in (0, half)
    ]
    for _ in range(half.bit_length()):
        pairs = [(rows[at + k], rows[at + k + half]) for at in sections for k in range(half)]
        rows = [_shuffled(builder, a, b, order) for a, b in pairs for order in zips]
    unzips = [[2 * at + first + k for at in sections for k in range(width)] for first in (0, width)]
    for _ in range(len(sections).bit_length() - 1):
        pairs = [(rows[at + k], rows[at + k + width]) for at in sections[::2] for k in range(width)]
        rows = [_shuffled(builder, a, b, order) for order in unzips for a, b in pairs]
    return rows


def _typed_transpose(
    _context: Any, source: Any, _at: Any, _step: Any, out: Any, _to: Any, _pace: Any
) -> Any:
    """Transpose a square whose rows fill one register.

    They lie `step` apart in the source from `at` on, and `pace` apart in `out` from `to` on.
    """
    lanes, whole = _Lanes.of_register(source.dtype), types.intp

    def emit(target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        def places(first: Any, step: Any) -> list[Any]:
            return [builder.add(first, builder.mul(step, step.type(k))) for k in range(lanes.count)]

        here, there = places(*arguments[1:3]), places(*arguments[4:6])
        rows = [_load(target, builder, source, arguments[0], index, lanes) for index in here]
        columns = _transposed(builder, rows, _SECTION // lanes.bytes_each)
        for index, column in zip(there, columns, strict=True):
            _store(target, builder, out, arguments[3], index, column)
        return target.get_dummy_value()

    return types.void(source, whole, whole, out, whole, whole), emit


lanes_in: Any = intrinsic(prefer_literal=True)(_typed_lanes_in)
load: Any = intrinsic(prefer_literal=True)(_typed_load)
store: Any = intrinsic(_typed_store)
prefetch: Any = intrinsic(_typed_prefetch)
spread: Any = intrinsic(prefer_literal=True)(_typed_spread)
only: Any = intrinsic(_typed_only)
product: Any = intrinsic(_typed_product)
add_product: Any = intrinsic(_typed_add_product)
exchanged: Any = intrinsic(prefer_literal=True)(_typed_exchanged)
bit_count: Any = intrinsic(_typed_bit_count)
sum_of: Any = intrinsic(_typed_sum)
transpose: Any = intrinsic(_typed_transpose)
