"""The decorators that compile kernels with Numba, and keep their machine code between runs.

Numba's own cache notices changes only in a kernel's own file, so it would run the old code of a
kernel that is called from another file. This one goes by `fingerprint`.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core.base import BaseContext
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from commdet_spark.core.cache import read_entry, write_entry
from commdet_spark.core.fingerprint import Description, fingerprint

F = TypeVar("F", bound=Callable[..., Any])

# Each function as it was when a kernel first needed it, which is when Numba reads its globals.
_DESCRIBED: dict[FunctionType, Description] = {}


def kernel(function: F) -> F:
    """Compile `function` with Numba on its first call, and keep the result on disk."""
    return _compile(function)


def inner_kernel(function: F) -> F:
    """A kernel that allocates nothing, and so needs no reference counts on its arrays.

    Counting costs more than the work of a function that is called once for each node.
    """
    return _compile(function, _nrt=False)


def inlined_kernel(function: F) -> F:
    """An inner kernel that becomes part of its callers, which spares copying tuples of arrays.

    Only kernels can call it, as it is spared the time to compile an entry for Python.
    """
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def _compile(function: F, **flags: bool) -> F:
    compiled = numba.njit(function, error_model="numpy", nogil=True, no_cfunc_wrapper=True, **flags)
    compiled._cache = _KernelCache(compiled)
    return cast(F, compiled)


class _KernelCache(NullCache):  # type: ignore[misc]
    """What Numba asks before it compiles a kernel for some types of arguments, and tells after."""

    def __init__(self, compiled: Dispatcher) -> None:
        self._kernel = compiled

    def load_overload(self, signature: object, context: BaseContext) -> CompileResult | None:
        content = read_entry(self._entry(signature, _DESCRIBED))
        if content is None:
            return None
        # Loaded code needs only the runtime. Refreshing the whole context, as Numba's cache does,
        # would import its compiler and SciPy.
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: object, result: CompileResult) -> None:
        entry = self._entry(signature, _DESCRIBED)
        # Code is of no use to others if a global has been changed meanwhile, as tests do, or if it
        # holds addresses of this process.
        if entry == self._entry(signature, {}) and not result.library.has_dynamic_globals:
            write_entry(entry, dumps(result._reduce()))

    def _entry(self, signature: object, known: dict[FunctionType, Description]) -> str:
        processor = self._kernel.targetctx.codegen().magic_tuple()
        digest = fingerprint(self._kernel, (signature, processor), known)
        return f"{self._kernel.py_func.__name__}-{digest.hex()[:32]}"
