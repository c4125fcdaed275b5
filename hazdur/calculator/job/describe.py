"""What a result records of a job: its measures, its models, their components of motion, and its sites."""

from collections.abc import Collection, Iterable, Sequence, Set
from contextlib import suppress
from typing import Any

import numpy as np
from openquake.hazardlib import imt as engine_imt
from openquake.hazardlib.const import IMC, OK_COMPONENTS
from openquake.hazardlib.gsim.base import GMPE
from openquake.hazardlib.gsim.mgmpe.avg_poe_gmpe import AvgPoeGMPE

from hazdur.base.engine_types import Gsim
from hazdur.base.errors import HazdurError, fold
from hazdur.base.names import engine_spelling
from hazdur.base.units import amplitude_units
from hazdur.calculator.job.job import Job
from hazdur.calculator.labels import Imt
from hazdur.models.prediction.coefficients import caveats
from hazdur.models.trees.tree_model import USUAL_MOTION
from hazdur.plugin import imts
from hazdur.plugin.adjusted_gsim import HazdurAdjusted
from hazdur.plugin.gsims import Adapter, channels

UNDECLARED = "UNDECLARED"  # the code for a GSIM that names no component, as the engine's tables do
_DECLARATION = "DEFINED_FOR_INTENSITY_MEASURE_COMPONENT"
# The first inherits the declaration of its horizontal twin. The second takes that of the GSIM which gives its PGA.
_MISDECLARED = {"GarciaEtAl2005SSlabVert": "VERTICAL", "GulerceAbrahamson2011": "VERTICAL_TO_HORIZONTAL_RATIO"}
_CONVERTED_TYPES = ("PGA", "SA")  # the engine leaves the median of any other as it is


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


def component_attrs(gsims: Iterable[Gsim], names: Collection[str], to_geometric_mean: bool) -> dict[str, str]:
    """The components in which some GSIMs give the types `names`: as the engine's codes, and in its words.

    `to_geometric_mean` is the job's horiz_comp_to_geom_mean.
    """
    codes = dict.fromkeys(
        code for gsim in gsims for name in names for code in _converted_components(gsim, name, to_geometric_mean)
    )
    return {
        "amplitude_component_codes": "; ".join(codes),
        "amplitude_components": "; ".join(IMC[code].value for code in codes if code != UNDECLARED),
    }


def _converted_components(gsim: Gsim, name: str, to_geometric_mean: bool) -> list[str]:
    """The components of one type, after any conversion. The engine converts by what the outermost GSIM declares."""
    if isinstance(gsim, AvgPoeGMPE):  # each of its GSIMs is computed, and so converted, alone
        return [code for inner in gsim.gsims for code in _converted_components(inner, name, to_geometric_mean)]
    declared = _component_code(getattr(gsim, _DECLARATION))
    is_converted = to_geometric_mean and declared in OK_COMPONENTS and imts.family(name) in _CONVERTED_TYPES
    return [
        "GEOMETRIC_MEAN" if is_converted and code == declared else code for code in _predicted_components(gsim, name)
    ]


def _predicted_components(gsim: Gsim, name: str) -> list[str]:
    """The components that a GSIM predicts for one type. A wrapper's are those of the GSIMs inside it."""
    if type(gsim).__name__ in _MISDECLARED:
        return [_MISDECLARED[type(gsim).__name__]]
    fields = vars(gsim)
    inside = (*map(fields.get, ("gmpe", "gsim")), *fields.get("gsims", ()), fields.get("gsim_by_imt", {}).get(name))
    wrapped = [inner for inner in inside if isinstance(inner, GMPE)]
    if wrapped and _component_code(getattr(type(gsim), _DECLARATION)) in (UNDECLARED, "HORIZONTAL"):
        return [code for inner in wrapped for code in _predicted_components(inner, name)]
    return [_component_code(getattr(gsim, _DECLARATION))]


def _component_code(declared: Any) -> str:
    if isinstance(declared, Set) and len(declared) == 1:  # a few GSIMs declare it so
        [declared] = declared
    return declared.name if isinstance(declared, IMC) else UNDECLARED
