"""From ruptures to contexts. A *context* is one rupture as seen from one site: its rate, parameters and distances.

sources/blocks.py makes a `RuptureSet` for each source group. Its `contexts` are measured by distances.py, and may be
merged by merging.py. gsims.py and models.py turn them into ground motions.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hazdur.base.sphere import EARTH_RADIUS, positions, unit_vectors
from hazdur.calculator.ruptures import merging
from hazdur.calculator.ruptures.arrays import (
    CONTEXT,
    DISTANCES,
    EPICENTRE,
    OF_CONTEXTS,
    RUPTURE_PARAMETERS,
    FaultArrays,
    PointArrays,
    Requirements,
    copied,
)
from hazdur.calculator.ruptures.distances import SECTION_DISTANCES, dropped_rate, fault_contexts, point_contexts
from hazdur.calculator.ruptures.merging import classify
from hazdur.calculator.ruptures.occurrence import Occurrences
from hazdur.calculator.ruptures.surfaces import azimuth_of, normalised
from hazdur.models.prediction.floored import take
from hazdur.sums.occurrence import Occurrence

_CHUNK = 30_000  # contexts at a time: enough to hide Python's overhead, few enough to stay in cache


@dataclass(frozen=True)
class SiteArrays:
    """Sites with their columns under the engine's names, lon, lat and depth among them."""

    columns: Mapping[str, np.ndarray]

    def __len__(self) -> int:
        return len(self.columns["lon"])

    def __getitem__(self, index: Any) -> "SiteArrays":
        return SiteArrays(take(self.columns, index))

    @cached_property
    def positions(self) -> np.ndarray:
        return positions(self.columns["lon"], self.columns["lat"], self.columns["depth"])


@dataclass(frozen=True)
class Contexts:
    """Rupture-site contexts in order of `site`: annual rates, and what models read of them under the engine's names.

    `occurrence` is None for Poisson ruptures. For others, the rates are their mean numbers of events a year.
    """

    site: np.ndarray
    rate: np.ndarray
    values: Mapping[str, np.ndarray]
    sites: SiteArrays
    occurrence: Occurrence | None = None

    def __len__(self) -> int:
        return len(self.site)

    def components(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The context and the weight of each component of a mixture. Models with equal `weights` share these arrays."""
        key = weights.tobytes()
        if key not in self._components:
            self._components[key] = np.repeat(np.arange(len(self)), len(weights)), np.tile(weights, len(self))
        return self._components[key]

    @cached_property
    def _components(self) -> dict[bytes, tuple[np.ndarray, np.ndarray]]:
        return {}

    def column(self, name: str) -> Any:
        """A value of each context, be it of the rupture or of the site; one number if all sites share it."""
        if name in self.values:
            return self.values[name]
        by_site = self.sites.columns[name]
        return by_site[0] if np.all(by_site == by_site[0]) else by_site[self.site]


@dataclass(frozen=True)
class RuptureSet:
    """One source group's ruptures. With `merged`, each site's contexts are merged into cells, as in merging.py."""

    points: PointArrays
    faults: FaultArrays
    originals: np.ndarray  # see FaultTable
    requirements: Requirements
    minimum_distance: float = 0.0
    merged: bool = False
    exact_magnitudes: bool = False
    refinement: int = 0
    occurrences: Occurrences | None = None  # set if the ruptures are not Poisson; they are then never merged

    @property
    def most_contexts(self) -> int:
        """How many contexts one site can have."""
        nodes = self.points.nodes
        return int((nodes["end_rupture"] - nodes["first_rupture"]).sum()) + len(self.faults.ruptures)

    @cached_property
    def _ruptures(self) -> np.ndarray:
        """All the ruptures, in the order that contexts refer to: those of the points, then those of the faults."""
        return copied([self.points.ruptures, self.faults.ruptures])

    @cached_property
    def _parameters(self) -> dict[str, np.ndarray]:
        """Those that the models read, and the depth, each in one piece of memory and numbered likewise."""
        names = self.requirements.names & {*RUPTURE_PARAMETERS} | {"hypo_depth"}
        return {name: np.concatenate([self.points.ruptures[name], self.faults.ruptures[name]]) for name in names}

    @cached_property
    def _buffer(self) -> np.ndarray:
        return np.empty(self.most_contexts, CONTEXT)

    @cached_property
    def _by_section(self) -> np.ndarray:
        return np.zeros(len(self.faults.sections) + 1, SECTION_DISTANCES)

    @cached_property
    def _merger(self) -> merging.Merger:
        return merging.Merger(self._ruptures, self.requirements, self.refinement)

    def with_merging(self, exact_magnitudes: bool, refinement: int = 0) -> "RuptureSet":
        """The same set, merged at each site. `exact_magnitudes` serves GSIMs that take one magnitude a call.

        Each `refinement` halves the cells in every dimension. One of -1 doubles them in distance.
        """
        both = copied([self._ruptures])
        classify(both, self.requirements, exact_magnitudes, refinement)
        of_points, of_faults = np.split(both, [len(self.points.ruptures)])
        points = self.points._replace(ruptures=of_points)
        faults = self.faults._replace(ruptures=of_faults)
        classified = replace(self, points=points, faults=faults)
        return replace(classified, merged=True, exact_magnitudes=exact_magnitudes, refinement=refinement)

    def refined(self, refinement: int | None) -> "RuptureSet":
        """A merged set with other cells, or with none if `refinement` is None. A direct one stays as it is."""
        if not self.merged or refinement == self.refinement:
            return self
        if refinement is None:
            return replace(self, merged=False)
        return self.with_merging(self.exact_magnitudes, refinement)

    def near(self, sites: SiteArrays) -> "RuptureSet":
        """Without the ruptures that are out of reach of all of some sites."""
        directions = normalised(sites.positions)
        centre = directions.mean(0)
        spread = EARTH_RADIUS * np.linalg.norm(directions - centre, axis=1).max()
        nodes, ruptures, extents = self.points.nodes, self.faults.ruptures, self.faults.extents
        near_nodes = EARTH_RADIUS * np.linalg.norm(nodes["up"] - centre, axis=1) - spread <= nodes["reach"]
        anchors = np.ascontiguousarray(extents["anchor"])
        offsets = anchors / np.sqrt(np.einsum("rk,rk->r", anchors, anchors))[:, None] - centre
        gap = EARTH_RADIUS * np.sqrt(np.einsum("rk,rk->r", offsets, offsets)) - spread
        near = 0.9 * gap - extents["radius"] <= np.minimum(ruptures["max_distance"], ruptures["reach"])
        return replace(self) if near.all() and near_nodes.all() else self._only(near_nodes, near)

    def _only(self, nodes: np.ndarray, on_faults: np.ndarray) -> "RuptureSet":
        """With those of the nodes, and of the ruptures of faults, that two masks keep."""
        ruptures, extents = self.faults.ruptures.compress(on_faults), self.faults.extents.compress(on_faults)
        faults = self.faults._replace(ruptures=ruptures, extents=extents)
        points = self.points._replace(nodes=self.points.nodes.compress(nodes))
        return replace(self, points=points, faults=faults, originals=self.originals[on_faults])

    def by_occurrence(self, occurrences: Occurrences) -> list["RuptureSet"]:
        """The Poisson ruptures; and then, if there are any, those that follow other rules, at their mean rates."""
        nodes, on_faults = occurrences.split(self.points, self.faults)
        if not (nodes.any() or on_faults.any()):
            return [self]
        exact = self._only(nodes, on_faults)
        exact.faults.ruptures["rate"] = occurrences.mean_rates(exact.faults)
        exact = exact._only(np.full(nodes.sum(), True), exact.faults.ruptures["rate"] > 0)
        return [self._only(~nodes, ~on_faults), replace(exact, occurrences=occurrences)]

    def dropped_rates(self, sites: SiteArrays, reach: np.ndarray) -> np.ndarray:
        """At each site, the rate of fault ruptures that come within their `reach` while their epicentres do not."""
        if not len(reach):
            return np.zeros(len(sites))
        return np.array([dropped_rate(self.faults, reach, site, self._by_section) for site in sites.positions])

    def chunks(self, sites: SiteArrays, size: float = _CHUNK, sources: bool = False) -> Iterator[Contexts]:
        """The contexts of whole sites, about `size` at a time. `sources` adds the index of each one's "source"."""
        by_site: list[np.ndarray] = []
        total = 0
        for number, position in enumerate(sites.positions):
            at_site = self._buffer[: self._measure_from(position, self._buffer)]
            by_site.append(self._merger(at_site, sites.columns["depth"][number]) if self.merged else copied([at_site]))
            total += len(by_site[-1])
            if total >= size or number == len(sites) - 1:
                if total:
                    site = np.repeat(np.arange(number + 1 - len(by_site), number + 1), [len(rows) for rows in by_site])
                    yield self._to_contexts(by_site[0] if len(by_site) == 1 else copied(by_site), site, sites, sources)
                by_site, total = [], 0

    def contexts(self, sites: SiteArrays, sources: bool = False) -> Contexts | None:
        """All contexts of a few sites, or None if there are none."""
        return next(self.chunks(sites, np.inf, sources), None)

    def _measure_from(self, position: np.ndarray, out: np.ndarray) -> int:
        """Write the contexts of the site at `position` to `out`, and return how many there are."""
        count = 0
        distances = self.requirements.distances
        if len(self.points.nodes):
            count = point_contexts(self.points, position, distances, out, count)
        if len(self.faults.ruptures):
            offset = len(self.points.ruptures)
            count = fault_contexts(self.faults, position, distances, self._by_section, offset, out, count)
        return count

    def _to_contexts(self, rows: np.ndarray, site: np.ndarray, sites: SiteArrays, sources: bool) -> Contexts:
        names = self.requirements.names & OF_CONTEXTS
        rate = rows["rate"].copy()
        if self.merged:  # rounded, so that a cell of equal values has that very value
            values = {name: np.round(rows[name] / rate, 9) for name in names & {*merging.MEANS}}
            values["epsilon_spread"] = merging.epsilon_spread(rows)
        else:
            values = self._values(rows, site, sites, sources or self.occurrences is not None)
        if "rvolc" in names:  # the engine knows no volcanoes
            values["rvolc"] = np.zeros(len(rows))
        if self.minimum_distance:
            for name in names & {*DISTANCES}:
                values[name] = np.maximum(values[name], self.minimum_distance)
        if self.occurrences is None:
            return Contexts(site, rate, values, sites)
        places = np.concatenate([np.zeros(len(self.points.ruptures), int), self.faults.extents["place"]])
        occurrence = self.occurrences.of_contexts(site, values["source"], places[rows["rupture"]], rate)
        return Contexts(site, rate, values, sites, occurrence)

    def _values(self, rows: np.ndarray, site: np.ndarray, sites: SiteArrays, sources: bool) -> dict[str, np.ndarray]:
        names = self.requirements.names
        rupture = rows["rupture"].astype(np.intp)
        values = {name: self._parameters[name].take(rupture) for name in names & {*RUPTURE_PARAMETERS}}
        values |= {name: rows[name].copy() for name in names & set(CONTEXT.names or ()) - {"rate"}}
        if "rhypo" in names:
            below = self._parameters["hypo_depth"].take(rupture) - sites.columns["depth"].take(site)
            values["rhypo"] = np.sqrt(rows["repi"] ** 2 + below**2)
        if names & {*EPICENTRE, "azimuth"}:
            epicentre = self._epicentres(rows)
            values["hypo_lon"] = np.degrees(np.arctan2(epicentre[:, 1], epicentre[:, 0]))
            values["hypo_lat"] = np.degrees(np.arcsin(epicentre[:, 2]))
            towards = unit_vectors(sites.columns["lon"], sites.columns["lat"])[site]
            values["azimuth"] = (azimuth_of(towards, epicentre) - self._ruptures["strike"][rupture]) % 360
        fault = rupture - len(self.points.ruptures)
        if sources:
            on_fault = rows["node"] < 0
            values["source"] = np.empty(len(rows), np.int32)
            values["source"][on_fault] = self.faults.extents["source"][fault[on_fault]]
            values["source"][~on_fault] = self.points.nodes["source"][rows["node"][~on_fault]]
        if self.has_originals:
            # A worker loads the engine only if it must.
            from hazdur.calculator.ruptures.faults import measure_with_engine

            measure_with_engine(self.originals, fault, site, sites.columns, names, values)
        return values

    @cached_property
    def has_originals(self) -> bool:
        """Whether the engine must measure some distance."""
        return bool(np.not_equal(self.originals, None).any())  # type: ignore[call-overload]

    def _epicentres(self, rows: np.ndarray) -> np.ndarray:
        """The epicentre of each context as a direction, shape (contexts, 3).

        Those of point sources are rotated from longitude 0, latitude 0 to their nodes.
        """
        epicentre = self._ruptures["epicentre"][rows["rupture"]]
        on_node = rows["node"] >= 0
        nodes = self.points.nodes[rows["node"][on_node]]
        local = epicentre[on_node]
        epicentre[on_node] = local[:, :1] * nodes["up"] + local[:, 1:2] * nodes["east"] + local[:, 2:] * nodes["north"]
        return epicentre
