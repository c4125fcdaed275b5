"""The Target that one case of a `conditional` result holds."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from hazdur.base.errors import HazdurError, choose
from hazdur.models.prediction.settings import Setting, settings_named
from hazdur.records.names import sa_name, spelt
from hazdur.suites.stored import amplitude_components, component_and_motion, duration_names
from hazdur.suites.target import ALL, CRUST, INTERFACE, KINDS, SLAB, Marginal, RegionTarget, Target

KIND_OF_SETTING = {
    Setting.ACTIVE_CRUST: CRUST,
    Setting.STABLE_CRUST: CRUST,
    Setting.INTERFACE: INTERFACE,
    Setting.SLAB: SLAB,
}
_PINNED_SIGMA = 0.05  # with less scatter than this, a period is all but the given one, and scaling has matched it
_NOT_HORIZONTAL = {"VERTICAL", "VERTICAL_TO_HORIZONTAL_RATIO"}
_LEAST_WHOLE = 0.99  # the regions' shares add up to 1, but for rounding
_LABELS = ("site", "lon", "lat", "site_name", "vs30", "return_period")


def target_of(case: xr.Dataset, region: str = ALL) -> Target:
    """The target of all earthquakes, with each region's; or that of one `region`. `case` comes from `one_case`."""
    components = amplitude_components(case)
    if _NOT_HORIZONTAL & set(components) and component_and_motion(case)[0] == "horizontal":
        raise HazdurError(
            f"the target is for vertical shaking, as its amplitude models predict the vertical {case.attrs['given']}, "
            "but records are matched by their horizontals; make the target with models of horizontal motion"
        )
    held = case["region"].values.tolist()
    region = held[0] if region == ALL and len(held) == 1 else choose("region", region, held)
    about = {name: case[name].item() for name in _LABELS if name in case.coords} | {"region": region}
    contributing = [
        name for name in held if case["share"].sel(region=name) > 0 and case["cdf"].sel(region=name).notnull().any()
    ]
    if region not in contributing:
        raise HazdurError(f"the region {region!r} contributes nothing at this site; choose another")
    if "spectrum_median" in case and "spectrum_cdf" not in case:
        raise HazdurError(
            "the target has no distribution of spectra, which is left out of large maps; "
            "run `hazdur conditional` again for this site alone (--site LON,LAT)"
        )
    regions = [name for name in contributing if name != ALL] if region == ALL else []
    if regions and case["share"].sel(region=regions).sum() < _LEAST_WHOLE:
        raise HazdurError("some of the target's regions have been left out; give them all, or choose one with region")
    if len(regions) == 1:
        region, regions = regions[0], []
    periods, lacking = [], []
    if "spectrum_cdf" in case:
        is_known = case["spectrum_median"].sel(region=[region, *regions]).notnull().all("region").values
        has_scatter = case["spectrum_sigma"].sel(region=region).values >= _PINNED_SIGMA
        periods = case["period"].values[is_known & has_scatter].tolist()
        lacking = [sa_name(period) for period in case["period"].values[~is_known]]
    whole, *parts = [_part(case.sel(region=name), periods) for name in [region, *regions]]
    given, level = spelt(case.attrs["given"]), float(case["level"])
    return Target(given, level, whole, parts, about=about, attrs=case.attrs, components=components, lacking=lacking)


def _part(own: xr.Dataset, periods: list[float]) -> RegionTarget:
    durations = duration_names(own)
    cdfs = own["cdf"].transpose(..., "duration").values.astype(float).reshape(len(durations), -1)
    marginals = {
        name: Marginal.tabulated(own["duration"].values, cdf) for name, cdf in zip(durations, cdfs, strict=True)
    }
    for period in periods:
        one = own.sel(period=period)
        scores = special.ndtri(one["spectrum_cdf"].values.astype(float).clip(1e-9, 1 - 1e-9))
        median, sigma = float(one["spectrum_median"]), float(one["spectrum_sigma"])
        marginals[sa_name(period)] = Marginal.from_scores(median, sigma, own["deviate"].values, scores)
    region = own["region"].item()
    return RegionTarget(region, float(own["share"]), marginals, _kinds(own), _draws(own, durations, periods))


def _kinds(own: xr.Dataset) -> list[str]:
    """The kinds of earthquake in a region. A result without a spectrum does not state them, so its name must tell."""
    stated = str(own["region_setting"].item()) if "region_setting" in own.coords else ""
    settings = [Setting(name) for name in stated.split(", ")] if stated else settings_named(own["region"].item())
    return [kind for kind in KINDS if kind in map(KIND_OF_SETTING.get, settings)]


def _draws(own: xr.Dataset, durations: list[str], periods: list[float]) -> pd.DataFrame | None:
    if "drawn_spectrum" not in own:
        return None
    columns = [
        own["drawn_duration"].transpose("draw", ...).values,
        own["drawn_spectrum"].sel(period=periods).transpose("draw", ...).values,
        own["drawn_magnitude"].values,
        own["drawn_distance"].values,
    ]
    names = [*durations, *map(sa_name, periods), "magnitude", "distance"]
    return pd.DataFrame(np.column_stack(columns).astype(float), columns=names)
