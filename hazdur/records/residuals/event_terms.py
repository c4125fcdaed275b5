"""Residuals split into a bias, a term for each earthquake, and the rest: a one-way random-effects model."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

_LN_RATIOS = np.linspace(-16, 12, 57)  # of tau^2 / phi^2, searched before the best is refined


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
