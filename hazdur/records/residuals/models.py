"""For `record_residuals`: the model or the duration tree that each tectonic setting of a table is set against."""

from collections.abc import Mapping
from typing import Any

from hazdur import models_by_name
from hazdur.base.errors import HazdurError, unknown
from hazdur.base.listener import Listener
from hazdur.base.names import display_name, percentages
from hazdur.base.tables import Table
from hazdur.models.model import Model, Setting
from hazdur.models.trees.choice import misuse
from hazdur.models.trees.tree import STANDARD, TreeSource
from hazdur.records.flatfiles import record_table
from hazdur.records.residuals.comparison import measured_name


def _usual_duration(table: Table, is_flatfile: bool) -> str | None:
    """The significant duration to compare if none is named; None if the table is not meant for one."""
    if not is_flatfile:
        return "D5-75" if "file_h1" in table else None
    held = [display_name(name) for name in record_table.duration_columns(table) if percentages(name)]
    return "D5-75" if "D5-75" in held else next(iter(held), None)


def choose_models(
    name: str | None,
    duration: str | None,
    table: Table,
    is_flatfile: bool,
    settings: list[Setting | None],
    options: dict[str, Any],
    listener: Listener,
) -> list[Model]:
    """For each setting, the model named or else the default for the duration, with the options that it takes."""
    if duration is not None and not percentages(duration):
        raise HazdurError(f"--duration: {duration[:40]!r} is not a significant duration; write it like D5-95")
    duration = duration or options.get("duration")
    usual, given = _usual_duration(table, is_flatfile), [*options, *(name for name in table.cells if name == "z1pt0")]
    if name is None and (duration or usual) and "equation" not in options:
        classes = [
            type(models_by_name.choose_models([], [str(duration or usual)], setting, given, listener)[0])
            for setting in settings
        ]
    else:
        classes = [type(models_by_name.named_model(name or "NovikovaTrifunac1994", listener))] * len(settings)
    taken = {option for cls in classes for option in cls.option_names()}
    if duration and "duration" not in taken:
        raise HazdurError(f"{classes[0].__name__} is not a model of significant duration; leave out --duration")
    strangers = sorted(options.keys() - taken - {"motion"})
    if strangers:
        raise unknown(f"option of {classes[0].__name__}", strangers[0], sorted(taken))
    options = options | ({"duration": duration or usual} if duration or usual else {})
    models = [cls.build({key: value for key, value in options.items() if key in cls.option_names()}) for cls in classes]
    return checked(models, settings, listener)


def adapted(model: Model, duration: str | None, options: Mapping[str, Any]) -> Model:
    """A user's own model object with the other options. `motion` concerns the records too, so any model may get it."""
    wanted = dict(options) | ({"duration": duration} if duration else {})
    if wanted["motion"] == model.options.get("motion", "acceleration") or "motion" not in model.option_names():
        del wanted["motion"]
    if strangers := sorted(wanted.keys() - set(model.option_names())):
        raise unknown(f"option of {model.name}", strangers[0], model.option_names())
    return model.with_options(**wanted)


def checked(models: list[Model], settings: list[Setting | None], listener: Listener) -> list[Model]:
    """The models, if each predicts something that records give. One made for another setting draws a warning."""
    for model, setting in zip(models, settings, strict=True):
        measured_name(model)
        if setting and (words := misuse(model.name, model.setting, [setting], "part of the table")):
            listener.warning(words)
    return models


def choose_trees(
    source: TreeSource,
    duration: str | None,
    table: Table,
    is_flatfile: bool,
    settings: list[Setting | None],
    options: dict[str, Any],
    listener: Listener,
) -> list[Model]:
    """A duration tree in each setting, each with those of the options that its models take."""
    asked = duration or options.get("duration") or (source == STANDARD and _usual_duration(table, is_flatfile))
    trees = [
        models_by_name.choose_tree(source, [asked] if asked else [], setting, list(table.cells), listener)
        for setting in settings
    ]
    taken = {option for tree in trees for option in tree.option_names()}
    if strangers := sorted(options.keys() - taken - {"motion"}):
        raise unknown(f"option of {trees[0].name}", strangers[0], sorted(taken))
    if options["motion"] == "acceleration":  # what a branch has unless it says otherwise
        options = {name: value for name, value in options.items() if name != "motion"}
    return [tree.with_options(**{key: options[key] for key in options if key in tree.option_names()}) for tree in trees]
