"""Model inputs under the engine's names, and the engine's intensity equations as a source of intensity."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from openquake.hazardlib import const, imt, valid
from openquake.hazardlib.gsim.base import registry

from hazdur.base.errors import HazdurError, located, unknown
from hazdur.models.prediction.inputs import ENGINE_NAMES, INPUTS, Values
from hazdur.models.prediction.settings import Setting

# Not float64, because the engine rejects a float64 site column that is all zero, and class 0 everywhere is common.
NEW_SITE_COLUMNS = dict.fromkeys(("geology_class", "soil_class", "rock_distance", "rock_angle"), np.float32)
OUR_NAMES = {theirs: ours for ours, theirs in ENGINE_NAMES.items()}
REGION_TYPES = {
    Setting.ACTIVE_CRUST: const.TRT.ACTIVE_SHALLOW_CRUST,
    Setting.STABLE_CRUST: const.TRT.STABLE_CONTINENTAL,
    Setting.INTERFACE: const.TRT.SUBDUCTION_INTERFACE,
    Setting.SLAB: const.TRT.SUBDUCTION_INTRASLAB,
}


def engine_name(name: str) -> str:
    """What the engine calls an input."""
    return ENGINE_NAMES.get(name, name)


def read_values(record: np.ndarray, names: Iterable[str]) -> dict[str, Any]:
    """Inputs from an array of the engine's contexts or sites. Site inputs are checked."""
    values = {name: np.ascontiguousarray(record[engine_name(name)]) for name in names}
    for name in values.keys() & INPUTS.keys():
        if INPUTS[name].of_site:
            if (unknown_value := INPUTS[name].unknown) is not None:  # the engine leaves NaN if a job states none
                values[name] = np.where(np.isnan(values[name]), unknown_value, values[name])
            with located(f"site model, column {engine_name(name)}"):
                values[name] = INPUTS[name].checked(values[name])
    return values


def gsims_for(imt_name: str) -> list[str]:
    """The names of the registered GSIMs that predict a type."""
    kinds = {name: getattr(cls, "DEFINED_FOR_INTENSITY_MEASURE_TYPES", ()) for name, cls in registry.items()}
    return [
        name for name, types in kinds.items() if isinstance(types, Iterable) and imt_name in {t.__name__ for t in types}
    ]


class EngineIntensity:
    """One of the engine's intensity prediction equations."""

    def __init__(self, name: str) -> None:
        if name not in gsims_for("MMI"):
            raise unknown("intensity_model", name, gsims_for("MMI"))
        self.name = name
        self._gsim = valid.gsim(name)
        self.needs = tuple(OUR_NAMES.get(needed, needed) for needed in self._gsim.requires())

    def __call__(self, values: Values) -> tuple[np.ndarray, np.ndarray]:
        columns = np.broadcast_arrays(*(values[name] for name in self.needs))
        context = np.rec.fromarrays(columns, dtype=[(engine_name(name), float) for name in self.needs])
        out = np.zeros((4, 1, len(context)))
        self._gsim.compute(context, [imt.MMI()], *out)
        if not np.isfinite(out[:2]).all():
            raise HazdurError(f"intensity_model {self._gsim} gave no finite intensity; set a minimum_distance")
        return out[0, 0], out[1, 0]
