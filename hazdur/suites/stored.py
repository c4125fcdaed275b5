"""One case out of a `conditional` result of many sites, amplitudes and return periods.

The user may have made some of those choices already, with xarray's `sel`, `isel` or `squeeze`.
"""

from typing import Any

import numpy as np
import xarray as xr

from hazdur.base.arguments import one_number
from hazdur.base.errors import HazdurError, unknown
from hazdur.base.names import display_name
from hazdur.base.site_choice import SiteChoice, find_site, site_list
from hazdur.output import older_files
from hazdur.records.names import spelt
from hazdur.records.residuals.comparison import measure_of

_WITHOUT_DROP = "choose it again without drop=True"
_OF_ALL_REGIONS = ["level", "map_flag"]
_OVER_PERIOD = ["spectrum_median", "spectrum_sigma", "spectrum_cdf", "drawn_spectrum"]


def duration_names(result: xr.Dataset) -> list[str]:
    """The durations of a `conditional` result, in the order of its channels: ["D5-75"], or ["DUR(0.63)", ...]."""
    kinds = str(result.attrs.get("duration_measure", "")).split(", ")
    if not all(map(measure_of, kinds)) or "share" not in result or "given" not in result.attrs:
        raise HazdurError("the target is not a result of `hazdur conditional`; give its conditional.nc")
    if "frequency" in result.coords:
        return [f"DUR({frequency})" for frequency in np.atleast_1d(result["frequency"]).astype(float).tolist()]
    if "measure" in result.coords:
        return np.atleast_1d(result["measure"]).tolist()
    if len(kinds) > 1 or kinds == ["DUR"]:
        raise HazdurError(f"the target no longer says which duration it is for; {_WITHOUT_DROP}")
    return [display_name(kinds[0])]


def component_and_motion(target: xr.Dataset) -> tuple[str, str]:
    """Whether a target is of "horizontal" or "vertical" shaking, and of which motion."""
    if "component" in target.attrs and "motion" in target.attrs:
        return str(target.attrs["component"]), str(target.attrs["motion"])
    return older_files.component_and_motion(target.attrs)


def amplitude_components(target: xr.Dataset) -> list[str]:
    """The components that a target's amplitude models predict, by the engine's names; none if it does not say."""
    if "amplitude_component_codes" in target.attrs:
        return [code for code in str(target.attrs["amplitude_component_codes"]).split("; ") if code]
    return older_files.amplitude_component_codes(target.attrs)


def one_case(
    target: xr.Dataset,
    *,
    site: SiteChoice | None = None,
    given: str | None = None,
    return_period: float | None = None,
) -> xr.Dataset:
    """The distribution at one site, for one amplitude and return period, of a `conditional` result."""
    if not isinstance(target, xr.Dataset):
        raise HazdurError("the target is not a result of `hazdur conditional`; give the whole Dataset")
    duration_names(target)
    if "cdf" not in target:
        raise HazdurError(
            "the target has no cdf, which is left out of very large results; "
            "run `hazdur conditional` again for this site alone (--site LON,LAT)"
        )
    case = _at_site(target, site)
    case = _at_return_period(_at_amplitude(case, given), one_number("return_period", return_period, "year"))
    if "map_flag" in case and case["map_flag"] != 0:
        which = f"site {case['site'].item()}" if "site" in case.coords else "the site"
        raise HazdurError(
            f"{which} is flagged: it has too little shaking to reach any {case.attrs['given']} "
            "at that return period, so it has no target; choose another site or a longer return period"
        )
    return _with_dimensions(case)


def _at_site(target: xr.Dataset, site: SiteChoice | None) -> xr.Dataset:
    count = target.sizes.get("site", 1)
    if site is None and count == 1:
        return target.isel(site=0, missing_dims="ignore")
    if not {"site", "lon", "lat"} <= set(target.variables):
        raise HazdurError(f"the target no longer says which site it is for; leave out site, or {_WITHOUT_DROP}")
    numbers, lon, lat = (np.atleast_1d(target[name].values) for name in ("site", "lon", "lat"))
    names = np.atleast_1d(target["site_name"].values).tolist() if "site_name" in target.coords else [""] * count
    if site is None or not count:
        raise HazdurError(f"the target has {site_list(numbers, names)}; choose one with site (--site)")
    return target.isel(site=find_site(site, numbers, names, lon, lat), missing_dims="ignore")


def _with_dimensions(case: xr.Dataset) -> xr.Dataset:
    """The case with the dimensions "region" and "period" back, where one of each has been chosen."""
    over = {
        "region": [str(name) for name in case.data_vars if name not in _OF_ALL_REGIONS],
        "period": [name for name in _OVER_PERIOD if name in case],
    }
    for dimension, names in over.items():
        if names and dimension not in case.coords:
            raise HazdurError(f"the target no longer says which {dimension} it is for; {_WITHOUT_DROP}")
        if names and dimension not in case.dims:
            expanded = case[names].expand_dims(dimension)
            case = case.drop_vars([*names, dimension]).assign(expanded.data_vars)
    for dimension, name in (("duration", "cdf"), ("deviate", "spectrum_cdf"), ("draw", "drawn_spectrum")):
        if name in case and dimension not in case.dims:
            raise HazdurError(f"the target has been cut to one {dimension}, so it is no distribution; give all of them")
    return case


def _at_amplitude(own: xr.Dataset, given: str | None) -> xr.Dataset:
    every = str(own.attrs["given"]).split(", ")
    if "imt" not in own.coords and len(every) > 1:
        raise HazdurError(f"the target no longer says which of {', '.join(every)} it is given; {_WITHOUT_DROP}")
    names = np.atleast_1d(own["imt"].values).tolist() if "imt" in own.coords else every
    if given is None and len(names) > 1:
        raise HazdurError(f"the target is given {', '.join(names)}; choose one with given (--given)")
    matches = [name for name in names if given is None or spelt(name) == spelt(given)]
    if not matches:
        raise unknown("amplitude of the target", given, names)
    attrs: dict[str, Any] = {"given": matches[0]}
    if np.shape(own.attrs.get("correlation", 0)) == (len(every),) and matches[0] in every:
        attrs["correlation"] = own.attrs["correlation"][every.index(matches[0])]
    return (own.sel(imt=matches[0]) if "imt" in own.dims else own).assign_attrs(attrs)


def _at_return_period(own: xr.Dataset, asked: float | None) -> xr.Dataset:
    if "return_period" not in own.coords:
        if asked is not None:
            raise HazdurError("the target stores a level of shaking, not a return period; leave out return_period")
        return own
    periods = np.atleast_1d(own["return_period"].values)
    matches = np.flatnonzero(np.isclose(periods, periods if asked is None else asked, rtol=1e-3))
    if len(matches) != 1:
        listing = ", ".join(f"{period:g}" for period in periods)
        raise HazdurError(
            f"the target has the return periods {listing}; choose one with return_period (--return-period)"
        )
    return own.isel(return_period=matches[0]) if "return_period" in own.dims else own
