"""Sums of rate times probability of exceedance, for any model."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from hazdur.distributions.composite import cut_off
from hazdur.distributions.distribution import Distribution
from hazdur.distributions.transformed import TransformedNormal
from hazdur.models.prediction.floored import FlooredModel
from hazdur.models.prediction.inputs import Values
from hazdur.models.prediction.interface import Channel
from hazdur.sums import normal
from hazdur.sums.exceedance_table import table_for
from hazdur.sums.ground_motions import GroundMotions
from hazdur.sums.occurrence import Occurrence, in_proportion
from hazdur.sums.ranges import RangeTally

_DIRECT_BLOCK = 2048
_WORTH_BINNING = 100  # terms per row


def add_exceedances(
    distribution: Distribution, row: np.ndarray, weight: np.ndarray, levels: np.ndarray, cut: float, out: np.ndarray
) -> None:
    """For each term of `distribution`, add its weight times its probability of exceeding each level to out[row].

    `row` and `weight` have the shape (terms,), and `out` has the shape (rows, levels).
    """
    parameters = distribution.columns(len(row))
    if isinstance(distribution, TransformedNormal):
        mu, sigma = parameters
        curves = np.zeros(out.shape)
        normal.add_curves(row, weight, mu, sigma, distribution.transform(levels), cut, curves)
        out += curves
    elif len(parameters) == 1:
        table = table_for(distribution, levels, cut)
        add = table.add_binned if len(row) >= _WORTH_BINNING * len(out) else table.add_rows
        add(row, weight, parameters[0], out)
    else:
        for start in range(0, len(row), _DIRECT_BLOCK):
            block = slice(start, start + _DIRECT_BLOCK)
            part = distribution.at(*(column[block, None] for column in parameters))
            np.add.at(out, row[block], cut_off(part, cut).sf(levels) * weight[block, None])


def add_rates(
    motion: GroundMotions, site: np.ndarray, rate: np.ndarray, levels: np.ndarray, cut: float, out: np.ndarray
) -> None:
    """Add the rates of exceedance of pairs, in order of `site`, to out (sites, 2, measures, levels).

    The second axis keeps the terms inside the model's data apart from those outside it. `out` must be contiguous.
    """
    site = site[motion.pair]
    first, end = site[0], site[-1] + 1
    row = 2 * (site - first) + (0 if motion.outside is None else motion.outside)
    weight = rate[motion.pair] * motion.weight
    rows = out[first:end].reshape(-1, *levels.shape)
    for m, distribution in motion.distributions.items():
        add_exceedances(distribution, row, weight, levels[m], cut, rows[:, m])


def add_exact_rates(
    motion: GroundMotions,
    occurrence: Occurrence,
    mean_rate: np.ndarray,
    levels: np.ndarray,
    cut: float,
    out: np.ndarray,
) -> None:
    """As `add_rates`, for pairs whose ruptures are not Poisson and have a `mean_rate` of events a year."""
    mean = np.zeros(out.shape)
    add_rates(motion, occurrence.site, mean_rate, levels, cut, mean)
    for m, distribution in motion.distributions.items():
        chances = np.zeros((len(mean_rate), levels.shape[1]))
        add_exceedances(distribution, motion.pair, motion.weight.copy(), levels[m], cut, chances)
        out[:, :, m] += in_proportion(mean[:, :, m], occurrence.rates(chances, len(out)))


@dataclass
class Curves:
    """One of our models, with the levels at which its hazard is wanted, shape (measures, levels).

    `channels` has the model's channel for each measure that it predicts, by the index of that measure.
    """

    floored: FlooredModel
    channels: Mapping[int, Channel]
    levels: np.ndarray
    cut: float
    tally: RangeTally = field(default_factory=RangeTally)

    def motions(self, values: Values, count: int) -> Iterator[GroundMotions]:
        """The motions of `count` rupture-site pairs with the inputs `values`: one for each equation in use."""
        for contexts in self.floored.terms(values, count, self.cut):
            yield GroundMotions.of(contexts, self.channels, self.tally.add(contexts))

    def probabilities(self, values: Values, count: int) -> np.ndarray:
        """The probability that each pair passes the floor and exceeds each level: (count, measures, levels)."""
        out = np.zeros((count, *self.levels.shape))
        for motion in self.motions(values, count):
            for m, distribution in motion.distributions.items():
                add_exceedances(distribution, motion.pair, motion.weight.copy(), self.levels[m], self.cut, out[:, m])
        return out
