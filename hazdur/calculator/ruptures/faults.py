"""From fault sources to arrays of ruptures. sources/blocks.py calls `fault_table`, and contexts.py comes next.

The ruptures that float on a simple fault are built all at once, as windows on its mesh. So are those of a fault system,
by fault_systems.py. For any other source the engine builds each rupture, and also measures the few distances that the
arrays cannot.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from openquake.hazardlib.calc.filters import get_distances
from openquake.hazardlib.geo import Mesh
from openquake.hazardlib.geo.surface import ComplexFaultSurface, MultiSurface, SimpleFaultSurface
from openquake.hazardlib.geo.surface.gridded import GriddedSurface

from hazdur.base.engine_types import Cmaker, Source, SourceCode, Surface
from hazdur.base.sphere import EARTH_RADIUS, unit_vectors
from hazdur.calculator.ruptures.arrays import (
    FAULT_EXTENT,
    RARE_DISTANCES,
    RUPTURE,
    RUPTURE_PARAMETERS,
    SECTION,
    FaultArrays,
    Requirements,
    copied,
)
from hazdur.calculator.ruptures.fault_systems import FaultSystem, Sections
from hazdur.calculator.ruptures.occurrence import rupture_rate, with_added_rate
from hazdur.calculator.ruptures.surfaces import (
    FaultBuilder,
    FaultMesh,
    azimuth_of,
    compass,
    heading,
    is_planar,
    mesh_points,
    normalised,
    plane_rows,
    segment_rows,
)

FROM_ENGINE = RARE_DISTANCES | {"in_cshm", "azimuth"}  # only the engine's rupture objects give these
_ORIENTATION = frozenset({"dip", "strike", "ry0", "azimuth"})
_CLOSEST_POINT = ("clon", "clat")


class FaultTable(NamedTuple):
    """Finite ruptures as arrays.

    `originals` (ruptures,) holds the engine's own object for each rupture that the engine must measure, or else None.
    """

    faults: FaultArrays
    originals: np.ndarray


def comes_one_by_one(source: Source, required: Requirements) -> bool:
    """Whether the engine must build each of a source's ruptures, which is slow."""
    if hasattr(source, "added_rates"):
        return True
    if source.code in SourceCode.POINT_LIKE:
        return bool(required.names & RARE_DISTANCES) or getattr(source, "in_group", False)
    return bool(required.names & FROM_ENGINE) or not (floats_plainly(source) or source.code == SourceCode.MULTI_FAULT)


def fault_table(sources: Sequence[Source], cmaker: Cmaker, required: Requirements) -> FaultTable:
    """All ruptures of some sources that the job's magnitudes and distances admit."""
    builder = FaultBuilder()
    single = _OneByOne(builder, cmaker, required)
    simple: dict[Any, SimpleFault] = {}
    systems: dict[str, FaultSystem] = {}
    for source in sources:
        if comes_one_by_one(source, required):
            single.add(source)
        elif source.code == SourceCode.MULTI_FAULT:
            if source.hdf5path not in systems:
                systems[source.hdf5path] = FaultSystem(builder, source)
            systems[source.hdf5path].add(source, cmaker.investigation_time)
        else:
            key = geometry_key(source)
            if key not in simple:
                simple[key] = SimpleFault(builder, source, required)
            simple[key].add(source)
    faults = builder.table()
    originals = np.full(len(faults.ruptures), None)
    for number, rupture in single.originals.items():
        originals[number] = rupture

    ruptures, extents = faults.ruptures, faults.extents
    ruptures["max_distance"] = cmaker.maximum_distance(ruptures["mag"])
    ruptures["mag"] = np.round(ruptures["mag"], 3)
    off_centre = np.linalg.norm(ruptures["epicentre"] * EARTH_RADIUS - extents["anchor"], axis=1)
    ruptures["reach"] = 1.01 * (ruptures["max_distance"] + extents["radius"] + off_centre) + 10
    kept = np.flatnonzero((ruptures["max_distance"] > 0) & (ruptures["rate"] > 0))
    kept = kept[np.argsort(extents["first_section"][kept], kind="stable")]  # so that sections are measured once
    return FaultTable(faults._replace(ruptures=ruptures.take(kept), extents=extents.take(kept)), originals[kept])


def joined_tables(tables: Sequence[FaultTable]) -> FaultTable:
    """Several tables as one."""
    if len(tables) == 1:
        return tables[0]
    builder = FaultBuilder()
    for table in tables:
        builder.add_table(table.faults)
    return FaultTable(builder.table(), np.concatenate([np.empty(0, object), *(table.originals for table in tables)]))


class _OneByOne:
    """Adds to a builder the ruptures of sources for which the engine must build every rupture."""

    def __init__(self, builder: FaultBuilder, cmaker: Cmaker, required: Requirements) -> None:
        self._builder = builder
        self._requirements = required
        self._time = cmaker.investigation_time
        parameters = required.names & {*RUPTURE_PARAMETERS} | {"mag", "rake", "hypo_depth"}
        self._parameters = sorted(parameters | ({"strike"} if "ry0" in required.names else set()))
        self._cmaker = cmaker.copy(REQUIRES_RUPTURE_PARAMETERS=self._parameters, dparam={})
        self.originals: dict[int, Any] = {}
        self._characteristic: dict[int, tuple[Any, np.ndarray]] = {}  # surfaces, which sources may share, and extents

    def add(self, source: Source) -> None:
        """A source's ruptures. One that is a window on its fault's mesh shares that mesh."""
        whole = self._whole_mesh(source)
        if source.code == SourceCode.MULTI_FAULT:
            source.set_msparams(FaultSystem.parameters(source))
        known = self._characteristic if source.code == SourceCode.CHARACTERISTIC_FAULT else {}
        for place, rupture in enumerate(source.iter_ruptures(shift_hypo=self._cmaker.shift_hypo)):
            row = np.zeros(1, RUPTURE)
            parameters = self._cmaker.get_rparams(rupture)
            for name in self._parameters:
                row[name] = parameters[name]
            row["mag"] = rupture.mag
            rate = rupture_rate(rupture, self._time)
            if source.code == SourceCode.MULTI_FAULT and source.infer_occur_rates:
                rate /= self._time  # the engine's is per investigation time
            row["rate"] = with_added_rate(rate, source, place)
            row["epicentre"] = unit_vectors(rupture.hypocenter.x, rupture.hypocenter.y)
            surface = rupture.surface
            shape = id(surface if isinstance(surface, MultiSurface) or is_planar(surface) else surface.mesh)
            if shape not in known:
                known[shape] = surface, self._extent(surface, whole, row["strike"][0])
            extent = known[shape][1].copy()
            extent["source"] = source.id
            extent["place"] = place
            number = self._builder.add("ruptures", row)
            self._builder.add("extents", extent)
            if self._requirements.names & engine_measured(surface):
                self.originals[number] = rupture

    def _whole_mesh(self, source: Source) -> FaultMesh | None:
        if source.code == SourceCode.COMPLEX_FAULT:
            surface = ComplexFaultSurface.from_fault_data(source.edges, source.rupture_mesh_spacing)
            return FaultMesh(self._builder, surface.mesh)
        return FaultMesh(self._builder, source.surface.mesh) if source.code == SourceCode.KITE_FAULT else None

    def _extent(self, surface: Surface, whole: FaultMesh | None, strike: float) -> np.ndarray:
        surfaces = surface.surfaces if isinstance(surface, MultiSurface) else [surface]
        if isinstance(surface, MultiSurface):
            sections = Sections(self._builder, *self._builder.add_sections(surfaces))
            extent = sections.extents(np.arange(len(surfaces)), np.zeros(1, np.intp))
        elif is_planar(surface):
            extent = self._plane(surface)
        else:
            extent = self._window(surface.mesh, whole, strike)
        points = np.concatenate([mesh_points(each.mesh)["position"].reshape(-1, 3) for each in surfaces])
        points = points[np.isfinite(points).all(1)]
        central = np.linalg.norm(points - points.mean(0), axis=1).argmin()
        anchor = points[0 if is_planar(surfaces[0]) else central]
        extent["anchor"] = anchor
        extent["radius"] = 1.01 * np.linalg.norm(points - anchor, axis=1).max()
        return extent

    def _plane(self, surface: Surface) -> np.ndarray:
        plane = plane_rows(surface.array.reshape(-1, 3))
        top = segment_rows(plane["corners"][0, :2])
        top["pole"] = plane["top_pole"]  # along the stated strike
        section = np.zeros(1, SECTION)
        section["plane"] = self._builder.add("planes", plane)
        section["first_segment"] = self._builder.add("segments", top)
        section["end_segment"] = section["first_segment"] + 1
        first = self._builder.add("sections", section)
        extent = self._single_run(first, 1, first, 1)
        extent["left"] = plane["left_pole"]
        extent["right"] = plane["right_pole"]
        return extent

    def _window(self, mesh: Any, whole: FaultMesh | None, strike: float) -> np.ndarray:
        points = mesh_points(mesh)
        rows, columns = points.shape
        place = whole.find(points) if whole else None
        if whole is None or place is None:
            whole, place = FaultMesh(self._builder, mesh), (0, 0)
        band = whole.band(place[0], rows)
        extent = self._single_run(band, whole.strips, band + place[1], max(columns - 1, 1))
        top = points["direction"][0]
        top = top[np.isfinite(top).all(1)]
        extent["left"], extent["right"] = heading(top[[0, -1]], np.full(2, strike))
        return extent

    def _single_run(self, band: int, band_size: int, first: int, size: int) -> np.ndarray:
        extent = np.zeros(1, FAULT_EXTENT)
        extent["first_section"] = band
        extent["end_section"] = band + band_size
        extent["last_run"] = self._builder.add_runs(np.array([first]), size)
        return extent


def engine_measured(surface: Surface) -> frozenset[str]:
    """The distances to a surface that the arrays leave to the engine. A cloud of points has no outline or top edge."""
    unstructured = {"rjb", "rx", "ry0"} if isinstance(surface, GriddedSurface) else set()
    return RARE_DISTANCES | {"azimuth"} | unstructured


def floats_plainly(source: Source) -> bool:
    """Whether a source is a simple fault whose hypocentres are the middles of its ruptures."""
    lists = (getattr(source, name, None) for name in ("hypo_list", "slip_list", "hypo_depth_list"))
    return source.code == SourceCode.SIMPLE_FAULT and not any(items is not None and len(items) for items in lists)


def geometry_key(source: Source) -> tuple[Any, ...]:
    """A key that is equal for simple faults that have the same mesh."""
    depths = source.upper_seismogenic_depth, source.lower_seismogenic_depth
    return source.fault_trace.coo.tobytes(), *depths, source.dip, source.rupture_mesh_spacing


def _middles(grid: np.ndarray, size: int) -> np.ndarray:
    """Along the first axis of a grid of (direction, depth), the middle of every run of `size` points."""
    count = len(grid) - size + 1
    middle = (grid[(size - 1) // 2 :][:count] + grid[size // 2 :][:count]) / 2
    middle[..., :3] = normalised(middle[..., :3])
    return middle


def _window_sums(values: np.ndarray, size: int, axis: int) -> np.ndarray:
    return np.lib.stride_tricks.sliding_window_view(values, size, axis).sum(-1)


class SimpleFault:
    """The mesh of a simple fault, which several sources may share, and the windows on it."""

    def __init__(self, builder: FaultBuilder, source: Source, required: Requirements) -> None:
        self._spacing = source.rupture_mesh_spacing
        depths = source.upper_seismogenic_depth, source.lower_seismogenic_depth
        mesh = SimpleFaultSurface.from_fault_data(source.fault_trace, *depths, source.dip, self._spacing).mesh
        self._builder = builder
        self._requirements = required
        self._mesh = FaultMesh(builder, mesh)
        self._depths = mesh.depths
        self._positions = self._mesh.points["position"]
        self._directions = self._mesh.points["direction"]
        self._grid = np.dstack([self._directions, self._depths])
        self._east, self._north = compass(self._directions)
        self._down = np.diff(self._positions, axis=0)
        self._along = np.diff(self._positions, axis=1)
        self._step = max(np.linalg.norm(edges, axis=-1).max(initial=0) for edges in (self._down, self._along))
        self._windows: dict[tuple[int, int], tuple[np.ndarray, np.ndarray]] = {}

    def add(self, source: Source) -> None:
        """Every position of every magnitude of a source on this fault."""
        length = (self._mesh.width - 1) * self._spacing
        width = (self._mesh.height - 1) * self._spacing
        for magnitude, rate in source.get_annual_occurrence_rates():
            columns, rows = source._get_rupture_dimensions(length, width, magnitude)
            if (rows, columns) not in self._windows:
                self._windows[rows, columns] = self._ruptures(rows, columns)
            ruptures, extents = (copied([array]) for array in self._windows[rows, columns])
            ruptures["mag"] = magnitude
            ruptures["rake"] = source.rake
            ruptures["rate"] = rate / ruptures.size
            extents["source"] = source.id
            self._builder.add("ruptures", ruptures)
            self._builder.add("extents", extents)

    def _ruptures(self, rows: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
        """The windows of one size, in arrays of shape (positions down dip, positions along strike)."""
        down = self._mesh.height - rows + 1
        along = self._mesh.width - columns + 1
        middles = _middles(_middles(self._grid.swapaxes(0, 1), columns).swapaxes(0, 1), rows)
        ruptures = np.zeros((down, along), RUPTURE)
        ruptures["epicentre"] = middles[..., :3]
        ruptures["hypo_depth"] = middles[..., 3]
        ruptures["ztor"] = self._depths[:down, :along]
        ruptures["zbot"] = self._depths[rows - 1 :, :along]

        extents = np.zeros((down, along), FAULT_EXTENT)
        bands = np.array([self._mesh.band(row, rows) for row in range(down)])[:, None]
        extents["first_section"] = bands
        extents["end_section"] = bands + self._mesh.strips
        strips = np.minimum(np.arange(along), self._mesh.strips - 1)
        extents["last_run"] = self._builder.add_runs(bands + strips, max(columns - 1, 1))
        extents["anchor"] = self._positions[rows // 2 :, columns // 2 :][:down, :along]
        extents["radius"] = (rows // 2 + columns // 2 + 1) * self._step

        if "width" in self._requirements.names:  # the engine takes the width of the first strip
            edges = _window_sums(np.linalg.norm(self._down, axis=-1), rows - 1, 0)
            ruptures["width"] = (edges[:, :along] + edges[:, 1 : along + 1]) / 2
        if self._requirements.names & _ORIENTATION:  # the engine takes the angles of the top row of cells
            dip, strike = (np.angle(_window_sums(angle[:down], columns - 1, 1), deg=True) for angle in self._angles)
            ruptures["dip"] = np.minimum(dip, 180 - dip)
            ruptures["strike"] = (strike + 180 * (dip > 90)) % 360
            angle = np.radians(strike)[..., None]
            for end, place in ("left", np.s_[:down, :along]), ("right", np.s_[:down, columns - 1 :]):
                extents[end] = np.sin(angle) * self._east[place] + np.cos(angle) * self._north[place]
        return ruptures, extents

    @cached_property
    def _angles(self) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's dip and strike, as complex numbers whose lengths are its area, so that sums give mean angles."""
        upper = self._along[:-1], self._down[:, :-1], self._directions[:-1, :-1]
        lower = self._along[1:], self._down[:, 1:], self._directions[1:, 1:]
        dips, strikes = [], []
        for along, down, up in (upper, lower):  # the cell's two triangles
            normal = np.cross(down, along)
            area = np.linalg.norm(normal, axis=-1)
            dip = np.arccos(np.clip((normalised(normal) * up).sum(-1), -1, 1))
            dips.append(area * np.exp(1j * dip))
            strikes.append(area * np.exp(1j * np.radians(azimuth_of(along, up))))
        return np.sum(dips, axis=0), np.sum(strikes, axis=0)


def measure_with_engine(
    originals: np.ndarray,
    fault: np.ndarray,
    site: np.ndarray,
    sites: Mapping[str, np.ndarray],
    names: Collection[str],
    values: dict[str, np.ndarray],
) -> None:
    """Add to `values` those of the distances `names`, in km or degrees, that only the engine can measure.

    `fault` and `site` have the shape (contexts,). They are the index of each context's rupture among `originals`, which
    is negative for a point source, and that of its site.
    """
    for name in RARE_DISTANCES.intersection(names):
        values[name] = np.full(len(site), np.nan)
    order = np.argsort(fault, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(fault[order])) + 1):
        number = fault[rows[0]]
        if number < 0 or originals[number] is None:
            continue
        rupture = originals[number]
        mesh = Mesh(*(sites[name][site[rows]] for name in ("lon", "lat", "depth")))
        for name in engine_measured(rupture.surface).intersection(names):
            if name in _CLOSEST_POINT:
                values[name][rows] = get_distances(rupture, mesh, "clon_clat")[:, _CLOSEST_POINT.index(name)]
            else:
                values[name][rows] = np.ravel(get_distances(rupture, mesh, name))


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
    tops = [(s.corner_lons[:2], s.corner_lats[:2]) if is_planar(s) else (s.mesh.lons[0], s.mesh.lats[0]) for s in parts]
    return [np.column_stack(top) for top in tops]
