"""How near a suite is to its target in each measure."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from hazdur.records.names import is_duration
from hazdur.records.residuals.stations import shares
from hazdur.suites.target import Marginal, RegionTarget

# Beyond the Kolmogorov-Smirnov test, which few records hardly ever fail. These limits are this project's own.
LEAST_CODE_RATIO = 0.9  # of the suite's mean to a target of one value
FEW_STATIONS = 6  # of fewer, the mean and sigma are not judged
_MOST_BIAS = 0.5  # of the mean logarithm, in the target's sigmas
_SIGMA_RATIOS = (0.5, 1.6)
_LEAST_GAP = 0.15  # the share of the target beyond the longest or shortest record that is worth reporting


class Score(NamedTuple):
    """One measure of some records against its target. A `geomean` is exp(mean ln), and sigmas are of logarithms.

    `passes` is the verdict of the Kolmogorov-Smirnov test alone. `finding` says which way the suite is wrong by any
    of our tests, or is "". `above` and `below` are the shares of the target beyond the largest and smallest record.
    `mean_ratio` is the records' arithmetic mean over the target's geometric mean, which building codes limit.
    """

    stations: int
    ks_distance: float = np.nan
    critical: float = np.nan
    p_value: float = np.nan
    passes: bool = False
    geomean: float = np.nan
    target_geomean: float = np.nan
    sigma: float = np.nan
    target_sigma: float = np.nan
    mean_ratio: float = np.nan
    below: float = np.nan
    above: float = np.nan
    finding: str = ""


def score_table(
    part: RegionTarget, records: pd.DataFrame, stations: np.ndarray, weights: Mapping[str, float], significance: float
) -> pd.DataFrame:
    """A row for each measure of a part: its region, name and weight, and the fields of its Score."""
    rows = [
        {"region": part.region, "measure": name, "weight": weights[name]}
        | score(name, marginal, records[name].to_numpy(float), stations, significance)._asdict()
        for name, marginal in part.marginals.items()
    ]
    return pd.DataFrame(rows)


def score(name: str, marginal: Marginal, values: np.ndarray, stations: np.ndarray, significance: float) -> Score:
    """Score the values that are known. `stations` numbers them, and each station has the same weight."""
    order = np.argsort(values)[: np.isfinite(values).sum()]
    values, stations = values[order], stations[order]
    count = len(np.unique(stations))
    result = Score(count, target_geomean=np.exp(marginal.mean), target_sigma=marginal.sigma)
    if not count:
        return result
    weights = shares(stations) / count
    result = result._replace(mean_ratio=weights @ values / result.target_geomean)
    if (positive := values > 0).any():
        mean = np.average(np.log(values[positive]), weights=weights[positive])
        variance = np.average((np.log(values[positive]) - mean) ** 2, weights=weights[positive])
        result = result._replace(geomean=np.exp(mean), sigma=np.sqrt(variance * count / (count - 1 or np.nan)))
    if marginal.sigma == 0:
        passes = result.mean_ratio >= LEAST_CODE_RATIO
        return result._replace(passes=passes, finding="" if passes else "too weak")

    reached = np.cumsum(weights)
    chances = marginal.chance_below(values)
    just_below = np.where(values > 0, chances, 0)  # the target may give some probability to exactly 0
    too_small, too_large = (reached - chances).max(), (just_below - (reached - weights)).max()
    distance = max(too_small, too_large)
    p_value = float(stats.kstwo.sf(distance, count))
    result = result._replace(ks_distance=distance, critical=_critical(significance, count), p_value=p_value)
    result = result._replace(passes=p_value >= significance, below=just_below[0], above=1 - chances[-1])
    return result._replace(finding=_finding(name, result, too_small > too_large, significance))


def _finding(name: str, result: Score, leans_small: bool, significance: float) -> str:
    small, large = ("short", "long") if is_duration(name) else ("weak", "strong")
    found = []
    bias = np.log(result.geomean / result.target_geomean) / result.target_sigma
    if result.stations >= FEW_STATIONS and abs(bias) > _MOST_BIAS:
        found.append(f"too {small if bias < 0 else large}")
    elif not result.passes:
        found.append(f"too {small if leans_small else large}")
    spread = result.sigma / result.target_sigma
    if result.stations >= FEW_STATIONS and (spread < _SIGMA_RATIOS[0] or spread > _SIGMA_RATIOS[1]):
        found.append("too alike" if spread < 1 else "too scattered")
    for gap, word in ((result.above, large), (result.below, small)) if is_duration(name) else ():
        if is_gap(gap, result.stations, significance):
            found.append(f"no {word} record")
    return ", ".join(found)


def is_gap(share: float, count: int, significance: float) -> bool:
    """Whether `count` records from the target would seldom leave so large a share at one end of it empty."""
    return share >= _LEAST_GAP and (1 - share) ** count < significance


def residual(scores: pd.DataFrame) -> float:
    """Bradley's (2012) R: the weighted mean of the squared Kolmogorov-Smirnov distances."""
    tested = scores[scores["ks_distance"].notna() & (scores["weight"] > 0)]
    return float(np.average(tested["ks_distance"] ** 2, weights=tested["weight"])) if len(tested) else np.nan


@cache
def _critical(significance: float, count: int) -> float:
    return float(stats.kstwo.isf(significance, count))
