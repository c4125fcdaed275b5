"""`hazdur import-nshm`: USGS nshmp-haz models as the engine's NRML. docs/usgs-model.md says what is kept."""

from hazdur.usgs.compute import import_nshm
from hazdur.usgs.report import ImportReport

__all__ = ["ImportReport", "import_nshm"]
