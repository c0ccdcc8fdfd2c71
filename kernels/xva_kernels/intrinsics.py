"""The few operations that Numba has no spelling for, written as LLVM instructions."""

import functools
from collections.abc import Callable
from typing import Any, cast

from numba import types
from numba.extending import intrinsic


def _bit_cast(source: Any, target: Any) -> Callable[[Any], Any]:
    def reinterpret(typing_context: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), generate

    return cast(Callable[[Any], Any], intrinsic(reinterpret))


bits_of_double = _bit_cast(types.float64, types.int64)
double_from_bits = _bit_cast(types.int64, types.float64)
bits_of_single = _bit_cast(types.float32, types.int32)
single_from_bits = _bit_cast(types.int32, types.float32)


def _polynomial(typing_context: Any, variable: Any, coefficients: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        power = arguments[0]
        terms = [
            context.cast(builder, builder.extract_value(arguments[1], i), types.float64, variable)
            for i in range(len(coefficients))
        ]
        flags = ("contract",)

        def multiply_add(high: Any, low: Any) -> Any:
            return builder.fadd(low, builder.fmul(high, power, flags=flags), flags=flags)

        # Two rounds of Estrin's pairing give the processor independent work; Horner ends it.
        for _ in range(2):
            pairs = list(map(multiply_add, terms[1::2], terms[::2]))
            terms = pairs + terms[2 * len(pairs) :]
            power = builder.fmul(power, power)
        return functools.reduce(multiply_add, reversed(terms))

    return variable(variable, coefficients), generate


# polynomial(x, (c0, c1, ...)) is c0 + c1 x + ..., unrolled, in the precision of x.
polynomial = cast(Callable[[Any, tuple[float, ...]], Any], intrinsic(_polynomial))
