"""The rate of exceeding both an amplitude and a duration, whose normal scores are correlated."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hazdur.distributions.quadrature import normal_above
from hazdur.sums.cells import merge
from hazdur.sums.duration_branch import SharedMotion
from hazdur.sums.occurrence import in_proportion
from hazdur.sums.shifted import ShiftedTerms
from hazdur.sums.site_hazard import BranchHazard

JOINT_DURATIONS = np.geomspace(1, 316.22776601683796, 41)
_PARAMETER_STEP = 0.04
_EPSILON_STEP = 0.15
_NODES = 14
_NEGLIGIBLE = 1e-9  # of a branch's rate at a site


class _Strong(NamedTuple):
    """The terms of an amplitude branch that exceed their site's level often enough to count.

    Each has its `pair` and `site`, its annual `rate` of exceeding the level, and the least epsilon that does so.
    """

    pair: np.ndarray
    site: np.ndarray
    rate: np.ndarray
    least_epsilon: np.ndarray


def joint_rates(
    amplitude: BranchHazard,
    measure: int,
    levels: np.ndarray,
    cut: float,
    motions: Sequence[SharedMotion],
    seconds: np.ndarray,
) -> list[np.ndarray]:
    """Annual rates of exceeding both each site's level and `seconds` (channels, durations), for each of `motions`.

    Each has the shape (the branches that share a model, sites, 2, channels, durations). The axis of two keeps the terms
    inside the duration model's data apart from those outside it. `cut` is removed from each tail of the amplitude, and
    not of the duration.
    """
    thresholds = {shared.threshold for shared in motions}  # weaker shaking has no duration
    strong = {least: _strong_terms(amplitude, measure, np.maximum(levels, least), cut) for least in thresholds}
    return [_lasting(strong[shared.threshold], len(levels), cut, shared, seconds) for shared in motions]


def _strong_terms(amplitude: BranchHazard, measure: int, levels: np.ndarray, cut: float) -> _Strong:
    rate = amplitude.rate * amplitude.exceeding(measure, levels, cut)
    kept = np.flatnonzero(rate > _NEGLIGIBLE * np.bincount(amplitude.site, rate)[amplitude.site])
    site = amplitude.site[kept]
    least_epsilon = np.clip(amplitude.motion.distribution_of(measure, kept).score(levels[site]), -5, 8.5)
    return _Strong(amplitude.motion.pair[kept], site, rate[kept], least_epsilon)


def _lasting(strong: _Strong, sites: int, cut: float, shared: SharedMotion, seconds: np.ndarray) -> np.ndarray:
    """The part of the strong terms' rates that also exceeds `seconds`, in the shape that `joint_rates` gives."""
    motion = shared.motion
    place, term = motion.terms_of(strong.pair)
    weight = strong.rate[place] * motion.weight[term]
    row = 2 * strong.site[place] + (0 if motion.outside is None else motion.outside[term])
    least_epsilon = strong.least_epsilon[place]

    out = np.zeros((len(shared.ln_shifts), 2 * sites, *seconds.shape))
    for channel, r in enumerate(shared.correlations if len(term) else ()):
        distribution = motion.distribution_of(channel, term)
        if r == 0 or cut == 0.5:  # the amplitude then says nothing of the duration's score
            terms = ShiftedTerms(row, weight, distribution, np.zeros(len(row)), np.sqrt(1 - r**2))
        else:
            terms = _over_epsilon(ShiftedTerms(row, weight, distribution, least_epsilon, np.sqrt(1 - r**2)), r, cut)
        # A branch exceeds a duration when its model exceeds that duration with the branch's shift undone.
        unshifted, where = np.unique(
            np.outer(np.exp(np.negative(shared.ln_shifts)), seconds[channel]), return_inverse=True
        )
        curves = np.zeros((out.shape[1], len(unshifted)))
        terms.add_exceedances(unshifted, curves)
        out[:, :, channel] = curves[:, where.reshape(len(out), -1)].swapaxes(0, 1)
    return out.reshape(len(out), sites, 2, *seconds.shape)


def exact_joint_rates(
    amplitude: BranchHazard,
    measure: int,
    levels: np.ndarray,
    cut: float,
    motions: Sequence[SharedMotion],
    seconds: np.ndarray,
) -> list[np.ndarray]:
    """As `joint_rates`. Ruptures that are not Poisson get the Poisson rates that give their exact probabilities."""
    means = joint_rates(amplitude, measure, levels, cut, motions, seconds)
    if amplitude.occurrence is None:
        return means
    count = len(amplitude.pair_site)
    each_alone = replace(amplitude, pair_site=np.arange(count), pair_rate=np.ones(count))  # as if at a site of its own
    for shared, mean in zip(motions, means, strict=True):
        (chances,) = joint_rates(each_alone, measure, levels[amplitude.pair_site], cut, [shared], seconds)
        for branch, of_branch in enumerate(chances.sum(2)):
            exact = amplitude.occurrence.rates(of_branch.reshape(count, -1), len(levels))
            mean[branch] = in_proportion(mean[branch], exact.reshape(-1, *seconds.shape))
    return means


def _over_epsilon(terms: ShiftedTerms, r: float, cut: float) -> ShiftedTerms:
    """Each term as several, at the nodes of a quadrature over the amplitude's epsilon.

    In `terms`, `shift` is the least epsilon that exceeds the level. In the result it is `r` times a node's epsilon.
    """
    parameters = terms.distribution.columns(len(terms.row))
    keys = terms.row, terms.shift / _EPSILON_STEP, *(column / _PARAMETER_STEP for column in parameters)
    weight, (row, least, *parameters) = merge(terms.weight, keys, [terms.row, terms.shift, *parameters])
    epsilon, shares = normal_above(least, cut, _NODES)
    shares = np.maximum(shares, 1e-300)
    weights = weight[:, None] * shares / shares.sum(1, keepdims=True)
    distribution = terms.distribution.at(*(np.repeat(column, _NODES) for column in parameters))
    rows = np.repeat(np.round(row).astype(np.intp), _NODES)
    return ShiftedTerms(rows, weights.ravel(), distribution, r * epsilon.ravel(), terms.spread)
