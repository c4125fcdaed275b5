"""The rate of exceeding both an amplitude and a duration, whose normal scores are correlated."""

from dataclasses import replace

import numpy as np

from hazdur.distributions.quadrature import normal_above
from hazdur.hazard.cells import merge
from hazdur.hazard.duration_branch import SharedMotion
from hazdur.hazard.occurrence import in_proportion
from hazdur.hazard.shifted import ShiftedTerms
from hazdur.hazard.site_hazard import BranchHazard

JOINT_DURATIONS = np.geomspace(1, 316.22776601683796, 41)
_PARAMETER_STEP = 0.04
_EPSILON_STEP = 0.15
_NODES = 14
_NEGLIGIBLE = 1e-9  # of a branch's rate at a site


def joint_rates(
    amplitude: BranchHazard, measure: int, levels: np.ndarray, cut: float, shared: SharedMotion, seconds: np.ndarray
) -> np.ndarray:
    """Annual rates of exceeding both each site's level and `seconds` (channels, durations).

    The shape is (the branches that share a model, sites, 2, channels, durations). The axis of two keeps the terms
    inside the duration model's data apart from those outside it. `cut` is removed from each tail of the amplitude, and
    not of the duration.
    """
    levels = np.maximum(levels, shared.threshold)  # weaker shaking has no duration
    motion = shared.motion
    rate = amplitude.rate * amplitude.exceeding(measure, levels, cut)
    kept = np.flatnonzero(rate > _NEGLIGIBLE * np.bincount(amplitude.site, rate)[amplitude.site])
    site = amplitude.site[kept]
    least_epsilon = np.clip(amplitude.motion.law_of(measure, kept).score(levels[site]), -5, 8.5)
    place, term = motion.terms_of(amplitude.motion.pair[kept])
    weight = rate[kept][place] * motion.weight[term]
    row = 2 * site[place] + (0 if motion.outside is None else motion.outside[term])

    out = np.zeros((len(shared.ln_shifts), 2 * len(levels), *seconds.shape))
    for channel, r in enumerate(shared.correlations if len(term) else ()):
        law = motion.law_of(channel, term)
        if r == 0 or cut == 0.5:  # the amplitude then says nothing of the duration's score
            terms = ShiftedTerms(row, weight, law, np.zeros(len(row)), np.sqrt(1 - r**2))
        else:
            terms = _over_epsilon(ShiftedTerms(row, weight, law, least_epsilon[place], np.sqrt(1 - r**2)), r, cut)
        # A branch exceeds a duration when its model exceeds that duration with the branch's shift undone.
        unshifted, where = np.unique(
            np.outer(np.exp(np.negative(shared.ln_shifts)), seconds[channel]), return_inverse=True
        )
        curves = np.zeros((out.shape[1], len(unshifted)))
        terms.add_exceedances(unshifted, curves)
        out[:, :, channel] = curves[:, where.reshape(len(out), -1)].swapaxes(0, 1)
    return out.reshape(len(out), len(levels), 2, *seconds.shape)


def exact_joint_rates(
    amplitude: BranchHazard, measure: int, levels: np.ndarray, cut: float, shared: SharedMotion, seconds: np.ndarray
) -> np.ndarray:
    """As `joint_rates`. Ruptures that are not Poisson get the Poisson rates that give their exact probabilities."""
    mean = joint_rates(amplitude, measure, levels, cut, shared, seconds)
    if amplitude.occurrence is None:
        return mean
    count = len(amplitude.pair_site)
    each_alone = replace(amplitude, pair_site=np.arange(count), pair_rate=np.ones(count))  # as if at a site of its own
    chances = joint_rates(each_alone, measure, levels[amplitude.pair_site], cut, shared, seconds).sum(2)
    exact = [amplitude.occurrence.rates(of_branch.reshape(count, -1), len(levels)) for of_branch in chances]
    return np.array(
        [
            in_proportion(of_branch, rates.reshape(-1, *seconds.shape))
            for of_branch, rates in zip(mean, exact, strict=True)
        ]
    )


def _over_epsilon(terms: ShiftedTerms, r: float, cut: float) -> ShiftedTerms:
    """Each term as several, at the nodes of a quadrature over the amplitude's epsilon.

    In `terms`, `shift` is the least epsilon that exceeds the level. In the result it is `r` times a node's epsilon.
    """
    parameters = terms.law.columns(len(terms.row))
    keys = terms.row, terms.shift / _EPSILON_STEP, *(column / _PARAMETER_STEP for column in parameters)
    weight, (row, least, *parameters) = merge(terms.weight, keys, [terms.row, terms.shift, *parameters])
    epsilon, shares = normal_above(least, cut, _NODES)
    shares = np.maximum(shares, 1e-300)
    weights = weight[:, None] * shares / shares.sum(1, keepdims=True)
    law = terms.law.at(*(np.repeat(column, _NODES) for column in parameters))
    rows = np.repeat(np.round(row).astype(np.intp), _NODES)
    return ShiftedTerms(rows, weights.ravel(), law, r * epsilon.ravel(), terms.spread)
