"""Which component of motion a job's amplitude GSIMs predict."""

from collections.abc import Collection, Iterable, Set
from typing import Any

from openquake.hazardlib.const import IMC, OK_COMPONENTS
from openquake.hazardlib.gsim.base import GMPE
from openquake.hazardlib.gsim.mgmpe.avg_poe_gmpe import AvgPoeGMPE

from hazdur.base.engine_types import Gsim
from hazdur.plugin import imts

UNDECLARED = "UNDECLARED"  # the code for a GSIM that names no component, as the engine's tables do
_DECLARATION = "DEFINED_FOR_INTENSITY_MEASURE_COMPONENT"
# The first inherits the declaration of its horizontal twin. The second takes that of the GSIM which gives its PGA.
_MISDECLARED = {"GarciaEtAl2005SSlabVert": "VERTICAL", "GulerceAbrahamson2011": "VERTICAL_TO_HORIZONTAL_RATIO"}
_CONVERTED_TYPES = ("PGA", "SA")  # the engine leaves the median of any other as it is


def component_attrs(gsims: Iterable[Gsim], names: Collection[str], to_geometric_mean: bool) -> dict[str, str]:
    """The components in which some GSIMs give the types `names`: as the engine's codes, and in its words.

    `to_geometric_mean` is the job's horiz_comp_to_geom_mean.
    """
    codes = dict.fromkeys(code for gsim in gsims for name in names for code in _given(gsim, name, to_geometric_mean))
    return {
        "amplitude_component_codes": "; ".join(codes),
        "amplitude_components": "; ".join(IMC[code].value for code in codes if code != UNDECLARED),
    }


def _given(gsim: Gsim, name: str, to_geometric_mean: bool) -> list[str]:
    """The components of one type, after any conversion. The engine converts by what the outermost GSIM declares."""
    if isinstance(gsim, AvgPoeGMPE):  # each of its GSIMs is computed, and so converted, alone
        return [code for part in gsim.gsims for code in _given(part, name, to_geometric_mean)]
    declared = _code(getattr(gsim, _DECLARATION))
    is_converted = to_geometric_mean and declared in OK_COMPONENTS and imts.family(name) in _CONVERTED_TYPES
    return ["GEOMETRIC_MEAN" if is_converted and code == declared else code for code in _predicted(gsim, name)]


def _predicted(gsim: Gsim, name: str) -> list[str]:
    """The components that a GSIM predicts for one type. A wrapper's are those of the GSIMs inside it."""
    if type(gsim).__name__ in _MISDECLARED:
        return [_MISDECLARED[type(gsim).__name__]]
    parts = vars(gsim)
    inside = (parts.get("gmpe"), parts.get("gsim"), *parts.get("gsims", ()), parts.get("gsim_by_imt", {}).get(name))
    wrapped = [inner for inner in inside if isinstance(inner, GMPE)]
    if wrapped and _code(getattr(type(gsim), _DECLARATION)) in (UNDECLARED, "HORIZONTAL"):
        return [code for inner in wrapped for code in _predicted(inner, name)]
    return [_code(getattr(gsim, _DECLARATION))]


def _code(declared: Any) -> str:
    if isinstance(declared, Set) and len(declared) == 1:  # a few GSIMs declare it so
        [declared] = declared
    return declared.name if isinstance(declared, IMC) else UNDECLARED
