"""Fault sources as arrays. Simple faults and fault systems are laid out whole; other ruptures come one by one."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from openquake.hazardlib.geo.surface import ComplexFaultSurface, MultiSurface
from openquake.hazardlib.geo.surface.gridded import GriddedSurface

from hazdur.base.engine_types import Cmaker, Source, SourceCode, Surface
from hazdur.base.sphere import EARTH_RADIUS, unit_vectors
from hazdur.calculator.ruptures.arrays import FAULT_EXTENT, RUPTURE, RUPTURE_PARAMETERS, SECTION, FaultArrays
from hazdur.calculator.ruptures.builder import FaultBuilder, FaultMesh, is_planar
from hazdur.calculator.ruptures.floating import SimpleFault, floats_plainly, geometry_key
from hazdur.calculator.ruptures.jointed import Sections
from hazdur.calculator.ruptures.needs import RARE_DISTANCES, Needs
from hazdur.calculator.ruptures.occurrence import rupture_rate, with_added_rate
from hazdur.calculator.ruptures.shapes import heading, mesh_points, plane_rows, segment_rows
from hazdur.calculator.ruptures.systems import FaultSystem

FROM_ENGINE = RARE_DISTANCES | {"in_cshm", "azimuth"}  # only the engine's rupture objects give these


class FaultTable(NamedTuple):
    """Finite ruptures as arrays.

    `originals` (ruptures,) holds the engine's own object for each rupture that the engine must measure, or else None.
    """

    faults: FaultArrays
    originals: np.ndarray


def comes_one_by_one(source: Source, needs: Needs) -> bool:
    """Whether the engine must build each of a source's ruptures, which is slow."""
    if hasattr(source, "added_rates"):
        return True
    if source.code in SourceCode.POINT_LIKE:
        return bool(needs.names & RARE_DISTANCES) or getattr(source, "in_group", False)
    return bool(needs.names & FROM_ENGINE) or not (floats_plainly(source) or source.code == SourceCode.MULTI_FAULT)


def fault_table(sources: Sequence[Source], cmaker: Cmaker, needs: Needs) -> FaultTable:
    """All ruptures of some sources that the job's magnitudes and distances admit."""
    builder = FaultBuilder()
    single = _OneByOne(builder, cmaker, needs)
    simple: dict[Any, SimpleFault] = {}
    systems: dict[str, FaultSystem] = {}
    for source in sources:
        if comes_one_by_one(source, needs):
            single.add(source)
        elif source.code == SourceCode.MULTI_FAULT:
            if source.hdf5path not in systems:
                systems[source.hdf5path] = FaultSystem(builder, source)
            systems[source.hdf5path].add(source, cmaker.investigation_time)
        else:
            key = geometry_key(source)
            if key not in simple:
                simple[key] = SimpleFault(builder, source, needs)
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

    def __init__(self, builder: FaultBuilder, cmaker: Cmaker, needs: Needs) -> None:
        self._builder = builder
        self._needs = needs
        self._time = cmaker.investigation_time
        parameters = needs.names & {*RUPTURE_PARAMETERS} | {"mag", "rake", "hypo_depth"}
        self._parameters = sorted(parameters | ({"strike"} if "ry0" in needs.names else set()))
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
            if self._needs.names & engine_measured(surface):
                self.originals[number] = rupture

    def _whole_mesh(self, source: Source) -> FaultMesh | None:
        if source.code == SourceCode.COMPLEX_FAULT:
            surface = ComplexFaultSurface.from_fault_data(source.edges, source.rupture_mesh_spacing)
            return FaultMesh(self._builder, surface.mesh)
        return FaultMesh(self._builder, source.surface.mesh) if source.code == SourceCode.KITE_FAULT else None

    def _extent(self, surface: Surface, whole: FaultMesh | None, strike: float) -> np.ndarray:
        parts = surface.surfaces if isinstance(surface, MultiSurface) else [surface]
        if isinstance(surface, MultiSurface):
            sections = Sections(self._builder, *self._builder.add_sections(parts))
            extent = sections.extents(np.arange(len(parts)), np.zeros(1, np.intp))
        elif is_planar(surface):
            extent = self._plane(surface)
        else:
            extent = self._window(surface.mesh, whole, strike)
        points = np.concatenate([mesh_points(part.mesh)["position"].reshape(-1, 3) for part in parts])
        points = points[np.isfinite(points).all(1)]
        anchor = points[0] if is_planar(parts[0]) else points[np.linalg.norm(points - points.mean(0), axis=1).argmin()]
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
