"""The collapses at some sites: the chances of demand.py, summed over the ruptures under each branch of the logic trees.

A curve is the annual rate of collapse at the *offsets*, each of which is the logarithm of a factor on the capacity.
Its steps are OFFSET_STEP wide, and one of them is 0.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hazdur.distributions.distribution import Distribution
from hazdur.risk.demand import Demand, KnownScore, ShapePlan, duration_scores
from hazdur.sums.site_hazard import BranchHazard, SharedModel

OFFSET_STEP = math.log(2) / 4
LN_DURATIONS = np.log(np.geomspace(0.01, 10_000, 121))  # of s; where the collapses' distribution of duration is summed
_LN_STEP = LN_DURATIONS[1] - LN_DURATIONS[0]
_ROOT = 8  # a curve's root of this order is as smooth as its logarithm, and stays finite where the curve ends


class Earthquakes(NamedTuple):
    """Some components of one amplitude branch, at `sites` sites, with their demands and their duration models.

    `component` is the index of each in the branch's ground motions. `rate` is its annual rate, together with that of
    any others for which it stands. `cut` is the probability removed from each tail of the amplitude.
    """

    branch: BranchHazard
    component: np.ndarray
    rate: np.ndarray
    demand: Demand
    durations: list[SharedModel]
    sites: int
    cut: float

    @property
    def context(self) -> np.ndarray:
        return self.branch.ground_motions.context[self.component]

    def reference_curves(self, ln_capacity: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """The rates of collapse at the reference duration, shape (sites, offsets), about each site's capacity."""
        known = KnownScore.without_duration(self.demand)
        context = self.context
        gain = -ln_capacity[self.branch.context_site[context], None]
        return _curves(self, known, context, self.rate[:, None], gain, offsets)[0]

    def by_model(self, step: float, shape: ShapePlan | None, reference_duration: float) -> Iterator["WithDuration"]:
        """The earthquakes under each duration model, at scores of duration so far apart."""
        context = self.context
        for shared in self.durations:
            place, component = shared.ground_motions.components_of(context)
            distribution = shared.ground_motions.distributions[0]
            columns = distribution.columns(len(shared.ground_motions.context))
            seconds, share = _above_zero(distribution.at(*(column[component, None] for column in columns)), step)
            with_periods = shape.with_duration[self.branch.region][shared.numbers[0]] if shape else np.zeros(0)
            known = KnownScore.of(self.demand.of(place), step, shared.correlations[0], with_periods)
            rate = (self.rate[place] * shared.ground_motions.weight[component])[:, None] * share
            with np.errstate(divide="ignore"):
                ln_seconds = np.log(np.broadcast_to(np.maximum(seconds, 0), known.mean.shape))
            yield WithDuration(self, shared, component, context[place], rate, known, ln_seconds, reference_duration)


class WithDuration(NamedTuple):
    """Some earthquakes under one duration model. The arrays have a row for each of its components that goes with them.

    `component` is its index in the model's ground motions. `rate` and `ln_seconds`, the logarithm of its
    duration, broadcast to (components, scores).
    """

    earthquakes: Earthquakes
    shared: SharedModel
    component: np.ndarray
    context: np.ndarray
    rate: np.ndarray
    known: KnownScore
    ln_seconds: np.ndarray
    reference_duration: float

    @property
    def site(self) -> np.ndarray:
        return self.earthquakes.branch.context_site[self.context]

    def curves(self, slope: float, ln_capacity: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rates (sites, branches that share the model, offsets), and the collapses (components, scores) at 0.

        A branch that lengthens every duration only moves the curve. Shaking of no duration brings no collapse.
        """
        moves = slope * np.array(self.shared.ln_shifts) / OFFSET_STEP
        margin = math.ceil(np.abs(moves).max())
        first = round(offsets[0] / OFFSET_STEP) - margin
        wider = OFFSET_STEP * np.arange(first, first + len(offsets) + 2 * margin)
        with np.errstate(invalid="ignore"):
            gain = -slope * (self.ln_seconds - math.log(self.reference_duration)) - ln_capacity[self.site, None]
        gain[np.isneginf(self.ln_seconds)] = -np.inf
        curves, collapses = _curves(self.earthquakes, self.known, self.context, self.rate, gain, wider)
        return resampled(curves, margin + moves[:, None] + np.arange(len(offsets))), collapses

    def duration_cdf(self, collapses: np.ndarray) -> np.ndarray:
        """The `collapses` whose duration is at most each of LN_DURATIONS: (sites, branches, durations).

        Those of each score are spread evenly as far as the next scores, and then drawn in to keep the variance.
        """
        sites, count = self.earthquakes.sites, len(LN_DURATIONS)
        place = np.clip((self.ln_seconds - LN_DURATIONS[0]) / _LN_STEP, 1, count - 3)
        middle = ((collapses * place).sum(1) / np.maximum(collapses.sum(1), 1e-300))[:, None]
        edges = np.column_stack([place[:, 0], (place[:, 1:] + place[:, :-1]) / 2, place[:, -1]])
        edges = middle + (edges - middle) / math.sqrt(1 + self.known.step**2 / 12) + 1e-4 * np.arange(edges.shape[1])
        bends = np.diff(collapses / np.diff(edges), prepend=0, append=0)  # the cdf is straight between the edges
        node = edges.astype(np.intp)
        later = bends * (edges - node)
        node = (node + 1 + count * self.site[:, None]).ravel()
        second_differences = np.bincount(node, (bends - later).ravel(), sites * count)
        second_differences += np.bincount(node + 1, later.ravel(), sites * count)
        cdf = np.maximum(second_differences.reshape(sites, count).cumsum(1).cumsum(1), 0)
        before = np.clip(np.arange(count) - np.array(self.shared.ln_shifts)[:, None] / _LN_STEP, 0, count - 1)
        lower = np.minimum(before.astype(np.intp), count - 2)
        return cdf[:, lower] + (before - lower) * (cdf[:, lower + 1] - cdf[:, lower])


def _above_zero(distribution: Distribution, step: float) -> tuple[np.ndarray, np.ndarray | float]:
    """The durations in s at each score, and the share of that score's step in which the duration is above 0.

    The step in which a mass at 0 ends takes the duration at the middle of what is left of it.
    """
    scores = duration_scores(step)
    last_zero = distribution.score(np.zeros(1))
    if not np.any(last_zero > scores[0]):
        return np.asarray(distribution.from_score(scores)), 1.0
    share = np.clip((scores - last_zero) / step + 0.5, 0, 1)
    middle = scores + (1 - share) * step / 2
    return np.asarray(distribution.from_score(middle)), share * np.exp((scores**2 - middle**2) / 2)


def _curves(
    quakes: Earthquakes, known: KnownScore, context: np.ndarray, rate: np.ndarray, gain: np.ndarray, offsets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The curves of some components by site, and their collapses at the offset 0.

    Ruptures that are not Poisson follow their own rules, as in a hazard curve, so a cluster collapses a structure once.
    """
    branch = quakes.branch
    row = context if branch.occurrence else branch.context_site[context]
    sums = np.zeros((len(branch.context_site) if branch.occurrence else quakes.sites, len(offsets)))
    collapses = known.add_curves(row.astype(np.intp), rate, gain, offsets, quakes.cut, sums)
    if branch.occurrence:
        sums = branch.occurrence.rates(sums / np.maximum(branch.context_rate, 1e-300)[:, None], quakes.sites)
    return np.maximum(sums, 0), collapses


def resampled(curves: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Falling curves at fractional `places` on their last axis, by cubics through the four nearest points."""
    count = curves.shape[-1]
    lower = np.clip(np.floor(places).astype(np.intp), 0, count - 2)
    first = np.clip(lower - 1, 0, count - 4)
    weights = np.zeros((count, places.size))
    for point in range(4):
        factors = [(places - first - other) / (point - other) for other in range(4) if other != point]
        weights[(first + point).ravel(), np.arange(places.size)] = np.prod(factors, axis=0).ravel()
    roots = (curves ** (1 / _ROOT) @ weights).reshape(*curves.shape[:-1], *places.shape)
    return np.clip(np.maximum(roots, 0) ** _ROOT, curves[..., lower + 1], curves[..., lower])


def crossing(curves: np.ndarray, heights: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The offset at which each of some falling curves (rows, offsets) has its height; NaN if it has it nowhere."""
    places = np.linspace(0, len(offsets) - 1, 16 * (len(offsets) - 1) + 1)
    fine = resampled(curves, places)
    reached = (fine > heights[:, None]).sum(1)
    upper = np.clip(reached, 1, len(places) - 1)[:, None]
    ends = np.take_along_axis(fine, np.hstack([upper - 1, upper]), 1)
    return offset_between(reached, ends, heights, np.interp(places, np.arange(len(offsets)), offsets))


def offset_between(reached: np.ndarray, ends: np.ndarray, heights: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Where curves have their `heights`, given how many of their points lie above, and the `ends` on either side."""
    inside = (reached > 0) & (reached < len(offsets)) & (heights > 0)
    before, after = ends.T ** (1 / _ROOT)
    fraction = (before - heights ** (1 / _ROOT)) / np.maximum(before - after, 1e-300)
    return np.where(inside, offsets[0] + (reached - 1 + fraction) * (offsets[1] - offsets[0]), np.nan)
