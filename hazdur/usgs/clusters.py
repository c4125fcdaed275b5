"""A <ClusterSourceSet> as the engine's cluster groups.

A cluster is several earthquakes that happen together, one on each of its faults. It counts once if any of them
exceeds a level. Each fault ruptures whole, at one of several weighted magnitudes.
"""

from collections import defaultdict
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hazdur.base.box import Box, BoxRecord
from hazdur.base.sphere import along, at_depth
from hazdur.usgs import nrml
from hazdur.usgs.faults import LEAST_SIDE, Fault, Faults, SetSettings, Strip, read_fault
from hazdur.usgs.fields import Unsupported, fields, set_weight, source_name
from hazdur.usgs.folder import SetFile
from hazdur.usgs.mfds import cluster_magnitudes, on_lattice
from hazdur.usgs.result import Log

CLUSTER_FILE = "nshm_clusters.xml"

Magnitudes = tuple[tuple[float, float], ...]  # pairs of a magnitude and its weight
Cluster = tuple[tuple[Fault, Magnitudes], ...]


class Clusters:
    """The clusters of any number of sets. Equal ones become one, at the sum of their weighted rates."""

    def __init__(self, box: Box | None, log: Log) -> None:
        self._box, self._log = box, log
        self._rates: dict[Cluster, float] = defaultdict(float)
        self._names: dict[Cluster, str] = {}
        self.fault_names: dict[Fault, str] = {}

    def __len__(self) -> int:
        return len(self._rates)

    def read(self, root: Element, file: SetFile) -> None:
        where, region = str(file.path), file.region()
        weight = set_weight(root, where, ["Settings", "Cluster"])
        settings = SetSettings.read(root, where)
        if settings.uncertainty.shifts or settings.uncertainty.is_aleatory:
            raise Unsupported("<MagUncertainty>, which nshmp-haz refuses in a set of clusters")
        rate = weight * settings.defaults.cluster_rate(where)
        self._log.convert_set(root, file, region, weight, "clusters", partial(self._add, region=region, rate=rate))

    def _add(self, element: Element, name: str, where: str, *, region: str, rate: float) -> bool:
        """Keep the whole of a cluster if it has a rate, and any of its faults reaches into the box."""
        rate *= fields(element, where, ["id", "name", "weight"], ["Source"]).number("weight", 0, 1)
        faults, magnitudes, names = [], [], []
        for number, source in enumerate(element, 1):
            names.append(source_name(source, number))
            place = f"{where}: source {names[-1]!r}"
            fields(source, place, ["id", "name"], ["IncrementalMfd", "Geometry"])
            faults.append(read_fault(source, place, region))
            magnitudes.append(cluster_magnitudes(source, place))
        if not rate or not any(fault.reaches(self._box) for fault in faults):
            return False
        cluster = tuple(zip(faults, magnitudes, strict=True))
        self._rates[cluster] += rate
        self._names.setdefault(cluster, name)
        for fault, fault_name in zip(faults, names, strict=True):
            self.fault_names.setdefault(fault, fault_name)
        return True

    def make_independent(self, faults: Faults) -> None:
        """Give up the clusters, and add each of their faults to `faults`, at its cluster's annual rate."""
        if self._rates:
            self._log.notes.append(
                "the earthquakes of each cluster are made independent, each at the cluster's rate; that raises the "
                "hazard slightly at long return periods, and can raise it much near the cluster's own"
            )
        for cluster, rate in self._rates.items():
            for fault, weighted_magnitudes in cluster:
                magnitudes, weights = np.array(weighted_magnitudes).T
                rates = rate * weights @ on_lattice(magnitudes)
                faults.add(fault, self.fault_names[fault], Strip(0.0, fault.width), rates)
        self._rates.clear()
        self.fault_names.clear()

    def write(self, folder: Path, record: BoxRecord | None) -> None:
        groups = []
        for number, (cluster, rate) in enumerate(self._rates.items(), 1):
            sources = [self._source(f"c{number}-{index}", *member) for index, member in enumerate(cluster, 1)]
            first_fault, _ = cluster[0]
            groups.append(nrml.cluster_group(self._names[cluster], first_fault.region, rate, sources))
        if groups:
            nrml.write_groups(folder / CLUSTER_FILE, groups, record, investigation_time=1)
            self._log.notes.append(
                "with clusters, a job needs investigation_time = 1, and must be classical: the engine draws only one "
                "earthquake of a cluster at a time. For any other job, import with --independent-clusters"
            )

    def _source(self, identifier: str, fault: Fault, magnitudes: Magnitudes) -> str:
        bottom = fault.depth_at(max(fault.width, LEAST_SIDE))
        halfway_down = (fault.depth + bottom) / 2
        [hypocentre] = along(at_depth(fault.edge(halfway_down), halfway_down), np.array([0.5]))
        geometry = nrml.fault_geometry(fault.edge(0.0), fault.dip, fault.depth, bottom)
        return nrml.cluster_member(identifier, self.fault_names[fault], geometry, fault.rake, hypocentre, magnitudes)
