"""From D5-75 to any D5-X, by a ratio that has scatter of its own.

The authors fitted each X apart, so their distributions can cross: at a hard or distant site, a percentile of D5-70 can
exceed that of D5-75. No record can do that. Where it would happen, the median or the scatter is moved just enough to
stop it. The distribution stays power-normal, as hazard sums need it to, so a far tail can still cross.
`hazdur.models.prediction.order` mends that in predictions and draws.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hazdur.distributions.distribution import Array, Distribution
from hazdur.distributions.families import PowerNormal
from hazdur.models.model.significant import END_PERCENTAGES
from hazdur.models.prediction.coefficients import Row, Rows

_LEAST = 0.01  # far outside the data, the fitted ratio and the median of D5-75 (s) can turn negative
# The distributions are kept in order out to these normal scores. The narrow one applies where the wide one would move
# the published 16th or 84th percentile of ordinary scenarios: to D5-95, and to the upper tail of X under 75.
_WIDE, _NARROW = 3.0, 1.0


class _Line(NamedTuple):
    """At normal score z, the duration to the model's power is `middle` + z `sigma`."""

    middle: Array
    sigma: Array


def scaled(
    median_75: Array, sigma_75: Array, power: float, ratios: Rows, ratio_of: Callable[[Row], Array], end: float
) -> tuple[Array, Distribution]:
    """The median and the distribution of D5-X, where X is `end`.

    `sigma_75` is the standard deviation of D5-75 ** `power`. `ratios` has a row for each X, from which `ratio_of`
    gives the median of D5-X over D5-75.
    """
    median_75 = np.maximum(median_75, _LEAST)
    if end == 75:
        return median_75, PowerNormal.of(median_75, sigma_75, power)
    at_75 = _Line(median_75**power, sigma_75)

    def published(x: float) -> _Line:
        row = ratios[(x,)]
        return _times_ratio(at_75, power, np.maximum(ratio_of(row), _LEAST), row)

    line = _shorter(at_75, published, end) if end < 75 else _longer(at_75, published, end)
    median = line.middle ** (1 / power)
    return median, PowerNormal.of(median, line.sigma, power)


def _times_ratio(at_75: _Line, power: float, ratio: Array, row: Row) -> _Line:
    """The line of D5-X: that of D5-75 times a `ratio`, whose own scatter is carried over to first order."""
    factor = ratio**power
    from_duration = factor * at_75.sigma
    from_ratio = power * at_75.middle * factor / ratio * row["sigma_c"]
    variance = from_duration**2 + from_ratio**2 + 2 * row["rho_c"] * from_duration * from_ratio
    return _Line(factor * at_75.middle, np.sqrt(variance))


def _shorter(at_75: _Line, published: Callable[[float], _Line], end: float) -> _Line:
    """The line of D5-X for an X, `end`, under 75. Going down from 75, each line is kept under the one before."""
    line = at_75
    for x in (x for x in reversed(END_PERCENTAGES) if end <= x < 75):
        as_published = published(x)
        middle = np.minimum(as_published.middle, line.middle)
        fall = line.middle - middle
        # Lines that cross below zero do no harm, since both durations are 0 there.
        least = np.minimum(line.sigma - fall / _WIDE, line.sigma * middle / line.middle)
        line = _Line(middle, np.clip(as_published.sigma, least, line.sigma + fall / _NARROW))
    return line


def _longer(at_75: _Line, published: Callable[[float], _Line], end: float) -> _Line:
    """The line of D5-X for an X, `end`, above 75. Going up, each is kept above the one before and under that of 95."""
    as_published = published(95)
    rise = np.maximum(as_published.middle - at_75.middle, 0)
    slack = rise / _NARROW
    at_95 = _Line(at_75.middle + rise, np.clip(as_published.sigma, at_75.sigma - slack, at_75.sigma + slack))
    if end == 95:
        return at_95

    # The most that sigma may change for each unit of the middle. It must be enough to get from 75 to 95.
    steepest = np.maximum(1 / _WIDE, np.abs(at_95.sigma - at_75.sigma) / np.where(rise > 0, rise, np.inf))
    line = at_75
    for x in (x for x in END_PERCENTAGES if 75 < x <= end):
        as_published = published(x)
        middle = np.clip(as_published.middle, line.middle, at_95.middle)
        sigma = as_published.sigma
        for neighbour in (line, at_95):
            slack = steepest * np.abs(middle - neighbour.middle)
            sigma = np.clip(sigma, neighbour.sigma - slack, neighbour.sigma + slack)
        line = _Line(middle, sigma)
    return line
