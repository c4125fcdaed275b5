"""A structure's capacity, as it is given or as it is fitted to the table of an incremental dynamic analysis (IDA).

    ln C = ln median + duration_slope ln(D / reference) + shape_slope ln SaRatio + beta e

C is the SA(T) at which the limit state is passed, in g; D is D5-75 in s; e is standard normal. SaRatio is SA(T) over
the geometric mean of SA from 0.2 T to 3 T, at equal steps of 0.01 s.
"""

import re
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.base.names import percentages
from hazdur.base.tables import Table, read_table
from hazdur.base.text import PathLike
from hazdur.base.units import amplitude_units
from hazdur.risk.request import RiskRequest

# For each column of an IDA table: its unit, the values that can be meant, and what it holds.
_COLUMNS = {
    "sa_collapse_g": ("g", 1e-3, 30.0, "the SA at which the record passes the limit state, in g"),
    "d575_s": ("s", 0.05, 600.0, "the record's D5-75, in s"),
    "sa_ratio": ("", 0.05, 20.0, "the record's SaRatio, and not its logarithm"),
    "period_s": ("s", 0.01, 20.0, "the period of that SA, in s"),
}
_ALIASES = {"sa_collapse": "sa_collapse_g", "d575": "d575_s", "d5-75": "d575_s"} | dict.fromkeys(
    ("period", "t1", "t1_s"), "period_s"
)
_SUMMARY = re.compile(r"(total|sum|(geo\w* ?)?mean|median|average|avg|std\w*|min|max)[.:]?", re.IGNORECASE)
_FEWEST_RECORDS = 10
_LEAST_SPAN = {"d575_s": 2.0, "sa_ratio": 1.2}  # the largest value over the smallest
_MOST_CORRELATION = 0.95  # between ln D and ln SaRatio; it makes their slopes' errors 3.2 times as large
_MOST_LEVERAGE = 0.9  # at 1, a single record sets a slope
_PERIOD_TOLERANCE = 0.02
_STEEPEST_DURATION_SLOPE = -0.5  # ten times the duration would leave under a third of the capacity
_STEEPEST_SHAPE_SLOPE = 2.0
_MOST_SHARE_BEYOND = 0.1


class Fit(NamedTuple):
    """The records behind a fitted capacity, and how well it predicts each of them when fitted to the others.

    The errors are root mean squares of ln C. That without duration is of a second fit, which has no such term.
    """

    source: str
    capacities: np.ndarray
    durations: np.ndarray
    ratios: np.ndarray | None
    beta: float
    left_out_error: float
    left_out_error_without_duration: float


@dataclass(frozen=True)
class Capacity:
    """The terms of the equation above.

    Attributes:
        median: in g, at the reference duration and a SaRatio of 1. None if only the slopes are known.
        reference_duration: the D5-75 in s that "without duration" stands for.
        covariance: of the fit's ln median, duration_slope and shape_slope, in that order. None if they were given.
        reference_from_records: the reference duration is the geometric mean of the table's.
    """

    median: float | None
    duration_slope: float
    shape_slope: float
    beta: float
    reference_duration: float
    covariance: np.ndarray | None = field(default=None, compare=False, repr=False)
    fit: Fit | None = field(default=None, compare=False, repr=False)
    reference_from_records: bool = False

    @property
    def duration_range(self) -> tuple[float, float] | None:
        """The shortest and the longest D5-75 of the table, in s."""
        return (float(self.fit.durations.min()), float(self.fit.durations.max())) if self.fit else None

    @property
    def standard_errors(self) -> np.ndarray:
        """Of ln median, duration_slope and shape_slope. They are 0 for terms that were not fitted."""
        return np.zeros(3) if self.covariance is None else np.sqrt(np.diag(self.covariance))

    def label(self, result: xr.Dataset) -> xr.Dataset:
        """The result with this capacity and its fit among its variables."""
        variables: dict[str, Any] = {}

        def add(name: str, values: Any, units: str, meaning: str, *dims: str, **attrs: str) -> None:
            if values is not None:
                variables[name] = dims, values, {"units": units, "long_name": meaning, **attrs}

        units = amplitude_units(result.attrs["given"])
        origin = "geometric mean of the records" if self.reference_from_records else "given"
        add("median_capacity", self.median, units, "median capacity at the reference duration and a SaRatio of 1")
        add("duration_slope", self.duration_slope, "1", "slope of ln capacity on ln duration")
        add("shape_slope", self.shape_slope, "1", "slope of ln capacity on ln SaRatio")
        add("beta", self.beta, "1", "standard deviation of ln capacity, given duration and SaRatio")
        add("reference_duration", self.reference_duration, "s", "duration of the reference rate", origin=origin)
        if not self.fit:
            return result.assign(variables)
        fit = self.fit
        add("fit_covariance", self.covariance, "1", "covariance of the fitted terms", "term", "other_term")
        add("fitted_beta", fit.beta, "1", "standard deviation of the records' ln capacity about the fit")
        add("left_out_error", fit.left_out_error, "1", "root-mean-square error in ln capacity of each record left out")
        add("left_out_error_without_duration", fit.left_out_error_without_duration, "1", "that with no duration term")
        add("ida_capacity", fit.capacities, "g", "SA at which the record passes the limit", "record", source=fit.source)
        add("ida_duration", fit.durations, "s", "D5-75 of the record", "record")
        add("ida_sa_ratio", fit.ratios, "1", "SaRatio of the record", "record")
        terms = ["ln_median_capacity", "duration_slope", "shape_slope"]
        return result.assign(variables).assign_coords(term=terms, other_term=terms)

    @classmethod
    def of(cls, result: xr.Dataset) -> "Capacity":
        """The capacity that a result holds."""
        fit = None
        if "ida_capacity" in result:
            fit = Fit(
                result["ida_capacity"].attrs.get("source", "the table"),
                result["ida_capacity"].values,
                result["ida_duration"].values,
                result["ida_sa_ratio"].values if "ida_sa_ratio" in result else None,
                float(result["fitted_beta"]),
                float(result["left_out_error"]),
                float(result["left_out_error_without_duration"]),
            )
        return cls(
            float(result["median_capacity"]) if "median_capacity" in result else None,
            float(result["duration_slope"]),
            float(result["shape_slope"]),
            float(result["beta"]),
            float(result["reference_duration"]),
            result["fit_covariance"].values if fit else None,
            fit,
            result["reference_duration"].attrs.get("origin", "given") != "given",
        )


def asked_capacity(request: RiskRequest) -> Capacity:
    """The capacity that a request gives or fits, with a warning of whatever in it is doubtful."""
    if request.ida is None:
        given: Any = request.duration_slope, request.shape_slope or 0.0, request.beta, request.reference_duration
        capacity = Capacity(request.capacity, *given)
    else:
        if percentages(request.duration) != (5, 75):
            raise HazdurError(f"{request.ida}: its durations are D5-75, not {request.duration}; leave --duration out")
        capacity = fit_capacity(request.ida, request.reference_duration, _period(request))
        if request.beta is not None:
            capacity = replace(capacity, beta=request.beta)
    question(capacity)
    return capacity


def _period(request: RiskRequest) -> float:
    """That of the amplitude which goes with a table."""
    if spectral := re.fullmatch(r"\s*SA\s*\(\s*(\d+\.?\d*|\.\d+)\s*\)\s*", request.given, re.IGNORECASE):
        return float(spectral[1])
    raise HazdurError(
        f"{request.ida}: its capacities are of SA, but --given is {request.given[:40]!r}; "
        'give SA at the structure\'s period, such as "SA(1.71)"'
    )


def fit_capacity(path: PathLike, reference_duration: float | None = None, period: float | None = None) -> Capacity:
    """The least-squares fit to an IDA table, whose period is checked against `period` if it states one.

    The reference duration is by default the geometric mean of the records'. There the fit gives the median that one
    with no duration term would give, so the reference rate is that of an analysis that took these records as they are.
    """
    units = {name: unit for name, (unit, *_) in _COLUMNS.items()}
    table = read_table(path, [*_COLUMNS, "d595_s"], required=["sa_collapse_g"], units=units, aliases=_ALIASES)
    if "d575_s" not in table:
        raise HazdurError(f"{path}: has no column d575_s; add each record's D5-75, as no other duration will do")
    _refuse_summaries(table)
    columns = {name: _column(table, name) for name in _COLUMNS if name in table}
    if "period_s" in columns:
        _check_period(table, columns.pop("period_s"), period)
    _check_records(table, columns)
    capacities, durations, ratios = columns["sa_collapse_g"], columns["d575_s"], columns.get("sa_ratio")
    if ratios is None:
        table.warn_of_others([*_COLUMNS, "record"])
    reference = reference_duration or float(np.exp(np.log(durations).mean()))
    shape = [] if ratios is None else [np.log(ratios)]
    predictors = np.column_stack([np.ones(len(table)), np.log(durations / reference), *shape])
    _check_leverage(table, predictors)

    count = predictors.shape[1]
    terms, covariance = np.zeros(3), np.zeros((3, 3))
    terms[:count], residuals, left_out = _least_squares(predictors, np.log(capacities))
    *_, left_out_without = _least_squares(np.delete(predictors, 1, axis=1), np.log(capacities))
    beta = float(np.sqrt(residuals @ residuals / (len(table) - count)))
    covariance[:count, :count] = beta**2 * np.linalg.inv(predictors.T @ predictors)
    fit = Fit(Path(path).name, capacities, durations, ratios, beta, left_out, left_out_without)
    ln_median, duration_slope, shape_slope = terms.tolist()
    median = float(np.exp(ln_median))
    return Capacity(median, duration_slope, shape_slope, beta, reference, covariance, fit, reference_duration is None)


def _least_squares(predictors: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The terms, the residuals, and the root-mean-square error of each value when it is left out of the fit."""
    terms = np.linalg.lstsq(predictors, values, rcond=None)[0]
    residuals = values - predictors @ terms
    left_out = residuals / (1 - _leverages(predictors))
    return terms, residuals, float(np.sqrt(np.mean(left_out**2)))


def _leverages(predictors: np.ndarray) -> np.ndarray:
    return (np.linalg.qr(predictors)[0] ** 2).sum(axis=1)


def _refuse_summaries(table: Table) -> None:
    """A row of means or totals would otherwise be taken for a record."""
    for column, cells in table.cells.items():
        for index, cell in enumerate(cells):
            if _SUMMARY.fullmatch(cell):
                raise table.error(index, column, f"{cell!r} is no record; delete this row")


def _column(table: Table, name: str) -> np.ndarray:
    _, low, high, meaning = _COLUMNS[name]
    values = table.numbers(name)
    for index in np.flatnonzero((values < low) | (values > high)).tolist():
        raise table.error(index, name, f"{values[index]:g} is not between {low:g} and {high:g}; give {meaning}")
    return values


def _check_period(table: Table, periods: np.ndarray, given: float | None) -> None:
    for index in np.flatnonzero(periods != periods[0]).tolist():
        problem = f"{periods[index]:g} s differs from the first row's {periods[0]:g} s; give one structure's table"
        raise table.error(index, "period_s", problem)
    if given is not None and abs(given - periods[0]) > _PERIOD_TOLERANCE * periods[0]:
        _warn(
            f"{table.source}: its capacities are of SA({periods[0]:g}), but the hazard is of "
            f"SA({given:g}), so the rates are not this structure's; "
            f'give "SA({periods[0]:g})"'
        )


def _check_records(table: Table, columns: dict[str, np.ndarray]) -> None:
    """Refuse records that are too few, or too much alike, to give a slope."""
    different = len(np.unique(np.column_stack(list(columns.values())), axis=0))
    if different < _FEWEST_RECORDS:
        raise HazdurError(
            f"{table.source}: has {different} different record(s), which is too few to fit; "
            f"give at least {_FEWEST_RECORDS}, and better 30 or more"
        )
    if different < len(table):
        _warn(
            f"{table.source}: {len(table) - different} row(s) repeat another, which makes the fit's errors too small; "
            "give one row for each record"
        )
    if np.ptp(columns["sa_collapse_g"]) == 0:
        raise HazdurError(f"{table.source}: sa_collapse_g is the same in every row; give each record's own capacity")
    for name, span in _LEAST_SPAN.items():
        if name in columns and columns[name].max() < span * columns[name].min():
            raise HazdurError(
                f"{table.source}: {name} runs only from {columns[name].min():g} to {columns[name].max():g}, which is "
                f"too narrow to fit a slope; add records until it spans a factor of {span:g} or more"
            )
    if "sa_ratio" in columns:
        correlation = np.corrcoef(np.log(columns["d575_s"]), np.log(columns["sa_ratio"]))[0, 1]
        if abs(correlation) > _MOST_CORRELATION:
            raise HazdurError(
                f"{table.source}: d575_s and sa_ratio are collinear (their logarithms correlate at {correlation:.2f}), "
                "so their slopes cannot be told apart; add long and short records of the same spectral shape"
            )


def _check_leverage(table: Table, predictors: np.ndarray) -> None:
    for index in np.flatnonzero(_leverages(predictors) > _MOST_LEVERAGE).tolist():
        raise HazdurError(
            f"{table.source}, row {table.rows[index]}: this record alone would set a slope, as the others are too "
            "narrow in duration or SaRatio; check the row, or add records like it"
        )


def question(capacity: Capacity) -> None:
    """Warn of each term that is unlikely to be what was meant, or that the table does not bear out."""
    fit, slope, shape = capacity.fit, capacity.duration_slope, capacity.shape_slope
    whose, check = ("the fitted", f"check {fit.source}") if fit else ("the", "check its sign")
    if slope > 0:
        _warn(
            f"{whose} duration slope is positive ({slope:.3g}), so longer shaking would make the structure stronger; "
            f"it is negative for one that degrades, so {check}"
        )
    if shape < 0:
        _warn(
            f"{whose} shape slope is negative ({shape:.3g}), so a spectrum that peaks at the structure's period would "
            f"do more harm than a flat one; it is usually positive, so {check}"
        )
    if slope < _STEEPEST_DURATION_SLOPE or shape > _STEEPEST_SHAPE_SLOPE:
        _warn(
            f"{whose} slopes are very steep: twice the duration multiplies the capacity by {2**slope:.2g}, and twice "
            f"the SaRatio by {2**shape:.2g}; check that they are slopes of ln capacity on logarithms"
        )
    if not fit:
        return
    if capacity.beta < 0.99 * fit.beta:
        _warn(
            f"beta is given as {capacity.beta:g}, which replaces the larger {fit.beta:.3f} of the fit; to add "
            "modelling uncertainty, give the square root of the sum of both squares"
        )
    if abs(slope) < 2 * capacity.standard_errors[1]:
        _warn(
            f"{fit.source}: the duration slope, {slope:.3f} with a standard error of "
            f"{capacity.standard_errors[1]:.3f}, cannot be told from 0; add records, long and short"
        )
    if fit.ratios is None:
        _warn(
            f"{fit.source}: has no column sa_ratio, so spectral shape is left out, which can overstate the rate "
            "twofold and bias the duration slope; add that column"
        )
    if not fit.durations.min() <= capacity.reference_duration <= fit.durations.max():
        _warn(
            f"the reference duration of {capacity.reference_duration:g} s lies beyond {_range_words(fit)}, "
            "so the reference rate is extrapolated"
        )


def question_durations(capacity: Capacity, beyond_share: np.ndarray) -> None:
    """Warn of extrapolation, given each site's share of the rate that comes from durations outside `duration_range`."""
    shares = np.nan_to_num(beyond_share)
    if capacity.fit and (count := int((shares > _MOST_SHARE_BEYOND).sum())):
        where = f"at {count:,} of {shares.size:,} sites, up to " if shares.size > 1 else ""
        _warn(
            f"{where}{shares.max():.0%} of the rate comes from durations beyond {_range_words(capacity.fit)}, "
            "where the fit is extrapolated; add records of such durations"
        )


def _range_words(fit: Fit) -> str:
    return f"the {fit.durations.min():.3g} to {fit.durations.max():.3g} s of the records in {fit.source}"


def _warn(message: str) -> None:
    warnings.warn(message, HazdurWarning, stacklevel=3)
