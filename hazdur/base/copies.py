"""A user's model gets its own copy of every array, so that `magnitude -= 5` there changes nothing of anyone else's."""

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from hazdur.base.portable import is_shipped


def give_copies(cls: type, names: Iterable[str]) -> None:
    """Make these methods of a class copy the arrays that they are given, alone or in a dict.

    Objects of hazdur's own classes alter no input, so nothing is copied for them.
    """
    for name in names:
        method = inspect.getattr_static(cls, name, None)
        if inspect.isfunction(method) and not hasattr(method, "takes_copies"):
            setattr(cls, name, _taking_copies(method))


def _taking_copies(method: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(method)
    def taking_copies(self: object, *args: Any, **keywords: Any) -> Any:
        if is_shipped(type(self)):
            return method(self, *args, **keywords)
        return method(self, *map(_copied, args), **_copied(keywords))

    taking_copies.takes_copies = True  # type: ignore[attr-defined]
    return taking_copies


def _copied(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _copied(item) for name, item in value.items()}
    return value.copy() if isinstance(value, np.ndarray) else value
