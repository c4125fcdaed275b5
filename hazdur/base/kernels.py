"""Compiled loops whose cache on disk never outlives an edit.

numba builds into a kernel the kernels that it calls and the constants that it reads, but renews its cached code only
when the kernel's own file changes. So every kernel is made by `kernel` here, and not by `numba.njit(cache=True)`.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CodeType, ModuleType
from typing import Any

import numpy as np
from numba import njit
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator like `numba.njit(cache=True, **options)`, which compiles again when anything built in has changed."""

    def decorate(function: Callable[..., Any]) -> Any:
        compiled = njit(**options)(function)
        if isinstance(compiled, Dispatcher):  # with NUMBA_DISABLE_JIT it is the plain function
            with suppress(RuntimeError):  # numba has no folder to write to, so each run compiles afresh
                compiled._cache = _CacheByContent(compiled)  # type: ignore[attr-defined]
        return compiled

    return decorate


class _CacheByContent(FunctionCache):
    """numba's cache, with a digest of everything that goes into the kernel added to the key of each entry."""

    def __init__(self, compiled: Dispatcher) -> None:
        super().__init__(compiled.py_func)
        self._compiled = compiled

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        with suppress(OSError):  # the file is another user's
            return super().load_overload(signature, target_context)
        return None

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(OSError):  # the disk is full, or the file is another user's
            super().save_overload(signature, data)

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        content = "\n".join(_describe(self._compiled, set()))
        return *super()._index_key(signature, codegen), hashlib.sha256(content.encode()).hexdigest()


def _describe(value: Any, seen: set[int]) -> Iterator[str]:
    """Lines of text that change whenever a kernel or constant does. `seen` holds the kernels described already."""
    if isinstance(value, Dispatcher):
        yield value.py_func.__qualname__
        if id(value) not in seen:
            seen.add(id(value))
            yield repr(sorted(value.targetoptions.items()))
            yield from _describe((value.py_func.__code__, value.py_func.__defaults__), seen)
            yield from _describe(tuple(_built_in(value.py_func)), seen)
    elif isinstance(value, CodeType):
        yield value.co_code.hex()
        yield from _describe((value.co_names, value.co_consts), seen)
    elif isinstance(value, tuple):
        yield f"{len(value)} of {getattr(value, '_fields', '')}"
        for item in value:
            yield from _describe(item, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, type):  # a named tuple has fields, and an enumeration has members
        yield f"{value.__name__} {getattr(value, '_fields', '')} {getattr(value, '__members__', '')}"
    elif isinstance(value, ModuleType) or callable(value):  # a library's, whose repr holds a path or an address
        yield getattr(value, "__name__", type(value).__name__)
    else:
        yield repr(value)


def _built_in(function: Any) -> Iterator[Any]:
    """The values that a function reads from outside itself, as `NAME` or as `module.NAME`."""
    names = sorted(set(_names(function.__code__)))
    values = [function.__globals__[name] for name in names if name in function.__globals__]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    package = function.__module__.partition(".")[0]
    opened = set()
    while values:
        value = values.pop(0)
        yield value
        if isinstance(value, ModuleType) and value.__name__.partition(".")[0] == package and value not in opened:
            opened.add(value)
            values += [vars(value)[name] for name in names if name in vars(value)]


def _names(code: CodeType) -> Iterator[str]:
    """The global names and attributes in some code, and in the functions and comprehensions inside it."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
