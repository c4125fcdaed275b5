"""The models and duration trees by name, as objects that are ready to `predict`.

It stands above `models/` because a name may be one of the engine's GSIMs, or a job may name the regions. The engine is
imported only then, since that takes seconds.
"""

import warnings
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import nullcontext
from typing import Any

import pandas as pd

from hazdur.base.atomic import atomic_file
from hazdur.base.errors import HazdurError, HazdurWarning, choose, fold, unknown
from hazdur.base.inputs import keeps_inputs
from hazdur.base.listener import Listener
from hazdur.base.names import engine_spelling
from hazdur.base.options import also_takes
from hazdur.base.process import state_kept
from hazdur.base.text import PathLike
from hazdur.models.model import AXIS_UNITS, Model, Setting, SignificantDuration
from hazdur.models.prediction.inputs import INPUTS
from hazdur.models.prediction.settings import settings_named
from hazdur.models.registry import ENGINE_MODELS, MODELS
from hazdur.models.trees.branch import Branch, duration_kind
from hazdur.models.trees.choice import DEFAULTS_IN_ANY_SETTING, choose_branches, misuse, why_no_default
from hazdur.models.trees.standard_tree import ENGINE_REGIONS, serves, standard_tree_text
from hazdur.models.trees.tree import STANDARD, DurationTree, TreeSource, duration_tree
from hazdur.models.trees.tree_model import TreeModel


def get_model(
    name: str | None = None, *, duration: str | None = None, setting: str | None = None, **options: Any
) -> Model:
    """The model that the commands take for these `--model`, `--duration` and `--setting`.

    Parameters:
        name: one of `list_models()`, or one of the engine's GSIMs of significant duration. Without it, the model is the
            default for the duration and the setting; with neither of those, it is `NovikovaTrifunac1994`.
        duration: a significant duration, such as "D5-95".
        setting: "active" (crust), "stable" (crust), "interface" or "slab". A model made for another draws a warning.
        options: the model's own, such as `region="new_zealand"`.

    Returns:
        The model, ready to `predict`.

    >>> get_model(duration="D5-95", setting="interface").name
    'PinillaRamosInterface'
    """
    (model,) = choose_models([name] if name else [], [duration] if duration else [], setting, options, Listener())
    return model.build(options | ({"duration": duration} if duration else {}))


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


def named_model(name: str, listener: Listener) -> Model:
    """One of our models, or one of the engine's models of significant duration, in any letter case."""
    spelt = choose("model", name.strip().removeprefix("Hazdur"), [*MODELS, *ENGINE_MODELS])
    with nullcontext() if spelt in MODELS else listener.engine():
        return _model_class(spelt)()


def choose_models(
    names: Sequence[str | Model],
    durations: Sequence[str],
    setting: str | None,
    given: Collection[str],
    listener: Listener,
) -> list[Model]:
    """The models for a prediction: those in `names`, or else the default, which the listener is told of.

    `durations` are significant ones. Without any, a setting asks for D5-75, unless an intensity is among the inputs
    and options `given`; in any other case, duration by frequency is meant.
    """
    stated = None if setting is None else _one_setting(setting)
    assumed = stated or Setting.ACTIVE_CRUST
    models = [name if isinstance(name, Model) else named_model(name, listener) for name in names]
    by_frequency = not durations and (stated is None or "intensity" in given)
    imts = ["DUR"] if by_frequency else [engine_spelling(duration) for duration in durations or ["D5-75"]]
    try:
        if durations and not models and duration_kind(imts[0]) in DEFAULTS_IN_ANY_SETTING:
            raise HazdurError(why_no_default(imts, assumed))  # those models have no option `duration`
        choice = choose_branches(imts, assumed, [Branch(model.name, model=model) for model in models])
    except HazdurError as error:
        raise HazdurError(f"{error}; --model names a model") from None
    if choice.default:
        models = [choice.default()]
    if choice.default and not by_frequency:
        settled = given if "z1pt0" in given else [*given, "basin_region"]  # without z1pt0 there is no basin term
        listener.note(
            f"the model is {models[0].name}, the default for {assumed}{choice.assumptions(settled)}; --setting or "
            "--model chooses another"
        )
    for model in models:
        if stated and (warning := misuse(model.name, model.setting, [stated], "--setting")):
            warnings.warn(warning, HazdurWarning, stacklevel=2)
    return models


def choose_tree(
    source: TreeSource, durations: Sequence[str], setting: str | None, given: Collection[str], listener: Listener
) -> Model:
    """A duration tree as a model, for the first of the `durations`, or else for the one that the inputs suggest."""
    tree = duration_tree(source)
    duration = durations[0] if durations else tree.usual_duration(given)
    with listener.engine() if tree.has_engine_models else nullcontext():
        model = tree_model(tree, setting, duration)
    place = model.region_name or model.setting
    whose = "; it is this project's proposal, and no expert panel's" if tree.source == STANDARD else ""
    listener.note(f"{model.name} has {len(model.branches)} branches for {place}{whose}")
    return model


def _one_setting(text: str) -> Setting:
    possible = settings_named(text)
    if len(possible) > 1:
        raise unknown("setting", text, map(str, Setting))
    return possible.pop()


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
    from hazdur.plugin import engine_model

    return type(engine_model(name))


def list_models() -> pd.DataFrame:
    """The table of `hazdur models`, with any models that you have registered.

    Returns:
        A row for each model: what it predicts, its inputs, options, data range, setting and sources.

    >>> list_models().set_index("model").loc["LeeGreen2014", "inputs"]
    'magnitude, rupture_distance, vs30, depth'
    """
    return pd.DataFrame(map(model_facts, MODELS.values()))


def model_facts(cls: type[Model]) -> dict[str, str]:
    """A model's row of `list_models`."""
    model = cls()
    status = Counter(row.status for layout in cls.layouts for row in layout.shipped.values())
    ranges = [INPUTS[name].span_words(*span) for name, span in cls.ranges.items()]
    return {
        "model": cls.__name__,
        "predicts": _predicts(model),
        "inputs": ", ".join(cls.inputs),
        "options": ", ".join(cls.option_names()) or "none",
        "data": "; ".join([f"region {cls.region}", *ranges]),
        "table": ", ".join(f"{count} {name}" for name, count in status.items()) + " rows" if status else "a formula",
        "engine": _in_the_engine(cls),
        "citation": cls.citation,
        "setting": str(cls.setting or "not stated"),
        "component": str(cls.horizontal_component or "not stated"),
        "sources": cls.evidence or "not stated",
    }


def _predicts(model: Model) -> str:
    if isinstance(model, SignificantDuration):
        return f"significant duration (s): {model.duration_words()}"
    words = f"{model.measure.long_name} ({model.measure.units})"
    if model.axis:
        words += f", {model.channels[0]:g}-{model.channels[-1]:g} {AXIS_UNITS[model.axis]}"
    return words


def _in_the_engine(cls: type[Model]) -> str:
    types = cls.build(cls.engine_options).imts
    if not types:
        return "no: an estimate without scatter"
    words = ", ".join(types if len(types) < 4 else [*types[:2], "...", types[-1]])
    return f"{words}, as {cls.gsim_name}" if cls.gsim_name else words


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
            regions = {name: setting for name, setting in ENGINE_REGIONS.items() if serves(setting, duration)}
        else:
            from hazdur.calculator.job.regions import region_settings

            with state_kept():
                regions = region_settings(job)
        if not regions:
            raise HazdurError(
                f"duration is {duration[:40]!r}; give D5-75, D5-95, another D5-X, D20-80, DUR or DBRACKET"
            )
        file.write_text(standard_tree_text(regions, duration), "utf-8")
