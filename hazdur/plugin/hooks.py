"""Finding a function of the engine, and standing in for it under its own parameter names."""

import functools
import inspect
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

from openquake import baselib

from hazdur.base.errors import HazdurError
from hazdur.plugin.versions import TRIED

Original = Callable[..., Any]


class Hook(NamedTuple):
    """A function `name` of the engine's `module`, whose first parameters must be `parameters`, with * for any name.

    Our `wrapper` is called with the original function, and then with every one of its arguments by position.
    """

    module: str
    name: str
    parameters: tuple[str, ...]
    wrapper: Original

    def find(self) -> tuple[Any, str, Original]:
        """The module or class that holds the function, its name there, and the function."""
        *path, attribute = self.name.split(".")
        try:
            owner = functools.reduce(getattr, path, import_module(self.module))
            original = getattr(owner, attribute)
            names = list(inspect.signature(original).parameters)
            inspect.signature(self.wrapper).bind(original, *names)
            first = names[: len(self.parameters)]
            if all(wanted in ("*", actual) for wanted, actual in zip(self.parameters, first, strict=True)):
                return owner, attribute, original
        except (ImportError, AttributeError, TypeError, ValueError):
            pass
        raise HazdurError(
            f"OpenQuake engine {baselib.__version__} lacks the hook {self.module}.{self.name}"
            f"({', '.join(self.parameters)}) that hazdur needs; install engine {' or '.join(TRIED)}"
        )


def standing_in(original: Original, replacement: Original) -> Original:
    """A function that is called like `original`, keywords included, and gives `replacement` all by position."""
    signature = inspect.signature(original)
    count = len(signature.parameters)

    @functools.wraps(original)
    def stand_in(*args: Any, **kwargs: Any) -> Any:
        if len(args) == count and not kwargs:
            return replacement(*args)
        call = signature.bind(*args, **kwargs)
        call.apply_defaults()
        return replacement(*call.args, **call.kwargs)

    return stand_in
