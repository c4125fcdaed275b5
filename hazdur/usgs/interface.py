"""A <SubductionSourceSet> as the engine's characteristic and complex fault sources."""

import math
from collections import defaultdict
from itertools import groupby
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from hazdur.base.box import Box, MissingInterfaces
from hazdur.base.errors import HazdurError
from hazdur.base.sphere import along, at_depth, azimuth, distances, trace_length
from hazdur.usgs import gsims, nrml, scaling
from hazdur.usgs.faults import SetSettings, deeper_starts, floating_rule, has_varying_areas, read_fault
from hazdur.usgs.fields import Unsupported, fields, read_line, required, set_weight
from hazdur.usgs.folder import SetFile
from hazdur.usgs.mfds import LATTICE, source_rates
from hazdur.usgs.result import Log

MESH = 10.0  # km, for the job
_USUAL_REACH = 1000.0  # km; the maxDistance of interfaces in the USGS's models
_SAMPLES = np.linspace(0, 1, 101)  # fractions of the length, where an interface is measured
_SLENDER = 0.001  # an aspect ratio at which the engine's ruptures fill the width before they grow along strike

Edge = tuple[tuple[float, float, float], ...]
ByScaling = dict[nrml.Scaling | None, np.ndarray]  # rates on the lattice; without a scaling, of the whole interface


class Interface(NamedTuple):
    """Edges of longitude, latitude and depth. The surface dips to their right."""

    top: Edge
    bottom: Edge
    rake: float

    def length(self) -> float:
        return (trace_length(np.array(self.top)) + trace_length(np.array(self.bottom))) / 2

    def profiles(self) -> tuple[np.ndarray, np.ndarray]:
        """The ends of lines down dip. Both nshmp-haz and the engine join points at equal fractions of the edges."""
        return along(np.array(self.top), _SAMPLES), along(np.array(self.bottom), _SAMPLES)

    def width(self) -> float:
        top, bottom = self.profiles()
        return float(np.hypot(distances(top, bottom), bottom[:, 2] - top[:, 2]).mean())


def _read_edge(geometry: Element, tag: str, where: str) -> np.ndarray:
    edge = np.array([point for point, _ in groupby(read_line(geometry, tag, where).tolist())])
    if trace_length(edge[[0, -1]]) < MESH:
        raise HazdurError(
            f"{where}: {tag}: ends within {MESH:g} km of its start; give at least two points, farther apart"
        )
    if edge[:, 2].min() < 0:
        raise HazdurError(f"{where}: {tag}: has a negative depth; give kilometres below the surface")
    return edge


def _read_interface(source: Element, where: str) -> Interface:
    """From two edges or, as for a fault, from one edge, a depth, a dip and a width."""
    element = required(source, "Geometry", where)
    if element.find("LowerTrace") is None:
        fault = read_fault(source, where, gsims.INTERFACE)
        lowest = fault.depth_at(fault.width)
        top, bottom = at_depth(fault.edge(fault.depth), fault.depth), at_depth(fault.edge(lowest), lowest)
        rake = fault.rake
    else:
        unused = ["depth", "dip", "width"]  # the two edges decide, as in nshmp-haz
        rake = fields(element, where, ["rake", *unused], ["Trace", "LowerTrace"]).number("rake", -180, 180)
        top, bottom = _read_edge(element, "Trace", where), _read_edge(element, "LowerTrace", where)
        is_flat = top[0, 2] > 0 and np.ptp([*top[:, 2], *bottom[:, 2]]) == 0  # as under Yakataga, in Alaska
        if bottom[:, 2].mean() <= top[:, 2].mean() and not is_flat:
            raise HazdurError(f"{where}: LowerTrace: is no deeper than Trace; give each point's depth in km")
        strike = azimuth(top[0], top[-1])
        if math.cos(math.radians(azimuth(bottom[0], bottom[-1]) - strike)) <= 0:
            raise HazdurError(f"{where}: LowerTrace: runs against Trace; list both from the same end")
        if math.sin(math.radians(azimuth(top[0], bottom[0]) - strike)) < 0:  # the engine wants the dip to the right
            top, bottom = top[::-1], bottom[::-1]
    return Interface(tuple(map(tuple, top.tolist())), tuple(map(tuple, bottom.tolist())), nrml.engine_rake(rake))


def _floating(interface: Interface, magnitude: float, file: SetFile, settings: SetSettings) -> nrml.Scaling | None:
    """The scaling of a rupture that fills the width and floats along strike, or None if it takes the whole interface.

    nshmp-haz keeps its length as it floats. The engine keeps its area, so it gets that length at the mean width.
    """
    rule = floating_rule(file)
    if rule == "OFF":
        return None
    width = interface.width()
    length, rupture_width = scaling.dimensions(scaling.relation(settings.properties), magnitude, width)
    starts_deeper = rule == "NSHM" and deeper_starts(interface.top[0][2], magnitude) > 0
    if rule != "STRIKE_ONLY" and (rupture_width < width or starts_deeper or has_varying_areas(file)):
        raise Unsupported(f"ruptureFloating {rule} in config.json: on an interface, ruptures float only along strike")
    if length >= interface.length():
        return None
    if length < 2 * MESH:
        raise Unsupported(f"ruptures of M {magnitude:g} are too short for the mesh of an interface")
    return nrml.Scaling(round(magnitude - math.log10(length * width), 2), _SLENDER)


class Interfaces:
    """The interfaces of any number of sets. Rates on the same surface add up."""

    def __init__(self, box: Box | None, log: Log) -> None:
        self._box, self._log = box, log
        self._outside: list[np.ndarray] = []  # points on the interfaces that the box leaves out
        self._reach = 0.0  # km, of those
        self._names: dict[Interface, str] = {}
        self._rates: dict[Interface, ByScaling] = {}

    def __len__(self) -> int:
        return len(self._rates)

    def points(self) -> np.ndarray:
        return np.array([point[:2] for interface in self._rates for point in interface.bottom]).reshape(-1, 2)

    def missing(self) -> MissingInterfaces | None:
        """The extent of the interfaces that lie outside the box; None if there are none."""
        return MissingInterfaces.around(np.vstack(self._outside), self._reach) if self._outside else None

    def read(self, root: Element, file: SetFile) -> None:
        where = str(file.path)
        weight = set_weight(root, where, ["Settings", "Source"])
        settings = SetSettings.read(root, where)
        settings = settings._replace(uncertainty=settings.uncertainty.on_an_interface())

        def convert(source: Element, name: str, place: str) -> bool:
            fields(source, place, ["id", "name"], ["IncrementalMfd", "Geometry"])
            interface = _read_interface(source, place)
            if self._box and not self._box.meets(*(edge[:, :2] for edge in interface.profiles())):
                self._outside.append(np.array(interface.top + interface.bottom))
                self._reach = max(self._reach, file.gmm.maximum_distance if file.gmm else _USUAL_REACH)
                return False
            whole, floating = source_rates(source, place, settings.defaults, settings.uncertainty)
            by_scaling: ByScaling = defaultdict(lambda: np.zeros(len(LATTICE)), {None: whole})
            for column in np.flatnonzero(floating):
                by_scaling[_floating(interface, float(LATTICE[column]), file, settings)][column] += floating[column]
            weighted = {fit: weight * rates for fit, rates in by_scaling.items() if (weight * rates).any()}
            for fit, rates in weighted.items():
                self._names.setdefault(interface, name)
                self._rates.setdefault(interface, defaultdict(lambda: np.zeros(len(LATTICE))))[fit] += rates
            return bool(weighted)

        self._log.convert_set(root, file, gsims.INTERFACE, weight, "interfaces", convert)

    def sources(self) -> list[nrml.Source]:
        sources = []
        for number, (interface, by_scaling) in enumerate(self._rates.items(), 1):
            geometry = nrml.curved_geometry(np.array(interface.top), np.array(interface.bottom))
            name = self._names[interface]
            for index, (fit, rates) in enumerate(by_scaling.items(), 1):
                text = nrml.fault(f"i{number}-{index}", name, geometry, interface.rake, rates, fit, curved=True)
                sources.append(nrml.Source(gsims.INTERFACE, text))
        return sources
