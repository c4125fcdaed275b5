"""How a user's models are discovered, checked, and entered beside the shipped ones."""

import dataclasses
import inspect
import os
import pickle
import pkgutil
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from hazdur.base.errors import HazdurError, HazdurWarning, fold, unknown
from hazdur.models.model import Model
from hazdur.models.prediction.derived import available
from hazdur.models.prediction.inputs import INPUTS

ENTRY_POINTS = "hazdur.models"
HANDED_OVER = "HAZDUR_JOB_MODELS"  # names a file of the registered models, for the workers of a running job
_GUIDE = "see docs/adding-a-model.md"


class ModelRegistry(Mapping[str, type[Model]]):
    """Model classes by name. No model of a user's may have the name of one `shipped`, or a name that is `reserved`.

    Users' modules are searched when the registry is read, and not when it is made, because they import hazdur.
    """

    def __init__(self, shipped: Sequence[type[Model]], reserved: Collection[str]) -> None:
        self.shipped = {cls.__name__: cls for cls in shipped}
        self._taken = {_spelling(name) for name in (*self.shipped, *reserved)}
        self._users: dict[str, type[Model]] = {}
        self._seen: set[Any] = set()
        self._is_searching = False

    def __getitem__(self, name: str) -> type[Model]:
        return self.shipped.get(name) or self.users[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.shipped | self.users)

    def __len__(self) -> int:
        return len(self.shipped) + len(self.users)

    @property
    def users(self) -> dict[str, type[Model]]:
        """The user's models: those registered, and those of OQ_IMPORT_PATH and of installed packages."""
        if not self._is_searching:  # a user's module may itself read the registry while it is imported
            self._is_searching = True
            try:
                self._search()
            finally:
                self._is_searching = False
        return dict(self._users)

    def add(self, cls: type[Model]) -> None:
        """Add a model. Defining the same class again, as in a notebook, replaces it."""
        require_sound_class(cls)
        name = cls.__name__
        if _spelling(name) in self._taken or name.startswith("Hazdur"):
            raise HazdurError(
                f"{_origin(cls)}: the name {name} belongs to a model of hazdur's or the engine's, which jobs that "
                f"name it must still get; rename the class, for instance to Local{name}"
            )
        for other in self._users.values():
            if _names(other) & _names(cls) and _origin(other) != _origin(cls):
                raise HazdurError(f"{_origin(cls)} has the name of {_origin(other)}, which is registered; rename one")
        self._users[name] = cls
        self._seen.add(cls)

    def forget_own(self) -> None:
        """Leave only the shipped models, and those that the next search finds again."""
        self._users.clear()
        self._seen.clear()

    def _search(self) -> None:
        for cls in (*on_import_path(), *handed_over(os.environ.get(HANDED_OVER))):
            if cls not in self._seen:
                self.add(cls)
        for cls, source in of_entry_points():
            if cls not in self._seen:
                self._seen.add(cls)
                try:
                    self.add(cls)
                except HazdurError as error:
                    warn_of_left_out(source, str(error))


def _spelling(name: str) -> str:
    """Commands take a name in any letter case, and with or without underscores."""
    return fold(name).replace("_", "")


def _names(cls: type[Model]) -> set[str]:
    return {_spelling(cls.__name__), _spelling(cls.gsim_name or cls.__name__)}


def _origin(cls: type) -> str:
    module = "__main__" if cls.__module__ == "__mp_main__" else cls.__module__  # a worker's name for the user's script
    return f"{module}.{cls.__qualname__}"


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
        elif not getattr(module.__spec__, "_initializing", False):  # or the class may be yet to come
            yield entry.value, _words(entry)  # which is no class, and is reported as such


@cache
def handed_over(path: str | None) -> list[type[Model]]:
    """In a worker, the models that were registered in the process which runs the job."""
    return pickle.loads(Path(path).read_bytes()) if path else []


def warn_of_left_out(source: str, problem: str) -> None:
    """Warn that an installed package's model cannot be used. That must not stop commands which do not ask for it."""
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


def _words(entry: metadata.EntryPoint) -> str:
    return f"the entry point {entry.name} = {entry.value}"


def _defined_in(module: ModuleType) -> list[type[Model]]:
    """A module's own models, but for abstract ones and those whose names start with an underscore."""
    return [
        value
        for name, value in list(vars(module).items())
        if isinstance(value, type) and Model in value.__mro__ and value.__module__ == module.__name__
        if not (name.startswith("_") or inspect.isabstract(value))
    ]


def require_sound(model: Model) -> None:
    """Refuse a model that lacks a member, or names an input that no command or job could give it."""
    for member in ("citation", "region", "inputs"):
        if not hasattr(model, member):
            raise HazdurError(f"{model.name} has no {member}; add it to the class ({_GUIDE})")
    if isinstance(model.inputs, str):
        raise HazdurError(f'{model.name}: inputs is one string; write a tuple, such as ("magnitude",)')
    for name in (*model.inputs, *model.needs, *model.optional, *model.ranges):
        if name not in INPUTS:
            raise HazdurError(f"{model.name}: {unknown('input', name, INPUTS)}")
    if lacking := sorted({*model.needs, *model.optional} - available(model.inputs)):
        raise HazdurError(f"{model.name} reads {lacking[0]}, which is not among its inputs; add it there")


def require_sound_class(cls: object) -> None:
    """Refuse what cannot be made into a sound model from its name alone."""
    if isinstance(cls, Model):
        raise HazdurError(f"register the class {cls.name} and not an object of it; a job takes the object as it is")
    if not (isinstance(cls, type) and issubclass(cls, Model)):
        raise HazdurError(f"{repr(cls)[:60]} is not a subclass of hazdur.models.model.Model; {_GUIDE}")
    if inspect.isabstract(cls):
        raise HazdurError(f"{cls.__name__} lacks {', '.join(sorted(cls.__abstractmethods__))}; {_GUIDE}")
    annotations = {name: str(kind) for name, kind in inspect.get_annotations(cls).items()}
    if "__dataclass_fields__" not in vars(cls) and any("ClassVar" not in kind for kind in annotations.values()):
        raise HazdurError(
            f"{cls.__name__} has options but is not yet a dataclass; put @dataclass(frozen=True) directly above the "
            "class, and any @hazdur.register above that"
        )
    for option in dataclasses.fields(cls):
        if option.init and option.default is option.default_factory is dataclasses.MISSING:
            raise HazdurError(f"{cls.__name__}: its option {option.name} has no default; give it one")
    require_sound(cls.build(cls.engine_options))


def usual_inputs(model: Model) -> dict[str, np.ndarray]:
    """One value of everything that a model needs, to try it on: the middle of its data range, or else 1."""
    middles = {name: np.mean(model.ranges.get(name, 1.0)) for name in model.needs}
    return {name: np.array([round(value) if INPUTS[name].whole else value], float) for name, value in middles.items()}
