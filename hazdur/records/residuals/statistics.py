"""The bias, scatter and event terms of many records' residuals, by channel. Every station has the same weight."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy import optimize

from hazdur.records.horizontals import numbered, shares

BAND = (0.05, 0.95)
_FEWEST_PAIRS = 10
# In the order of a summary's columns.
STATISTICS = {
    "count": "values compared",
    "bias": "mean of observed / estimate",
    "mean_score": "mean normal score; 0 for a perfect model",
    "score_std": "standard deviation of the normal scores; 1 for a perfect model",
    "coverage": "share inside the model's 5-95% band",
    "ks_distance": "Kolmogorov-Smirnov distance",
    "stations": "stations compared",
    "ln_mean": "mean of ln(observed / median)",
    "ln_std": "standard deviation of ln(observed / median)",
    "events": "earthquakes",
    "ln_bias": "mean of ln(observed / median), with event terms separated",
    "ln_bias_error": "standard error of ln_bias",
    "tau": "standard deviation of the event terms, in ln units",
    "phi": "standard deviation of the within-event residuals, in ln units",
    "score_tau": "standard deviation of the event terms of the normal scores",
    "score_phi": "standard deviation of the within-event normal scores",
}
_COUNTS = ("count", "stations", "events")
_LN_RATIOS = np.linspace(-16, 12, 57)  # of tau^2 / phi^2, searched before the best is refined


def with_statistics(result: xr.Dataset, stations: np.ndarray) -> xr.Dataset:
    """The result with its bias, scatter and calibration, and the correlation between channels."""
    columns = {str(name): _by_channel(result[name]) for name in result.data_vars if name != "equation"}
    weights = np.full(columns["observed"].shape, np.nan)
    rows = []
    for channel, seen in enumerate(np.isfinite(columns["observed"]).T):
        weights[seen, channel] = shares(stations[seen])
        values = {name: column[seen, channel] for name, column in columns.items()}
        rows.append(_statistics(values, weights[seen, channel]))
    result = result.assign(weight=(result.observed.dims, weights.reshape(result.observed.shape), {"units": "1"}))
    result = _with_rows(result, rows)
    if "frequency" in result.dims:
        matrix = pd.DataFrame(result.score.values).corr(min_periods=_FEWEST_PAIRS).to_numpy()
        result["correlation"] = (("frequency", "other_frequency"), matrix, {"long_name": "of the normal scores"})
        result.coords["other_frequency"] = result.frequency.values
    return result


def with_event_terms(result: xr.Dataset, stations: np.ndarray) -> xr.Dataset:
    """The result with the random-effects fit of its ln residuals, and of its normal scores.

    A station enters with the mean of its components. For a measure without a logarithm, the terms are in scores.
    """
    events = result["event"].values
    in_logs = "ln_residual" in result
    fitted = _by_channel(result.ln_residual if in_logs else result.score)
    terms, biases = np.full(fitted.shape, np.nan), np.full(fitted.shape[1], np.nan)
    rows = []
    for channel, scores in enumerate(_by_channel(result.score).T):
        seen = np.isfinite(fitted[:, channel]) & np.isfinite(scores) & (events != "")
        numbers = numbered(stations[seen].tolist())
        _, first, counts = np.unique(numbers, return_index=True, return_counts=True)
        fit = fit_event_terms(np.bincount(numbers, fitted[seen, channel]) / counts, events[seen][first])
        of_scores = fit_event_terms(np.bincount(numbers, scores[seen]) / counts, events[seen][first])
        terms[seen, channel], biases[channel] = fit.term[numbers], fit.bias
        row: dict[str, float] = {"events": fit.events}
        if in_logs:
            row |= {"ln_bias": fit.bias, "ln_bias_error": fit.bias_error, "tau": fit.tau, "phi": fit.phi}
        rows.append(row | {"score_tau": of_scores.tau, "score_phi": of_scores.phi})
    dims, shape = result.observed.dims, result.observed.shape
    units = {"units": "ln" if in_logs else "normal score"}
    result = result.assign(
        event_term=(dims, terms.reshape(shape), units),
        within_event=(dims, (fitted - biases - terms).reshape(shape), units),
    )
    return _with_rows(result, rows)


def _by_channel(values: xr.DataArray) -> np.ndarray:
    return values.values.reshape(values.sizes["record"], -1)


def _with_rows(result: xr.Dataset, rows: list[dict[str, float]]) -> xr.Dataset:
    """The result with a variable for each statistic, from a row of them for each channel."""
    dims = result.observed.dims[1:]
    for name, meaning in STATISTICS.items():
        if any(name in row for row in rows):
            values = np.array([row.get(name, np.nan) for row in rows], int if name in _COUNTS else float)
            result[name] = (dims, values if dims else values[0], {"long_name": meaning})
    return result


def _statistics(values: dict[str, np.ndarray], weight: np.ndarray) -> dict[str, float]:
    observed, estimate, probability = values["observed"], values["estimate"], values["probability"]
    row: dict[str, float] = {"count": len(observed), "stations": round(weight.sum())}
    if not len(observed):
        return row
    positive = estimate > 0
    row["bias"] = _mean_and_std(observed[positive] / estimate[positive], weight[positive])[0]
    row["mean_score"], row["score_std"] = _mean_and_std(values["score"], weight)
    if "ln_residual" in values:
        row["ln_mean"], row["ln_std"] = _mean_and_std(values["ln_residual"], weight)
    levels = np.concatenate([BAND, probability])
    at_most, under = share_below(probability, observed == 0, levels, weight)
    row["coverage"] = at_most[1] - under[0]
    row["ks_distance"] = max((at_most - levels).max(), (levels - under).max())
    return row


def _mean_and_std(values: np.ndarray, weight: np.ndarray) -> tuple[float, float]:
    if not len(values):
        return math.nan, math.nan
    mean = float(np.average(values, weights=weight))
    if len(values) == 1 or not math.isfinite(mean):
        return mean, math.nan
    return mean, math.sqrt(np.cov(values, aweights=weight))


def share_below(
    probability: np.ndarray, zero: np.ndarray, levels: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The weighted share of records whose `probability` is at most each level, and the share strictly under it.

    A model may give a duration of exactly 0 some probability p. A record of `zero` duration could then have any
    probability from 0 to p, so it is spread evenly over that range. For a perfect model the shares equal the levels.
    """
    order = np.argsort(probability)
    probability, zero, weight = probability[order], zero[order], weight[order] / weight.sum()
    chance_of_zero = np.maximum(probability[zero], 1e-12)
    passed = chance_of_zero.searchsorted(levels, "right")
    whole = np.append(0, np.cumsum(weight[zero]))[passed]
    density = np.append(np.cumsum((weight[zero] / chance_of_zero)[::-1])[::-1], 0)[passed]
    spread = whole + levels * density
    points, below = probability[~zero], np.append(0, np.cumsum(weight[~zero]))
    return below[points.searchsorted(levels, "right")] + spread, below[points.searchsorted(levels, "left")] + spread


@dataclass(frozen=True)
class EventTerms:
    """residual = bias + event term + within-event residual, whose standard deviations are tau and phi.

    `term` and `within` have a value for each residual. `bias_error` is the standard error of the bias.
    """

    events: int
    bias: float
    bias_error: float
    tau: float
    phi: float
    term: np.ndarray
    within: np.ndarray


def fit_event_terms(residuals: np.ndarray, events: np.ndarray) -> EventTerms:
    """Fit by restricted maximum likelihood. The fit is NaN without two earthquakes, one of them recorded twice.

    The model is r_ij = bias + eta_i + e_ij for record j of earthquake i, with variances tau^2 of eta and phi^2 of e.
    An earthquake with n records has the term eta = n tau^2 / (n tau^2 + phi^2) (its mean residual - bias).
    With as many records of each earthquake, that is the analysis of variance:

    >>> fit = fit_event_terms(np.array([1.0, 3, 5, 7, 9, 11]), np.array(list("aabbcc")))
    >>> print(f"{fit.bias:.3f} {fit.tau**2:.3f} {fit.phi**2:.3f}")
    6.000 15.000 2.000
    """
    _, event_of, counts = np.unique(events, return_inverse=True, return_counts=True)
    means = np.bincount(event_of, residuals) / counts
    scatter = float(np.sum((residuals - means[event_of]) ** 2))
    if len(counts) < 2 or scatter <= 1e-20:
        unknown = np.full(len(residuals), np.nan)
        return EventTerms(len(counts), math.nan, math.nan, math.nan, math.nan, unknown, unknown)

    def given(ratio: float) -> tuple[np.ndarray, float, float]:
        """Each earthquake's weight, the bias and phi^2, if tau^2 / phi^2 is `ratio`."""
        weights = counts / (1 + counts * ratio)
        bias = float(weights @ means / weights.sum())
        return weights, bias, float(scatter + weights @ (means - bias) ** 2) / (len(residuals) - 1)

    def deviance(ln_ratio: float) -> float:
        ratio = math.exp(ln_ratio)
        weights, _, variance = given(ratio)
        return (len(residuals) - 1) * math.log(variance) + np.log1p(counts * ratio).sum() + math.log(weights.sum())

    best = int(np.argmin([deviance(ln_ratio) for ln_ratio in _LN_RATIOS]))
    ratio = 0.0
    if best > 0:
        around = (_LN_RATIOS[best] - 0.5, _LN_RATIOS[best] + 0.5)
        ratio = math.exp(optimize.minimize_scalar(deviance, bounds=around, options={"xatol": 1e-8}).x)
    weights, bias, variance = given(ratio)
    term = (ratio * weights * (means - bias))[event_of]  # an earthquake with few records is drawn towards 0
    return EventTerms(
        events=len(counts),
        bias=bias,
        bias_error=math.sqrt(variance / weights.sum()),
        tau=math.sqrt(ratio * variance),
        phi=math.sqrt(variance),
        term=term,
        within=residuals - bias - term,
    )
