"""Duration trees in and out: one as a model for predictions, and the standard one as a file."""

from collections.abc import Mapping, Sequence
from textwrap import indent
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from hazdur.base.atomic import atomic_file
from hazdur.base.errors import HazdurError, fold, unknown
from hazdur.base.inputs import keeps_inputs
from hazdur.base.names import display_name
from hazdur.base.process import state_kept
from hazdur.base.synonyms import also_takes
from hazdur.base.text import PathLike
from hazdur.models.model import Model, Setting
from hazdur.models.prediction.settings import settings_named
from hazdur.models.registry import MODELS
from hazdur.models.trees.branch import Branch, duration_kind
from hazdur.models.trees.standard_tree import serves
from hazdur.models.trees.tree import STANDARD, DurationTree, TreeSource, duration_tree
from hazdur.models.trees.tree_model import TreeModel

_ENGINE_REGIONS = {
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


@also_takes(duration_tree="tree")
def tree_model(
    tree: TreeSource = STANDARD, setting: str | None = None, duration: str = "D5-75", **options: Any
) -> TreeModel:
    """A logic tree of duration models, to use like one model: in `predict`, `residuals` and whatever follows them.

    Parameters:
        tree: "standard", which is this project's proposal; or the path of a GSIM logic tree of duration models.
        duration_tree: another name for `tree`.
        setting: "active", "stable", "interface" or "slab", or the region of one of the file's branch sets. Without
            it, a file's only branch set applies, or else that of active crust.
        duration: a significant duration such as "D5-95"; "DUR" for duration by frequency; or "DBRACKET".
        options: for every branch whose model has them, such as `region="new_zealand"`.

    Returns:
        A model. Its `predict` gives the mixture of its `branches`, and that prediction's `fractiles` give their spread.

    >>> prediction = tree_model("standard", "interface").predict(magnitude=8, rupture_distance=100, vs30=400)
    >>> print(prediction.fractiles([0.05, 0.5, 0.95]).values.round(1))
    [16.1 21.1 27.7]
    """
    read = duration_tree(tree)
    region, tectonic_setting = _place(read, setting)
    shared = {name: value for name, value in options.items() if value is not None}
    return TreeModel(
        tree=read,
        region_name=region,
        tectonic_setting=tectonic_setting,
        duration=duration,
        shared=shared,
        class_of=_model_class,
    )


def _place(tree: DurationTree, setting: str | None) -> tuple[str | None, Setting | None]:
    """The name of a branch set that the user means, if any, and the tectonic setting, if it is known."""
    regions = list(tree.branch_sets or ())
    if setting is None and len(regions) != 1:
        return None, Setting.ACTIVE_CRUST
    region = next((name for name in regions if setting is None or fold(name) == fold(setting)), None)
    possible = settings_named(region or str(setting))
    if len(possible) > 1 and region is None:
        raise unknown("setting", setting, [*map(str, Setting), *regions])
    return region, possible.pop() if len(possible) == 1 else None


def _model_class(name: str) -> type[Model]:
    if name in MODELS:
        return MODELS[name]
    from hazdur.plugin import engine_model  # only now, since importing the engine takes seconds

    return type(engine_model(name))


@keeps_inputs
def write_standard_tree(
    path: PathLike, duration: str = "D5-75", *, job: PathLike | None = None, overwrite: bool = False
) -> None:
    """Write the standard tree as a GSIM logic tree, to edit or to run under `oq`.

    Parameters:
        path: the file to write.
        duration: the duration that the tree is for, since not every model gives every one.
        job: a job.ini, whose tectonic regions then name the branch sets. Without it they have the engine's usual names.
        overwrite: whether to replace an existing file.
    """
    with atomic_file(path, overwrite=overwrite) as file:
        regions: Mapping[str, Setting | None]
        if job is None:
            regions = {name: setting for name, setting in _ENGINE_REGIONS.items() if serves(setting, duration)}
        else:
            from hazdur.calculator.job.regions import region_settings

            with state_kept():
                regions = region_settings(job)
        if not regions:
            raise HazdurError(
                f"duration is {duration[:40]!r}; give D5-75, D5-95, another D5-X, D20-80, DUR or DBRACKET"
            )
        tree = duration_tree(STANDARD)
        branch_sets = [
            _branch_set_text(number, region, tree.branches(region, setting, duration))
            for number, (region, setting) in enumerate(regions.items(), 1)
        ]
        name = display_name(duration_kind(duration))
        file.write_text(_FILE.format(duration=name, branch_sets=indent("\n".join(branch_sets), " " * 4)), "utf-8")


def _branch_set_text(number: int, region: str, branches: Sequence[Branch]) -> str:
    texts = [
        _BRANCH.format(number=number, id=own.id, model=indent(escape(own.gsim_text), " " * 4), weight=own.weight)
        for own in branches
    ]
    return _BRANCH_SET.format(number=number, region=quoteattr(region), branches=indent("\n".join(texts), "  "))
