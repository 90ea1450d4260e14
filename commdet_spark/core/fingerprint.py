"""A digest of everything that decides a kernel's machine code, under which that code is cached.

Numba builds the kernels that a kernel calls, and the global values that it reads, into its machine
code, whichever file they come from. So the digest follows them all. It is made from the loaded
bytecode, and leaves out paths, line numbers, comments and docstrings.
"""

from __future__ import annotations

import dis
import hashlib
import sys
import uuid
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import NamedTuple

import llvmlite
import numba
import numpy as np
from numba.core.dispatcher import Dispatcher

# What comes from these is known by its name, since their versions are part of the digest.
_LIBRARIES = {"llvmlite", "numba", "numpy", *sys.stdlib_module_names}
_VERSIONS = sys.version, llvmlite.__version__, numba.__version__, np.__version__
_SETTINGS = "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE"
_PLAIN = type(None), type(...), int, float, complex, str, bytes, slice, np.generic, np.dtype


class Description(NamedTuple):
    """One function as text, in which the functions that it calls are only named."""

    text: str
    calls: list[FunctionType]


def fingerprint(
    kernel: Dispatcher, target: object, known: dict[FunctionType, Description]
) -> bytes:
    """The digest of `kernel` as compiled for `target`: its arguments' types and the processor.

    `known` holds the functions that were described before, and gains the others.
    """
    functions: list[FunctionType] = []
    settings = [getattr(numba.config, name, None) for name in _SETTINGS]
    texts = [repr((_VERSIONS, settings)), _describe((kernel, target), functions)]
    for function in functions:  # grows as calls are found
        if function not in known:
            known[function] = _describe_function(function)
        texts.append(known[function].text)
        functions += [called for called in known[function].calls if called not in functions]
    return hashlib.sha256(repr(texts).encode()).digest()


def _describe_function(function: FunctionType) -> Description:
    codes = list(_with_nested(function.__code__))
    parts: list[object] = [function.__defaults__, function.__kwdefaults__]
    parts += [cell.cell_contents for cell in function.__closure__ or ()]
    for code in codes:
        constants = [None if each is function.__doc__ else each for each in code.co_consts]
        parts += [code.co_code, code.co_exceptiontable, code.co_flags, code.co_argcount]
        parts += [code.co_names, code.co_varnames, constants, *_globals_read(code, function)]
    calls: list[FunctionType] = []
    return Description(_describe(parts, calls), calls)


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _globals_read(code: CodeType, function: FunctionType) -> Iterator[object]:
    """The value of each global name in `code`, and of what it takes from our modules."""
    value = None
    for instruction in dis.get_instructions(code):
        if instruction.opname == "LOAD_GLOBAL":
            yield (value := function.__globals__.get(instruction.argval))
        elif instruction.opname in ("LOAD_ATTR", "LOAD_METHOD") and _is_own_module(value):
            yield (value := getattr(value, instruction.argval, None))
        elif instruction.opname != "EXTENDED_ARG":
            value = None


def _is_own_module(value: object) -> bool:
    return isinstance(value, ModuleType) and value.__name__.partition(".")[0] not in _LIBRARIES


def _describe(value: object, calls: list[FunctionType]) -> str:
    """Text that is the same in every process. The functions in `value` are added to `calls`."""
    if isinstance(value, _PLAIN):
        return f"{type(value).__name__} {value!r}"
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, tuple | list):
        return repr([_describe(each, calls) for each in (type(value), *value)])
    if isinstance(value, dict):
        return _describe(sorted(value.items()), calls)
    if isinstance(value, numba.types.Type):
        return f"{value} {_describe(value.key, calls)}"
    if isinstance(value, Dispatcher):
        return _describe((value.py_func, value.targetoptions, value.locals), calls)
    if isinstance(value, ModuleType | CodeType):
        return getattr(value, "__name__", "nested code")
    return _describe_callable(getattr(value, "_defn", value), calls)  # an intrinsic's definition


def _describe_callable(value: object, calls: list[FunctionType]) -> str:
    module = "numpy" if isinstance(value, np.ufunc) else getattr(value, "__module__", None) or ""
    name = getattr(value, "__qualname__", None) or getattr(value, "__name__", None)
    if name and module.partition(".")[0] in _LIBRARIES:
        return f"{module}.{name}"
    if isinstance(value, FunctionType):
        calls += [] if value in calls else [value]
        return f"{module}.{name}"
    if fields := getattr(value, "_fields", None):  # a NamedTuple's class
        return f"{module}.{name}{fields} {_describe(getattr(value, '_field_defaults', {}), calls)}"
    # Nothing tells whether such a value has changed, so it matches no other digest.
    return uuid.uuid4().hex
