"""The standard logic tree of duration models. It is this project's proposal, and no expert panel's.

Its table lists choices, such as the model and the shift of its median, and the weighted values of each. The branches
are every combination of them. studies/standard_tree.py derives the table, and docs/standard-tree.md has the rule.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from textwrap import indent
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from hazdur.base.errors import HazdurError, located
from hazdur.base.names import display_name
from hazdur.base.tables import read_table
from hazdur.models.model import Setting
from hazdur.models.model.adjustments import ADJUSTMENTS
from hazdur.models.trees.branch import Branch, duration_kind

TABLE = Path(__file__).with_suffix(".csv")
COLUMNS = ("part", "choice", "value", "weight")
# For each choice, the weight of each of its values. "model" is one choice, and the others are options of the models.
Choices = Mapping[str, Mapping[Any, float]]
# For a duration that a branch's own model does not give: the model, with its options, that takes its place.
_STAND_INS = {
    "AfshariStewart2016": Branch("AnchoredD5X", {"anchor": "AfshariStewart2016"}),
    "KemptonStewart2006": Branch("AnchoredD5X", {"anchor": "KemptonStewart2006"}),
    "LeeGreen2014": Branch("AfshariStewart2016", {"basin_region": "none"}),
}


@cache
def _tree_table() -> dict[str, Choices]:
    """The choices for each "part" of the table: a setting, a duration, or both, as in "active crust, DUR"."""
    table = read_table(TABLE, COLUMNS)
    parts: dict[str, Any] = {}
    rows = zip(*(table.texts(name) for name in COLUMNS[:3]), table.numbers("weight").tolist(), strict=True)
    for part, choice, value, weight in rows:
        parts.setdefault(part, {}).setdefault(choice, {})[float(value) if choice in ADJUSTMENTS else value] = weight
    return parts


def _choices(setting: Setting | None, duration: str) -> Choices | None:
    """The part of the table that is the most specific to a setting and a duration."""
    kind = display_name(duration_kind(duration))
    return _tree_table().get(f"{setting}, {kind}") or _tree_table().get(kind) or _tree_table().get(str(setting))


def _for_duration(branch: Branch, duration: str) -> Branch | None:
    """The branch if its model gives the duration; or else its stand-in, if that does; or else None."""
    for model in (Branch(branch.name), _STAND_INS.get(branch.name)):
        if model and model.gives(duration):
            return replace(branch, name=model.name, options={**model.options, **branch.options})
    return None


def serves(setting: Setting, duration: str) -> bool:
    """Whether the standard tree has branches for a duration in a setting."""
    choices = _choices(setting, duration)
    return choices is not None and any(_for_duration(Branch(name), duration) for name in choices["model"])


def standard_branches(setting: Setting | None, duration: str) -> tuple[Branch, ...]:
    """The branches for a duration, such as "D5-75" or "DUR(1.1)", in a tectonic setting.

    A model that lacks the duration, and has no stand-in, is dropped. The others share its weight in proportion.
    """
    choices = _choices(setting, duration)
    if choices is None:
        raise HazdurError(
            "the standard tree goes by tectonic setting, and nothing tells this one's; write the tree out with "
            "`hazdur tree`, and give a branch set the name of this region"
        )
    branches = [usable for branch in every_combination(choices) if (usable := _for_duration(branch, duration))]
    if not branches:
        raise HazdurError(
            f"no model of the standard tree gives {display_name(duration)[:40]} in {setting or 'any setting'}; ask for "
            "D5-75, D5-95, DBRACKET, DUR, or DUR(f) from 0.075 to 21 Hz"
        )
    total = math.fsum(branch.weight for branch in branches)
    return tuple(replace(branch, weight=branch.weight / total) for branch in branches)


def every_combination(choices: Choices) -> tuple[Branch, ...]:
    """A branch for each way of making all the choices. The weights of each choice are scaled to a sum of 1."""
    total = math.prod(math.fsum(weights.values()) for weights in choices.values())
    branches = []
    for number, picks in enumerate(itertools.product(*(weights.items() for weights in choices.values())), 1):
        options = {choice: value for choice, (value, _) in zip(choices, picks, strict=True)}
        weight = math.prod(weight for _, weight in picks) / total
        branches.append(Branch(options.pop("model"), options, weight, f"b{number}"))
    return tuple(branches)


# The tree as a file, for `hazdur tree`.

ENGINE_REGIONS = {
    "Active Shallow Crust": Setting.ACTIVE_CRUST,
    "Stable Shallow Crust": Setting.STABLE_CRUST,
    "Subduction Interface": Setting.INTERFACE,
    "Subduction IntraSlab": Setting.SLAB,
}
_FILE = """<?xml version="1.0" encoding="utf-8"?>
<!-- hazdur's standard logic tree for {duration}. It is that project's proposal, and no expert panel's.
     ln_shift multiplies a duration by exp(ln_shift), and sigma_factor multiplies its scatter.
     The weights of each branch set must sum to 1. -->
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5">
  <logicTree logicTreeID="durations">
{branch_sets}
  </logicTree>
</nrml>
"""
_BRANCH_SET = """<logicTreeBranchSet uncertaintyType="gmpeModel" branchSetID="set{number}"
                    applyToTectonicRegionType={region}>
{branches}
</logicTreeBranchSet>"""
_BRANCH = """<logicTreeBranch branchID="set{number}_{id}">
  <uncertaintyModel>
{model}
  </uncertaintyModel>
  <uncertaintyWeight>{weight:.12g}</uncertaintyWeight>
</logicTreeBranch>"""


def standard_tree_text(regions: Mapping[str, Setting | None], duration: str) -> str:
    """The tree in the engine's format for GSIM logic trees, with a branch set for each region and its setting."""
    branch_sets = []
    for number, (region, setting) in enumerate(regions.items(), 1):
        with located(f"the region {region!r}"):
            branch_sets.append(_branch_set_text(number, region, standard_branches(setting, duration)))
    name = display_name(duration_kind(duration))
    return _FILE.format(duration=name, branch_sets=indent("\n".join(branch_sets), " " * 4))


def _branch_set_text(number: int, region: str, branches: Sequence[Branch]) -> str:
    texts = []
    for branch in branches:
        model = indent(escape(branch.gsim_text), " " * 4)
        texts.append(_BRANCH.format(number=number, id=branch.id, model=model, weight=branch.weight))
    return _BRANCH_SET.format(number=number, region=quoteattr(region), branches=indent("\n".join(texts), "  "))
