"""The hazard curve of one branch of the logic tree: the annual rate of exceeding each level y at a site.

    rate(y) = sum over components k of rate_k P_k(Y > y)

rate_k is the rupture's annual rate times the component's weight (ground_motions.py). Each P_k is truncated and
renormalised:

    P_k(Y > y) = (1 - F_k(y) - tail_mass) / (1 - 2 tail_mass), kept between 0 and 1

logic_tree.py then averages the branches, and maps.py reads a return period from the result.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from hazdur.distributions.composite import cut_off
from hazdur.distributions.distribution import Distribution
from hazdur.distributions.families import TransformedNormal
from hazdur.models.prediction.floored import FlooredModel
from hazdur.models.prediction.inputs import Values
from hazdur.models.prediction.interface import Channel
from hazdur.sums import normal
from hazdur.sums.exceedance_table import table_for
from hazdur.sums.ground_motions import GroundMotions
from hazdur.sums.occurrence import Occurrence, in_proportion
from hazdur.sums.ranges import RangeTally

_DIRECT_BLOCK = 2048
_WORTH_BINNING = 100  # components per row


def add_exceedances(
    distribution: Distribution,
    row: np.ndarray,
    weight: np.ndarray,
    levels: np.ndarray,
    tail_mass: float,
    out: np.ndarray,
) -> None:
    """For each component of `distribution`, add its weight times its probability of exceeding each level to out[row].

    `row` and `weight` have the shape (components,), and `out` has the shape (rows, levels).

    A distribution that is normal on some scale is summed by normal.py, and one with a single parameter by
    exceedance_table.py. Any other is evaluated for each component.
    """
    parameters = distribution.columns(len(row))
    if isinstance(distribution, TransformedNormal):
        mu, sigma = parameters
        curves = np.zeros(out.shape)
        normal.add_curves(row, weight, mu, sigma, distribution.transform(levels), tail_mass, curves)
        out += curves
    elif len(parameters) == 1:
        table = table_for(distribution, levels, tail_mass)
        add = table.add_binned if len(row) >= _WORTH_BINNING * len(out) else table.add_rows
        add(row, weight, parameters[0], out)
    else:
        for start in range(0, len(row), _DIRECT_BLOCK):
            block = slice(start, start + _DIRECT_BLOCK)
            of_block = distribution.at(*(column[block, None] for column in parameters))
            np.add.at(out, row[block], cut_off(of_block, tail_mass).sf(levels) * weight[block, None])


def add_rates(
    ground_motions: GroundMotions,
    site: np.ndarray,
    rate: np.ndarray,
    levels: np.ndarray,
    tail_mass: float,
    out: np.ndarray,
) -> None:
    """Add the rates of exceedance of contexts, in order of `site`, to out (sites, 2, measures, levels).

    The second axis keeps the components inside the model's data apart from those outside it. `out` must be contiguous.
    """
    site = site[ground_motions.context]
    first, end = site[0], site[-1] + 1
    row = 2 * (site - first) + (0 if ground_motions.outside is None else ground_motions.outside)
    weight = rate[ground_motions.context] * ground_motions.weight
    rows = out[first:end].reshape(-1, *levels.shape)
    for m, distribution in ground_motions.distributions.items():
        add_exceedances(distribution, row, weight, levels[m], tail_mass, rows[:, m])


def add_exact_rates(
    ground_motions: GroundMotions,
    occurrence: Occurrence,
    mean_rate: np.ndarray,
    levels: np.ndarray,
    tail_mass: float,
    out: np.ndarray,
) -> None:
    """As `add_rates`, for ruptures that are not Poisson and have a `mean_rate` of events a year.

    What is added is the equivalent rate of occurrence.py, shared between inside and outside the data as the mean rates
    are.
    """
    mean = np.zeros(out.shape)
    add_rates(ground_motions, occurrence.site, mean_rate, levels, tail_mass, mean)
    for m in ground_motions.distributions:
        chances = np.zeros((len(mean_rate), levels.shape[1]))
        _add_chances(ground_motions, m, levels[m], tail_mass, chances)
        out[:, :, m] += in_proportion(mean[:, :, m], occurrence.rates(chances, len(out)))


def _add_chances(predicted: GroundMotions, measure: int, levels: np.ndarray, tail_mass: float, out: np.ndarray) -> None:
    """Add the probability that one event of each context exceeds each level to out (contexts, levels)."""
    weight = predicted.weight.copy()  # it may be a read-only view, for which the loops are not compiled
    add_exceedances(predicted.distributions[measure], predicted.context, weight, levels, tail_mass, out)


@dataclass
class Curves:
    """One of our models, with the levels at which its hazard is wanted, shape (measures, levels).

    `channels` has the model's channel for each measure that it predicts, by the index of that measure.
    """

    floored: FlooredModel
    channels: Mapping[int, Channel]
    levels: np.ndarray
    tail_mass: float
    tally: RangeTally = field(default_factory=RangeTally)

    def ground_motions(self, values: Values, count: int) -> Iterator[GroundMotions]:
        """The ground motions of `count` contexts with the inputs `values`: one for each equation in use."""
        for model_inputs in self.floored.components(values, count, self.tail_mass):
            yield GroundMotions.of(model_inputs, self.channels, self.tally.add(model_inputs))

    def probabilities(self, values: Values, count: int) -> np.ndarray:
        """The probability that each context passes the floor and exceeds each level: (count, measures, levels)."""
        out = np.zeros((count, *self.levels.shape))
        for ground_motions in self.ground_motions(values, count):
            for m in ground_motions.distributions:
                _add_chances(ground_motions, m, self.levels[m], self.tail_mass, out[:, m])
        return out
