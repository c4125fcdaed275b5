"""GSIM weights that differ by intensity measure type: their use in a spectrum, and the ways in which they get lost."""

import warnings
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from hazdur.base.errors import HazdurWarning, first_few
from hazdur.calculator.groups import SiteGroup, SourceGroup
from hazdur.calculator.job.describe import gsim_label
from hazdur.plugin import imts

_DEFAULT = "weight"  # the engine's key for the weight that names no type


def _stated(group: SourceGroup) -> dict[str, np.ndarray]:
    """The weights of a source group's GSIMs, for the default and for each type that has its own."""
    by_gsim = [gsim.weight.dic for gsim in group.gsims.values() if hasattr(gsim, "weight")]
    names = dict.fromkeys(name for weights in by_gsim for name in weights)
    return {name: np.array([weights.get(name, weights[_DEFAULT]) for weights in by_gsim], float) for name in names}


def _weighted_types(sites: SiteGroup) -> set[str]:
    return {name for group in sites.source_groups for name in _stated(group)} - {_DEFAULT}


def period_factors(sites: SiteGroup, given: Sequence[str], periods: Sequence[str]) -> np.ndarray:
    """Each branch's weight at a period over its weight for an amplitude `given`: (branches, amplitudes, periods).

    The `periods` are types, such as "SA(2.0)". Within a source group the factors leave the total weight as it is.
    """
    in_tree = sites.tree.branch_weights()
    factors = np.ones((len(in_tree), len(given), len(periods)))
    weighted = _weighted_types(sites)
    left_out: dict[tuple[str, str], list[str]] = {}  # periods, by the GSIM and the amplitude
    unmet: dict[tuple[str, str], list[str]] = {}  # periods, by the region and the amplitude
    for group in sites.source_groups:
        stated, branches = _stated(group), list(group.gsims)
        for m, p in np.ndindex(factors.shape[1:]):
            amplitude, period, weights = given[m], periods[p], in_tree[branches, m]
            if not ({amplitude, period} & stated.keys() and weights.any()):
                continue
            at_given = stated.get(amplitude, np.ones(len(branches)) if amplitude in weighted else stated[_DEFAULT])
            at_period = stated.get(period, stated[_DEFAULT])
            ratio = np.divide(at_period, at_given, out=np.zeros(len(branches)), where=at_given > 0)
            if not weights @ ratio:
                unmet.setdefault((group.region, amplitude), []).append(period)
                continue
            factors[branches, m, p] = ratio * weights.sum() / (weights @ ratio)
            for gsim, is_lost in zip(group.gsims.values(), (at_period > 0) & (at_given == 0), strict=True):
                if is_lost:
                    left_out.setdefault((gsim_label(gsim), amplitude), []).append(period)
    for (label, amplitude), names in left_out.items():
        _warn(f"{label} has no weight for {amplitude}, so the spectrum given that leaves it out at {_listed(names)}")
    for (region, amplitude), names in unmet.items():
        _warn(
            f"in the region {region!r}, no GSIM that gives {amplitude} has weight at {_listed(names)}, so the "
            f"spectrum there keeps the weights of {amplitude}; leave those periods out"
        )
    return np.where(np.isclose(factors, 1), 1, factors)


def warn_of_unused_weights(sites: SiteGroup, curves: Collection[str], periods: Collection[str] = ()) -> None:
    """Say where some types do not get the weights that the tree seems to mean for them.

    `curves` are the types of hazard curves, and `periods` those of a conditional spectrum.
    """
    weighted = _weighted_types(sites)
    for group in sites.source_groups if weighted else ():
        stated = _stated(group)
        if between := _between_own_periods(stated, [*curves, *periods]):
            _warn(
                f"in the region {group.region!r}, the GSIM weights by period are not interpolated, so they do not "
                f"apply to {_listed(between)}; give the tree weights there, or use its own periods"
            )
        made_equal = [name for name in curves if name in weighted and name not in stated]
        if made_equal and np.ptp(stated[_DEFAULT]) > 0:
            _warn(
                f"in the region {group.region!r}, the GSIMs have equal weights for {_listed(made_equal)}, as in `oq`, "
                "because only another region has weights of its own there; give them in every branch set"
            )


def _between_own_periods(stated: Mapping[str, np.ndarray], names: Sequence[str]) -> list[str]:
    """Those of the types `names` that have no weights of their own, and lie between periods that do."""
    own = [name for name in stated if not np.allclose(stated[name], stated[_DEFAULT])]
    periods = [imts.channel(name) for name in own if imts.family(name) == "SA"]
    lacking = [name for name in names if periods and name not in stated and imts.family(name) == "SA"]
    return [name for name in lacking if min(periods) < imts.channel(name) < max(periods)]


def _listed(names: Sequence[str]) -> str:
    return first_few(list(dict.fromkeys(names)), 4)


def _warn(message: str) -> None:
    warnings.warn(message, HazdurWarning, stacklevel=4)
