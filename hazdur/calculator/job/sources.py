"""The sources that `oq` would use for a job."""

import os
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from openquake.baselib.parallel import Starmap, oq_distribute
from openquake.calculators.preclassical import collapse_nphc
from openquake.commonlib import datastore, readinput

from hazdur.base.engine_types import CompositeModel, FullTree, Oq, SiteCollection
from hazdur.base.errors import HazdurError, HazdurWarning, nearest
from hazdur.plugin.patches import replaced

_BY_REGION = ("maximum_distance", "minimum_magnitude", "pointsource_distance")


@contextmanager
def _serial(wanted: bool) -> Iterator[None]:
    """Keep the engine from starting a process pool for work that is quicker done here."""
    before = os.environ.get("OQ_DISTRIBUTE")
    if wanted:
        os.environ["OQ_DISTRIBUTE"] = "no"
    try:
        yield
    finally:
        if before is None:
            os.environ.pop("OQ_DISTRIBUTE", None)
        else:
            os.environ["OQ_DISTRIBUTE"] = before


def _workers_kept() -> AbstractContextManager[None]:
    """The engine stops all workers once it has read the sources. Any that we have started are still wanted."""
    return replaced({"Starmap.shutdown": staticmethod(lambda: None)} if hasattr(Starmap, "pool") else {})


def read_sources(oq: Oq, sites: SiteCollection, scratch: Path, *, in_parallel: bool) -> CompositeModel:
    """The composite source model. Multi-fault sources go on reading their sections from a file in `scratch`."""
    is_remote = oq_distribute() == "zmq"  # workers on other hosts may not see the job's files
    with (
        _serial(is_remote or not in_parallel),
        _workers_kept(),
        datastore.DataStore(str(scratch / "calc_0.hdf5"), mode="w") as store,
    ):
        store["sitecol"] = sites
        return readinput.get_composite_source_model(oq, store)


def prepare(composite: CompositeModel, oq: Oq, job: Path) -> list[Any]:
    """Do to the sources what the engine does before a classical calculation. Returns those too small to keep."""
    too_small: list[Any] = []
    for group in composite.src_groups:
        if group.trt in oq.inputs.get("reqv", ()):
            for source in group:
                if source.source_id not in oq.reqv_ignore_sources:
                    collapse_nphc(source)
        if not group.atomic:  # there, every source has its share of the group's probability
            least = oq.maximum_distance(group.trt).x[0]  # which holds minimum_magnitude too
            kept: list[Any] = []
            for source in group:
                (kept if round(source.get_min_max_mag()[1], 3) >= least else too_small).append(source)
            group.sources = kept
    composite.src_groups = [group for group in composite.src_groups if group.sources]
    if not composite.src_groups:
        raise HazdurError(f"{job}: every source is below minimum_magnitude, or the first magnitude of maximum_distance")
    composite.init(composite.full_lt)
    return too_small


def warn_of_unknown_regions(whole_tree: FullTree, oq: Oq, job: Path) -> None:
    """Name a region that a setting has and the sources lack. With a GSIM logic tree, the engine checks this itself."""
    if "gsim_logic_tree" in oq.inputs:
        return
    regions = set(whole_tree.source_model_lt.tectonic_region_types)
    named = {region: name for name in _BY_REGION for region in getattr(oq, name)}
    for region in sorted(named.keys() - regions - {"default"}):
        guess = nearest(region, regions)
        hint = f"; did you mean {guess!r}?" if guess else ""
        message = f"{job}: {named[region]} names the region {region!r}, which no source has{hint}"
        warnings.warn(message, HazdurWarning, stacklevel=2)
