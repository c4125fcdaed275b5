"""The models that can be asked for by name: those shipped, and a user's own."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from hazdur.base.errors import HazdurError, fold
from hazdur.models import discovery
from hazdur.models.model import Model
from hazdur.models.soundness import require_sound_class


class ModelRegistry(Mapping[str, type[Model]]):
    """Model classes by name. No model of a user's may have the name of one `shipped`, or a name that is `reserved`.

    Users' modules are searched when the catalogue is read, and not when it is made, because they import hazdur.
    """

    def __init__(self, shipped: Sequence[type[Model]], reserved: Collection[str]) -> None:
        self.shipped = {cls.__name__: cls for cls in shipped}
        self._taken = {_spelling(name) for name in (*self.shipped, *reserved)}
        self._own: dict[str, type[Model]] = {}
        self._seen: set[Any] = set()
        self._is_searching = False

    def __getitem__(self, name: str) -> type[Model]:
        return self.shipped.get(name) or self.own[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.shipped | self.own)

    def __len__(self) -> int:
        return len(self.shipped) + len(self.own)

    @property
    def own(self) -> dict[str, type[Model]]:
        """The user's models: those registered, and those that can be found."""
        if not self._is_searching:  # a user's module may itself read the catalogue while it is imported
            self._is_searching = True
            try:
                self._search()
            finally:
                self._is_searching = False
        return dict(self._own)

    def add(self, cls: type[Model]) -> None:
        """Add a model. Defining the same class again, as in a notebook, replaces it."""
        require_sound_class(cls)
        name = cls.__name__
        if _spelling(name) in self._taken or name.startswith("Hazdur"):
            raise HazdurError(
                f"{_origin(cls)}: the name {name} belongs to a model of hazdur's or the engine's, which jobs that "
                f"name it must still get; rename the class, for instance to Local{name}"
            )
        for other in self._own.values():
            if _names(other) & _names(cls) and _origin(other) != _origin(cls):
                raise HazdurError(f"{_origin(cls)} has the name of {_origin(other)}, which is registered; rename one")
        self._own[name] = cls
        self._seen.add(cls)

    def forget_own(self) -> None:
        """Leave only the shipped models, and those that will be found again."""
        self._own.clear()
        self._seen.clear()

    def _search(self) -> None:
        for cls in (*discovery.on_import_path(), *discovery.handed_over()):
            if cls not in self._seen:
                self.add(cls)
        for cls, source in discovery.of_entry_points():
            if cls not in self._seen:
                self._seen.add(cls)
                try:
                    self.add(cls)
                except HazdurError as error:
                    discovery.warn_of_left_out(source, str(error))


def _spelling(name: str) -> str:
    """Commands take a name in any letter case, and with or without underscores."""
    return fold(name).replace("_", "")


def _names(cls: type[Model]) -> set[str]:
    return {_spelling(cls.__name__), _spelling(cls.gsim_name or cls.__name__)}


def _origin(cls: type) -> str:
    module = "__main__" if cls.__module__ == "__mp_main__" else cls.__module__  # a worker's name for the user's script
    return f"{module}.{cls.__qualname__}"
