"""How the engine's sources occur in time: their mean annual rates, and which of them are not Poisson.

A rupture's *mean rate* is its mean number of events a year: the sum of n P(n events in t years), over t. Ruptures are
weighted by it. Hazard curves follow the exact rules of sums/occurrence.py instead, wherever that would change a
rupture's probability by more than 0.1%.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hazdur.base.engine_types import EngineGroup, Source, SourceCode
from hazdur.base.errors import HazdurError
from hazdur.calculator.ruptures.arrays import FaultArrays, PointArrays
from hazdur.sums.occurrence import GROUP, SOURCE, Occurrence

_PLACES = 2**32  # a rupture's key is its source's number times this, plus its own number in the source
_AS_GOOD_AS_POISSON = 1e-3  # the largest relative error in any rupture's probability
_KNOWN_MODELS = ("PoissonTOM", "NegativeBinomialTOM")  # of occurrence in time


class Occurrences(NamedTuple):
    """How a job's ruptures occur in time, as plain arrays.

    `sources` has a row for each source and `groups` one for each group of dependent sources, as in `Occurrence`. A
    rupture that is not as good as Poisson has a row of `probabilities`, of 0, 1, 2 ... events in `time` years. It also
    has an entry in `weights`, and one in the ascending `keys` that `rupture_keys` makes.
    """

    sources: np.ndarray
    groups: np.ndarray
    keys: np.ndarray
    probabilities: np.ndarray
    weights: np.ndarray
    time: float

    def _rows(self, source: np.ndarray, place: np.ndarray) -> np.ndarray:
        """Each rupture's row of `probabilities`, or -1, from the index of its source and its `place` in that source."""
        keys = rupture_keys(source, place)
        row = np.searchsorted(self.keys, keys)
        return np.where(np.append(self.keys, -1)[row] == keys, row, -1)

    def _is_exact(self, source: np.ndarray) -> np.ndarray:
        """Whether all ruptures of each numbered source need the exact rules."""
        return (self.sources["group"][source] >= 0) | (self.sources["dispersion"][source] > 0)

    def _share(self, source: np.ndarray, row: np.ndarray) -> np.ndarray:
        """Each rupture's mean number of events, over what that would be if it stood alone."""
        sources = self.sources[source]
        share = sources["weight"] * np.append(self.weights, 1.0)[row]
        grouped = sources["group"] >= 0
        groups = self.groups[sources["group"][grouped]]
        share[grouped] *= groups["probability"] * np.nan_to_num(groups["cluster_rate"] * self.time, nan=1.0)
        return share

    def _is_certain(self, source: np.ndarray) -> np.ndarray:
        """Whether each source's ruptures all happen once whenever their cluster does, whatever their own rates."""
        in_plain_cluster = ~np.isnan(self.groups["cluster_rate"]) & ~self.groups["exclusive_ruptures"]
        return np.append(in_plain_cluster, False)[self.sources["group"][source]]

    def exact_sources(self) -> set[int]:
        """The numbers of the sources of which any rupture needs the exact rules."""
        whole = np.flatnonzero(self._is_exact(np.arange(len(self.sources))))
        return {*whole.tolist(), *(self.keys // _PLACES).tolist()}

    def split(self, points: PointArrays, faults: FaultArrays) -> tuple[np.ndarray, np.ndarray]:
        """Which nodes, and which ruptures of faults, need the exact rules."""
        source, place = faults.extents["source"], faults.extents["place"]
        return self._is_exact(points.nodes["source"]), self._is_exact(source) | (self._rows(source, place) >= 0)

    def mean_rates(self, faults: FaultArrays) -> np.ndarray:
        """The mean number of events a year of each rupture, with its group taken into account."""
        source = faults.extents["source"]
        alone = np.where(self._is_certain(source), 1 / self.time, faults.ruptures["rate"])
        return alone * self._share(source, self._rows(source, faults.extents["place"]))

    def of_contexts(self, site: np.ndarray, source: np.ndarray, place: np.ndarray, mean_rate: np.ndarray) -> Occurrence:
        """How the ruptures of some contexts occur. Each argument has the shape (contexts,).

        They are the indices of the site, of the source and of the rupture within it, and the rate that `mean_rates`
        gives.
        """
        row = self._rows(source, place)
        probabilities = np.vstack([self.probabilities, np.full(self.probabilities.shape[1], np.nan)])[row]
        probabilities[self._is_certain(source)] = np.arange(probabilities.shape[1]) == 1
        rate, weight = mean_rate / self._share(source, row), np.append(self.weights, 1.0)[row]
        return Occurrence(site, source, rate, probabilities, weight, self.sources, self.groups, self.time)


def rupture_keys(source: np.ndarray | int, place: np.ndarray) -> np.ndarray:
    """One number for each rupture of a job, from those of its source and of its place there."""
    return np.asarray(source, np.int64) * _PLACES + place


def mean_count(probabilities: Any) -> Any:
    """The mean number of events, from the probabilities of 0, 1, 2 ... events along the last axis."""
    probabilities = np.asarray(probabilities, float)
    return probabilities @ np.arange(probabilities.shape[-1])


def rupture_rate(rupture: Any, time: float) -> float:
    """The annual rate of one of the engine's ruptures, whose probabilities, if it has any, are for `time` years."""
    if hasattr(rupture, "probs_occur"):
        return float(mean_count(rupture.probs_occur)) / time
    return float(rupture.occurrence_rate)


def has_rates(source: Source) -> bool:
    """Whether a source's ruptures have rates, and not probabilities."""
    if source.code == SourceCode.MULTI_FAULT:
        return source.infer_occur_rates
    return source.code != SourceCode.NON_PARAMETRIC


def with_added_rate(rate: float, source: Source, number: int) -> float:
    """The rate of a source's numbered rupture, with any that the job's delta_rates_file adds."""
    total = rate + source.added_rates[number] if hasattr(source, "added_rates") else rate
    if total < 0:
        raise HazdurError(
            f"delta_rates_file takes the rate of rupture {number} of source {source.source_id!r} from {rate:.3g} "
            f"to {total:.3g}; raise its delta"
        )
    return total


def multi_fault_rates(source: Source, time: float) -> np.ndarray:
    """The annual rates of a multi-fault source's ruptures, whose probabilities are for `time` years."""
    if source.infer_occur_rates:
        return -np.log(source.probs_occur[:, 0]) / time
    return mean_count(source.probs_occur) / time


def _departs(probabilities: np.ndarray) -> np.ndarray:
    """Whether each row of probabilities of 0, 1, 2 ... events is far from Poisson's with the same mean."""
    happens = 1 - probabilities[:, 0]
    return np.abs(happens + np.expm1(-mean_count(probabilities))) > _AS_GOOD_AS_POISSON * happens + 1e-15


def _time_model(source: Source) -> str:
    if source.code in (SourceCode.NON_PARAMETRIC, SourceCode.MULTI_FAULT):
        return "PoissonTOM"
    return type(source.temporal_occurrence_model).__name__


def _dispersion(source: Source) -> float:
    return float(source.temporal_occurrence_model.alpha) if _time_model(source) == "NegativeBinomialTOM" else 0.0


def _probabilities(source: Source) -> np.ndarray:
    """The probabilities of 0, 1, 2 ... events, shape (ruptures, counts), for a source that has no rates."""
    if source.code == SourceCode.MULTI_FAULT:
        return np.asarray(source.probs_occur, float)
    return _stacked([np.array([[probability for probability, _ in pmf.data]]) for _, pmf in source.data])


def _stacked(tables: Sequence[np.ndarray]) -> np.ndarray:
    """Tables of probabilities, one under another, with zeros for the counts that some of them lack."""
    width = max([2, *(table.shape[1] for table in tables)])
    return np.concatenate([np.empty((0, width)), *(np.pad(t, ((0, 0), (0, width - t.shape[1]))) for t in tables)])


def _group_row(group: Any) -> tuple[bool, bool, float, float]:
    """A group's row of GROUP. As in the engine, exclusive ruptures make its sources independent, whatever it says."""
    exclusive_ruptures = group.rup_interdep == "mutex"
    exclusive_sources = group.src_interdep == "mutex" and not exclusive_ruptures
    probability = float(group.grp_probability or 1) if exclusive_sources or exclusive_ruptures else 1.0
    rate = float(group.temporal_occurrence_model.occurrence_rate) if group.cluster else np.nan
    return exclusive_sources, exclusive_ruptures, probability, rate


def occurrences_of(source_groups: Iterable[EngineGroup], time: float) -> Occurrences:
    """How the ruptures of the engine's source groups occur in `time` years.

    The `id` of the sources must number them from 0. Each source gets the attribute `in_group`, which is true if it
    depends on the others of its group.
    """
    sources: dict[int, tuple[int, float, float]] = {}
    groups: list[tuple[bool, bool, float, float]] = []
    keys, tables, weights = [np.empty(0, np.int64)], [], [np.empty(0)]
    for group in source_groups:
        exclusive_sources = exclusive_ruptures = False
        if group.atomic:
            groups.append(_group_row(group))
            exclusive_sources, exclusive_ruptures, *_ = groups[-1]
        for source in group:
            source.in_group = bool(group.atomic)
            weight = source.mutex_weight if exclusive_sources else 1.0
            sources[source.id] = len(groups) - 1 if group.atomic else -1, weight, _dispersion(source)
            if has_rates(source):
                continue
            table = _probabilities(source)
            places = np.flatnonzero(_departs(table) | group.atomic)
            keys.append(rupture_keys(source.id, places))
            tables.append(table[places])
            weights.append(np.array([r.weight for r, _ in source.data]) if exclusive_ruptures else np.ones(len(places)))
    order = np.argsort(np.concatenate(keys))
    return Occurrences(
        np.array([sources[number] for number in range(len(sources))], SOURCE),
        np.array(groups, GROUP),
        np.concatenate(keys)[order],
        _stacked(tables)[order],
        np.concatenate(weights)[order],
        time,
    )


def not_poisson(sources: Sequence[Source], occurrences: Occurrences) -> list[str]:
    """The identifiers of the `sources` whose hazard is not that of their mean rates."""
    numbers = occurrences.exact_sources()
    return list(dict.fromkeys(s.source_id for s in sources if s.id in numbers or _time_model(s) not in _KNOWN_MODELS))


def unknown_in_time(source_groups: Iterable[EngineGroup]) -> str | None:
    """Words for a source whose occurrence in time the exact rules do not cover, if there is one."""
    for source in (source for group in source_groups if not group.cluster for source in group):
        if _time_model(source) not in _KNOWN_MODELS:
            return f"source {source.source_id!r} occurs by {_time_model(source)}"
    return None
