"""Hazard curves, maps, disaggregation and conditional targets. Arrays in, arrays out; no OpenQuake needed."""

from importlib import import_module
from typing import Any

# Loaded on first use: workers import this package for its kernels alone, and start sooner without xarray.
_HOMES = {"integrate": "hazdur.hazard.arrays", "check_suite": "hazdur.hazard.suite"}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
