"""A merged sum that measures its own error, against the direct sum at a few sites, and is refined if that is large.

    error at a site = the largest |merged - direct| / |direct| among the task's checked results

The sites are those with the highest and the lowest result, two unlike them, and those that change most on coarser
cells.
"""

import logging
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hazdur.base.errors import HazdurWarning
from hazdur.base.listener import MINOR, PROGRESS
from hazdur.calculator.ruptures.contexts import SiteArrays
from hazdur.calculator.task import Arrays

log = logging.getLogger("hazdur")
TOLERANCE = 0.01
_REFINE_ABOVE = 0.007  # less than the tolerance, since a site that is not checked may be worse than those that are
_COARSER, _FIRST, _FINER = -1, 0, (1, 2)  # refinements of the cells
_VARIED_SITES = 4
_CHANGED_SITES = 4
_CANDIDATES = 32  # sites that are also summed on coarser cells, to see which are sensitive to merging

# The results at some numbered sites, with cells of some refinement, or by the direct sum if that is None.
Summation = Callable[[np.ndarray, int | None], Arrays]
Checked = Callable[[Arrays], Arrays]  # those of the results that are compared


class Check(NamedTuple):
    """The outcome of comparing a merged sum with the direct one.

    `sites` has the indices of the sites that were compared, and `errors` the largest relative error at each.
    `refinement` is how many times the cells were halved in the end, or None if the direct sum was taken instead.
    `first_error` is the largest error before any of that.
    """

    sites: np.ndarray
    errors: np.ndarray
    refinement: int | None
    first_error: float


def checked_sum(summation: Summation, checked: Checked, sites: SiteArrays, may_be_direct: bool) -> tuple[Arrays, Check]:
    """The results at all `sites`, on the coarsest cells that pass the check.

    If none do, they are the direct sum's where it `may_be_direct`, and otherwise those of the finest cells.
    """
    everywhere = np.arange(len(sites))
    arrays = summation(everywhere, _FIRST)
    merged = checked(arrays)
    candidates = varied_sites(merged, sites, _CANDIDATES)
    changes = site_errors(checked(summation(candidates, _COARSER)), _at(merged, candidates))
    chosen = np.union1d(candidates[:_VARIED_SITES], most_changed(candidates, changes, _CHANGED_SITES))
    direct = checked(summation(chosen, None))
    errors = site_errors(_at(merged, chosen), direct)
    check = Check(chosen, errors, _FIRST, float(errors.max()))
    if errors.max() <= _REFINE_ABOVE:
        return arrays, check

    again = "merged ruptures are %.2f%% from the direct sum, so the sum is done again more finely"
    log.info(again, 100 * errors.max(), extra=PROGRESS)
    for refinement in _FINER:
        last_resort = refinement == _FINER[-1] and not may_be_direct
        if not last_resort and site_errors(checked(summation(chosen, refinement)), direct).max() > _REFINE_ABOVE:
            continue  # a trial at the checked sites spares a run at all of them
        arrays, earlier = summation(everywhere, refinement), merged
        merged = checked(arrays)
        chosen = np.union1d(chosen, most_changed(everywhere, site_errors(earlier, merged), _CHANGED_SITES))
        direct = checked(summation(chosen, None))
        errors = site_errors(_at(merged, chosen), direct)
        if last_resort or errors.max() <= _REFINE_ABOVE:
            return arrays, Check(chosen, errors, refinement, check.first_error)
    return summation(everywhere, None), Check(chosen, np.zeros(len(chosen)), None, check.first_error)


def site_errors(merged: Mapping[str, np.ndarray], reference: Mapping[str, np.ndarray]) -> np.ndarray:
    """The largest relative error at each site, shape (sites,).

    A NaN is not compared. Where the reference is 0, any other value has an error of 1.
    """
    largest = []
    for name, values in merged.items():
        gap = np.abs(values.astype(float) - reference[name])
        scale = np.where(reference[name] == 0, np.abs(values), np.abs(reference[name]))
        errors = np.divide(gap, scale, out=np.zeros(gap.shape), where=gap > 0)
        largest.append(errors.reshape(len(errors), -1).max(1, initial=0))
    return np.max(largest, axis=0)


def _at(arrays: Arrays, sites: np.ndarray) -> Arrays:
    return {name: array[sites] for name, array in arrays.items()}


def check_attrs(checks: Sequence[Check]) -> dict[str, Any]:
    """What a result stores of the checks of its groups of sites."""
    refinements = [check.refinement for check in checks if check.refinement is not None]
    errors = np.concatenate([check.errors for check in checks])
    attrs = {
        "summation": "merged" if refinements else "direct",
        "merging_error": float(errors.max()),
        "merging_error_unrefined": max(check.first_error for check in checks),
        "checked_sites": np.concatenate([check.sites for check in checks]).astype(np.int32),
        "checked_site_errors": errors,
    }
    return attrs | ({"merging_refinements": max(refinements)} if refinements else {})


def tell(checks: Sequence[Check], place: Callable[[int], str]) -> None:
    """Say what the checks found, with a warning if it is over the tolerance. `place` names a numbered site."""
    worst = max(checks, key=lambda check: check.errors.max())
    error = worst.errors.max()
    count = sum(len(check.sites) for check in checks)
    if all(check.refinement is None for check in checks):
        log.info("finer cells were not accurate enough either, so the result is the direct sum", extra=MINOR)
    elif error <= TOLERANCE:
        within = "merged ruptures are within %.2f%% of the direct sum at the %d sites checked"
        log.info(within, 100 * error, count, extra=MINOR)
    else:
        message = (
            f"merged ruptures are {error:.1%} from the direct sum at {place(worst.sites[worst.errors.argmax()])}, "
            f"the worst of {count} sites checked, even in the finest cells; other sites may be as far off. "
            "--direct (direct=True) sums rupture by rupture, which takes several times as long"
        )
        warnings.warn(message, HazdurWarning, stacklevel=4)


def varied_sites(results: Mapping[str, np.ndarray], sites: SiteArrays, count: int) -> np.ndarray:
    """The numbers of at most `count` sites, each as unlike those before it as can be.

    The first two have the highest and the lowest results, so one is near the sources and one is far from them.
    The rest differ in their results, their ground and their place. Sites without a result come last.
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
