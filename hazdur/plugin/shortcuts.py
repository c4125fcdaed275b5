"""Quicker ways to the engine's own results, for the steps that take most of its time in reading a national model.

They are in place only inside `quick_reading`, so `oq` never meets them.
"""

import copy
import itertools
import math
import sys
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from openquake.hazardlib import source_reader
from openquake.hazardlib.calc.filters import magstr
from openquake.hazardlib.geo import ComplexFaultSurface, RectangularMesh, geodetic
from openquake.hazardlib.geo.surface.simple_fault import SimpleFaultSurface, simple_fault_node
from openquake.hazardlib.logictree import FullLogicTree
from openquake.hazardlib.mfd.multi_mfd import MultiMFD
from openquake.hazardlib.source import MultiFaultSource, MultiPointSource

from hazdur.base.engine_types import FullTree, Source, Surface
from hazdur.base.process import collector_paused
from hazdur.base.sphere import EARTH_RADIUS, unit_vectors
from hazdur.plugin.patches import replaced, standing_in

_read_file = source_reader.read_source_model
_start_system = MultiFaultSource.__init__
_start_tree = FullLogicTree.init
_FEW_REALIZATIONS = 1000


class NodeRates(NamedTuple):
    """The magnitudes and annual rates of many nodes, one node after another, and how many each node has."""

    magnitudes: np.ndarray
    rates: np.ndarray
    counts: np.ndarray


def node_rates(mfd: Any) -> NodeRates:
    """The rates of every node of a multi-point source. Plain tables are read whole, with no object for each node."""
    if mfd.kind == "incrementalMFD" and not mfd.modification and len(mfd.kwargs["occurRates"]) == mfd.size:
        lists = mfd.kwargs["occurRates"]
        counts = np.fromiter(map(len, lists), np.intp)
        rates = np.fromiter(itertools.chain.from_iterable(lists), float)
        least, width = (np.broadcast_to(np.asarray(mfd.kwargs[name]), mfd.size) for name in ("min_mag", "bin_width"))
        node = np.repeat(np.arange(mfd.size), counts)
        place = np.arange(len(rates)) - (np.cumsum(counts) - counts)[node]
        has_rate = np.bincount(node, rates, mfd.size) > 0
        valid = np.all(rates >= 0) and has_rate.all() and np.all(width > 0) and np.all(least >= 0)
        if valid and least.dtype == width.dtype == float:  # or else the engine says what is wrong
            return NodeRates(least[node] + place * width[node], rates, counts)
    by_node = [of_node.get_annual_occurrence_rates() for of_node in mfd]
    magnitudes, rates = np.array([pair for pairs in by_node for pair in pairs], float).reshape(-1, 2).T
    return NodeRates(magnitudes, rates, np.fromiter(map(len, by_node), np.intp))


def _magnitude_range(mfd: Any) -> tuple[float, float]:
    if mfd.kind != "incrementalMFD":
        least, most = zip(*(of_node.get_min_max_mag() for of_node in mfd), strict=True)
        return min(least), max(most)
    magnitudes = node_rates(mfd).magnitudes
    return float(magnitudes.min()), float(magnitudes.max())


def _magnitude_texts(source: Source) -> list[str]:
    magnitudes, rates, _ = node_rates(source.mfd)
    return sorted({magstr(magnitude) for magnitude in np.unique(magnitudes[rates > 0])})


def _rupture_count(source: Source) -> int:
    per_magnitude = len(source.nodal_plane_distribution.data) * len(source.hypocenter_distribution.data)
    return int(np.count_nonzero(node_rates(source.mfd).rates)) * per_magnitude


def _simple_fault(
    trace: Any, upper: float, lower: float, dip: float, spacing: float, traces: dict[Any, Any]
) -> Surface:
    """A simple fault, with all columns of its mesh made at once. None if the engine would refuse it.

    `traces` keeps those that have been resampled, as faults of several dips share one.
    """
    SimpleFaultSurface.check_fault_data(trace, upper, lower, dip, spacing)
    key = trace.coo.tobytes(), spacing
    if key not in traces:
        traces[key] = trace.resample(spacing).coo
    lon, lat, depth = traces[key].T
    down_dip = (trace[0].azimuth(trace[-1]) + 90) % 360
    drops = np.array([[upper], [lower]]) - trace[0].depth
    edge_lon, edge_lat = geodetic.point_at(lon, lat, down_dip, drops / math.tan(math.radians(dip)))
    top, bottom = unit_vectors(edge_lon, edge_lat)  # engine 3.26's own distance is in single precision for arrays
    run = 2 * EARTH_RADIUS * np.arcsin(np.linalg.norm(bottom - top, axis=1) / 2)
    width = np.round(np.hypot(run, lower - upper), 7)
    steps = np.round(width / spacing)
    if len(lon) < 2 or np.ptp(steps) or not steps[0]:
        return None
    fractions = np.arange(steps[0] + 1)[:, None] * spacing / width  # of the way from the upper edge to the lower
    bearing = geodetic.azimuth(edge_lon[0], edge_lat[0], edge_lon[1], edge_lat[1])
    lons, lats = geodetic.point_at(edge_lon[0], edge_lat[0], bearing, fractions * run)
    surface = SimpleFaultSurface(RectangularMesh(lons, lats, depth + drops[0] + fractions * (lower - upper)))
    surface.surface_nodes = [simple_fault_node(trace, dip, upper, lower)]
    return surface


def _system_with_shared_names(
    source: Source, source_id: str, name: str, region: str, sections: Any, *more: Any
) -> None:
    """Make a multi-fault source that stores each section's name once. Its ruptures repeat them millions of times."""
    if isinstance(sections, list):
        for number, names in enumerate(sections):
            if isinstance(names, list) and names and isinstance(names[0], str):
                sections[number] = list(map(sys.intern, names))
    _start_system(source, source_id, name, region, sections, *more)


def start_without_enumerating(tree: FullTree) -> FullTree:
    """Start the engine's whole logic tree without an object for each of its realizations, unless they are few.

    It then has no `weights`, so that whatever needs those fails rather than goes wrong; its `init` supplies them.
    """
    paths = tree.source_model_lt.num_paths * tree.gsim_lt.get_num_paths()
    if tree.source_model_lt.num_samples or paths <= _FEW_REALIZATIONS:
        return _start_tree(tree)
    tree.get_realizations = lambda: [SimpleNamespace(weight=np.ones(1))]
    try:
        _start_tree(tree)
    finally:
        del tree.get_realizations
    del tree.weights
    tree.gsim_lt.wget.weights = None
    return tree


def read_source_model(fname: str, branch: str, converter: Any, applied: Any, sample: Any, monitor: Any) -> Any:
    """The engine's task of that name, which takes the short cuts in a worker too."""
    with quick_task():
        return _read_file(fname, branch, converter, applied, sample, monitor)


def quick_task() -> AbstractContextManager[None]:
    """`quick_reading` for a task, which may run in a worker, or in the process that is already reading."""
    return nullcontext() if source_reader.read_source_model is read_source_model else quick_reading({})


@contextmanager
def quick_reading(surfaces: dict[Any, Any]) -> Iterator[None]:
    """Take the short cuts. `surfaces` keeps the faults that have been meshed, as many sources share one."""
    mesh_fault = SimpleFaultSurface.from_fault_data
    mesh_complex_fault = ComplexFaultSurface.from_fault_data

    traces: dict[Any, Any] = {}

    def shared(key: Hashable, mesh: Callable[[], Any]) -> Surface:
        if key not in surfaces:
            surfaces[key] = mesh()
        return copy.copy(surfaces[key])

    def shared_fault(trace: Any, upper: float, lower: float, dip: float, spacing: float) -> Surface:
        sizes = upper, lower, dip, spacing
        key = trace.coo.tobytes(), *sizes
        return shared(key, lambda: _simple_fault(trace, *sizes, traces) or mesh_fault(trace, *sizes))

    def shared_complex_fault(edges: Any, spacing: float) -> Surface:
        return shared((*(edge.coo.tobytes() for edge in edges), spacing), lambda: mesh_complex_fault(edges, spacing))

    replacements = {
        "read_source_model": read_source_model,
        "FullLogicTree.init": standing_in(_start_tree, start_without_enumerating),
        "MultiFaultSource.__init__": standing_in(_start_system, _system_with_shared_names),
        "MultiPointSource.get_magstrs": standing_in(MultiPointSource.get_magstrs, _magnitude_texts),
        "MultiPointSource.count_ruptures": standing_in(MultiPointSource.count_ruptures, _rupture_count),
        "SimpleFaultSurface.from_fault_data": staticmethod(standing_in(mesh_fault, shared_fault)),
        "ComplexFaultSurface.from_fault_data": staticmethod(standing_in(mesh_complex_fault, shared_complex_fault)),
        "MultiMFD.get_min_max_mag": standing_in(MultiMFD.get_min_max_mag, _magnitude_range),
    }
    with replaced(replacements), collector_paused():
        yield
