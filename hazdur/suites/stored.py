"""One case out of a `conditional` result of many sites, amplitudes and return periods."""

from typing import Any

import numpy as np
import xarray as xr

from hazdur.base.arguments import one_number
from hazdur.base.errors import HazdurError, first_few, fold, unknown
from hazdur.base.names import display_name
from hazdur.hazard import older_results
from hazdur.records.residuals import measure_of
from hazdur.suites.measures import spelt

_LISTED = 12


def duration_names(result: xr.Dataset) -> list[str]:
    """The durations of a `conditional` result, in the order of its channels: ["D5-75"], or ["DUR(0.63)", ...]."""
    kinds = str(result.attrs.get("duration_measure", "")).split(", ")
    if not all(map(measure_of, kinds)) or "share" not in result or "given" not in result.attrs:
        raise HazdurError("the target is not a result of `hazdur conditional`; give its conditional.nc")
    if "frequency" in result.coords:
        return [f"DUR({frequency})" for frequency in np.atleast_1d(result["frequency"]).astype(float).tolist()]
    return np.atleast_1d(result["measure"]).tolist() if "measure" in result.coords else [display_name(kinds[0])]


def component_and_motion(target: xr.Dataset) -> tuple[str, str]:
    """Whether a target is of "horizontal" or "vertical" shaking, and of which motion."""
    if "component" in target.attrs and "motion" in target.attrs:
        return str(target.attrs["component"]), str(target.attrs["motion"])
    return older_results.component_and_motion(target.attrs)


def one_case(
    target: xr.Dataset,
    *,
    site: int | str | None = None,
    given: str | None = None,
    return_period: float | None = None,
) -> xr.Dataset:
    """The distribution at one site, for one amplitude and return period, of a `conditional` result."""
    duration_names(target)
    if "cdf" not in target:
        raise HazdurError(
            "the target has no cdf, which is left out of very large results; "
            "run `hazdur conditional` again for this site alone (--site LON,LAT)"
        )
    case = target.isel(site=_site_index(target, site))
    case = _at_return_period(_at_amplitude(case, given), one_number("return_period", return_period, "year"))
    if "map_flag" in case and case["map_flag"] != 0:
        raise HazdurError(
            f"site {case['site'].item()} is flagged: it has too little shaking to reach any {case.attrs['given']} "
            "at that return period, so it has no target; choose another site or a longer return period"
        )
    return case


def _site_index(target: xr.Dataset, site: int | str | None) -> int:
    numbers = [str(number) for number in target["site"].values.tolist()]
    names = target["site_name"].values.tolist() if "site_name" in target.coords else [""] * len(numbers)
    if site is None and len(numbers) == 1:
        return 0
    if site is not None and np.size(site) == 1:
        site = np.asarray(site).item()
    asked = "" if site is None else str(site).strip()
    by_number = [place for place, number in enumerate(numbers) if number == asked]
    by_name = [place for place, name in enumerate(names) if asked and name == asked]
    by_name = by_name or [place for place, name in enumerate(names) if asked and fold(name) == fold(asked)]
    found = sorted({*by_number, *(by_name if isinstance(site, str) else ())})
    if len(found) == 1:
        return found[0]
    if found and by_number:  # only the number can tell such sites apart
        return by_number[0]
    shown = found or list(range(len(numbers)))
    listing = first_few([f"{numbers[k]} ({names[k]})" if names[k] else numbers[k] for k in shown], _LISTED)
    if found:
        raise HazdurError(f"the sites {listing} have one name; choose by number with site (--site)")
    absent = "" if site is None else f"no site {asked[:60]!r}, but "
    raise HazdurError(f"the target has {absent}the sites {listing}; choose one with site (--site)")


def _at_amplitude(own: xr.Dataset, given: str | None) -> xr.Dataset:
    names = own["imt"].values.tolist() if "imt" in own.dims else [str(own.attrs["given"])]
    if given is None and len(names) > 1:
        raise HazdurError(f"the target is given {', '.join(names)}; choose one with given (--given)")
    matches = [name for name in names if given is None or spelt(name) == spelt(given)]
    if not matches:
        raise unknown("amplitude of the target", given, names)
    if "imt" not in own.dims:
        return own
    attrs: dict[str, Any] = {"given": matches[0]}
    if np.shape(own.attrs.get("correlation", 0)) == (len(names),):
        attrs["correlation"] = own.attrs["correlation"][names.index(matches[0])]
    return own.sel(imt=matches[0]).assign_attrs(attrs)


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
