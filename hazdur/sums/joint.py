"""The annual rate at which an amplitude A exceeds a and, in the same earthquake, a duration D exceeds d.

It gives the joint rate of `conditional`, and the curves of `run --min-shaking`. For each component k of the amplitude,
epsilon_k is the normal score at which A equals a, and phi is the truncated normal density:

    rate(A > a, D > d) = sum over k of rate_k x integral from epsilon_k upwards of phi(e) P_k(D > d | e) de

The integral is a quadrature, and P_k(D > d | e) is that of conditional.py.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hazdur.distributions.scores import normal_above
from hazdur.sums.cells import merge
from hazdur.sums.conditional import ConditionalDurations
from hazdur.sums.occurrence import in_proportion
from hazdur.sums.site_hazard import BranchHazard, SharedModel

JOINT_DURATIONS = np.geomspace(1, 316.22776601683796, 41)
_PARAMETER_STEP = 0.04
_EPSILON_STEP = 0.15
_NODES = 14
_NEGLIGIBLE = 1e-9  # of a branch's rate at a site


class _Exceeding(NamedTuple):
    """The components of an amplitude branch that exceed their site's level often enough to count.

    Each has its `context` and `site`, its annual `rate` of exceeding the level, and the least epsilon that does so.
    """

    context: np.ndarray
    site: np.ndarray
    rate: np.ndarray
    least_epsilon: np.ndarray


def joint_rates(
    amplitude: BranchHazard,
    measure: int,
    levels: np.ndarray,
    tail_mass: float,
    models: Sequence[SharedModel],
    seconds: np.ndarray,
) -> list[np.ndarray]:
    """Annual rates of exceeding both each site's level and `seconds` (channels, durations), for each duration model.

    Each has the shape (the branches that share a model, sites, 2, channels, durations). The axis of two keeps the
    components inside the duration model's data apart from those outside it. `tail_mass` is removed from each tail of
    the amplitude, and not of the duration.
    """
    thresholds = {shared.threshold for shared in models}  # weaker shaking has no duration
    exceeding = {least: _exceeding(amplitude, measure, np.maximum(levels, least), tail_mass) for least in thresholds}
    return [_rates_of_model(exceeding[shared.threshold], len(levels), tail_mass, shared, seconds) for shared in models]


def _exceeding(amplitude: BranchHazard, measure: int, levels: np.ndarray, tail_mass: float) -> _Exceeding:
    rate = amplitude.rate * amplitude.exceeding(measure, levels, tail_mass)
    kept = np.flatnonzero(rate > _NEGLIGIBLE * np.bincount(amplitude.site, rate)[amplitude.site])
    site = amplitude.site[kept]
    least_epsilon = np.clip(amplitude.ground_motions.distribution_of(measure, kept).score(levels[site]), -5, 8.5)
    return _Exceeding(amplitude.ground_motions.context[kept], site, rate[kept], least_epsilon)


def _rates_of_model(
    exceeding: _Exceeding, sites: int, tail_mass: float, shared: SharedModel, seconds: np.ndarray
) -> np.ndarray:
    """How much of the rates of `exceeding` also exceeds `seconds`, in the shape that `joint_rates` gives."""
    ground_motions = shared.ground_motions
    place, component = ground_motions.components_of(exceeding.context)
    weight = exceeding.rate[place] * ground_motions.weight[component]
    row = 2 * exceeding.site[place] + (0 if ground_motions.outside is None else ground_motions.outside[component])
    least_epsilon = exceeding.least_epsilon[place]

    out = np.zeros((len(shared.ln_shifts), 2 * sites, *seconds.shape))
    for channel, r in enumerate(shared.correlations if len(component) else ()):
        distribution = ground_motions.distribution_of(channel, component)
        if r == 0 or tail_mass == 0.5:  # the amplitude then says nothing of the duration's score
            durations = ConditionalDurations(row, weight, distribution, np.zeros(len(row)), np.sqrt(1 - r**2))
        else:
            at_least_epsilon = ConditionalDurations(row, weight, distribution, least_epsilon, np.sqrt(1 - r**2))
            durations = _over_epsilon(at_least_epsilon, r, tail_mass)
        # A branch exceeds a duration when its model exceeds that duration with the branch's shift undone.
        by_branch = np.outer(np.exp(np.negative(shared.ln_shifts)), seconds[channel])
        unshifted, where = np.unique(by_branch, return_inverse=True)
        curves = np.zeros((out.shape[1], len(unshifted)))
        durations.add_exceedances(unshifted, curves)
        out[:, :, channel] = curves[:, where.reshape(len(out), -1)].swapaxes(0, 1)
    return out.reshape(len(out), sites, 2, *seconds.shape)


def exact_joint_rates(
    amplitude: BranchHazard,
    measure: int,
    levels: np.ndarray,
    tail_mass: float,
    models: Sequence[SharedModel],
    seconds: np.ndarray,
) -> list[np.ndarray]:
    """As `joint_rates`. Ruptures that are not Poisson get the Poisson rates that give their exact probabilities."""
    means = joint_rates(amplitude, measure, levels, tail_mass, models, seconds)
    if amplitude.occurrence is None:
        return means
    count = len(amplitude.context_site)
    # Each context is taken as if it were alone at a site, which gives the chance that one of its events exceeds.
    each_alone = replace(amplitude, context_site=np.arange(count), context_rate=np.ones(count))
    for shared, mean in zip(models, means, strict=True):
        (chances,) = joint_rates(each_alone, measure, levels[amplitude.context_site], tail_mass, [shared], seconds)
        for branch, of_branch in enumerate(chances.sum(2)):
            exact = amplitude.occurrence.rates(of_branch.reshape(count, -1), len(levels))
            mean[branch] = in_proportion(mean[branch], exact.reshape(-1, *seconds.shape))
    return means


def _over_epsilon(durations: ConditionalDurations, r: float, tail_mass: float) -> ConditionalDurations:
    """Each component as several, at the nodes of a quadrature over the amplitude's epsilon.

    In `durations`, `shift` is the least epsilon that exceeds the level. In the result it is `r` times a node's
    epsilon.
    """
    parameters = durations.distribution.columns(len(durations.row))
    keys = durations.row, durations.shift / _EPSILON_STEP, *(column / _PARAMETER_STEP for column in parameters)
    weight, (row, least, *parameters) = merge(durations.weight, keys, [durations.row, durations.shift, *parameters])
    epsilon, shares = normal_above(least, tail_mass, _NODES)
    shares = np.maximum(shares, 1e-300)
    weights = weight[:, None] * shares / shares.sum(1, keepdims=True)
    distribution = durations.distribution.at(*(np.repeat(column, _NODES) for column in parameters))
    rows = np.repeat(np.round(row).astype(np.intp), _NODES)
    return ConditionalDurations(rows, weights.ravel(), distribution, r * epsilon.ravel(), durations.spread)
