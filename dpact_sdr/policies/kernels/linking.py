"""Kernels that call kernels.

Numba would give each callee Python wrappers, optimise it, turn it into machine code, and then do
all that again inside every caller. Here a callee is only translated, and its outermost caller is
optimised once, which is most of why a policy compiles in seconds.

That leans on private parts of Numba. Where they are missing or fail, kernels are linked through its
public `overload`, which compiles more slowly and gives the same results.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from numba import types
from numba.extending import lower_builtin, overload, type_callable

OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
"""No fast-math, so that results do not depend on the processor's vector width."""


_SKIPPED_STEPS = ("_optimize_functions", "_optimize_final_module", "_finalize_final_module")
_uses_private_parts = True

T = TypeVar("T")


def with_public_fallback(compile_kernel: Callable[[], T]) -> T:
    """If compiling fails, try again in the public way, and keep to that if it works."""
    global _uses_private_parts
    if not _uses_private_parts:
        return compile_kernel()
    try:
        return compile_kernel()
    except Exception:
        _uses_private_parts = False
    try:
        return compile_kernel()
    except Exception:
        _uses_private_parts = True  # the fault is the kernel's own
        raise


@functools.cache
def _library_class() -> Any:
    from numba.core.codegen import JITCodeLibrary

    for name in _SKIPPED_STEPS:
        getattr(JITCodeLibrary, name)  # raises if Numba has renamed it

    class ForLinkingOnly(JITCodeLibrary):  # type: ignore[misc]
        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self.codegen._data_layout

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

    return ForLinkingOnly


@functools.cache
def _translate(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    from numba.core import compiler, registry

    target, flags = registry.cpu_target, compiler.Flags()
    options = OPTIONS | {"nopython": True, "no_cpython_wrapper": True}
    target.options.parse_as_flags(flags, options)
    flags.no_compile = True
    library = _library_class()(target.target_context.codegen(), function.__qualname__)
    contexts = target.typing_context, target.target_context
    return compiler.compile_extra(*contexts, function, arguments, None, flags, {}, library)


def link_as(name: Callable[..., Any], function: Callable[..., Any]) -> None:
    """Make a call of `name` inside a kernel run `function`, compiled."""
    parameters = inspect.signature(function)

    def signature(*arguments: Any, **named: Any) -> Any:
        if not _uses_private_parts:
            return None
        given = parameters.bind(*arguments, **named).args
        return _translate(function, tuple(map(types.unliteral, given))).signature

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        callee = _translate(function, signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, arguments)

    signature.pysig = parameters  # type: ignore[attr-defined]
    type_callable(name)(lambda _: signature)
    lower_builtin(name, types.VarArg(types.Any))(call)

    @functools.wraps(function)
    def implementation(*arguments: Any, **named: Any) -> Any:
        return None if _uses_private_parts else function

    overload(name, jit_options=OPTIONS, strict=False)(implementation)
