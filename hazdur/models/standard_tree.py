"""The standard logic tree of duration models. It is this project's proposal, and no expert panel's.

Its table lists choices, such as the model and the shift of its median, and the weighted values of each. The branches
are every combination of them. benchmarks/standard_tree.py derives the table, and docs/uncertainty.md states the rule.
"""

import itertools
import math
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from hazdur.base.errors import HazdurError
from hazdur.base.names import display_name, engine_spelling
from hazdur.base.tables import read_table
from hazdur.models.branch import Branch
from hazdur.models.model import Setting
from hazdur.models.model.adjustments import ADJUSTMENTS
from hazdur.models.registry import MODELS

TABLE = Path(__file__).with_suffix(".csv")
COLUMNS = ("part", "choice", "value", "weight")
# For each choice, the weight of each of its values. "model" is one choice, and the others are options of the models.
Choices = Mapping[str, Mapping[Any, float]]
# The model that keeps up a branch's view for a duration that the branch's own model does not give.
_STAND_INS = {"LeeGreen2014": "AfshariStewart2016"}


@cache
def _parts() -> dict[str, Choices]:
    """The choices for significant duration in each setting, and for "DUR" and "DBRACKET" in any setting."""
    table = read_table(TABLE, COLUMNS)
    parts: dict[str, Any] = {}
    rows = zip(*(table.texts(name) for name in COLUMNS[:3]), table.numbers("weight").tolist(), strict=True)
    for part, choice, value, weight in rows:
        parts.setdefault(part, {}).setdefault(choice, {})[float(value) if choice in ADJUSTMENTS else value] = weight
    return parts


def standard_branches(setting: Setting | None, duration: str) -> tuple[Branch, ...]:
    """The branches for a duration, such as "D5-75" or "DUR(1.1)", in a tectonic setting."""
    kind = engine_spelling(duration.strip().upper()).partition("(")[0]
    choices = _parts().get(kind) or _parts().get(str(setting))
    if choices is None:
        raise HazdurError(
            "the standard tree goes by tectonic setting, and nothing tells this one's; write the tree out with "
            "`hazdur tree`, and give a branch set the name of this region"
        )
    models = _models_giving(kind, choices["model"])
    if not models:
        raise HazdurError(
            f"no model of the standard tree gives {display_name(kind)} in {setting}; ask for D5-75 or D5-95"
        )
    return every_combination({**choices, "model": models})


def _models_giving(kind: str, weights: Mapping[str, float]) -> dict[str, float]:
    """The weighted models of a duration. One that lacks it yields to its stand-in, or else is dropped."""
    giving = {}
    for name, weight in weights.items():
        candidates = [name, _STAND_INS.get(name, name)]
        if found := next((candidate for candidate in candidates if kind in MODELS[candidate]().imts), None):
            giving[found] = weight
    return giving


def every_combination(choices: Choices) -> tuple[Branch, ...]:
    """A branch for each way of making all the choices. The weights of each choice are scaled to a sum of 1."""
    total = math.prod(math.fsum(weights.values()) for weights in choices.values())
    branches = []
    for number, picks in enumerate(itertools.product(*(weights.items() for weights in choices.values())), 1):
        options = {choice: value for choice, (value, _) in zip(choices, picks, strict=True)}
        weight = math.prod(weight for _, weight in picks) / total
        branches.append(Branch(options.pop("model"), options, weight, f"b{number}"))
    return tuple(branches)
