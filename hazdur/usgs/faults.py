"""Fault source sets to characteristic and simple fault sources."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from hazdur.usgs import nrml, scaling
from hazdur.usgs.box import Box
from hazdur.usgs.clusters import Member
from hazdur.usgs.fault_sets import (
    LEAST_SIDE,
    Fault,
    SetSettings,
    deeper_starts,
    floating_rule,
    has_varying_areas,
    read_fault,
)
from hazdur.usgs.fields import Unsupported, fields, source_name
from hazdur.usgs.folder import SetFile
from hazdur.usgs.geometry import trace_length
from hazdur.usgs.magnitudes import LATTICE, on_lattice, source_rates
from hazdur.usgs.report import Log

SCALING_RANGE = 0.1  # in log10 of the area, among the magnitudes that share a floating source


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
        room = fault.width if rule == "ON" else width
        if length >= fault_length and width == room:
            strips.append(Strip(start, room))
        else:
            length = min(length, fault_length)
            c = round(magnitude - math.log10(length * width), 2)
            ratio = length / width if width < room else min(length / width, 1.0)
            strips.append(Strip(start, room, nrml.Scaling(c, float(f"{ratio:.3g}"))))
        positions.append(1 + max(fault_length - length, 0))  # a kilometre apart, and all equally likely
    for strip, count in zip(strips, positions, strict=True):
        yield strip, count / sum(positions)


def _floating_parts(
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
        self._names: dict[Fault, str] = {}
        self._rates: dict[Fault, dict[Strip, np.ndarray]] = {}

    def points(self) -> np.ndarray:
        return np.array([point for fault in self._rates for point in fault.trace]).reshape(-1, 2)

    def surfaces(self) -> set[Fault]:
        return set(self._rates)

    def read(self, root: Element, file: SetFile) -> None:
        where, region = str(file.path), file.region()
        weight = fields(root, where, ["id", "name", "weight"], ["Settings", "Source"]).number("weight", 0, 1)
        settings = SetSettings.read(root, where)
        sources = root.findall("Source")
        kept = 0
        for number, source in enumerate(sources, 1):
            name = source_name(source, number)
            place = f"{where}: source {name!r}"
            try:
                fields(source, place, ["id", "name"], ["IncrementalMfd", "Geometry"])
                fault = read_fault(source, place, region)
                if not fault.reaches(self._box):
                    continue
                whole, floating = weight * source_rates(source, place, settings.defaults, settings.uncertainty)
                parts = [(Strip(0.0, fault.width), whole), *_floating_parts(fault, floating, file, settings)]
            except Unsupported as reason:
                self._log.leave_out(f"{file.label}: source {name!r}", reason)
                continue
            parts = [(strip, rates) for strip, rates in parts if rates.any()]
            kept += bool(parts)
            for strip, rates in parts:
                self._add(fault, name, strip, rates)
        self._log.done(file, root.get("name", ""), region, weight, kept, f"{len(sources):,} faults")

    def add_independently(self, member: Member, name: str, rate: float) -> None:
        """Add a fault of a cluster as one that ruptures by itself, `rate` times a year."""
        magnitudes, weights = np.array(member.magnitudes).T
        self._add(member.fault, name, Strip(0.0, member.fault.width), rate * weights @ on_lattice(magnitudes))

    def _add(self, fault: Fault, name: str, strip: Strip, rates: np.ndarray) -> None:
        self._names.setdefault(fault, name)
        self._rates.setdefault(fault, defaultdict(lambda: np.zeros(len(LATTICE))))[strip] += rates

    def sources(self) -> list[nrml.Source]:
        """The NRML of every fault. Notes the mesh spacing if a rupture is too small for the usual ones."""
        sources = []
        least_side, narrowest_name = math.inf, ""
        for number, (fault, strips) in enumerate(self._rates.items(), 1):
            name = self._names[fault]
            outcrop = fault.edge(0.0)  # NRML traces a buried fault where its plane would reach the surface
            rake = 180.0 if fault.rake == -180 else fault.rake
            for part, (strip, rates) in enumerate(_pooled(strips).items(), 1):
                depths = fault.depth_at(strip.start), fault.depth_at(strip.start + max(strip.width, LEAST_SIDE))
                geometry = nrml.fault_geometry(outcrop, fault.dip, *depths)
                text = nrml.fault(f"f{number}-{part}", name, geometry, rake, rates, strip.scaling)
                sources.append(nrml.Source(fault.region, text))
                side = _narrowest(fault, strip, rates)
                least_side, narrowest_name = min((least_side, narrowest_name), (side, name))
        if thin := [repr(name) for fault, name in self._names.items() if fault.width < LEAST_SIDE]:
            self._log.notes.append(f"widened down dip to {LEAST_SIDE} km, for the engine's mesh: {', '.join(thin)}")
        if least_side < LEAST_SIDE:
            self.finest_mesh = float(f"{least_side:.2g}")
            self._log.notes.append(
                f"set rupture_mesh_spacing to {least_side:.2g} km or less: {narrowest_name!r} has ruptures that small"
            )
        return sources
