"""Fewer terms that stand for the many light ones of a conditional sum, so that a whole spectrum costs little."""

import numpy as np

from hazdur.hazard.conditional import Weighted

_MAGNITUDE_STEP = 0.1


def thinned(terms: Weighted, least_weight: np.ndarray) -> Weighted:
    """Every term that has its site's `least_weight`, and a systematic sample of the others with their whole weight.

    The light terms are put in order of magnitude and epsilon, which between them settle a spectrum's shape. Each
    stretch of equal weight in that order is then stood for by the term in its middle.
    """
    site = terms.branch.site[terms.term]
    is_light = terms.weight < least_weight[site]
    heavy, light = np.flatnonzero(~is_light), np.flatnonzero(is_light)
    magnitude = terms.branch.labels["magnitude"][terms.branch.motion.pair[terms.term[light]]]
    light = light[np.lexsort((terms.epsilon[light], np.floor(magnitude / _MAGNITUDE_STEP), site[light]))]
    kept, weights = [heavy], [terms.weight[heavy]]
    for own in np.split(light, np.flatnonzero(np.diff(site[light])) + 1) if len(light) else ():
        reached = np.cumsum(terms.weight[own])
        count = int(np.ceil(reached[-1] / least_weight[site[own[0]]]))
        kept.append(own[np.searchsorted(reached, (np.arange(count) + 0.5) / count * reached[-1])])
        weights.append(np.full(count, reached[-1] / count))
    chosen = np.concatenate(kept)
    return Weighted(terms.branch, terms.term[chosen], np.concatenate(weights), terms.epsilon[chosen])
