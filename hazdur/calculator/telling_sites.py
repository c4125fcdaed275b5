"""Which few sites of a job tell the most about the error of merging."""

from collections.abc import Mapping

import numpy as np

from hazdur.calculator.ruptures.rupture_set import SiteArrays


def varied_sites(results: Mapping[str, np.ndarray], sites: SiteArrays, count: int) -> np.ndarray:
    """The numbers of at most `count` sites, each as unlike those before it as can be.

    The first two have the highest and the lowest results, so one is near the sources and one is far from them.
    The rest differ in their results, their ground and their place. SiteArrays without a result come last.
    """
    sizes = [_typical_logarithm(values) for values in results.values()]
    has_result = np.isfinite(sizes[0])
    ground = [column for name, column in sites.columns.items() if name != "sids" and column.dtype.kind in "biuf"]
    traits = np.column_stack([_from_0_to_1(column) for column in (*sizes, *ground)])

    highest = np.argmax(np.where(has_result, sizes[0], -np.inf))
    lowest = np.argmin(np.where(has_result, sizes[0], np.inf))
    chosen: list[int] = []
    unlikeness = np.where(has_result, np.inf, 0.0)  # to the nearest of the chosen sites
    while len(chosen) < min(count, len(sites)):
        site = int(next((extreme for extreme in (highest, lowest) if extreme not in chosen), np.argmax(unlikeness)))
        chosen.append(site)
        unlikeness = np.minimum(unlikeness, np.square(traits - traits[site]).sum(1))
        unlikeness[site] = -1
    return np.array(chosen)


def most_changed(sites: np.ndarray, changes: np.ndarray, count: int) -> np.ndarray:
    """The `count` of some numbered sites whose results change the most with the size of the cells."""
    return sites[np.argsort(-changes, kind="stable")[:count]]


def _typical_logarithm(values: np.ndarray) -> np.ndarray:
    """The mean logarithm of each site's positive values; NaN if it has none."""
    values = values.reshape(len(values), -1)
    positive = values > 0
    total = np.log(np.where(positive, values, 1)).sum(1)
    return np.divide(total, positive.sum(1), out=np.full(len(values), np.nan), where=positive.any(1))


def _from_0_to_1(column: np.ndarray) -> np.ndarray:
    known = np.isfinite(column)
    if not known.any():
        return np.zeros(len(column))
    least, most = float(column[known].min()), float(column[known].max())
    return np.where(known, (column - least) / ((most - least) or 1), 0.0)
