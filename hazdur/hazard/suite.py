"""A suite of records against a conditional duration target."""

import numpy as np
import xarray as xr
from scipy import stats

from hazdur.base.errors import HazdurError, choose

# The variable of `hazdur.measure` that holds each duration.
MEASURED_AS = {"RSD575": "d5_75", "RSD595": "d5_95", "RSD2080": "d20_80", "DBRACKET": "bracketed", "DUR": "duration"}


def check_suite(
    target: xr.Dataset, measures: xr.Dataset, *, site: int | None = None, region: str = "all", significance: float = 0.1
) -> xr.Dataset:
    """The Kolmogorov-Smirnov test of measured records, stacked along "record", against a `conditional` result.

    A channel that a record cannot support is left out of that channel's test. The result also holds the records'
    durations and the target's cdf.
    """
    if "cdf" not in target or target.attrs.get("duration_measure") not in MEASURED_AS:
        raise HazdurError("the target is not a result of `hazdur conditional`; give its conditional.nc")
    if not 0 < significance < 1:
        raise HazdurError(f"significance is {significance}; give a probability such as 0.1")
    sites = target["site"].values.tolist()
    if site not in sites and (site is not None or len(sites) > 1):
        raise HazdurError(f"the target has the sites {', '.join(map(str, sites))}; choose one with site")
    own = target.sel(
        site=sites[0] if site is None else site, region=choose("region", region, target["region"].values.tolist())
    )
    if not own["share"] > 0:
        raise HazdurError(f"the region {region!r} contributes nothing at this site; choose another")
    observed = measures[MEASURED_AS[target.attrs["duration_measure"]]]
    if "frequency" in own.dims:
        if absent := set(own["frequency"].values.tolist()) - set(observed["frequency"].values.tolist()):
            raise HazdurError(
                f"records are measured in the 12 published channels, not at {min(absent):g} Hz; make the target there"
            )
        observed = observed.sel(frequency=own["frequency"])
    grid = own["duration"].values
    count, distance, p_value, critical = xr.apply_ufunc(
        lambda cdf, values: _test(grid, cdf, values, significance),
        own["cdf"],
        observed,
        input_core_dims=[["duration"], ["record"]],
        output_core_dims=[[]] * 4,
        vectorize=True,
        keep_attrs=False,
    )
    result = {"records": count.astype(int), "ks_distance": distance, "critical": critical, "p_value": p_value}
    return xr.Dataset(
        {**result, "passes": p_value >= significance, "observed": observed, "cdf": own["cdf"]},
        attrs={**target.attrs, "significance": significance, "level": float(own["level"])},
    )


def _test(grid: np.ndarray, cdf: np.ndarray, values: np.ndarray, significance: float) -> tuple[float, ...]:
    values = np.sort(values[np.isfinite(values)])
    count = len(values)
    if not count:
        return 0.0, np.nan, np.nan, np.nan
    at = np.interp(values, grid, cdf)
    just_below = np.where(values > 0, at, 0)  # the target may have an atom at zero
    distance = max((np.arange(1, count + 1) / count - at).max(), (just_below - np.arange(count) / count).max())
    return float(count), distance, stats.kstwo.sf(distance, count), stats.kstwo.isf(significance, count)
