"""For `record_residuals`: the model or the duration tree that each tectonic setting of a table is set against."""

from collections.abc import Mapping, Sequence

from hazdur import models_by_name
from hazdur.base.errors import HazdurError, unknown
from hazdur.base.listener import Listener
from hazdur.base.names import display_name, percentages
from hazdur.base.tables import Table
from hazdur.models.model import Model, Setting
from hazdur.models.trees.choice import misuse
from hazdur.models.trees.tree import STANDARD
from hazdur.records.flatfiles import record_table
from hazdur.records.residuals.comparison import measured_name
from hazdur.records.residuals.request import ResidualsRequest


def _usual_duration(table: Table, is_flatfile: bool) -> str | None:
    """The significant duration to compare if none is named; None if the table is not meant for one."""
    if not is_flatfile:
        return "D5-75" if "file_h1" in table else None
    held = [display_name(name) for name in record_table.duration_columns(table) if percentages(name)]
    return "D5-75" if "D5-75" in held else next(iter(held), None)


def models_for(
    request: ResidualsRequest, table: Table, is_flatfile: bool, settings: list[Setting | None], listener: Listener
) -> list[Model]:
    """For each setting: the duration tree, the model given or named, or else the default for the duration.

    Each gets those of the options that it takes. `motion` concerns the records too, so any model may be given it.
    """
    options, usual = dict(request.model_options or {}), _usual_duration(table, is_flatfile)
    duration = request.duration or options.get("duration")
    if (source := request.duration_tree) is not None:
        asked = duration or (source == STANDARD and usual)
        durations, columns = [asked] if asked else [], list(table.cells)
        trees = [models_by_name.choose_tree(source, durations, setting, columns, listener) for setting in settings]
        _refuse_other_options(options, trees[0].name, trees)
        if options["motion"] == "acceleration":  # what a branch has unless it says otherwise
            del options["motion"]
        return [tree.with_options(**_taken_by(tree, options)) for tree in trees]

    if isinstance(request.model, Model):
        models = [_adapted(request.model, request.duration, options)] * len(settings)
    else:
        if request.duration is not None and not percentages(request.duration):
            typed = request.duration[:40]
            raise HazdurError(f"--duration: {typed!r} is not a significant duration; write it like D5-95")
        if request.model is None and (duration or usual) and "equation" not in options:
            durations, given = [str(duration or usual)], [*options, *(table.cells.keys() & {"z1pt0"})]
            models = [models_by_name.choose_models([], durations, setting, given, listener)[0] for setting in settings]
        else:
            models = [models_by_name.named_model(request.model or "NovikovaTrifunac1994", listener)] * len(settings)
        name = type(models[0]).__name__
        if duration and not any("duration" in model.option_names() for model in models):
            raise HazdurError(f"{name} is not a model of significant duration; leave out --duration")
        _refuse_other_options(options, name, models)
        if duration or usual:
            options["duration"] = duration or usual
        models = [type(model).build(_taken_by(model, options)) for model in models]

    for model, setting in zip(models, settings, strict=True):
        measured_name(model)  # it must predict something that records give
        if setting and (words := misuse(model.name, model.setting, [setting], "part of the table")):
            listener.warning(words)
    return models


def _taken_by(model: Model, options: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in options.items() if name in model.option_names()}


def _refuse_other_options(options: Mapping[str, object], name: str, models: Sequence[Model]) -> None:
    taken = {option for model in models for option in model.option_names()}
    if others := options.keys() - taken - {"motion"}:
        raise unknown(f"option of {name}", min(others), sorted(taken))


def _adapted(model: Model, duration: str | None, options: Mapping[str, object]) -> Model:
    """The user's model object, with the other options."""
    wanted = dict(options) | ({"duration": duration} if duration else {})
    if wanted["motion"] == model.options.get("motion", "acceleration") or "motion" not in model.option_names():
        del wanted["motion"]
    if others := wanted.keys() - set(model.option_names()):
        raise unknown(f"option of {model.name}", min(others), model.option_names())
    return model.with_options(**wanted)
