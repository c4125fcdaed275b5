"""Finding users' models in the modules of OQ_IMPORT_PATH, and through the entry points of installed packages."""

import inspect
import os
import pickle
import pkgutil
import warnings
from collections.abc import Iterator
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from types import ModuleType
from typing import Any

from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.models.model import Model

ENTRY_POINTS = "hazdur.models"
HANDED_OVER = "HAZDUR_JOB_MODELS"  # names a file of the registered models, for the workers of a running job


def on_import_path() -> Iterator[type[Model]]:
    """The models that the modules and packages named in OQ_IMPORT_PATH define."""
    for name in os.environ.get("OQ_IMPORT_PATH", "").split(":"):
        if name and name.partition(".")[0] not in ("hazdur", "openquake"):
            for module in _imported(name):
                yield from _defined_in(module)


def of_entry_points() -> Iterator[tuple[Any, str]]:
    """Each class that an entry point names, or that its module defines, with the entry point in words."""
    for entry, module in _entry_modules():
        if entry.attr is None:
            yield from ((cls, _words(entry)) for cls in _defined_in(module))
        elif hasattr(module, entry.attr):
            yield getattr(module, entry.attr), _words(entry)
        elif not _is_being_imported(module):
            yield entry.value, _words(entry)  # which is no class, and is reported as such


def handed_over() -> list[type[Model]]:
    """In a worker, the models that were registered in the process which runs the job."""
    path = os.environ.get(HANDED_OVER)
    return _read_models(path) if path else []


def warn_of_left_out(source: str, problem: str) -> None:
    """Say that an installed package's model cannot be used. That must not stop the commands which do not ask for it."""
    warnings.warn(f"{source} is left out: {problem}", HazdurWarning, stacklevel=2)


@cache
def _imported(name: str) -> list[ModuleType]:
    """A module, or a package and every module in it, as the engine imports them."""
    try:
        top = import_module(name)
        inside = pkgutil.walk_packages(getattr(top, "__path__", ()), f"{name}.")
        return [top, *(import_module(one.name) for one in inside if not one.name.endswith(".__main__"))]
    except Exception as error:
        fix = "mend it, or take it out of OQ_IMPORT_PATH"
        if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
            fix = "name a module and not a file or folder, and install it or put its folder on PYTHONPATH"
        kind = "" if isinstance(error, HazdurError) else f"{type(error).__name__}: "
        raise HazdurError(f"OQ_IMPORT_PATH names {name}, which cannot be imported ({kind}{error}); {fix}") from error


@cache
def _entry_modules() -> list[tuple[metadata.EntryPoint, ModuleType]]:
    modules = []
    for entry in metadata.entry_points(group=ENTRY_POINTS):
        try:
            modules.append((entry, import_module(entry.module)))
        except Exception as error:
            warn_of_left_out(_words(entry), f"{type(error).__name__}: {error}; mend or uninstall its package")
    return modules


@cache
def _read_models(path: str) -> list[type[Model]]:
    return pickle.loads(Path(path).read_bytes())


def _words(entry: metadata.EntryPoint) -> str:
    return f"the entry point {entry.name} = {entry.value}"


def _is_being_imported(module: ModuleType) -> bool:
    return getattr(module.__spec__, "_initializing", False)


def _defined_in(module: ModuleType) -> list[type[Model]]:
    """A module's own models, but for abstract ones and those whose names start with an underscore."""
    return [
        value
        for name, value in list(vars(module).items())
        if isinstance(value, type) and Model in value.__mro__ and value.__module__ == module.__name__
        if not (name.startswith("_") or inspect.isabstract(value))
    ]
