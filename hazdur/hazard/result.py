"""The layout of hazard results, in memory and in hazard.nc. docs/output-formats.md describes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from hazdur.calculator.labels import Imt, return_period_coords, site_coords, trace_variables  # noqa: F401  # ALIAS
from hazdur.sums.maps import FLAGS

# Measures fall into three families. The first one present has the plain variable names; the others take a prefix.
_FAMILIES = ("spectral", "broadband", "amplitude")
# For each array: its dimensions after site and measure, and what it is.
_ARRAYS: Mapping[str, tuple[tuple[str, ...], str]] = {
    "poe": (("level",), "mean probability of exceedance in the investigation time"),
    "poe_quantile": (("level", "quantile"), "logic-tree quantile of the probability of exceedance"),
    "uniform_hazard": (("return_period",), "value on the mean hazard curve"),
    "map_flag": (("return_period",), "where uniform_hazard lies among the levels"),
    "outside_share": (("return_period",), "share of the rate at uniform_hazard that is from outside the models' data"),
    "uniform_hazard_quantile": (("return_period", "quantile"), "value on a logic-tree quantile curve"),
    "map_flag_quantile": (("return_period", "quantile"), "where uniform_hazard_quantile lies among the levels"),
    "uniform_hazard_by_floor": (("return_period", "min_intensity"), "value on the mean curve under another floor"),
    "map_flag_by_floor": (("return_period", "min_intensity"), "where uniform_hazard_by_floor lies among the levels"),
    "uniform_hazard_fractile": (("return_period", "fractile"), "fractile of uniform_hazard over coefficient draws"),
}


def _family(imt: Imt) -> str:
    return "spectral" if imt.frequency else "broadband" if imt.units == "s" else "amplitude"


def assemble(
    imts: Sequence[Imt], levels: np.ndarray, arrays: Mapping[str, np.ndarray], coords: Mapping[str, Any]
) -> xr.Dataset:
    """Label arrays of shape (sites, measures, ...). Where measures have different levels, the gaps are NaN."""
    result = xr.Dataset(coords=coords)
    present = [family for family in _FAMILIES if family in map(_family, imts)]
    for family in present:
        prefix = "" if family == present[0] else f"{family}_"
        rows = sorted((m for m, imt in enumerate(imts) if _family(imt) == family), key=lambda m: imts[m].frequency or 0)
        axis = "frequency" if family == "spectral" else f"{prefix}imt"
        level = prefix + ("level" if family == "amplitude" else "duration")
        kinds = {imts[m].units for m in rows}
        units = {"units": kinds.pop()} if len(kinds) == 1 else {}
        union = np.unique(levels[rows])
        result.coords[level] = level, union, units
        if family == "spectral":
            result.coords[axis] = axis, [imts[m].frequency for m in rows], {"units": "Hz"}
        else:
            result.coords[axis] = [imts[m].name for m in rows]
            result.coords[f"{axis}_units"] = axis, [imts[m].units for m in rows]
        for name, values in arrays.items():
            dims, meaning = _ARRAYS[name]
            attrs: dict[str, Any] = {"long_name": meaning, **units}
            if dims[0] == "level":
                attrs["units"] = "1"
                of_family = np.full((len(values), len(rows), len(union), *values.shape[3:]), np.nan, values.dtype)
                for k, m in enumerate(rows):
                    of_family[:, k, np.searchsorted(union, levels[m])] = values[:, m]
            else:
                of_family = values[:, rows]
            if name == "outside_share":
                attrs["units"] = "1"
            if name.startswith("map_flag"):
                attrs = {"long_name": meaning, "flag_values": np.arange(len(FLAGS), dtype=np.int8)}
                attrs["flag_meanings"] = " ".join(FLAGS)
            result[prefix + name] = (
                ("site", axis, *(level if dim == "level" else dim for dim in dims)),
                of_family,
                attrs,
            )
    return result


@dataclass(frozen=True)
class MeasureHazard:
    """The variables of one measure in a result, under their plain names, with "level" for its levels."""

    imt: Imt
    data: xr.Dataset

    @property
    def title(self) -> str:
        return f"Duration at {self.imt.frequency:g} Hz" if self.imt.frequency else self.imt.name


def layers(result: xr.Dataset) -> list[MeasureHazard]:
    """Every measure in a result, whichever family it is stored in."""
    every_layer = []
    for prefix in ("", *(f"{family}_" for family in _FAMILIES)):
        names = {prefix + name: name for name in _ARRAYS if prefix + name in result}
        if not names:
            continue
        family = result[list(names)].rename(names)
        axis = family[next(iter(names.values()))].dims[1]
        if "poe" in family and family["poe"].dims[2] != "level":
            family = family.rename({family["poe"].dims[2]: "level"})
        for index, label in enumerate(family[axis].values.tolist()):
            if axis == "frequency":
                imt = Imt(f"DUR({label})", "s", label)
            else:
                imt = Imt(label, str(family[f"{axis}_units"].values[index]))
            every_layer.append(MeasureHazard(imt, family.isel({axis: index})))
    return every_layer
