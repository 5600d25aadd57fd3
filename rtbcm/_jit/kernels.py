"""Decorators that compile functions of arrays."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, is_jitted

from rtbcm._jit.cache import use_cache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function, inline: str = "never") -> Function:
    """Compile with Numba on first use. A kernel checks no bounds: its caller must."""
    compiled = numba.njit(function, error_model="numpy", inline=inline)
    if is_jitted(compiled):  # It is not, under NUMBA_DISABLE_JIT.
        use_cache(compiled)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile as part of each kernel that calls it."""
    return kernel(function, inline="always")


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """In a kernel, `prefetch(array, index)` hints that the item will soon be read."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        builder.call(hint, [address, *map(cgutils.int32_t, (0, 3, 1))])  # Read, keep, data.

    return numba.void(array, index), generate
