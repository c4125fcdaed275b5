"""How well a suite matches its target: the weight and the tests of each measure, and in words the ways it fails."""

from collections.abc import Iterator, Mapping
from functools import cache
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from hazdur.base.errors import HazdurError, fold, unknown
from hazdur.records.horizontals import shares
from hazdur.records.names import is_duration, period_of, spelt
from hazdur.suites.request import ALL
from hazdur.suites.result import Suite
from hazdur.suites.target import Marginal, RegionTarget, Target

_USUAL = {"spectrum": 0.7, "duration": 0.3}  # as in gmhazard
# The Kolmogorov-Smirnov test has little power on a few records, so we add these limits of our own.
FEW_STATIONS = 6  # of fewer, the mean and sigma are not judged
_MOST_BIAS = 0.5  # of the mean logarithm, in the target's sigmas
_SIGMA_RATIOS = (0.5, 1.6)
_LEAST_GAP = 0.15  # the share of the target beyond the longest or shortest record that is worth reporting
_LEAST_CODE_RATIO = 0.9  # of the suite's mean spectrum to a spectrum without scatter, such as a building code's
_A_THIRD = 0.32  # or near enough to be called one
_FAULTS = ("bias", "spread", "empty_tails")


def measure_weights(target: Target, asked: Mapping[str, float] | None = None) -> dict[str, float]:
    """A weight for each measure; they sum to 1.

    `asked` may give the shares of "spectrum" and "duration", and for any one measure a weight against the 1 of the
    others in its group. If only one of the two shares is given, the other is the rest.
    """
    shares: dict[str, float] = {}
    relative = dict.fromkeys(target.measures, 1.0)
    for name, weight in (asked or {}).items():
        if not (isinstance(weight, Real) and 0 <= float(weight) < float("inf")):
            raise HazdurError(f"the weight of {name} is {weight}; give a number that is 0 or more")
        if fold(name) in _USUAL:
            shares[fold(name)] = weight
        elif spelt(name) in relative:
            relative[spelt(name)] = weight
        else:
            raise unknown("measure to weigh", name, [*_USUAL, *relative])
    if len(shares) == 1:
        [(group, share)] = shares.items()
        if share > 1:
            raise HazdurError(f"the weight of {group} is {share:g}; give its share of the whole, from 0 to 1")
        shares = dict.fromkeys(_USUAL, 1 - share) | shares

    weights: dict[str, float] = {}
    for group, names in (("duration", target.durations), ("spectrum", target.amplitudes)):
        together = sum(relative[name] for name in names) or 1.0
        weights |= {name: (shares or _USUAL)[group] * relative[name] / together for name in names}
    if not (total := sum(weights.values())):
        raise HazdurError("every measure of the target has a weight of 0; give one of them some weight")
    return {name: weight / total for name, weight in weights.items()}


class Score(NamedTuple):
    """The tests of one measure of some records.

    A `geomean` is exp(mean ln x), and sigmas are of ln x. `mean_ratio` is the records' arithmetic mean over the
    target's geometric mean, which building codes limit. `above` and `below` are the target's probabilities beyond the
    largest and the smallest record. `passes` is the outcome of the Kolmogorov-Smirnov test alone.

    The last three are the faults, and are empty if there is none: the `bias`, such as "too short"; the `spread`, such
    as "too alike"; and the `empty_tails`, "long" or "short", of the target in which there is no record.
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
    bias: str = ""
    spread: str = ""
    empty_tails: tuple[str, ...] = ()

    @property
    def finding(self) -> str:
        """All the faults in words, or "" if there is none."""
        return ", ".join(filter(None, [self.bias, self.spread, *(f"no {tail} record" for tail in self.empty_tails)]))


def scored_suite(
    target: Target,
    records: pd.DataFrame,
    weights: Mapping[str, float],
    significance: float,
    stations: np.ndarray | None = None,
) -> Suite:
    """Test some records as a whole, and by region if they have a column "region".

    Records with the same number in `stations` share the weight of one.
    """
    stations = np.arange(len(records)) if stations is None else stations
    groups = [(ALL, target.whole, np.ones(len(records), bool))]
    for regional in target.regions if "region" in records else ():
        in_region = (records["region"] == regional.region).to_numpy()
        if in_region.any() and not in_region.all():
            groups.append((regional.region, regional, in_region))

    rows, problems = [], []
    for region, regional, members in groups:
        scores = _scores(regional, records[members], stations[members], significance)
        if target.min_mean:
            scores |= {name: _against_min_mean(scores[name], target.min_mean) for name in target.amplitudes}
        for name, result in scores.items():
            numbers = {field: value for field, value in result._asdict().items() if field not in _FAULTS}
            rows.append(
                {"region": region, "measure": name, "weight": weights[name], **numbers, "finding": result.finding}
            )
        if region != ALL and not target.scaled_to_level:  # the user's spectrum is for the whole suite only
            scores = {name: scores[name] for name in target.durations}
        if target.min_mean:  # `of_min_mean` says where the mean is too low
            scores = {name: result for name, result in scores.items() if result.target_sigma > 0}
        problems += [words if region == ALL else f"{region}: {words}" for words in _problems(scores, records[members])]
    regions = _region_table(target, records, len(np.unique(stations)))
    return Suite(target, records, pd.DataFrame(rows), regions, problems, [], significance)


def _against_min_mean(result: Score, min_mean: float) -> Score:
    """For a target without scatter, the user's test of the mean in place of ours."""
    if result.target_sigma > 0 or not result.stations:
        return result
    passes = bool(result.geomean / result.target_geomean >= min_mean)
    return result._replace(passes=passes, bias="" if passes else "too weak")


def _scores(target: RegionTarget, records: pd.DataFrame, stations: np.ndarray, significance: float) -> dict[str, Score]:
    return {
        name: _score(name, marginal, records[name].to_numpy(float), stations, significance)
        for name, marginal in target.marginals.items()
    }


def _score(name: str, marginal: Marginal, values: np.ndarray, stations: np.ndarray, significance: float) -> Score:
    """Test the known values of one measure against its target, by the Kolmogorov-Smirnov distance

        D = max over x of |F_n(x) - F(x)|

    F is the target's cdf, and F_n is the empirical one, in which each of the n `stations` has the weight 1 / n. The
    test passes if n draws from F would give a larger D with a probability of at least `significance` (Bradley 2010).
    A target without scatter has no such test; the records' arithmetic mean must then reach 90% of it.
    """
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
        passes = result.mean_ratio >= _LEAST_CODE_RATIO
        return result._replace(passes=passes, bias="" if passes else "too weak")

    empirical = np.cumsum(weights)
    chances = marginal.chance_below(values)
    just_below = np.where(values > 0, chances, 0)  # the target may give some probability to exactly 0
    too_small, too_large = (empirical - chances).max(), (just_below - (empirical - weights)).max()
    distance = max(too_small, too_large)
    p_value = float(stats.kstwo.sf(distance, count))
    result = result._replace(ks_distance=distance, critical=_critical(significance, count), p_value=p_value)
    result = result._replace(passes=p_value >= significance, below=just_below[0], above=1 - chances[-1])
    return _with_faults(name, result, too_small > too_large, significance)


def _with_faults(name: str, result: Score, leans_small: bool, significance: float) -> Score:
    """Say which way the records are wrong, if they fail the Kolmogorov-Smirnov test or one of ours.

    Their mean of ln x must be within half a sigma of the target's, and their sigma from 0.5 to 1.6 times the target's.
    A tail of probability p is empty if n draws would seldom all miss it: p >= 0.15 and (1 - p)^n < `significance`.
    """
    small, large = ("short", "long") if is_duration(name) else ("weak", "strong")
    has_enough = result.stations >= FEW_STATIONS
    bias = np.log(result.geomean / result.target_geomean) / result.target_sigma
    if has_enough and abs(bias) > _MOST_BIAS:
        result = result._replace(bias=f"too {small if bias < 0 else large}")
    elif not result.passes:
        result = result._replace(bias=f"too {small if leans_small else large}")
    spread = result.sigma / result.target_sigma
    if has_enough and (spread < _SIGMA_RATIOS[0] or spread > _SIGMA_RATIOS[1]):
        result = result._replace(spread="too alike" if spread < 1 else "too scattered")
    tails = {large: result.above, small: result.below} if is_duration(name) else {}
    empty = [tail for tail, p in tails.items() if p >= _LEAST_GAP and (1 - p) ** result.stations < significance]
    return result._replace(empty_tails=tuple(empty))


@cache
def _critical(significance: float, count: int) -> float:
    return float(stats.kstwo.isf(significance, count))


def _problems(scores: Mapping[str, Score], records: pd.DataFrame) -> Iterator[str]:
    """A sentence for each duration that has a fault, and one for each set of periods that have the same faults."""
    by_finding: dict[str, dict[str, Score]] = {}
    for name, result in scores.items():
        if result.finding and is_duration(name):
            yield f"{name} of the suite: {result.finding}; {'; '.join(_duration_evidence(result, records[name]))}"
        elif result.finding:
            by_finding.setdefault(result.finding, {})[name] = result
    yield from map(_spectrum_problem, by_finding.values())


def _duration_evidence(result: Score, values: pd.Series) -> Iterator[str]:
    if result.bias:
        yield f"its geometric mean is {result.geomean:.3g} s against the target's {result.target_geomean:.3g} s"
    if result.spread:
        yield f"its sigma is {result.sigma:.2f} against {result.target_sigma:.2f}"
    tails = {
        "long": (result.above, "upper", "longer", values.max()),
        "short": (result.below, "lower", "shorter", values.min()),
    }
    for gap, end, beyond, last in (tails[tail] for tail in result.empty_tails):
        empty = f"the {end} third of the target is empty" if gap >= _A_THIRD else f"the {end} end is empty"
        yield f"{empty}: no record is {beyond} than {last:.3g} s, and {gap:.0%} of the target is"
    if not result.passes:
        yield f"it fails the Kolmogorov-Smirnov test (p = {result.p_value:.2g})"


def _spectrum_problem(scores: Mapping[str, Score]) -> str:
    periods = ", ".join(f"{period:g} s" if (period := period_of(name)) else name for name in scores)
    results = list(scores.values())
    if any(result.target_sigma == 0 for result in results):
        worst = min(result.mean_ratio for result in results)
        return (
            f"the mean spectrum is under {_LEAST_CODE_RATIO:.0%} of the target at {periods}, and falls to {worst:.0%}"
        )
    if results[0].bias:
        what, ratios = "geometric mean", [result.geomean / result.target_geomean for result in results]
    else:
        what, ratios = "sigma", [result.sigma / result.target_sigma for result in results]
    worst = ratios[np.abs(np.log(np.maximum(ratios, 1e-9))).argmax()]
    return f"the spectra are {results[0].finding} at {periods}; at worst their {what} is {worst:.2f} times the target's"


def _region_table(target: Target, records: pd.DataFrame, count: int) -> pd.DataFrame:
    rows = []
    for regional, wanted in zip(target.by_region, target.counts(count), strict=True):
        row = {"region": regional.region, "share": regional.share, "wanted": wanted}
        if "region" in records:
            row["records"] = (records["region"] == regional.region).sum()
        for name in target.durations:
            for percent in (16, 50, 84):
                row[f"{name} p{percent}"] = regional.marginals[name].quantile(percent / 100)
        rows.append(row)
    return pd.DataFrame(rows)
