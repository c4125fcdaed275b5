"""Any model, shipped or a user's, as a GSIM that jobs can name. It has the model's name, unless that is taken."""

import json
import os
import pickle
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from openquake.hazardlib import const, imt, site
from openquake.hazardlib.contexts import KNOWN_DISTANCES
from openquake.hazardlib.gsim.base import GMPE, registry

from hazdur.base.engine_types import Gsim
from hazdur.base.errors import HazdurError, choose, located, unknown
from hazdur.base.portable import Portable, is_shipped
from hazdur.models.correlation.channels import KINDS
from hazdur.models.correlation.spatial import check_named
from hazdur.models.model import Channel, Horizontal, Model, Setting
from hazdur.models.model.user_models import HANDED_OVER, require_sound, usual_inputs
from hazdur.models.prediction.floored import FlooredModel, check_floor
from hazdur.models.prediction.inputs import INPUTS
from hazdur.models.registry import MODELS
from hazdur.models.trees.branch import branch_option_names, check_option_names, site_options
from hazdur.plugin import imts
from hazdur.plugin.inputs import NEW_SITE_COLUMNS, REGION_TYPES, EngineIntensity, engine_name, read_values

GSIM_NAMES = {name: cls.gsim_name or name for name, cls in MODELS.shipped.items()}  # `update_engine` adds users'
option_names = branch_option_names
_IMT_TYPES = {"DUR": imts.DUR, "DBRACKET": imts.DBRACKET} | {
    name: getattr(imt, name) for name in ("SA", "RSD575", "RSD595", "RSD2080")
}
_COMPONENTS = {
    Horizontal.SINGLE: const.IMC.RANDOM_HORIZONTAL,
    Horizontal.GEOMETRIC_MEAN: const.IMC.GEOMETRIC_MEAN,
    None: const.IMC.HORIZONTAL,
}
_entered: dict[str, type[Model]] = {}  # the user's models that have a GSIM in the engine's registry


class Adapter(GMPE):
    """A hazdur model in the engine. The patched calculators read its `floored` model; they never call `compute`."""

    model_class: type[Model]
    floored: FlooredModel
    channel_correlation: str
    site_range: float | None
    spatial_correlation: str | None

    def __init__(self, **options: Any) -> None:
        _set_up(self, options)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (vars(self),)  # a worker may not have the class of a user's model until that has arrived

    def compute(
        self, ctx: np.recarray, imts: Any, mean: np.ndarray, sig: np.ndarray, tau: np.ndarray, phi: np.ndarray
    ) -> None:
        """Refuse. Whatever asks for a mean and a sigma would go on to assume a lognormal."""
        raise HazdurError(
            f"{type(self).__name__} has no lognormal mean and sigma, which this part of the engine assumes; use a "
            "classical, scenario or event_based job, hazdur disagg, hazdur conditional, or the model's predict()"
        )


def _set_up(gsim: Adapter, options: Mapping[str, Any], model: Model | None = None) -> None:
    """Give a GSIM its model and its needs. The engine allows its classes no methods but a few."""
    with located(f"[{type(gsim).__name__}]"):
        gsim.floored = floored_model(gsim.model_class, options, model)
        gsim.channel_correlation = choose("channel_correlation", options.get("channel_correlation", "fitted"), KINDS)
        gsim.site_range = options.get("site_range")
        if gsim.site_range is not None and not (isinstance(gsim.site_range, int | float) and gsim.site_range > 0):
            raise HazdurError(f"site_range is {gsim.site_range!r}; give a positive number of km")
        gsim.spatial_correlation = options.get("spatial_correlation")
        if gsim.spatial_correlation is not None:
            check_named(gsim.spatial_correlation, gsim.site_range, gsim.floored.model.measure.imt)
    _declare(gsim, gsim.floored.model)
    needs = {engine_name(name) for name in gsim.floored.needs}
    if gsim.spatial_correlation:
        needs |= {"lon", "lat"}
    if "depth" in gsim.floored.model.ranges:
        needs.add(engine_name("depth"))  # to warn of an earthquake below the crust
    gsim.REQUIRES_DISTANCES = frozenset(needs & KNOWN_DISTANCES)
    gsim.REQUIRES_SITES_PARAMETERS = frozenset(needs & {*site.site_param_dt, *NEW_SITE_COLUMNS})
    gsim.REQUIRES_RUPTURE_PARAMETERS = frozenset(needs - KNOWN_DISTANCES - gsim.REQUIRES_SITES_PARAMETERS | {"mag"})
    if gsim.floored.model.options.get("component") == "vertical":
        gsim.DEFINED_FOR_INTENSITY_MEASURE_COMPONENT = const.IMC.VERTICAL


def input_names(gsim: Adapter, columns: Iterable[str]) -> set[str]:
    """The inputs that a GSIM reads when the sites have `columns`."""
    return gsim.floored.needs | (gsim.floored.optional & set(columns))


def context_values(gsim: Adapter, ctx: np.ndarray) -> dict[str, Any]:
    """A GSIM's inputs from the engine's contexts."""
    columns = ctx.dtype.names or ()
    judged = {"depth"} if engine_name("depth") in columns and "depth" in gsim.floored.model.ranges else set()
    return read_values(ctx, input_names(gsim, columns) | judged)


def channels(gsim: Adapter, names: Iterable[str], *, weighted: bool = True) -> dict[int, Channel]:
    """The model's channel for each intensity measure type in `names`, by the index of that type.

    If `weighted`, a type for which the GSIM has a logic-tree weight of 0 is left out.
    """
    model, weight = gsim.floored.model, getattr(gsim, "weight", None) if weighted else None
    by_measure = {}
    for m, name in enumerate(names):
        try:
            _require_type(model, name)
        except HazdurError as error:
            if weight is not None and weight[name] == 0:
                continue
            hint = f', or give its branch a weight of 0 with <uncertaintyWeight imt="{name}">' if weighted else ""
            raise HazdurError(f"{model.name} cannot give {name}: {error}. Remove that type{hint}") from None
        if weight is None or weight.dic.get(name) != 0:
            by_measure[m] = imts.channel(name)
    return by_measure


def _require_type(model: Model, name: str) -> None:
    both_significant = imts.is_significant(name) and imts.is_significant(model.imts[0])
    if not both_significant and imts.family(name) not in model.imts:
        others = " and other significant durations" if len(model.imts) > 1 else ""
        raise HazdurError(f"it predicts only {model.measure.imt}{others}")
    model.rows(imts.channel(name))


def gsim_for(model_name: str, options: Mapping[str, Any]) -> Adapter:
    """The GSIM of a registered model."""
    return gsim_class(MODELS[model_name])(**options)


def gsim_of(model: Model, options: Mapping[str, Any]) -> Adapter:
    """The GSIM that holds this very object, which need not be registered. `options` are a GSIM's, as in a job."""
    require_sound(model)
    gsim = _blank_gsim(model)
    _set_up(gsim, options, model)
    stated = {name: value for name, value in model.options.items() if name != "duration"}
    if "coefficients" in stated:
        stated["coefficients_file"] = Path(stated.pop("coefficients")).name
    gsim.kwargs = stated | dict(options)
    # The engine prints and compares GSIMs by this text.
    lines = [f"{name} = {json.dumps(value, default=str)}" for name, value in gsim.kwargs.items()]
    gsim._toml = "\n".join([f"[{type(gsim).__name__}]", *lines])
    return gsim


@cache
def gsim_class(cls: type[Model]) -> type[Adapter]:
    """The class of a model's GSIMs. Making it does not enter it among those that a job can name."""
    name = cls.gsim_name or cls.__name__
    if not is_shipped(cls) and is_taken(name):
        name = f"Own{name}"  # so that it passes for no other, in a result or a warning
    attributes = {
        "__doc__": cls.citation,
        "__module__": __name__,
        "model_class": cls,
        "DEFINED_FOR_TECTONIC_REGION_TYPE": REGION_TYPES[cls.setting or Setting.ACTIVE_CRUST],
        "DEFINED_FOR_INTENSITY_MEASURE_TYPES": set(),
        "DEFINED_FOR_INTENSITY_MEASURE_COMPONENT": _COMPONENTS[cls.horizontal_component],
        "DEFINED_FOR_STANDARD_DEVIATION_TYPES": {const.StdDev.TOTAL},
        **{f"REQUIRES_{what}": set() for what in ("DISTANCES", "SITES_PARAMETERS", "RUPTURE_PARAMETERS")},
    }
    namesake = registry.get(name)
    made = type(GMPE)(name, (Adapter,), attributes)
    del registry[name]  # where the engine has put it
    if namesake is not None:
        registry[name] = namesake
    return made


def is_taken(name: str) -> bool:
    """Whether a GSIM of the engine's, or of a shipped model, has this name."""
    holder = registry.get(name)
    is_a_users = hasattr(holder, "model_class") and not is_shipped(holder.model_class)
    return name in MODELS.shipped or (holder is not None and not is_a_users)


def enter(cls: type[Model]) -> type[Adapter]:
    """Let jobs name a model."""
    made = gsim_class(cls)
    _declare(made, cls.build(cls.engine_options))
    registry[made.__name__] = made
    return made


def _declare(gsim: Gsim, model: Model) -> None:
    """Tell the engine, on a GSIM or its class, the types and the standard deviations that a model gives."""
    gsim.DEFINED_FOR_INTENSITY_MEASURE_TYPES = frozenset(_IMT_TYPES[name] for name in model.imts if name in _IMT_TYPES)
    has_tau_phi = model.tau_phi(usual_inputs(model), model.channels[0]) is not None
    tau_phi = (const.StdDev.INTER_EVENT, const.StdDev.INTRA_EVENT) if has_tau_phi else ()
    gsim.DEFINED_FOR_STANDARD_DEVIATION_TYPES = frozenset({const.StdDev.TOTAL, *tau_phi})


def _blank_gsim(model: Model) -> Adapter:
    """A GSIM of a model's class that is not yet set up. Calling the class would make a new model."""
    model_class: Any = type(model)
    return object.__new__(gsim_class(model_class))


def _unpickled(state: dict[str, Any]) -> Adapter:
    gsim = _blank_gsim(state["floored"].model)
    gsim.__dict__ = dict(state)
    return gsim


def floored_model(cls: type[Model], options: Mapping[str, Any], given: Model | None = None) -> FlooredModel:
    """The model that a GSIM's options describe: a new one of the class, or else the object `given`."""
    check_option_names(cls, options)
    chosen = {name: options[name] for name in cls.option_names() if name in options}
    if "coefficients_file" in options:
        chosen["coefficients"] = options["coefficients_file"]
    model = cls.build({**cls.engine_options, **chosen}) if given is None else _with_options(given, chosen)
    _require_engine_type(model)
    if "intensity_model" in options and "intensity" not in model.needs:
        raise HazdurError(f"{model.label} does not use intensity; remove intensity_model")
    floor = check_floor(model, options.get("min_intensity", model.default_floor))
    constants = {
        name: INPUTS[name].checked(options[spelt]).item()
        for spelt, name in site_options(cls.inputs).items()
        if spelt in options
    }
    intensity_model = EngineIntensity(options["intensity_model"]) if "intensity_model" in options else None
    return FlooredModel(model, floor, constants, intensity_model)


def _with_options(model: Model, chosen: Mapping[str, Any]) -> Model:
    """The object itself, unless options are `chosen`, or it leaves open what a job must settle, such as the equation.

    Setting an option makes the model anew, so an object that holds more than its options is then refused.
    """
    changes = {name: value for name, value in model.engine_options.items() if name not in model.options} | dict(chosen)
    if not changes:
        return model
    if strangers := [name for name in changes if name not in model.option_names()]:
        raise unknown(f"option of {model.name}", strangers[0], model.option_names())
    if not np.array_equal(_trial(model), _trial(model.with_options()), equal_nan=True):
        raise HazdurError(
            f"this {model.name} has been changed since it was made, and setting {next(iter(changes))} would undo "
            "that; set the option as you make the object, and leave it out of the model options"
        )
    return model.with_options(**changes)


def _trial(model: Model) -> np.ndarray:
    """A model's estimate and 84th percentile in each channel that it can give, for one usual scenario."""
    values = usual_inputs(model)
    numbers = []
    for channel in model.channels:
        with suppress(HazdurError):
            estimate, distribution = model.cases(values)[0][1].evaluate(values, channel)
            numbers += [*np.ravel(estimate), *np.ravel(distribution.ppf(0.84))]
    return np.array(numbers)


def _require_engine_type(model: Model) -> None:
    if not model.imts:
        _, distribution = model.evaluate(usual_inputs(model), model.channels[0])
        distribution.median()  # a model without scatter says so here
        raise HazdurError(f"the engine has no intensity measure type for {model.measure.long_name}; use hazdur predict")


def update_engine() -> None:
    """Give each of the user's models a GSIM that jobs can name. It is called whenever the engine reads such a name."""
    users_models = MODELS.users
    for name in [name for name, cls in _entered.items() if users_models.get(name) is not cls]:
        del _entered[name], registry[GSIM_NAMES.pop(name)]
    for name in users_models.keys() - _entered.keys():
        cls = users_models[name]
        if is_taken(gsim_name := cls.gsim_name or name):
            raise HazdurError(
                f"{cls.__module__}.{name}: the engine already has a GSIM called {gsim_name}; rename the class, or "
                f'give it another name in jobs, as gsim_name = "Local{gsim_name}"'
            )
        GSIM_NAMES[name] = enter(cls).__name__
        _entered[name] = cls


@contextmanager
def shared_with_workers() -> Iterator[None]:
    """Let the workers that start within this block know the user's models by name.

    The engine's own tasks read the names of their GSIMs from the stored job, and a worker has not run `register`.
    """
    update_engine()
    if not _entered or HANDED_OVER in os.environ:
        yield
        return
    with tempfile.TemporaryDirectory(prefix="hazdur-") as folder:  # which only this user can read or write
        file = Path(folder, "models.pickle")
        file.write_bytes(pickle.dumps([Portable(cls) for cls in _entered.values()]))
        os.environ[HANDED_OVER] = str(file)
        try:
            yield
        finally:
            del os.environ[HANDED_OVER]


# The shipped models' GSIMs. They are also names of this module, where the engine's stored calculations look for them.
globals().update({GSIM_NAMES[name]: enter(cls) for name, cls in MODELS.shipped.items()})
