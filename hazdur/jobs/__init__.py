"""Reading an OpenQuake job and running it: one function for each command."""

from typing import TYPE_CHECKING

from hazdur.base.lazy import lazy_names

# Loaded on first use: they import the engine, which takes seconds that workers and import-nshm can do without.
_HOMES = {
    "run": "hazdur.hazard.compute",
    "disaggregate": "hazdur.disaggregation.compute",
    "conditional": "hazdur.design.compute",
    "import_nshm": "hazdur.jobs.nshm",
    "list_cache": "hazdur.calculator.sources.cache.listing",
    "clear_cache": "hazdur.calculator.sources.cache.listing",
}

if TYPE_CHECKING:
    from hazdur.calculator.sources.cache.listing import clear_cache as clear_cache
    from hazdur.calculator.sources.cache.listing import list_cache as list_cache
    from hazdur.design.compute import conditional as conditional
    from hazdur.disaggregation.compute import disaggregate as disaggregate
    from hazdur.hazard.compute import run as run
    from hazdur.jobs.nshm import import_nshm as import_nshm
else:
    __all__ = [*_HOMES]
    __getattr__, __dir__ = lazy_names(__name__, _HOMES)
