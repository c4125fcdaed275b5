"""Reading an OpenQuake job and running it: one function for each command."""

from typing import TYPE_CHECKING

from hazdur.base.lazy import lazy_names

# Loaded on first use: they import the engine, which takes seconds that workers and import-nshm can do without.
_HOMES = {
    "run": "hazdur.jobs.commands.run",
    "disaggregate": "hazdur.jobs.commands.disagg",
    "conditional": "hazdur.jobs.commands.conditional",
    "import_nshm": "hazdur.jobs.nshm",
    "list_cache": "hazdur.jobs.sources.cache.listing",
    "clear_cache": "hazdur.jobs.sources.cache.listing",
}

if TYPE_CHECKING:
    from hazdur.jobs.commands.conditional import conditional as conditional
    from hazdur.jobs.commands.disagg import disaggregate as disaggregate
    from hazdur.jobs.commands.run import run as run
    from hazdur.jobs.nshm import import_nshm as import_nshm
    from hazdur.jobs.sources.cache.listing import clear_cache as clear_cache
    from hazdur.jobs.sources.cache.listing import list_cache as list_cache
else:
    __all__ = [*_HOMES]
    __getattr__, __dir__ = lazy_names(__name__, _HOMES)
