"""A <FaultSourceSet> as the engine's characteristic and simple fault sources.

Cluster and interface sets share its <Settings>, its <Geometry> and the rules of ruptureFloating, which are here too.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from hazdur.base import limits
from hazdur.base.box import Box
from hazdur.base.errors import HazdurError
from hazdur.base.sphere import crosses_itself, towards_dip, trace_length
from hazdur.usgs import nrml, scaling
from hazdur.usgs.fields import Fields, Unsupported, fields, optional, read_line, required, set_weight
from hazdur.usgs.folder import SetFile
from hazdur.usgs.mfds import LATTICE, DefaultMfds, MagUncertainty, source_rates
from hazdur.usgs.result import Log

MFDS = 200_000  # in one set, counting each default and epistemic branch
LEAST_SIDE = 2.6  # km; the engine needs a rupture to span more than half a cell, and meshes of 5 km are common

_FLOATING = ("NSHM", "STRIKE_ONLY", "ON", "OFF", "TRIANGULAR")
_DEEPEST_TOP = 60.0  # km, on an interface
_BURIED_BELOW = 1  # km; under the NSHM rule, ruptures on a fault with a deeper top start only there
_DEEPER_START_MAGNITUDES = 7.0, 6.75, 6.5  # the largest that also start 2, 4 and 6 km below the top

SCALING_RANGE = 0.1  # in log10 of the area, among the magnitudes that share a floating source


class Fault(NamedTuple):
    """A fault plane. Lengths are in km and angles in degrees.

    `trace` has the longitude and latitude of points on the top edge, which lies at `depth`. `width` is down dip.
    """

    trace: tuple[tuple[float, float], ...]
    depth: float
    dip: float
    width: float
    rake: float
    region: str

    def edge(self, depth: float) -> np.ndarray:
        """The line along which the fault's plane is at `depth` km, as rows of longitude and latitude."""
        return towards_dip(np.array(self.trace), (depth - self.depth) / math.tan(math.radians(self.dip)))

    def reaches(self, box: Box | None) -> bool:
        """Whether any part of the fault, down dip included, is in the box, if there is one."""
        return box is None or box.meets(np.array(self.trace), self.edge(self.depth_at(self.width)))

    def depth_at(self, down_dip: float) -> float:
        return self.depth + down_dip * math.sin(math.radians(self.dip))


class SetSettings(NamedTuple):
    """What a set's <Settings> say of all its sources."""

    defaults: DefaultMfds
    uncertainty: MagUncertainty
    properties: Fields

    @classmethod
    def read(cls, root: Element, where: str) -> "SetSettings":
        settings = required(root, "Settings", where)
        fields(settings, where, children=["DefaultMfds", "MagUncertainty", "SourceProperties"])
        defaults, uncertainty = DefaultMfds(settings, where), MagUncertainty.read(settings, where)
        element = optional(settings, "SourceProperties", where)
        properties = Fields({}, where) if element is None else fields(element, where, ["ruptureScaling"])
        if root.find(".//Source") is None:
            raise HazdurError(f"{where}: <{root.tag}> holds no <Source>; add one, or remove the file")
        branches = defaults.most_of_a_kind() * max(len(uncertainty.shifts), 1)
        limits.check(branches * len(root.findall(".//Source/IncrementalMfd")), MFDS, f"{where}: MFDs", "split the set")
        return cls(defaults, uncertainty, properties)


def read_trace(geometry: Element, where: str) -> tuple[tuple[float, float], ...]:
    """The points of a <Geometry>'s trace, without repeats."""
    points = read_line(geometry, "Trace", where).tolist()
    trace = tuple(point for point, _ in groupby((lon, lat) for lon, lat, _ in points))
    if trace_length(np.array([trace[0], trace[-1]])) < 0.1:
        raise HazdurError(f"{where}: Trace: ends where it starts; give at least two points, one after the other")
    return trace


def read_fault(source: Element, where: str, region: str) -> Fault:
    element = required(source, "Geometry", where)
    geometry = fields(element, where, ["depth", "dip", "width", "rake"], ["Trace"])
    trace = read_trace(element, where)
    if crosses_itself(np.array(trace)):
        raise Unsupported("its trace crosses itself, which the engine refuses")
    depth, width = geometry.number("depth", 0, _DEEPEST_TOP), geometry.number("width", 0.1, 200)
    return Fault(trace, depth, geometry.number("dip", 1, 90), width, geometry.number("rake", -180, 180), region)


def floating_rule(file: SetFile) -> str:
    """How the ruptures of a set float: NSHM, STRIKE_ONLY, ON or OFF."""
    rule = file.choice("ruptureFloating", _FLOATING, "how ruptures float", usual="NSHM")
    if rule == "TRIANGULAR":
        raise Unsupported("ruptureFloating TRIANGULAR in config.json: the engine floats ruptures evenly")
    return rule


def deeper_starts(top: float, magnitude: float) -> int:
    """Under the NSHM rule, how many of the starts 2, 4 and 6 km below a fault's `top` (km) a magnitude has too."""
    return 0 if top > _BURIED_BELOW else sum(magnitude <= limit for limit in _DEEPER_START_MAGNITUDES)


def has_varying_areas(file: SetFile) -> bool:
    """Whether each magnitude has a spread of rupture areas, which nshmp-haz grants only to the floating rule ON."""
    varies = file.config_with("ruptureVariability").flag("model", "ruptureVariability", False)
    return varies and floating_rule(file) == "ON"


class Strip(NamedTuple):
    """The part of a fault from `start` to `start + width` km down dip.

    Each rupture fills it; or, with a `scaling`, has the size that this gives and floats within it.
    """

    start: float
    width: float
    scaling: nrml.Scaling | None = None


def _starts(fault: Fault, magnitude: float) -> list[float]:
    """How far down dip the NSHM rule starts ruptures: smaller ones on unburied faults also 2, 4 and 6 km deeper."""
    deeper = deeper_starts(fault.depth, magnitude)
    starts = [2 * step / math.sin(math.radians(fault.dip)) for step in range(deeper + 1)]
    return [start for start in starts if start == 0 or fault.width - start >= LEAST_SIDE]


def _float(
    fault: Fault, magnitude: float, rule: str, relation: str, area_shift: float
) -> Iterator[tuple[Strip, float]]:
    """The strips on which the engine floats a magnitude as nshmp-haz does, and the share of its rate on each.

    `area_shift` is in log10 of the area, which for the one relation that has a spread is a shift of the magnitude.
    """
    if rule == "OFF":
        yield Strip(0.0, fault.width), 1.0
        return
    fault_length = trace_length(np.array(fault.trace))
    strips, positions = [], []
    for start in _starts(fault, magnitude) if rule == "NSHM" else [0.0]:
        length, width = scaling.dimensions(relation, magnitude + area_shift, fault.width - start)
        width = fault.width if rule == "STRIKE_ONLY" else width
        max_width = fault.width if rule == "ON" else width
        if length >= fault_length and width == max_width:
            strips.append(Strip(start, max_width))
        else:
            length = min(length, fault_length)
            c = round(magnitude - math.log10(length * width), 2)
            ratio = length / width if width < max_width else min(length / width, 1.0)
            strips.append(Strip(start, max_width, nrml.Scaling(c, float(f"{ratio:.3g}"))))
        positions.append(1 + max(fault_length - length, 0))  # a kilometre apart, and all equally likely
    for strip, count in zip(strips, positions, strict=True):
        yield strip, count / sum(positions)


def _floating_strips(
    fault: Fault, rates: np.ndarray, file: SetFile, settings: SetSettings
) -> Iterator[tuple[Strip, np.ndarray]]:
    """The strips for the floating ruptures of every magnitude, and the rates on each."""
    if not rates.any():
        return
    rule, relation = floating_rule(file), scaling.relation(settings.properties)
    areas = scaling.area_spread(relation) if has_varying_areas(file) else [(0.0, 1.0)]
    for magnitude in LATTICE[rates > 0]:
        alone = np.where(magnitude == LATTICE, rates, 0)
        for area_shift, weight in areas:
            for strip, share in _float(fault, magnitude, rule, relation, area_shift):
                yield strip, weight * share * alone


def _pooled(strips: dict[Strip, np.ndarray]) -> dict[Strip, np.ndarray]:
    """Fewer strips, since the engine meshes each anew. Those whose scalings nearly agree take the mean of them.

    Each strip has its annual rates at the magnitudes of LATTICE.
    """
    pooled = {strip: rates for strip, rates in strips.items() if strip.scaling is None}
    alike: dict[tuple[float, float, float], list[tuple[float, np.ndarray]]] = defaultdict(list)
    for (start, width, fit), rates in strips.items():
        if fit:
            alike[start, width, fit.aspect_ratio].append((fit.c, rates))
    for (start, width, ratio), members in alike.items():
        while members:
            limit = min(c for c, _ in members) + SCALING_RANGE + 1e-6
            near = [(c, rates) for c, rates in members if c <= limit]
            members = [(c, rates) for c, rates in members if c > limit]
            mean = np.average([c for c, _ in near], weights=[rates.sum() for _, rates in near])
            pooled[Strip(start, width, nrml.Scaling(float(mean), ratio))] = np.sum([rates for _, rates in near], axis=0)
    return pooled


def _narrowest(fault: Fault, strip: Strip, rates: np.ndarray) -> float:
    """The least side, km, that the engine will have to mesh: of the trace, or of a floating rupture."""
    sides = [trace_length(np.array(fault.trace))]
    if strip.scaling:
        area = 10 ** (LATTICE[rates > 0][0] - strip.scaling.c)
        sides += [math.sqrt(area * strip.scaling.aspect_ratio), math.sqrt(area / strip.scaling.aspect_ratio)]
    return min(sides)


class Faults:
    """The faults of any number of sets. Rates on the same surface add up, which is exact for Poisson sources."""

    def __init__(self, box: Box | None, log: Log) -> None:
        self._box, self._log = box, log
        self.finest_mesh = math.inf  # km; known once the sources are written
        self.names: dict[Fault, str] = {}
        self._rates: dict[Fault, dict[Strip, np.ndarray]] = {}

    def read(self, root: Element, file: SetFile) -> None:
        where, region = str(file.path), file.region()
        weight = set_weight(root, where, ["Settings", "Source"])
        settings = SetSettings.read(root, where)

        def convert(source: Element, name: str, place: str) -> bool:
            fields(source, place, ["id", "name"], ["IncrementalMfd", "Geometry"])
            fault = read_fault(source, place, region)
            if not fault.reaches(self._box):
                return False
            whole, floating = weight * source_rates(source, place, settings.defaults, settings.uncertainty)
            strips = [(Strip(0.0, fault.width), whole), *_floating_strips(fault, floating, file, settings)]
            strips = [(strip, rates) for strip, rates in strips if rates.any()]
            for strip, rates in strips:
                self.add(fault, name, strip, rates)
            return bool(strips)

        self._log.convert_set(root, file, region, weight, "faults", convert)

    def add(self, fault: Fault, name: str, strip: Strip, rates: np.ndarray) -> None:
        """Add ruptures on a strip of a fault, with annual `rates` on the lattice."""
        self.names.setdefault(fault, name)
        self._rates.setdefault(fault, defaultdict(lambda: np.zeros(len(LATTICE))))[strip] += rates

    def sources(self) -> list[nrml.Source]:
        """The NRML of every fault. Notes the mesh spacing if a rupture is too small for the usual ones."""
        sources = []
        least_side, narrowest_name = math.inf, ""
        for number, (fault, strips) in enumerate(self._rates.items(), 1):
            name = self.names[fault]
            outcrop = fault.edge(0.0)  # NRML traces a buried fault where its plane would reach the surface
            for index, (strip, rates) in enumerate(_pooled(strips).items(), 1):
                depths = fault.depth_at(strip.start), fault.depth_at(strip.start + max(strip.width, LEAST_SIDE))
                geometry = nrml.fault_geometry(outcrop, fault.dip, *depths)
                text = nrml.fault(f"f{number}-{index}", name, geometry, fault.rake, rates, strip.scaling)
                sources.append(nrml.Source(fault.region, text))
                side = _narrowest(fault, strip, rates)
                least_side, narrowest_name = min((least_side, narrowest_name), (side, name))
        if thin := [repr(name) for fault, name in self.names.items() if fault.width < LEAST_SIDE]:
            self._log.notes.append(f"widened down dip to {LEAST_SIDE} km, for the engine's mesh: {', '.join(thin)}")
        if least_side < LEAST_SIDE:
            self.finest_mesh = float(f"{least_side:.2g}")
            self._log.notes.append(
                f"set rupture_mesh_spacing to {least_side:.2g} km or less: {narrowest_name!r} has ruptures that small"
            )
        return sources
