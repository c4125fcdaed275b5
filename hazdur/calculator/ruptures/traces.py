"""The top edges of faults, for maps."""

from collections.abc import Sequence

import numpy as np

from hazdur.base.engine_types import Source, SourceCode, Surface
from hazdur.calculator.ruptures.builder import is_planar
from hazdur.calculator.ruptures.systems import FaultSystem


def fault_traces(sources: Sequence[Source]) -> np.ndarray:
    """The top edges of the sources' faults, as rows of lon and lat in degrees, with a row of NaN after each."""
    lines = []
    systems = {source.hdf5path: source for source in sources if source.code == SourceCode.MULTI_FAULT}
    for source in systems.values():
        ends = FaultSystem.parameters(source)[["tl0", "tl1", "tr0", "tr1"]].tolist()
        lines += list(np.reshape(ends, (-1, 2, 2)))
    for source in sources:
        edge = getattr(source, "fault_trace", None) or next(iter(getattr(source, "edges", ())), None)
        if edge is not None:
            lines.append(np.array([(point.longitude, point.latitude) for point in edge]))
        else:
            lines += surface_traces(getattr(source, "surface", None))
    return joined(lines)


def joined(lines: Sequence[np.ndarray]) -> np.ndarray:
    """The distinct lines as rows of lon and lat, with a row of NaN after each."""
    distinct = {line.tobytes(): np.vstack([line, [np.nan, np.nan]]) for line in lines}
    return np.concatenate([np.empty((0, 2)), *distinct.values()])


def surface_traces(surface: Surface) -> list[np.ndarray]:
    """The top edge of each part of one of the engine's surfaces."""
    parts = getattr(surface, "surfaces", [] if surface is None else [surface])
    tops = [(p.corner_lons[:2], p.corner_lats[:2]) if is_planar(p) else (p.mesh.lons[0], p.mesh.lats[0]) for p in parts]
    return [np.column_stack(top) for top in tops]
