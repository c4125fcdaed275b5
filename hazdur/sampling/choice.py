"""Which models answer a question: those named, or else a default that is stated."""

import warnings
from collections.abc import Collection, Sequence
from contextlib import nullcontext

from hazdur.base.errors import HazdurError, HazdurWarning, choose, unknown
from hazdur.base.listener import Listener
from hazdur.base.names import engine_spelling
from hazdur.models.model import Model
from hazdur.models.novikova_trifunac_1994 import NovikovaTrifunac1994
from hazdur.models.prediction.settings import Setting, misuse, settings_named
from hazdur.models.registry import DEFAULT_NOTES, ENGINE_MODELS, MODELS, default_model, model_class, why_no_default
from hazdur.models.trees.tree import STANDARD, TreeSource, duration_tree


def named_model(name: str, listener: Listener) -> Model:
    """One of our models, or one of the engine's models of significant duration."""
    spelt = choose("model", name.strip().removeprefix("Hazdur"), [*MODELS, *ENGINE_MODELS])
    if spelt in MODELS:
        return model_class(spelt)()
    with listener.engine():
        from hazdur.plugin import engine_model

        return engine_model(spelt)


def choose_models(
    names: Sequence[str | Model],
    durations: Sequence[str],
    setting: str | None,
    given: Collection[str],
    listener: Listener,
) -> list[Model]:
    """The models for some significant `durations`, or for none. `given` names the inputs and options."""
    stated = None if setting is None else _setting(setting)
    if names:
        models = [name if isinstance(name, Model) else named_model(name, listener) for name in names]
    elif durations or (stated and "intensity" not in given):
        models = [_default(durations or ["D5-75"], stated, given, listener)]
    else:
        models = [NovikovaTrifunac1994()]
    for model in models:
        if stated and (warning := misuse(model.name, model.setting, [stated], "--setting")):
            warnings.warn(warning, HazdurWarning, stacklevel=2)
    return models


def choose_tree(
    source: TreeSource, durations: Sequence[str], setting: str | None, given: Collection[str], listener: Listener
) -> Model:
    """A duration tree as a model, for the first of the `durations`, or else for the one that the inputs suggest."""
    from hazdur.sampling.trees import tree_model

    tree = duration_tree(source)
    duration = durations[0] if durations else tree.usual_duration(given)
    with listener.engine() if tree.has_engine_models else nullcontext():
        model = tree_model(tree, setting, duration)
    place = model.region_name or model.setting
    whose = "; it is this project's proposal, and no expert panel's" if tree.source == STANDARD else ""
    listener.note(f"{model.name} has {len(model.branches)} branches for {place}{whose}")
    return model


def _setting(text: str) -> Setting:
    possible = settings_named(text)
    if len(possible) > 1:
        raise unknown("setting", text, map(str, Setting))
    return possible.pop()


def _default(durations: Sequence[str], stated: Setting | None, given: Collection[str], listener: Listener) -> Model:
    setting = stated or Setting.ACTIVE_CRUST
    imts = [engine_spelling(duration) for duration in durations]
    cls = default_model(imts, setting)
    if cls is None:
        raise HazdurError(f"{why_no_default(imts, setting)}; --model names a model")
    unset = [name for name in cls.option_names() if name not in given and (name != "basin_region" or "z1pt0" in given)]
    notes = "".join(DEFAULT_NOTES.get(name, "") for name in unset)
    listener.note(
        f"the model is {cls.__name__}, the default for {setting}{notes}; --setting or --model chooses another"
    )
    return cls()
