"""Extends Numba with arrays, records and lanes. Only the compiling process imports this."""

import operator
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils, typing
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate, ConcreteTemplate, infer_getattr, infer_global
from numba.extending import (
    lower_builtin,
    lower_cast,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
)

from engine.jit import lanes
from engine.jit.kinds import Lanes, Routine, array_kind
from engine.jit.records import Record, call, offset_of

DOUBLE = ir.DoubleType()
WORD = ir.IntType(64)
SMALL = ir.IntType(32)
WIDE = ir.VectorType(DOUBLE, lanes.LANES)
WIDE_WORD = ir.VectorType(WORD, lanes.LANES)


class ArrayType(types.Type):
    """Lighter than Numba's own: no owner to count references to, no strides, no negative indices."""

    def __init__(self, element: Any, dimensions: int) -> None:
        self.element = element
        self.dimensions = dimensions
        super().__init__(f"Array{dimensions}({element})")


class RecordType(types.Opaque):
    def __init__(self, kind: type[Record]) -> None:
        self.kind = kind
        super().__init__(kind.__name__)


class RoutineType(types.Opaque):
    pass


class LanesType(types.Type):
    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Float) else None


ROUTINE = RoutineType("Routine")
LANES = LanesType("Lanes")
register_model(RecordType)(models.OpaqueModel)
register_model(RoutineType)(models.OpaqueModel)
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, WIDE))


@register_model(ArrayType)
def _array_model(manager: Any, kind: ArrayType) -> Any:
    sizes = [(f"size{axis}", types.int64) for axis in range(kind.dimensions)]
    return models.StructModel(manager, kind, [("data", types.CPointer(kind.element)), *sizes])


def numba_type(annotation: Any) -> Any:
    if kind := array_kind(annotation):
        return ArrayType(getattr(types, kind.dtype.__name__), kind.dimensions)
    if isinstance(annotation, type) and issubclass(annotation, Record):
        return RecordType(annotation)
    plain = {None: types.none, float: types.float64, int: types.int64, bool: types.boolean}
    known = plain | {Lanes: LANES, Routine: ROUTINE}
    return known.get(annotation) or types.Tuple([numba_type(part) for part in annotation.__args__])


def signature_of(function: Any) -> Any:
    *parameters, result = map(numba_type, function.__annotations__.values())
    return typing.signature(result, *parameters)


def register_intrinsic(function: Any, signature: Any, emit: Callable[..., Any]) -> None:
    """Make `function` callable in compiled code. `emit(context, builder, values)` gives its result."""
    template = type(function.__name__, (ConcreteTemplate,), {"key": function, "cases": [signature]})
    infer_global(function, types.Function(template))
    lower_builtin(function, *signature.args)(
        lambda context, builder, _, values: emit(context, builder, values)
    )


def call_native(context: Any, builder: Any, target: Any, signature: Any, values: Any) -> Any:
    """`target` is a symbol or an address. A status other than 0 is passed on to the caller at once."""
    convention = context.call_conv
    shape = convention.get_function_type(signature.return_type, signature.args)
    if isinstance(target, str):
        function = cgutils.get_or_insert_function(builder.module, shape, target)
    else:
        function = builder.bitcast(target, shape.as_pointer())
    status, result = convention.call_function(
        builder, function, signature.return_type, signature.args, values
    )
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result


# Records


@cache
def _field_type(kind: type[Record], name: str) -> Any:
    annotation = kind.__annotations__[name]
    return numba_type(kind if annotation == kind.__name__ else annotation)


@infer_getattr
class _Fields(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, owner: RecordType, name: str) -> Any:
        return _field_type(owner.kind, name) if name in owner.kind.__annotations__ else None


def _field(context: Any, builder: Any, kind: type[Record], owner: Any, name: str) -> Any:
    place = builder.gep(owner, [WORD(offset_of(kind, name))], inbounds=True)
    if name in kind.parts:
        return place
    return builder.bitcast(place, context.get_data_type(_field_type(kind, name)).as_pointer())


@lower_getattr_generic(RecordType)
def _get_field(context: Any, builder: Any, owner: RecordType, value: Any, name: str) -> Any:
    place = _field(context, builder, owner.kind, value, name)
    if name in owner.kind.parts:
        return place
    return context.unpack_value(builder, _field_type(owner.kind, name), place)


@lower_setattr_generic(RecordType)
def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    kind = signature.args[0].kind
    wanted = _field_type(kind, name)
    value = context.cast(builder, values[1], signature.args[1], wanted)
    context.pack_value(builder, wanted, value, _field(context, builder, kind, values[0], name))


type_callable(call)(lambda _: lambda routine, owner: types.none)


@lower_builtin(call, RoutineType, RecordType)
def _call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return call_native(
        context, builder, values[0], typing.signature(types.none, signature.args[1]), values[1:]
    )


# Arrays


def _indexed(array: Any, index: Any) -> tuple[Any, Any] | None:
    """The type of the index, and of what it picks."""
    if not isinstance(array, ArrayType):
        return None
    if isinstance(index, types.BaseTuple):
        return types.UniTuple(types.int64, array.dimensions), array.element
    return types.int64, array.element if array.dimensions == 1 else ArrayType(array.element, 1)


def _type_get(array: Any, index: Any) -> Any:
    found = _indexed(array, index)
    return found and typing.signature(found[1], array, found[0])


def _type_set(array: Any, index: Any, value: Any) -> Any:
    found = _indexed(array, index)
    return found and typing.signature(types.none, array, *found)


type_callable(operator.getitem)(lambda _: _type_get)
type_callable(operator.setitem)(lambda _: _type_set)
type_callable(len)(lambda _: lambda array: types.int64 if isinstance(array, ArrayType) else None)
lower_builtin(len, ArrayType)(lambda context, builder, _, values: builder.extract_value(values[0], 1))


def _place(context: Any, builder: Any, array: Any, index: Any) -> Any:
    data, *sizes = (builder.extract_value(array, at) for at in range(len(array.type.elements)))
    indices = [index] if index.type == WORD else cgutils.unpack_tuple(builder, index)
    if config.BOUNDSCHECK:
        for each, size in zip(indices, sizes, strict=False):
            with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", each, size)):
                context.call_conv.return_user_exc(builder, IndexError)
    offset = indices[0] if len(sizes) == 1 else builder.mul(indices[0], sizes[1])
    return builder.gep(data, [builder.add(offset, indices[1]) if indices[1:] else offset], inbounds=True)


@lower_builtin(operator.getitem, ArrayType, types.Any)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    place = _place(context, builder, *values)
    if isinstance(signature.return_type, ArrayType):
        return cgutils.make_anonymous_struct(builder, [place, builder.extract_value(values[0], 2)])
    return builder.load(place)


@lower_builtin(operator.setitem, ArrayType, types.Any, types.Any)
def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _place(context, builder, *values[:2]))
    return context.get_dummy_value()


# Lanes


def _lanes_at(context: Any, builder: Any, vector: Any, first: Any) -> Any:
    _place(context, builder, vector, builder.add(first, WORD(lanes.LANES - 1)))  # for its bounds check
    return builder.bitcast(_place(context, builder, vector, first), WIDE.as_pointer())


def _store(context: Any, builder: Any, values: Any) -> Any:
    builder.store(values[2], _lanes_at(context, builder, *values[:2]), align=8)
    return context.get_dummy_value()


def _shuffled(builder: Any, values: Any, order: Any) -> Any:
    order = list(order)
    return builder.shuffle_vector(values, values, ir.VectorType(SMALL, len(order))(order))


def _repeated(builder: Any, value: Any) -> Any:
    return _shuffled(builder, builder.insert_element(WIDE(ir.Undefined), value, SMALL(0)), [0] * lanes.LANES)


def _total(context: Any, builder: Any, values: Any) -> Any:
    (part,) = values
    while (half := part.type.count // 2) >= 1:
        part = builder.fadd(
            _shuffled(builder, part, range(half)), _shuffled(builder, part, range(half, 2 * half))
        )
    return builder.extract_element(part, SMALL(0))


def _multiply_add(context: Any, builder: Any, values: Any) -> Any:
    name = f"llvm.fmuladd.v{lanes.LANES}f64"
    return builder.call(
        cgutils.get_or_insert_function(builder.module, ir.FunctionType(WIDE, [WIDE] * 3), name), values
    )


def _weighted(context: Any, builder: Any, values: Any) -> Any:
    return builder.select(
        builder.fcmp_ordered("==", values[0], WIDE(None)), WIDE(None), builder.fmul(*values)
    )


def _clipped(context: Any, builder: Any, values: Any) -> Any:
    value, low, high = values
    value = builder.select(builder.fcmp_ordered("<", value, low), low, value)
    return builder.select(builder.fcmp_ordered(">", value, high), high, value)


def _power_of_two(context: Any, builder: Any, values: Any) -> Any:
    """Adding 2⁵² leaves the biased exponent in the lowest bits, and a shift puts it in its place."""
    biased = builder.fadd(values[0], WIDE([2.0**52 + 1023] * lanes.LANES))
    return builder.bitcast(
        builder.shl(builder.bitcast(biased, WIDE_WORD), WIDE_WORD([52] * lanes.LANES)), WIDE
    )


def _register_operator(function: Any, instruction: str) -> None:
    both = typing.signature(LANES, LANES, LANES)
    type_callable(function)(lambda _: lambda left, right: both if LANES in (left, right) else None)
    lower_builtin(function, LANES, LANES)(
        lambda _, builder, __, values: getattr(builder, instruction)(*values)
    )


_EMITTERS: dict[Any, Callable[..., Any]] = {
    lanes.load: lambda context, builder, values: builder.load(_lanes_at(context, builder, *values), align=8),
    lanes.store: _store,
    lanes.repeated: lambda context, builder, values: _repeated(builder, *values),
    lanes.total: _total,
    lanes.multiply_add: _multiply_add,
    lanes.weighted: _weighted,
    lanes.clipped: _clipped,
    lanes.power_of_two: _power_of_two,
}
for _function, _emit in _EMITTERS.items():
    register_intrinsic(_function, signature_of(_function), _emit)
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _register_operator(getattr(operator, _name), _instruction)
    _register_operator(getattr(operator, f"i{_name}"), _instruction)
lower_cast(types.Float, LanesType)(lambda context, builder, _, __, value: _repeated(builder, value))
