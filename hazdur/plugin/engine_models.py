"""The engine's own GSIMs of significant duration as hazdur models, for predictions and draws."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

import numpy as np
from openquake.hazardlib import const, imt

from hazdur.base.engine_types import Gsim
from hazdur.base.errors import HazdurError, HazdurWarning, choose
from hazdur.base.names import display_name, engine_spelling
from hazdur.distributions.distribution import Array, Distribution
from hazdur.distributions.families import Lognormal
from hazdur.models.model import Horizontal, Setting, SignificantDuration
from hazdur.models.prediction.coefficients import Row
from hazdur.models.prediction.inputs import UNKNOWN, Values
from hazdur.models.prediction.predict import Frame, with_columns
from hazdur.models.prediction.prediction import Prediction
from hazdur.models.prediction.settings import CRUSTAL_DEPTHS
from hazdur.models.registry import ENGINE_MODELS
from hazdur.plugin import imts, vetting
from hazdur.plugin.inputs import OUR_NAMES, engine_name

_BLOCK = 65_536  # scenarios at a time: one of the GSIMs is a neural network, with wide temporaries


@dataclass(frozen=True, kw_only=True)
class EngineModel(SignificantDuration):
    """A lognormal GSIM of the engine. `engine_model` makes a subclass for each, with what that GSIM declares."""

    gsim: ClassVar[Gsim]
    repair_notes: ClassVar[Sequence[str]]

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.coefficients is not None:
            raise HazdurError(f"{self.name} is the engine's, and takes no table of coefficients; leave it out")

    def rows(self, channel: str | None) -> Sequence[Row]:
        self.duration_of(channel)
        return ()

    def _moments(self, values: Values, channel: str | None) -> np.ndarray:
        """The mean, sigma, tau and phi of ln(duration), along a first axis."""
        known = {name: UNKNOWN for name in self.optional} | dict(values)
        names = (*self.needs, *self.optional)
        columns = np.broadcast_arrays(*(known[name] for name in names))
        layout = [(engine_name(name), float) for name in names]
        context = np.rec.fromarrays([column.ravel() for column in columns], dtype=layout)
        measure = imt.from_string(engine_spelling(self.duration_of(channel)))
        moments = np.zeros((4, 1, len(context)))
        for start in range(0, len(context), _BLOCK):
            block = slice(start, start + _BLOCK)
            self.gsim.compute(context[block], [measure], *moments[:, :, block])
        if not (np.isfinite(moments).all() and np.all(moments[1] > 0)):
            raise HazdurError(f"the engine's {self.name} gives no finite mean and sigma for these inputs; check them")
        return moments.reshape(4, *columns[0].shape)

    def evaluate(self, values: Values, channel: str | None) -> tuple[Array, Distribution]:
        mean, sigma, _, _ = self._moments(values, channel)
        return np.exp(mean), Lognormal(mean, sigma)

    def tau_phi(self, values: Values, channel: str | None) -> tuple[Array, Array] | None:
        if const.StdDev.INTER_EVENT not in self.gsim.DEFINED_FOR_STANDARD_DEVIATION_TYPES:
            return None
        _, _, tau, phi = self._moments(values, channel)
        return tau, phi

    def predict(self, scenarios: Frame | None = None, **inputs: Any) -> Prediction:
        inputs = with_columns(self, scenarios, inputs)
        prediction = super().predict(**inputs)
        bugs = vetting.bugs(self.gsim)
        harmful = [text for text, bug in bugs.items() if inputs.get(bug.only_with or "magnitude") is not None]
        for text in (*self.repair_notes, *harmful):
            warnings.warn(text, HazdurWarning, stacklevel=2)
        return prediction


@cache
def _model_class(name: str) -> type[EngineModel]:
    gsim, repair_notes = vetting.safe_gsim(name)
    types = sorted(kind.__name__ for kind in gsim.DEFINED_FOR_INTENSITY_MEASURE_TYPES)
    required = [OUR_NAMES.get(parameter, parameter) for parameter in gsim.requires()]
    optional = ("z1pt0",) if "z1pt0" in required else ()
    setting = vetting.declared_setting(gsim)
    component = gsim.DEFINED_FOR_INTENSITY_MEASURE_COMPONENT
    geometric = component in (const.IMC.GEOMETRIC_MEAN, {const.IMC.GEOMETRIC_MEAN})
    attributes = {
        "__module__": __name__,
        "gsim": gsim,
        "repair_notes": repair_notes,
        "citation": f"{name}, as the OpenQuake engine implements it.",
        "evidence": "the engine's implementation, which declares no data range",
        "region": "not declared",
        "setting": setting,
        "horizontal_component": Horizontal.GEOMETRIC_MEAN if geometric else None,
        "durations": tuple(display_name(kind) for kind in types if imts.is_significant(kind)),
        "inputs": tuple(dict.fromkeys([*required, "depth"])),
        "needs": tuple(parameter for parameter in required if parameter not in optional),
        "optional": optional,
        "ranges": {"depth": CRUSTAL_DEPTHS} if setting is Setting.ACTIVE_CRUST else {},
    }
    return type(name, (EngineModel,), attributes)


def engine_model(name: str, duration: str = "D5-75") -> SignificantDuration:
    """One of the engine's GSIMs of significant duration, with `predict` and everything that follows from it.

    It is used as it is, with a warning of any known bug. Nonsense is repaired where it can be, or else refused.

    Parameters:
        name: the GSIM's name in the engine, such as "BahrampouriEtAldm2021Asc". `hazdur models` lists them.
        duration: one of those that it gives, such as "D5-95".

    Returns:
        A model, whose inputs have hazdur's names and units.
    """
    return _model_class(choose("model of the engine", name, ENGINE_MODELS))(duration=duration)
