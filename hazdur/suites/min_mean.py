"""Raising a suite until its mean spectrum is at least a share m of the user's, as building codes ask.

Each record has been scaled by f_i to fit that spectrum, S. The geometric mean of the n records meets it if

    sum over i of ln(f_i SA_ij) / n >= ln(m S_j)    at each period j

The arithmetic mean is never less, so it meets it too. All f_i are raised by the least common factor that does this.
A record stops at the largest scale, and the others make up for it. No record is lowered from its fit.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import optimize

from hazdur.records.names import period_of
from hazdur.suites.request import Range
from hazdur.suites.result import Finding, Severity
from hazdur.suites.target import Target

_MARGIN = 1e-4  # in ln units, so that the mean still meets the spectrum when the suite's files are rounded
_LARGEST_RISE = 20.0  # in ln units; it takes every record to the largest scale


def shortfall(records: pd.DataFrame, target: Target) -> float:
    """The factor that the records' geometric mean lacks at its worst period. It is 1 or less if it lacks nothing."""
    return target.min_mean / _geometric_ratios(records, target).min() if target.min_mean else 1.0


def _geometric_ratios(records: pd.DataFrame, target: Target) -> pd.Series:
    """The geometric mean over the spectrum, at each period that is known of every record."""
    wanted = pd.Series({name: target.whole.marginals[name].mean for name in target.amplitudes})
    return np.exp(np.log(records[target.amplitudes].astype(float)).mean(skipna=False) - wanted).dropna()


def raised(records: pd.DataFrame, target: Target, allowed: Range) -> pd.DataFrame:
    """The scaled records, with their scales raised as far as is needed or `allowed`."""
    if not target.min_mean:
        return records
    fitted, lacking = records["scale"].to_numpy(), np.log(shortfall(records, target)) + _MARGIN

    def scales_at(log_factor: float) -> np.ndarray:  # a kept record may be beyond the largest scale already
        return np.clip(fitted * np.exp(log_factor), allowed[0], np.maximum(fitted, allowed[1]))

    def excess(log_factor: float) -> float:
        return float(np.log(scales_at(log_factor) / fitted).mean() - lacking)

    if not excess(0) < 0:
        scales = scales_at(0)
    elif excess(_LARGEST_RISE) < 0:
        scales = scales_at(_LARGEST_RISE)
    else:
        scales = scales_at(optimize.brentq(excess, 0, _LARGEST_RISE))
    amplitudes = [name for name in dict.fromkeys([target.given, *target.amplitudes]) if name in records]
    factors = scales / fitted
    return records.assign(scale=scales, **{name: records[name] * factors for name in amplitudes})


def of_min_mean(records: pd.DataFrame, target: Target, max_scale: float | None = None) -> Iterator[Finding]:
    """Where the mean misses the share, and why. `max_scale` is the limit within which the records were `raised`."""
    if not target.min_mean:
        return
    ratios, share = _geometric_ratios(records, target), f"{100 * target.min_mean:g}%"
    if len(ratios) < len(target.amplitudes):
        unknown = f"{len(target.amplitudes) - len(ratios)} of its periods, where a record has no value"
        severity = Severity.PROBLEM if max_scale is None else Severity.UNCHECKED
        yield severity, f"whether the mean is {share} of your spectrum is not known at {unknown}"
    if (lacking := shortfall(records, target)) > 1:
        worst = str(ratios.idxmin())
        arithmetic = records[worst].mean() / np.exp(target.whole.marginals[worst].mean)
        miss = f"the geometric mean is under {share} of your spectrum at {(ratios < target.min_mean).sum()} of "
        miss += f"{len(ratios)} periods: at {period_of(worst):g} s it is {ratios[worst]:.1%}"
        miss += f", and the arithmetic mean {arithmetic:.1%}"
        remedy = f"raise the scales {np.ceil(100 * lacking) / 100:.3g} times"
        if max_scale is not None:
            remedy = f"every record is at the largest scale, {max_scale:g}, so raise --max-scale to "
            remedy += f"{np.ceil(10 * max_scale * lacking) / 10:g}, or add stronger records"
        yield Severity.PROBLEM, f"{miss}; {remedy}"
