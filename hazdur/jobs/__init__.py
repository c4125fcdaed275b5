"""Reading an OpenQuake job and running it: one function for each command."""

from typing import TYPE_CHECKING

from hazdur.base.lazy import lazy_names

# Loaded on first use: they import the engine, which takes seconds that workers and import-nshm can do without.
_HOMES = {
    "run": "hazdur.jobs.runner",
    "disaggregate": "hazdur.jobs.disaggregation",
    "conditional": "hazdur.jobs.targets",
    "import_nshm": "hazdur.jobs.nshm",
    "list_cache": "hazdur.jobs.cache.listing",
    "clear_cache": "hazdur.jobs.cache.listing",
}

if TYPE_CHECKING:
    from hazdur.jobs.cache.listing import clear_cache as clear_cache
    from hazdur.jobs.cache.listing import list_cache as list_cache
    from hazdur.jobs.disaggregation import disaggregate as disaggregate
    from hazdur.jobs.nshm import import_nshm as import_nshm
    from hazdur.jobs.runner import run as run
    from hazdur.jobs.targets import conditional as conditional
else:
    __all__ = [*_HOMES]
    __getattr__, __dir__ = lazy_names(__name__, _HOMES)
