"""How the engine's sources occur in time: their mean annual rates, and what departs from Poisson.

A rupture's *mean rate* is its mean number of events a year. Ruptures are weighted by it. Hazard curves follow the
exact rules instead, wherever that would change a rupture's probability by more than 0.1%.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from hazdur.base.engine_types import EngineGroup, Source, SourceCode
from hazdur.base.errors import HazdurError
from hazdur.calculator.ruptures.exact_set import Occurrences, rupture_keys
from hazdur.sums.occurrence import GROUP, SOURCE

_AS_GOOD_AS_POISSON = 1e-3  # the largest relative error in any rupture's probability
_KNOWN_MODELS = ("PoissonTOM", "NegativeBinomialTOM")  # of occurrence in time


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
