"""The models by name, and what each is for: what `--model` and `hazdur models` give."""

from collections import Counter
from typing import Any

import pandas as pd

from hazdur.base.listener import Listener
from hazdur.models.model import AXIS_UNITS, Model, SignificantDuration
from hazdur.models.prediction.inputs import INPUTS
from hazdur.models.registry import MODELS
from hazdur.sampling.choice import choose_models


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
