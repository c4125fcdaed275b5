"""Reading an OpenQuake job and running it: one function for each command."""

from typing import TYPE_CHECKING

from hazdur.base.lazy import lazy_names

# Loaded on first use: they import the engine, which takes seconds that workers and import-nshm can do without.
if TYPE_CHECKING:
    from hazdur.calculator.sources.cache.folder import clear_cache as clear_cache
    from hazdur.calculator.sources.cache.folder import list_cache as list_cache
    from hazdur.design.compute import conditional as conditional
    from hazdur.disaggregation.compute import disaggregate as disaggregate
    from hazdur.hazard.compute import run as run
    from hazdur.risk.compute import risk as risk
    from hazdur.usgs.compute import import_nshm as import_nshm
else:
    __all__, __getattr__, __dir__ = lazy_names(__name__)
