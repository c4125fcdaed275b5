"""Annual rates for ruptures that are not Poisson.

The equivalent rate is the mean number of occurrences a year. With it every mean rate of exceedance is exact, and only
its conversion to a probability is Poisson's, which matters less the rarer the exceedance.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from hazdur.base.errors import HazdurError

_AS_GOOD_AS_POISSON = 1e-3  # the largest relative error in any rupture's probability


def mean_count(probabilities: Any) -> Any:
    """From the probabilities of 0, 1, 2 ... occurrences along the last axis."""
    probabilities = np.asarray(probabilities, float)
    return probabilities @ np.arange(probabilities.shape[-1])


def rupture_rate(rupture: Any, time: float) -> float:
    """The annual rate of one of the engine's ruptures, whose probabilities, if it has any, are for `time` years."""
    if hasattr(rupture, "probs_occur"):
        return float(mean_count(rupture.probs_occur)) / time
    return float(rupture.occurrence_rate)


def has_rates(source: Any) -> bool:
    """Whether a source's ruptures have rates, and not probabilities."""
    return source.infer_occur_rates if source.code == b"F" else source.code != b"N"


def with_added_rate(rate: float, source: Any, number: int) -> float:
    """The rate of a source's numbered rupture, with any that the job's delta_rates_file adds."""
    total = rate + source.added_rates[number] if hasattr(source, "added_rates") else rate
    if total < 0:
        raise HazdurError(
            f"delta_rates_file takes the rate of rupture {number} of source {source.source_id!r} from {rate:.3g} "
            f"to {total:.3g}; raise its delta"
        )
    return total


def multi_fault_rates(source: Any, time: float) -> np.ndarray:
    """The annual rates of a multi-fault source's ruptures, whose probabilities are for `time` years."""
    if source.infer_occur_rates:
        return -np.log(source.probs_occur[:, 0]) / time
    return mean_count(source.probs_occur) / time


def _departs(probabilities: Any) -> bool:
    count = mean_count(probabilities)
    happens = 1 - np.asarray(probabilities, float)[..., 0]
    return bool(np.any(np.abs(happens + np.expm1(-count)) > _AS_GOOD_AS_POISSON * happens + 1e-15))


def is_poisson(source: Any) -> bool:
    """Whether a source's equivalent rates give its probabilities, to 0.1%."""
    if source.code == b"F":
        return source.infer_occur_rates or not _departs(source.probs_occur)
    if source.code == b"N":
        return not any(_departs([probability for probability, _ in pmf.data]) for _, pmf in source.data)
    return type(source.temporal_occurrence_model).__name__ == "PoissonTOM"


def not_poisson(sources: Iterable[Any]) -> list[str]:
    """The identifiers of the sources for which equivalent rates are an approximation."""
    return list(dict.fromkeys(source.source_id for source in sources if not is_poisson(source)))
