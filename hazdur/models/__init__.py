"""The duration models: one module for each paper, with its tables beside it.

`registry` lists them all. Of the folders, `model` says what a model is, `prediction` what it returns, `trees` which
models serve a tectonic setting and with what weights, and `correlation` how their residuals go together.
"""

from importlib import import_module
from types import ModuleType


def __getattr__(name: str) -> ModuleType:
    """`hazdur.models.registry` and the other modules load on first use, since every command imports this package."""
    try:
        return import_module(f"{__name__}.{name}")
    except ModuleNotFoundError as error:
        if error.name != f"{__name__}.{name}":
            raise
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}") from None
