"""Four doubles in one register, for the kernels whose loops numba would not vectorize well.

Indices count elements from the start of a contiguous array of any shape, and are not checked.
"""

from typing import Any

from llvmlite import ir
from numba import float64, types
from numba.core.cgutils import get_or_insert_function, int32_t, voidptr_t
from numba.extending import intrinsic, models, register_model

LANES = 4
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _Lanes(types.Type):
    pass


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_lanes = _Lanes("four doubles")


def _pointer(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = target.make_array(signature.args[0])(target, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


def _typed_load(_context: Any, array: Any, _index: Any) -> Any:
    """The four elements from this index on."""

    def emit(target: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_pointer(target, builder, *call), align=8, typ=_VECTOR)

    return (_lanes(array, types.intp), emit) if array.dtype == float64 else None


def _typed_store(_context: Any, array: Any, _index: Any, _value: Any) -> Any:
    def emit(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _pointer(target, builder, signature, arguments), align=8)
        return target.get_dummy_value()

    return (types.void(array, types.intp, _lanes), emit) if array.dtype == float64 else None


def _typed_prefetch(_context: Any, array: Any, _index: Any) -> Any:
    """Start to fetch an element into the cache. It may lie beyond the array."""

    def emit(target: Any, builder: Any, *call: Any) -> Any:
        address = builder.bitcast(_pointer(target, builder, *call), voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [voidptr_t, *[int32_t] * 3])
        function = get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, int32_t(0), int32_t(3), int32_t(1)])  # read, keep, data
        return target.get_dummy_value()

    return types.void(array, types.intp), emit


def _typed_spread(_context: Any, _number: Any) -> Any:
    """One number in every lane."""

    def emit(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        vector = ir.Constant(_VECTOR, ir.Undefined)
        for lane in range(LANES):
            vector = builder.insert_element(vector, arguments[0], int32_t(lane))
        return vector

    return _lanes(float64), emit


def _typed_add(_context: Any, _a: Any, _b: Any) -> Any:
    def emit(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.fadd(*arguments)

    return _lanes(_lanes, _lanes), emit


def _typed_add_product(_context: Any, _total: Any, _a: Any, _b: Any) -> Any:
    """total + a·b."""

    def emit(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind, (total, a, b) = ir.FunctionType(_VECTOR, [_VECTOR] * 3), arguments
        fused = get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f64")
        return builder.call(fused, [a, b, total])

    return _lanes(_lanes, _lanes, _lanes), emit


load: Any = intrinsic(_typed_load)
store: Any = intrinsic(_typed_store)
prefetch: Any = intrinsic(_typed_prefetch)
spread: Any = intrinsic(_typed_spread)
add: Any = intrinsic(_typed_add)
add_product: Any = intrinsic(_typed_add_product)
