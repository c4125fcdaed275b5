"""What a result says about the job's measures and models."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from openquake.hazardlib import imt as engine_imt
from openquake.hazardlib.gsim.base import GMPE

from hazdur.base.engine_types import Gsim
from hazdur.base.errors import HazdurError, fold
from hazdur.base.names import engine_spelling
from hazdur.base.units import amplitude_units
from hazdur.calculator.job.job import Job
from hazdur.hazard.result import Imt
from hazdur.models.prediction.coefficients import caveats
from hazdur.models.trees.tree_model import USUAL_MOTION
from hazdur.plugin import imts
from hazdur.plugin.adjusted_gsim import HazdurAdjusted
from hazdur.plugin.gsims import Adapter, channels


def normal_imt(name: str) -> str:
    """A type as the engine writes it, from any letter case."""
    typed = engine_spelling(name.strip())
    for spelling in (typed, typed.upper(), typed.upper().replace("AVGSA", "AvgSA")):
        with suppress(KeyError, NameError, ValueError, SyntaxError):
            return str(engine_imt.from_string(spelling).string)
    raise HazdurError(f"{name!r} is no intensity measure type; write it like SA(1.0), PGA, D5-75 or DUR(1.1)")


def describe_imt(name: str) -> Imt:
    """One of the engine's types, with its unit. Units that the engine does not fix are left empty."""
    name = engine_imt.from_string(name).string
    kind = imts.family(name)
    units = "s" if imts.is_ours(name) or kind.startswith("RSD") else amplitude_units(name)
    return Imt(name, units, imts.channel(name) if kind == "DUR" else None)


def gsim_label(gsim: Gsim) -> str:
    """A model in a few words."""
    if isinstance(gsim, HazdurAdjusted):  # its options are told as those of our own models are
        return gsim_label(gsim.gmpe)
    if not isinstance(gsim, Adapter):
        wrapped = [gsim_label(inner) for inner in map(vars(gsim).get, ("gmpe", "gsim")) if isinstance(inner, GMPE)]
        return " in ".join([*wrapped[:1], type(gsim).__name__])
    model = gsim.floored.model
    return f"{model.label} (vertical)" if model.options.get("component") == "vertical" else model.label


def model_attrs(gsims: Iterable[Gsim], names: Sequence[str]) -> dict[str, Any]:
    """The models, their floor, and the caveats of the table rows in use."""
    gsims = list(dict.fromkeys(gsims))
    ours = [gsim for gsim in gsims if isinstance(gsim, Adapter)]
    floors = sorted(
        {
            gsim.floored.min_intensity or 0.0
            for gsim in ours
            if gsim.floored.model.default_floor or gsim.floored.min_intensity
        }
    )
    rows = [row for g in ours for channel in channels(g, names).values() for row in g.floored.model.rows(channel)]
    intensity_models = [gsim.floored.intensity_model for gsim in ours]
    return {
        "models": ", ".join(dict.fromkeys(map(gsim_label, gsims))),
        "model_settings": " ".join(" ".join(repr(gsim).split()) for gsim in gsims),
        "min_intensity": "none" if not any(floors) else floors[0] if len(floors) == 1 else np.array(floors),
        "intensity_models": ", ".join(dict.fromkeys(model.name for model in intensity_models if model)),
        **{option: _option_of(ours, option, usual) for option, usual in USUAL_MOTION.items()},
    } | caveats(rows)


def _option_of(gsims: Sequence[Adapter], option: str, usual: str) -> str:
    """The values that our models have for an option, or the `usual` one if none of them sets it."""
    values = [fold(str(gsim.floored.model.options.get(option, usual))) for gsim in gsims]
    return ", ".join(dict.fromkeys(values)) or usual


def place(job: Job, site: int) -> str:
    """A site in words, for a message."""
    coords = job.site_coords()
    name = coords["site_name"][1][site] if "site_name" in coords else ""
    return f"site {site} ({f'{name}, ' if name else ''}{job.sites.lons[site]:g}, {job.sites.lats[site]:g})"
