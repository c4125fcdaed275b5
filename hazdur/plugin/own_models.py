"""Keeping the engine, and its workers, told of the models that a user has registered."""

import os
import pickle
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from openquake.hazardlib.gsim.base import registry

from hazdur.base.errors import HazdurError
from hazdur.base.portable import Portable
from hazdur.models.discovery import HANDED_OVER
from hazdur.models.model import Model
from hazdur.models.registry import MODELS
from hazdur.plugin import gsims

_entered: dict[str, type[Model]] = {}


def update_engine() -> None:
    """Give each of the user's models a GSIM that jobs can name. It is called whenever the engine reads such a name."""
    users_models = MODELS.own
    for name in [name for name, cls in _entered.items() if users_models.get(name) is not cls]:
        del _entered[name], registry[gsims.GSIM_NAMES.pop(name)]
    for name in users_models.keys() - _entered.keys():
        cls = users_models[name]
        if gsims.is_taken(gsim_name := cls.gsim_name or name):
            raise HazdurError(
                f"{cls.__module__}.{name}: the engine already has a GSIM called {gsim_name}; rename the class, or "
                f'give it another name in jobs, as gsim_name = "Local{gsim_name}"'
            )
        gsims.GSIM_NAMES[name] = gsims.enter(cls).__name__
        _entered[name] = cls


@contextmanager
def shared_with_workers() -> Iterator[None]:
    """Let the workers that start within this block know the user's models by name.

    The engine's own tasks read the names of their GSIMs from the stored job, and a worker has not run `register`.
    """
    update_engine()
    if not _entered or HANDED_OVER in os.environ:
        yield
        return
    with tempfile.TemporaryDirectory(prefix="hazdur-") as folder:  # which only this user can read or write
        file = Path(folder, "models.pickle")
        file.write_bytes(pickle.dumps([Portable(cls) for cls in _entered.values()]))
        os.environ[HANDED_OVER] = str(file)
        try:
            yield
        finally:
            del os.environ[HANDED_OVER]
