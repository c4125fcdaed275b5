"""Which fractiles over the logic trees a job gives, and what its result says of them."""

import logging
import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hazdur.base.errors import HazdurWarning, first_few
from hazdur.base.listener import MINOR
from hazdur.calculator.durations.choices import duration_choices
from hazdur.calculator.durations.duration_gsims import WeightedGsim
from hazdur.calculator.job.job import Job
from hazdur.calculator.request import DurationOptions
from hazdur.distributions.scores import resolve_seed
from hazdur.sums.fractiles import Option, TreeSpread, distinct
from hazdur.sums.logic_tree import LogicTree

log = logging.getLogger("hazdur")
DEFAULT_FRACTILES = (0.05, 0.5, 0.95)  # with a duration tree, if neither the user nor the job names any
_FEW_SITES = 10
_MOST_AT_FEW_SITES, _MOST_ON_A_MAP = 2**17, 2**12  # realizations; more than that are sampled


def asked_fractiles(request: DurationOptions, job: Job, has_tree: bool) -> list[float]:
    """The fractiles asked for; or else the job's `quantiles`; or else, with a duration tree, the usual ones."""
    if request.fractiles is not None:
        return list(request.fractiles)
    return sorted(set(job.oq.quantiles)) or (list(DEFAULT_FRACTILES) if has_tree else [])


def warn_of_unused_samples(request: DurationOptions, fractiles: Sequence[float]) -> None:
    """Say so if a number of samples was asked for, and there are no `fractiles` to take it."""
    if request.tree_samples is not None and not len(fractiles):
        message = "--tree-samples is ignored, since only fractiles are sampled; add --fractiles or --duration-tree"
        warnings.warn(message, HazdurWarning, stacklevel=3)


def tree_spread(
    request: DurationOptions, job: Job, fractiles: Sequence[float], by_region: Mapping[str, Sequence[WeightedGsim]]
) -> TreeSpread:
    """The duration tree as the calculator takes it, without any options to compare."""
    most = request.tree_samples or (_MOST_AT_FEW_SITES if len(job.sites) <= _FEW_SITES else _MOST_ON_A_MAP)
    return TreeSpread(
        fractiles=np.array(fractiles, float),
        duration_weights=[np.array([branch.weight for branch in branches] or [1.0]) for branches in by_region.values()],
        duration_choices=[duration_choices(region, branches) for region, branches in by_region.items()],
        options=(),
        most=int(most),
        seed=job.oq.random_seed if request.seed is None else resolve_seed(request.seed),
    )


def options_of(spread: TreeSpread, trees: Sequence[LogicTree]) -> list[Option]:
    """Every option of every choice: those of the job's trees, then those of the duration tree."""
    choices = [choice for tree in trees for choice in (*tree.choices, *(fork.choice for fork in tree.forks))]
    choices += [choice for of_region in spread.duration_choices for choice in of_region]
    real = [choice for choice in choices if len(choice.options) > 1 and (choice.taken >= 0).any()]
    return list(dict.fromkeys((choice.name, option) for choice in real for option in choice.options))


def is_sampled(spread: TreeSpread, trees: Sequence[LogicTree]) -> bool:
    """Whether the fractiles are from a sample of the realizations."""
    return math.prod(_paths(spread, trees)) > spread.most


def _paths(spread: TreeSpread, trees: Sequence[LogicTree]) -> tuple[int, int]:
    """How many realizations the job's trees have, and how many the duration tree has."""
    return max(distinct(tree).size for tree in trees), math.prod(len(weights) for weights in spread.duration_weights)


def fractile_attrs(spread: TreeSpread, trees: Sequence[LogicTree]) -> dict[str, Any]:
    """How many realizations the fractiles are over. Says so if they are sampled, or leave the duration models out."""
    paths, duration_paths = _paths(spread, trees)
    count = paths * duration_paths
    if duration_paths == 1:
        rest = "cover the source and amplitude trees alone" if paths > 1 else "are all equal"
        message = f"each region has one duration model, so the fractiles {rest}; add --duration-tree standard"
        warnings.warn(message, HazdurWarning, stacklevel=3)
    if count <= spread.most:
        return {"tree_realizations": float(count)}
    log.info(
        f"the fractiles are from {spread.most:,} of {count:,} realizations, drawn with the seed {spread.seed}",
        extra=MINOR,
    )
    return {"tree_realizations": float(count), "tree_samples": spread.most, "tree_seed": spread.seed}


def no_spread_attrs(models_in_region: Mapping[str, int], remedy: str) -> dict[str, str]:
    """The attribute by which a result admits that some region has a single duration model."""
    lone = [region for region, count in models_in_region.items() if count == 1]
    if not lone:
        return {}
    everywhere = len(lone) == sum(count > 0 for count in models_in_region.values())
    where = "" if everywhere else f" in {first_few(lone, 3)}"
    attrs = {"no_epistemic_spread": f"none{where} from the duration model, as there is only one; {remedy}"}
    return attrs if everywhere else attrs | {"single_model_regions": ", ".join(lone)}
