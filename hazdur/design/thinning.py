"""Replacing the many terms of little weight in a conditional sum by a sample, so that a whole spectrum costs little."""

import numpy as np

from hazdur.design.duration import Weighted

_MAGNITUDE_STEP = 0.1


def thinned(terms: Weighted, least_weight: np.ndarray) -> Weighted:
    """The terms that weigh at least their site's `least_weight`, and a sample that carries the weight of the rest.

    The light terms are put in order of magnitude and epsilon, which between them settle a spectrum's shape. That order
    is cut into stretches of equal weight, and the term in the middle of each takes the weight of its whole stretch.
    """
    site = terms.branch.site[terms.term]
    is_light = terms.weight < least_weight[site]
    heavy, light = np.flatnonzero(~is_light), np.flatnonzero(is_light)
    magnitude = terms.branch.labels["magnitude"][terms.branch.motion.pair[terms.term[light]]]
    light = light[np.lexsort((terms.epsilon[light], np.floor(magnitude / _MAGNITUDE_STEP), site[light]))]
    kept, weights = [heavy], [terms.weight[heavy]]
    for of_site in np.split(light, np.flatnonzero(np.diff(site[light])) + 1) if len(light) else ():
        reached = np.cumsum(terms.weight[of_site])
        count = int(np.ceil(reached[-1] / least_weight[site[of_site[0]]]))
        kept.append(of_site[np.searchsorted(reached, (np.arange(count) + 0.5) / count * reached[-1])])
        weights.append(np.full(count, reached[-1] / count))
    chosen = np.concatenate(kept)
    return Weighted(terms.branch, terms.term[chosen], np.concatenate(weights), terms.epsilon[chosen])
