"""Spectral shape: the moments of ln G, where G is the geometric mean of SA from 0.2 T to 3 T at steps of 0.01 s.

The GSIMs are evaluated at a few periods j, and their means and sigmas are interpolated in ln period onto the steps i,
with the weights W_ij. With n steps, and R for the correlation of ln SA between the steps,

    mean of ln G = sum over i and j of W_ij mu_j / n          variance of ln G = sigma' W' R W sigma / n^2

Its covariances with the amplitude and with the duration follow in the same way. demand.py uses them.
"""

import warnings
from functools import partial
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.calculator import foresight
from hazdur.calculator.calculator import Calculator
from hazdur.calculator.durations.correlations import correlation_for
from hazdur.calculator.job.describe import gsim_label
from hazdur.calculator.pairing import Pairing
from hazdur.design.spectrum_plan import amplitude_correlations, sa_names
from hazdur.models.correlation.spectral import LONGEST_PERIOD
from hazdur.plugin import imts
from hazdur.risk.demand import ShapePlan

_FIRST, _LAST, _STEP = 0.2, 3.0, 0.01  # times T, times T, and s
# Most GSIMs have coefficients at these periods in s, and logic trees state their weights at them.
_USUAL = np.array(
    [0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7.5, 10]
)
_BETWEEN = 0.04, 0.06, 0.12, 0.6, 1.2, 2.5, 6.0
_MOST_EXTRAPOLATED = 0.05  # of the steps
_BAND = 0.05  # of ln period; the steps in a band so narrow share their correlations


def steps(period: float) -> np.ndarray:
    """The periods in s over which G is the mean, for a structure's period.

    >>> steps(1.71)[[0, 1, -1]].round(2).tolist()
    [0.34, 0.35, 5.13]
    """
    first, last = (max(round(factor * period / _STEP), 1) for factor in (_FIRST, _LAST))
    return np.arange(first, last + 1) * _STEP


def check_amplitude(amplitude: str) -> None:
    """Refuse an amplitude that has no SaRatio, or whose SaRatio needs periods that have no published correlations."""
    if imts.family(amplitude) != "SA":
        raise HazdurError(f'SaRatio is defined at a period, so a shape slope needs "SA(T)" and not {amplitude}')
    if steps(imts.channel(amplitude))[-1] > LONGEST_PERIOD + _STEP / 2:
        raise HazdurError(
            f"the SaRatio of {amplitude} needs SA beyond {LONGEST_PERIOD:g} s, where no correlations are published; "
            f"a shape slope takes periods up to {LONGEST_PERIOD / _LAST:.2f} s"
        )


def plan_shape(
    calculator: Calculator, pairing: Pairing, duration: str, correlation: float | str | None, finely: bool
) -> tuple[ShapePlan, dict[str, Any]]:
    """The plan for the job's amplitude, and the attributes that describe it. `finely` doubles the periods."""
    [amplitude] = calculator.job.oq.imtls
    at_steps = np.round(steps(imts.channel(amplitude)), 2)
    periods, weighted = _periods(calculator, at_steps[0], at_steps[-1], finely)
    asked, periods = periods, _given_by_all(calculator, amplitude, periods, weighted, at_steps)
    if weighted and len(periods) < len(asked):
        calculator.weigh_periods(sa_names(periods))

    ln_steps = np.log(at_steps)
    onto_steps = make_interp_spline(np.log(periods), np.eye(len(periods)), k=1)(ln_steps)
    band = np.unique(np.floor(ln_steps / _BAND), return_inverse=True)[1]
    centres = np.round(np.exp(np.bincount(band, ln_steps) / np.bincount(band)), 4)
    weights = np.column_stack([np.bincount(band, column) for column in onto_steps.T]) / len(at_steps)

    table = correlation if isinstance(correlation, str) else None
    matrices, source = amplitude_correlations(calculator.job, centres, table)
    with_amplitude = matrices[amplitude][0, 1:] @ weights
    by_gsim: dict[int, np.ndarray] = {}
    for gsim in (branch.gsim for branches in pairing.by_region.values() for branch in branches):
        if id(gsim) not in by_gsim:
            names = amplitude, *sa_names(centres)
            r, *with_bands = (correlation_for(gsim, duration, name, correlation).value for name in names)
            by_gsim[id(gsim)] = (with_bands @ weights - r * with_amplitude) / np.sqrt(1 - r**2)
    with_duration = {
        region: [by_gsim[id(branch.gsim)] for branch in branches] for region, branches in pairing.by_region.items()
    }
    between = weights.T @ matrices[amplitude][1:, 1:] @ weights
    plan = ShapePlan(periods, weights.sum(0), between, with_amplitude, with_duration, weighted)
    return plan, {"spectrum_correlation_source": source, "shape_periods": periods}


def _periods(calculator: Calculator, first: float, last: float, finely: bool) -> tuple[np.ndarray, bool]:
    """The periods at which the GSIMs are evaluated, and whether the logic tree has weights of its own there."""
    usual = _USUAL[np.searchsorted(_USUAL, first, "right") - 1 : np.searchsorted(_USUAL, last) + 1]
    calculator.weigh_periods(sa_names(usual))
    if any(tree.period_factors is not None and (tree.period_factors != 1).any() for tree in calculator.trees):
        return usual, True
    periods = np.unique(np.clip([*_USUAL, *_BETWEEN], first, last))
    return np.union1d(periods, np.round(np.sqrt(periods[1:] * periods[:-1]), 3) if finely else []), False


def _given_by_all(
    calculator: Calculator, amplitude: str, periods: np.ndarray, weighted: bool, at_steps: np.ndarray
) -> np.ndarray:
    """The periods that every GSIM gives. One that lacks more than a few steps is refused before the sum starts."""
    kept = periods
    for region, gsims in calculator.gsims.items():
        for gsim in (gsim for gsim in gsims if gsim in calculator.weighted_gsims([region])):
            stated = gsim.weight.dic if weighted and hasattr(gsim, "weight") else {}
            needed = [name for name in sa_names(periods) if stated.get(name) != 0]
            gives = partial(foresight.gives, calculator.job, region, gsim, gsims)
            if not needed or gives(needed) or not gives([amplitude]):  # in the last case the trial tells nothing
                continue
            lacking = [imts.channel(name) for name in needed if not gives([name])]
            if not lacking or not calculator.job_ruptures.reaches_a_site(region):
                continue
            kept = np.setdiff1d(kept, lacking)
            listed = ", ".join(f"{period:g}" for period in lacking)
            fault = f"{gsim_label(gsim)} does not give SA at {listed} s, which the SaRatio of {amplitude} needs"
            beyond = np.mean((at_steps < kept[0]) | (at_steps > kept[-1])) if len(kept) > 1 else 1
            if beyond > _MOST_EXTRAPOLATED:
                fix = f"replace it in the region {region!r}, or give a capacity without a shape slope"
                raise HazdurError(f"{fault}; {fix}")
            message = f"{fault}, so each spectrum is carried on straight over {beyond:.0%} of its steps"
            warnings.warn(message, HazdurWarning, stacklevel=4)
    return kept
