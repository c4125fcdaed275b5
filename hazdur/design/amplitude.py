"""The hazard behind a design amplitude, which a report shows at a few sites: its curve, causes and spectrum.

The curve is the mean one of sums/site_hazard.py. The causes are the components of duration.py, with its weights. At
each period T, the uniform-hazard spectrum is the level y that is as likely to be exceeded as the design amplitude a:

    mean poe of SA(T) at y = mean poe of the amplitude at a
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.calculator.ruptures.contexts import Contexts
from hazdur.calculator.ruptures.gsims import GsimModel
from hazdur.calculator.ruptures.models import RuptureGroup
from hazdur.design.duration import Conditional
from hazdur.sums.logic_tree import LogicTree
from hazdur.sums.site_hazard import BranchHazard, SiteHazard

Reached = Sequence[tuple[RuptureGroup, Contexts]]
# The lower edges of the bins. The last of each has no upper one.
MAGNITUDE_EDGES = np.append(0, np.arange(4, 10, 0.25))
DISTANCE_EDGES = np.array([0.0, 5, 10, 15, 20, 30, 40, 50, 75, 100, 150, 200, 300, 500, 750, 1000])  # km
_CURVE_FACTORS = 10 ** (np.arange(-16, 9) / 8)  # of the design amplitude
_CERTAIN = 1 - 1e-12  # a higher probability no longer tells the rate
_VALUES_AT_ONCE = 10_000_000


def curve_and_causes(conditional: Conditional) -> dict[str, np.ndarray]:
    """The hazard curve around each site's level, and the shares of its earthquakes. Both are NaN where it has none."""
    hazard = conditional.hazard
    weight = np.zeros((hazard.sites, len(MAGNITUDE_EDGES), len(DISTANCE_EDGES)))
    for weighted in (weighted for branches in conditional.weighted for weighted in branches):
        labels, context = weighted.branch.labels, weighted.context
        row = np.searchsorted(MAGNITUDE_EDGES, labels["magnitude"][context] + 1e-6) - 1
        column = np.searchsorted(DISTANCE_EDGES, labels["distance"][context] + 1e-6) - 1
        np.add.at(weight, (weighted.branch.context_site[context], row, column), weighted.weight)
    total = weight.sum((1, 2), keepdims=True)

    levels = np.outer(np.where(conditional.levels > 0, conditional.levels, 1), _CURVE_FACTORS)
    poe = np.column_stack([hazard.poe(np.ascontiguousarray(column)) for column in levels.T])
    rate = -np.log1p(-np.where(poe < _CERTAIN, poe, np.nan)) / hazard.tree.time
    return {
        "curve_level": np.where(total[:, 0] > 0, levels, np.nan),
        "curve_rate": np.where(total[:, 0] > 0, rate, np.nan),
        "magnitude_distance_share": weight / np.where(total > 0, total, np.nan),
    }


def uniform_hazard_spectra(
    reached: Reached, hazards: Sequence[SiteHazard], levels: np.ndarray, periods: np.ndarray
) -> np.ndarray:
    """SA in g over (sites, amplitudes, targets, periods), for design `levels` over the first three.

    It is NaN at a period that some GSIM does not give, or for which `_tree_at` has no weights.
    """
    spectra = np.full((*levels.shape, len(periods)), np.nan)
    poes = np.zeros(levels.shape)
    for measure, target in np.ndindex(levels.shape[1:]):
        poes[:, measure, target] = hazards[measure].poe(np.maximum(levels[:, measure, target], 1e-30))
    known = (levels > 0) & (poes > 0) & (poes < _CERTAIN)
    for period, branches in enumerate(_branches_by_period(reached, periods)):
        numbers = {branch.number for branch in branches}
        for measure, hazard in enumerate(hazards):
            if (tree := _tree_at(hazard.tree, period)) is None:
                continue
            needed = {branch.number for branch in hazard.branches if tree.branch_weights()[branch.number, 0]}
            if not needed <= numbers:
                continue
            of_period = SiteHazard.of(branches, tree, 0, hazard.sites, hazard.tail_mass)
            for target in range(levels.shape[2]):
                case = np.s_[:, measure, target]
                spectra[(*case, period)] = of_period.levels_at(np.where(known[case], poes[case], 0.5))
    return np.where(known[..., None], spectra, np.nan)


def _tree_at(tree: LogicTree, period: int) -> LogicTree | None:
    """The tree of one amplitude, with the GSIM weights of the period that has this index.

    Those are known only as factors on the amplitude's own. So there is none if a GSIM has no weight for the amplitude,
    or if the weights change and the tree is a list of realizations.
    """
    if tree.period_factors is None:
        return tree
    factors = tree.period_factors[:, 0, period]
    if not tree.forks:
        return tree if (factors == 1).all() else None
    forks = []
    for fork in tree.forks:
        if not fork.weights.all():
            return None
        by_option, taken = np.ones(len(fork.weights)), fork.choice.taken
        by_option[taken[taken >= 0]] = factors[taken >= 0]
        forks.append(fork._replace(weights=fork.weights * by_option[:, None]))
    return replace(tree, forks=forks, period_factors=None)


def _branches_by_period(reached: Reached, periods: np.ndarray) -> Iterator[list[BranchHazard]]:
    """For each period in turn, the branches whose GSIMs give SA there, with that as their only measure."""
    size = sum(len(contexts) * len(group.models) for group, contexts in reached)
    step = max(_VALUES_AT_ONCE // max(size, 1), 1)
    for start in range(0, len(periods), step):
        some = periods[start : start + step]
        by_period: list[list[BranchHazard]] = [[] for _ in some]
        for group, contexts in reached:
            for number in group.models:
                for branches, branch in zip(by_period, _predicted(group, number, contexts, some), strict=True):
                    branches += [branch] if branch else []
        yield from by_period


def _predicted(group: RuptureGroup, number: int, contexts: Contexts, periods: np.ndarray) -> list[BranchHazard | None]:
    """One branch at each period; None where its GSIM does not reach."""
    model = group.models[number]
    assert isinstance(model, GsimModel)
    try:
        predicted = model.spectra(contexts, periods)
    except HazdurError:
        if len(periods) == 1:
            return [None]
        return [_predicted(group, number, contexts, np.array([period]))[0] for period in periods]
    alone = (replace(predicted, distributions={0: predicted.distributions[k]}) for k in range(len(periods)))
    return [
        BranchHazard(number, group.region, contexts.site, contexts.rate, {}, ground_motions, contexts.occurrence)
        for ground_motions in alone
    ]
