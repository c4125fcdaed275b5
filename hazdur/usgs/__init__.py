"""`hazdur import-nshm`: USGS nshmp-haz models as the engine's NRML, with a file for each kind of source set."""

from typing import TYPE_CHECKING

from hazdur.base.lazy import lazy_names

# Loaded on first use, so that the command can read its request without them.
if TYPE_CHECKING:
    from hazdur.usgs.compute import import_nshm as import_nshm
    from hazdur.usgs.result import ImportReport as ImportReport
else:
    __all__, __getattr__, __dir__ = lazy_names(__name__)
