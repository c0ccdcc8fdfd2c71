"""Teaches Numba the pack: one number for each of a few paths, held in vector registers.

LLVM only vectorises an innermost loop, and keeps every running sum in memory. With packs, a loop
over bonds or powers can be the inner one. LLVM splits a pack into whatever the processor has.
Operators work lane by lane; a plain number beside a pack is converted to the pack's type.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

# Fused multiply-add only: the other fast-math flags reorder sums or assume away NaN and infinity.
FUSED = ("contract",)


class PackType(types.Type):  # type: ignore[misc]
    """Numba's type for a pack of ``width`` numbers of type ``element``."""

    def __init__(self, element: Any, width: int) -> None:
        self.element = element
        self.width = width
        super().__init__(f"pack({element}, {width})")


@register_model(PackType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, pack: PackType) -> None:
        element = manager.lookup(pack.element).get_value_type()
        super().__init__(manager, pack, ir.VectorType(element, pack.width))


def shaped_like(kind: Any, element: Any) -> Any:
    """Returns the type ``element``, or that of a pack of them if ``kind`` is a pack."""
    return PackType(element, kind.width) if isinstance(kind, PackType) else element


def first_pack(*kinds: Any) -> Any:
    """Returns the first of the types that is a pack, or None."""
    return next((kind for kind in kinds if isinstance(kind, PackType)), None)


def _broadcast(context: Any, builder: Any, source: Any, target: PackType, value: Any) -> Any:
    empty = ir.Constant(context.get_value_type(target), ir.Undefined)
    index = ir.IntType(32)
    value = context.cast(builder, value, source, target.element)
    first = builder.insert_element(empty, value, index(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(index, target.width)(None))


for _source in (types.Number, types.IntegerLiteral, types.Boolean):
    lower_cast(_source, PackType)(_broadcast)

Emit = Callable[..., Any]  # (builder, element type, operands...) to an LLVM value


def _define(function: Any, emit: Emit, *, unary: bool = False, compares: bool = False) -> None:
    """Registers ``function`` as a lane-by-lane operation on packs, whose code ``emit`` writes."""

    def result(*kinds: Any) -> Any:
        pack = first_pack(*kinds)
        if pack is None or any(isinstance(kind, PackType) and kind != pack for kind in kinds):
            return None
        return shaped_like(pack, types.boolean) if compares else pack

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pack = first_pack(*signature.args)
        given = zip(values, signature.args, strict=True)
        return emit(builder, pack.element, *(context.cast(builder, *each, pack) for each in given))

    if unary:
        type_callable(function)(lambda _: lambda value: result(value))
        lower_builtin(function, PackType)(generate)
        return
    type_callable(function)(lambda _: lambda left, right: result(left, right))
    for other in (types.Number, types.Boolean):
        lower_builtin(function, PackType, other)(generate)
        lower_builtin(function, other, PackType)(generate)
    lower_builtin(function, PackType, PackType)(generate)


def _instruction(on_integers: str, on_floats: str = "") -> Emit:
    def emit(builder: Any, element: Any, left: Any, right: Any) -> Any:
        if isinstance(element, types.Float):
            return getattr(builder, on_floats)(left, right, flags=FUSED)
        return getattr(builder, on_integers)(left, right)

    return emit


def _shift_right(builder: Any, element: Any, left: Any, right: Any) -> Any:
    return (builder.ashr if element.signed else builder.lshr)(left, right)


def _comparison(symbol: str) -> Emit:
    def emit(builder: Any, element: Any, left: Any, right: Any) -> Any:
        if isinstance(element, types.Float):
            return builder.fcmp_ordered(symbol, left, right)
        compare = builder.icmp_signed if element.signed else builder.icmp_unsigned
        return compare(symbol, left, right)

    return emit


def _extreme(symbol: str) -> Emit:
    """Builds min or max. As in Python, the first operand stays unless the second beats it.

    So a NaN in the first operand passes through.
    """

    def emit(builder: Any, element: Any, left: Any, right: Any) -> Any:
        return builder.select(_comparison(symbol)(builder, element, right, left), right, left)

    return emit


def _llvm_function(name: str) -> Emit:
    def emit(builder: Any, element: Any, value: Any) -> Any:
        full_name = f"llvm.{name}.v{value.type.count}f{element.bitwidth}"
        function = builder.module.globals.get(full_name) or ir.Function(
            builder.module, ir.FunctionType(value.type, [value.type]), full_name
        )
        return builder.call(function, [value])

    return emit


for _name, _emit in {
    "add": _instruction("add", "fadd"),
    "sub": _instruction("sub", "fsub"),
    "mul": _instruction("mul", "fmul"),
    "truediv": _instruction("", "fdiv"),
    "and": _instruction("and_"),
    "or": _instruction("or_"),
    "xor": _instruction("xor"),
    "lshift": _instruction("shl"),
    "rshift": _shift_right,
}.items():
    _define(getattr(operator, f"__{_name}__"), _emit)
    _define(getattr(operator, f"__i{_name}__"), _emit)
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _name), _comparison(_symbol), compares=True)
_define(min, _extreme("<"))
_define(max, _extreme(">"))
_define(abs, _llvm_function("fabs"), unary=True)
_define(math.sqrt, _llvm_function("sqrt"), unary=True)
_define(operator.neg, lambda builder, _, value: builder.fneg(value), unary=True)
_define(operator.invert, lambda builder, _, value: builder.not_(value), unary=True)
