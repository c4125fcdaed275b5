"""Public names that load on first use, so that importing a package costs nothing.

A package that uses this also imports its names under TYPE_CHECKING, which is what editors and mypy read.
"""

import sys
from collections.abc import Callable, Collection, Mapping
from contextlib import nullcontext
from importlib import import_module
from typing import Any

from hazdur.base import threads


def lazy_names(
    package: str, homes: Mapping[str, str], subpackages: Collection[str] = ()
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` of a package. `homes` maps each name to the module that defines it."""

    def find(name: str) -> Any:
        if name in homes:
            with threads.variables_kept() if homes[name] not in sys.modules else nullcontext():
                return getattr(import_module(homes[name]), name)
        if name in subpackages:
            return import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    def listing() -> list[str]:
        return sorted({*sys.modules[package].__all__, *subpackages})

    return find, listing
