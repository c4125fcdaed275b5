"""Public names that load on first use, so that importing a package costs nothing.

Such a package lists its names once, as imports under TYPE_CHECKING. Editors and mypy read that list, and so does this.
"""

import ast
import sys
from collections.abc import Callable
from contextlib import nullcontext
from importlib import import_module
from typing import Any

from hazdur.base import process


def lazy_names(package: str) -> tuple[list[str], Callable[[str], Any], Callable[[], list[str]]]:
    """The `__all__`, `__getattr__` and `__dir__` of a package. Its subpackages load on first use too."""
    source = ast.parse(sys.modules[package].__loader__.get_source(package))  # type: ignore[union-attr]
    [for_editors] = [statement for statement in source.body if isinstance(statement, ast.If)]
    imports = [line for line in for_editors.body if isinstance(line, ast.ImportFrom)]
    homes = {name.name: str(line.module) for line in imports for name in line.names}

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        if homes[name] == package:
            return import_module(f"{package}.{name}")
        with process.thread_variables_kept() if homes[name] not in sys.modules else nullcontext():
            return getattr(import_module(homes[name]), name)

    return [name for name, home in homes.items() if home != package], find, lambda: sorted(homes)
