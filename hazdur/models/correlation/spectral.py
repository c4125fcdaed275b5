"""How the residuals of two amplitudes correlate, in active crust; and what is left of that once one is known."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hazdur.base.tables import read_table
from hazdur.distributions.scores import correlation_of
from hazdur.models.correlation.amplitude import CITATIONS, DEFAULT_TABLE

SHORTEST_PERIOD, LONGEST_PERIOD = 0.01, 10.0  # s
SOURCES = CITATIONS | {DEFAULT_TABLE: "Baker and Jayaram (2008), and Bradley (2011, 2012) for PGA and PGV"}
_MATRIX = Path(__file__).with_name("baker_bradley_2017_spectral.csv")
_PGA_WITH_PGV = 0.733  # Bradley (2012)
_LEAST_EIGENVALUE = 1e-8


class Amplitude(NamedTuple):
    """PGA, PGV, or SA at a period in s."""

    kind: str
    period: float = 0.0


class _Step(NamedTuple):
    """Up to the period `end` (s), a correlation passes from `before` to `after` around the period `middle`."""

    end: float
    before: float
    after: float
    middle: float
    steepness: float


_STEPS = {
    "PGA": (_Step(0.2, 1.0, 0.895, 0.06, 1.6), _Step(np.inf, 0.97, 0.25, 0.8, 0.8)),  # Bradley (2011)
    "PGV": (  # Bradley (2012)
        _Step(0.1, 0.73, 0.54, 0.045, 1.8),
        _Step(0.75, 0.54, 0.81, 0.28, 1.5),
        _Step(2.5, 0.80, 0.76, 1.1, 3.0),
        _Step(np.inf, 0.76, 0.70, 5.0, 3.2),
    ),
}


def amplitude_correlations(amplitudes: Sequence[Amplitude], table: str = DEFAULT_TABLE) -> np.ndarray:
    """The correlation matrix of the residuals of some amplitudes. `table` is a key of SOURCES.

    >>> amplitude_correlations([Amplitude("SA", 1), Amplitude("SA", 3), Amplitude("PGA")])[0].round(3)
    array([1.   , 0.609, 0.546])
    """
    if table == DEFAULT_TABLE:
        return np.array([[_of_models(first, second) for first in amplitudes] for second in amplitudes])
    tabulated, matrix = _empirical()
    # Rows and columns are interpolated with the same weights, which keeps the matrix positive definite.
    weights = np.array([_weights(amplitude, tabulated) for amplitude in amplitudes])
    return correlation_of(weights @ matrix @ weights.T)


def _of_models(first: Amplitude, second: Amplitude) -> float:
    if first == second:
        return 1.0
    shorter, longer = sorted([first, second], key=lambda amplitude: amplitude.period)
    if longer.kind != "SA":
        return _PGA_WITH_PGV
    if shorter.kind == "SA":
        return _baker_jayaram(shorter.period, longer.period)
    step = next(step for step in _STEPS[shorter.kind] if longer.period <= step.end)
    turn = np.tanh(step.steepness * np.log(longer.period / step.middle))
    return (step.before + step.after) / 2 - (step.before - step.after) / 2 * turn


def _baker_jayaram(shorter: float, longer: float) -> float:
    """Baker and Jayaram (2008), whose C1, C2 and C4 are `apart`, `stiff` and `across` here."""
    hinge = 0.109  # s
    apart = 1 - np.sin(0.366 * np.log(longer / max(shorter, hinge)))
    if shorter > hinge:
        return apart
    onset = 1 - 1 / (1 + np.exp(min(100 * longer - 5, 50)))
    stiff = 1 - 0.105 * onset * (longer - shorter) / (longer - 0.0099)
    if longer < hinge:
        return stiff
    across = apart + 0.5 * (np.sqrt(apart) - apart) * (1 + np.cos(np.pi * shorter / hinge))
    return min(stiff, across) if longer < 0.2 else across


@cache
def _empirical() -> tuple[list[Amplitude], np.ndarray]:
    table = read_table(_MATRIX, ["imt"])
    names = table.texts("imt")
    amplitudes = [Amplitude("SA", float(name[3:-1])) if name.startswith("SA") else Amplitude(name) for name in names]
    return amplitudes, np.array([table.numbers(name.lower()) for name in names])


def _weights(amplitude: Amplitude, tabulated: Sequence[Amplitude]) -> np.ndarray:
    """The weight of each tabulated amplitude, to interpolate `amplitude` from them linearly in ln(period)."""
    weights = np.array([listed == amplitude for listed in tabulated], float)
    if not weights.any():
        places = [place for place, listed in enumerate(tabulated) if listed.kind == "SA"]
        logs = np.log([tabulated[place].period for place in places])
        weights[places] = [np.interp(np.log(amplitude.period), logs, unit) for unit in np.eye(len(places))]
    return weights


def remaining_root(correlation: np.ndarray) -> tuple[np.ndarray, float]:
    """The correlation that remains among the other measures once the first is known.

    Returns a matrix R for which R R' is that correlation, and the largest change that was needed to make it valid.

    Correlations from several papers need not make a valid matrix. It is repaired here and not before, so that each
    measure keeps its published correlation with the first, and with that its own distribution.
    """
    with_first = correlation[0, 1:]
    covariance = correlation[1:, 1:] - np.outer(with_first, with_first)
    pinned = np.diag(covariance) < _LEAST_EIGENVALUE  # such a measure is the first itself
    covariance[pinned] = covariance[:, pinned] = 0
    covariance[pinned, pinned] = 1
    remaining = correlation_of(covariance)
    values, vectors = np.linalg.eigh(remaining)
    root = vectors * np.sqrt(np.maximum(values, _LEAST_EIGENVALUE))
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    return root, float(np.abs(root @ root.T - remaining).max())
