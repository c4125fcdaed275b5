"""The questions that the source, amplitude and duration trees ask, named for a table or a tornado figure."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from hazdur.base.engine_types import FullTree, Gsim
from hazdur.calculator.durations.duration_gsims import WeightedGsim
from hazdur.calculator.job.describe import gsim_label
from hazdur.sums.logic_tree import Choice

_OPTION_WORDS = {"ln_shift": "median", "sigma_factor": "scatter"}
_DEFAULTS = {"ln_shift": 0.0, "sigma_factor": 1.0}


def source_choices(full_tree: FullTree) -> list[Choice]:
    """One choice for each branch set of the engine's source logic tree that has several branches."""
    paths = full_tree.sm_rlzs
    if len(paths) < 2:
        return []
    branches = full_tree.source_model_lt.branches
    taken_by_set: dict[str, list[str | None]] = defaultdict(lambda: [None] * len(paths))
    for number, path in enumerate(paths):
        for name in (name for name in path.lt_path if name in branches):
            taken_by_set[branches[name].bs_id][number] = name
    choices = [_choice(f"sources: {name}", labels) for name, labels in taken_by_set.items()]
    return [choice for choice in choices if len(choice.options) > 1]


def amplitude_choice(region: str, gsims: Sequence[Gsim], taken: np.ndarray) -> Choice:
    """The choice among a region's GSIMs. Those of one name are told apart by their place in the tree."""
    names = [gsim_label(gsim) for gsim in gsims]
    labels = [
        f"{name} ({names[: k + 1].count(name)})" if names.count(name) > 1 else name for k, name in enumerate(names)
    ]
    return Choice(f"{region}: amplitude model", labels, taken)


def duration_choices(region: str, branches: Sequence[WeightedGsim]) -> list[Choice]:
    """The choice of a region's duration model, and one for each option that varies among the branches of a model."""
    models = [gsim_label(branch.gsim) for branch in branches]
    choices = [_choice(f"{region}: duration model", models)]
    for option in dict.fromkeys(option for branch in branches for option in branch.options):
        values = [branch.options.get(option, _DEFAULTS.get(option)) for branch in branches]
        words = _OPTION_WORDS.get(option, option.replace("_", " "))
        choices.append(_choice(f"{region}: duration {words}", _option_labels(option, models, values)))
    return [choice for choice in choices if len(choice.options) > 1]


def _option_labels(option: str, models: Sequence[str], values: Sequence[Any]) -> list[str | None]:
    """For each branch, a label for its value of an option; None if its model has one value only.

    If the models vary the option over different numbers, each is labelled by its rank, such as "ln_shift 1 of 3".
    """
    offered: dict[str, set[Any]] = defaultdict(set)
    for model, value in zip(models, values, strict=True):
        offered[model].add(repr(value) if isinstance(value, list | dict) else value)
    varied = {model: model_values for model, model_values in offered.items() if len(model_values) > 1}
    are_numbers = all(isinstance(value, int | float) for model_values in varied.values() for value in model_values)
    by_rank = are_numbers and len(set(map(frozenset, varied.values()))) > 1
    labels: list[str | None] = []
    for model, value in zip(models, values, strict=True):
        if model not in varied:
            labels.append(None)
        elif by_rank:
            labels.append(f"{option} {sorted(varied[model]).index(value) + 1} of {len(varied[model])}")
        else:
            labels.append(f"no {option}" if value is None else f"{option} = {value}")
    return labels


def _choice(name: str, labels: Sequence[str | None]) -> Choice:
    options = list(dict.fromkeys(label for label in labels if label is not None))
    numbers = {label: number for number, label in enumerate(options)}
    return Choice(name, options, np.array([-1 if label is None else numbers[label] for label in labels], np.int16))
