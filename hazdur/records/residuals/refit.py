"""An equation of Novikova and Trifunac (1994) fitted to other records, as in their chapter III."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.distributions.ratio import RatioResidual
from hazdur.models.model import COMPONENTS
from hazdur.models.novikova_trifunac_1994 import (
    BASIC,
    BASIN,
    EQUATIONS,
    FREQUENCIES,
    LAYOUT,
    NovikovaTrifunac1994,
    channel_estimate,
    column,
    regressor,
)
from hazdur.models.prediction.derived import derive
from hazdur.records.horizontals import Measures
from hazdur.records.residuals.comparison import in_record_order, observed_values, scenario_groups

_FEWEST_RECORDS = 30
_RECORDS_PER_COEFFICIENT = 5
_FEWEST_PROLONGED = 15  # a basin term that is positive for fewer records only chases outliers


class _Unfit(Exception):
    """Why the records do not settle a channel."""


def refit(measures: Measures, equation: str, **inputs: Any) -> pd.DataFrame:
    """Fit one equation's coefficients and its residual's a, b and c, channel by channel.

    A channel that the records cannot settle gets a warning and no row. The coefficients of a component with no records
    are left blank.

    Parameters:
        measures: as in `hazdur.residuals`.
        equation: one of those of `NovikovaTrifunac1994`, such as "3.4".
        inputs: the model's inputs, in the units of its `predict`, and `component`. Each is one value or one per record.
            NaN means not known for that record.

    Returns:
        A row for each channel. Saved with `to_csv(path, index=False)`, it is a table for
        `NovikovaTrifunac1994(coefficients=path)`.
    """
    model = NovikovaTrifunac1994(equation=str(equation))
    observed = observed_values(measures, "duration")
    inputs = in_record_order(observed, inputs)
    components = np.empty(len(observed), object)
    values = {name: np.empty(len(observed)) for name in model.needs}
    for rows, component, known in scenario_groups(model, inputs, len(observed)):
        model.require(known)
        derived = derive(known, model.needs)
        components[rows] = component
        for name in model.needs:
            values[name][rows] = derived[name]

    table, unfit, terms = [], [], EQUATIONS[str(model.equation)]
    for number, frequency in enumerate(FREQUENCIES, 1):
        if frequency in observed.frequency:
            durations = observed.sel(frequency=frequency).values
            rows = np.isfinite(durations)
            try:
                row = _fit_channel(durations[rows], components[rows], _of_rows(values, rows), terms)
                table.append({"equation": model.equation, "channel": number, "frequency": frequency, **row})
            except _Unfit as reason:
                unfit.append(f"{frequency:g} Hz: {reason}")
    if not table:
        why = unfit[len(unfit) // 2] if unfit else "none is at a channel's frequency"
        raise HazdurError(f"cannot refit {model.label} ({why}); add more varied records, or choose a simpler equation")
    if unfit:
        warnings.warn(f"not refitted, so the published rows stay in use: {'; '.join(unfit)}", HazdurWarning, 2)
    first = ["equation", "channel", "frequency", "n", "sigma_dur", "dur_av"]
    return pd.DataFrame(table, columns=list(dict.fromkeys([*first, *LAYOUT.columns, *LAYOUT.optional])))


def _of_rows(inputs: dict[str, np.ndarray], rows: np.ndarray) -> dict[str, np.ndarray]:
    return {name: values[rows] for name, values in inputs.items()}


def _fit_channel(
    durations: np.ndarray, components: np.ndarray, inputs: dict[str, np.ndarray], terms: Sequence[str]
) -> dict[str, float]:
    """One channel's row of the table, from each record's duration, component and inputs."""
    present = [component for component in COMPONENTS if component in components]
    design: dict[str, np.ndarray] = {}
    for term in terms:
        for component in present:
            name = column(term, component)
            design[name] = design.get(name, 0.0) + regressor(term, inputs) * (components == component)
    needed = max(_FEWEST_RECORDS, _RECORDS_PER_COEFFICIENT * len(design))
    if len(durations) < needed:
        raise _Unfit(f"{len(durations)} records, where {needed} are needed")

    row = dict.fromkeys(LAYOUT.columns[3:], 0.0)
    row |= {name: np.nan for term in terms for name in _columns([term]) if name not in design}
    row |= {f"{name}_se": value for name, value in row.items()}
    for name, (value, error) in _significant_fit(design, durations).items():
        row[name], row[f"{name}_se"] = value, error
    estimate = np.empty(len(durations))
    for component in present:
        rows = components == component
        estimate[rows] = channel_estimate(row, terms, component, _of_rows(inputs, rows))
    residual = fit_residual(durations / estimate)
    summary = {"n": len(estimate), "sigma_dur": np.sqrt(np.mean((durations - estimate) ** 2))}
    return row | summary | {"dur_av": durations.mean(), "a": residual.a, "b": residual.b, "c": residual.c}


def _columns(terms: Sequence[str]) -> list[str]:
    return [column(term, component) for term in terms for component in COMPONENTS]


def _significant_fit(design: dict[str, np.ndarray], durations: np.ndarray) -> dict[str, tuple[float, float]]:
    """Coefficients and standard errors, after dropping one at a time those smaller than their error."""
    names = list(design)
    while True:
        values, errors = _stepwise(names, np.column_stack([design[name] for name in names]), durations)
        weakness = np.where(np.isin(names, _columns(["a1"])), 0, errors / np.maximum(np.abs(values), 1e-30))
        if weakness.max() <= 1:
            if not np.isfinite(errors).all():
                raise _Unfit("the durations lie on the equation's floor of 1 s")
            return dict(zip(names, zip(values.tolist(), errors.tolist(), strict=True), strict=True))
        del names[int(weakness.argmax())]


def _stepwise(names: list[str], matrix: np.ndarray, durations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients and standard errors: the report's three linear fits, carried on to the least-squares minimum.

    The first fit ignores both floors. The second leaves out the records whose basic duration came out under 1 s.
    The third also gives no basin term to the records for which it came out negative. That suffices when few records
    lie on a floor, as in the report. When many do it stops far from the minimum, so a nonlinear fit follows.
    """
    basic, basin = np.isin(names, _columns(BASIC)), np.isin(names, _columns(BASIN))

    def above_floors(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return matrix[:, basic] @ values[basic] >= 1, matrix[:, basin] @ values[basin] >= 0

    def slopes(values: np.ndarray) -> np.ndarray:
        long_enough, prolonged = above_floors(values)
        return np.where(np.outer(~long_enough, basic) | np.outer(~prolonged, basin), 0, matrix)

    def misfit(values: np.ndarray) -> np.ndarray:
        return slopes(values) @ values + ~above_floors(values)[0] - durations

    undetermined = np.isinf(_unit_errors(matrix))
    if undetermined.any():
        raise _Unfit(f"the records do not vary enough to determine {', '.join(np.array(names)[undetermined])}")
    first = np.linalg.lstsq(matrix, durations, rcond=None)[0]
    kept = above_floors(first)[0]
    second = np.linalg.lstsq(matrix[kept], durations[kept], rcond=None)[0]
    kept = above_floors(second)[0]
    starts = [np.linalg.lstsq(slopes(second)[kept], durations[kept], rcond=None)[0]]
    if basin.any():  # a floored term has no slope to climb back by, so also start with it positive everywhere
        lift = durations.mean() / 3
        lifted = first - lift * np.isin(names, _columns(["a1"]))
        lifted[basin] += np.linalg.lstsq(matrix[:, basin], np.full(len(matrix), lift), rcond=None)[0]
        starts.append(lifted)
    scales = 1 / np.linalg.norm(matrix, axis=0)
    fits = [optimize.least_squares(misfit, start, slopes, x_scale=scales, ftol=1e-12, max_nfev=100) for start in starts]
    best = min(fits, key=lambda fit: fit.cost)
    errors = _unit_errors(best.jac) * np.sqrt(2 * best.cost / (len(matrix) - len(names)))
    errors[basin & (np.count_nonzero(best.jac, axis=0) < _FEWEST_PROLONGED)] = np.inf
    return best.x, errors


def _unit_errors(matrix: np.ndarray) -> np.ndarray:
    """Standard errors of least squares for unit scatter; infinite for the columns that the data do not determine."""
    sizes = np.linalg.norm(matrix, axis=0)
    sizes[sizes == 0] = 1
    _, singular, right = np.linalg.svd(matrix / sizes, full_matrices=False)
    sound = singular > 1e-9 * singular[0]
    errors = np.linalg.norm(right[sound].T / singular[sound], axis=1) / sizes
    return np.where((np.abs(right[~sound]) > 1e-6).any(axis=0), np.inf, errors)


def fit_residual(ratios: np.ndarray, weights: np.ndarray | None = None) -> RatioResidual:
    """The most likely a, b and c among those with a finite mean. `weights` say how much each ratio counts.

    The report tuned them by the Kolmogorov-Smirnov distance, which hardly feels the upper tail that hazard rests on.
    """

    def residual(logs: np.ndarray) -> RatioResidual:
        knee, lower_slope, upper_slope = np.exp(logs).tolist()
        return RatioResidual(knee ** (lower_slope + upper_slope), lower_slope - 1, lower_slope + upper_slope)

    def negative_log_likelihood(logs: np.ndarray) -> float:
        return -float(np.average(np.log(np.maximum(residual(logs).pdf(ratios), 1e-300)), weights=weights))

    bounds = np.log([(0.1, 10), (0.1, 50), (1.1, 50)])
    best = optimize.minimize(negative_log_likelihood, np.log([1, 2.5, 4.5]), method="L-BFGS-B", bounds=bounds)
    if np.isclose(best.x[:, None], bounds).any():
        raise _Unfit("observed / estimate does not follow the report's distribution for any reasonable a, b and c")
    return residual(best.x)
