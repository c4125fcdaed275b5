"""Cluster source sets to the engine's cluster groups.

A cluster is several earthquakes that happen together, one on each of its faults. It counts once if any of them
exceeds a level. Each fault ruptures whole, at one of several weighted magnitudes.
"""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from hazdur.usgs import nrml
from hazdur.usgs.box import Box, BoxRecord
from hazdur.usgs.fault_sets import LEAST_SIDE, Fault, SetSettings, read_fault
from hazdur.usgs.fields import Unsupported, fields, source_name
from hazdur.usgs.folder import SetFile
from hazdur.usgs.geometry import along, at_depth, trace_length
from hazdur.usgs.magnitudes import member_magnitudes
from hazdur.usgs.report import Log

CLUSTER_FILE = "nshm_clusters.xml"


class Member(NamedTuple):
    """A fault of a cluster. Its `magnitudes` are pairs of a magnitude and its weight."""

    fault: Fault
    magnitudes: tuple[tuple[float, float], ...]


Cluster = tuple[Member, ...]


class Clusters:
    """The clusters of any number of sets. Equal ones become one, at the sum of their weighted rates."""

    def __init__(self, box: Box | None, log: Log) -> None:
        self._box, self._log = box, log
        self._rates: dict[Cluster, float] = defaultdict(float)
        self._names: dict[Cluster, str] = {}
        self.fault_names: dict[Fault, str] = {}

    def __len__(self) -> int:
        return len(self._rates)

    def points(self) -> np.ndarray:
        return np.array([point for fault in self.fault_names for point in fault.trace]).reshape(-1, 2)

    def read(self, root: Element, file: SetFile) -> None:
        where, region = str(file.path), file.region()
        weight = fields(root, where, ["id", "name", "weight"], ["Settings", "Cluster"]).number("weight", 0, 1)
        settings = SetSettings.read(root, where)
        if settings.uncertainty.shifts or settings.uncertainty.is_aleatory:
            raise Unsupported("<MagUncertainty>, which nshmp-haz refuses in a set of clusters")
        rate = weight * settings.defaults.cluster_rate(where)
        elements = root.findall("Cluster")
        kept = 0
        for number, element in enumerate(elements, 1):
            name = source_name(element, number)
            try:
                kept += self._add(element, name, f"{where}: cluster {name!r}", region, rate)
            except Unsupported as reason:
                self._log.leave_out(f"{file.label}: cluster {name!r}", reason)
        self._log.done(file, root.get("name", ""), region, weight, kept, f"{len(elements):,} clusters")

    def _add(self, element: Element, name: str, where: str, region: str, rate: float) -> bool:
        """Keep the whole of a cluster if it has a rate, and any of its faults reaches into the box."""
        rate *= fields(element, where, ["id", "name", "weight"], ["Source"]).number("weight", 0, 1)
        members, names = [], []
        for number, source in enumerate(element, 1):
            names.append(source_name(source, number))
            place = f"{where}: source {names[-1]!r}"
            fields(source, place, ["id", "name"], ["IncrementalMfd", "Geometry"])
            members.append(Member(read_fault(source, place, region), member_magnitudes(source, place)))
        if not rate or not any(member.fault.reaches(self._box) for member in members):
            return False
        self._rates[tuple(members)] += rate
        self._names.setdefault(tuple(members), name)
        for member, fault_name in zip(members, names, strict=True):
            self.fault_names.setdefault(member.fault, fault_name)
        return True

    def take_apart(self) -> Iterator[tuple[Member, str, float]]:
        """Give up the clusters: each of their faults, with its name and its cluster's annual rate."""
        rates, names = self._rates, self.fault_names
        self._rates, self.fault_names = defaultdict(float), {}
        return ((member, names[member.fault], rate) for cluster, rate in rates.items() for member in cluster)

    def shortest_trace(self) -> float:
        """The length in km of the shortest trace of any cluster. The engine's mesh must not be much coarser."""
        return min((trace_length(np.array(fault.trace)) for fault in self.fault_names), default=np.inf)

    def write(self, folder: Path, record: BoxRecord | None) -> None:
        groups = []
        for number, (cluster, rate) in enumerate(self._rates.items(), 1):
            sources = [self._source(f"c{number}-{part}", member) for part, member in enumerate(cluster, 1)]
            groups.append(nrml.cluster_group(self._names[cluster], cluster[0].fault.region, rate, sources))
        if groups:
            nrml.write_groups(folder / CLUSTER_FILE, groups, record, investigation_time=1)
            self._log.notes.append(
                "with clusters, a job needs investigation_time = 1, and must be classical: the engine draws only one "
                "earthquake of a cluster at a time. For any other job, import with --independent-clusters"
            )

    def _source(self, identifier: str, member: Member) -> str:
        fault = member.fault
        bottom = fault.depth_at(max(fault.width, LEAST_SIDE))
        halfway_down = (fault.depth + bottom) / 2
        [hypocentre] = along(at_depth(fault.edge(halfway_down), halfway_down), np.array([0.5]))
        geometry = nrml.fault_geometry(fault.edge(0.0), fault.dip, fault.depth, bottom)
        rake = 180.0 if fault.rake == -180 else fault.rake
        return nrml.cluster_member(identifier, self.fault_names[fault], geometry, rake, hypocentre, member.magnitudes)
