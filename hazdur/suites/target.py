"""The target of a suite: the distribution of each intensity measure, given that one amplitude is at its design level.

This is the generalised conditional intensity measure (GCIM) target of Bradley (2010). For a measure X, which is a
duration or a spectral acceleration, and the conditioning amplitude IM at its level a,

    F(x | IM = a) = sum over regions r of s_r F_r(x)
    F_r(x)        = sum over the ruptures k of r of P(k | IM = a, r) P(X <= x | k, IM = a)

where s_r is the region's share of the hazard at a. `hazdur conditional` does those sums. Here they are read from its
result, of which the user may already have taken a slice with xarray's `sel`, `isel` or `squeeze`.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from hazdur.base.errors import HazdurError, choose, unknown
from hazdur.base.names import display_name
from hazdur.base.site_choice import SiteChoice, find_site, site_list
from hazdur.base.text import PathLike
from hazdur.models.prediction.settings import Setting, settings_named
from hazdur.output import older_files
from hazdur.output.netcdf import read_result
from hazdur.records.flatfiles.catalogue import KIND_OF_SETTING, KINDS
from hazdur.records.names import is_duration, measure_of, sa_name, spelt
from hazdur.suites.request import ALL, ROTD50, TargetOptions

_SCORES = np.linspace(-5, 5, 401)
_PINNED_SIGMA = 0.05  # with less scatter than this, a period is all but the given one, and scaling has matched it
_NOT_HORIZONTAL = {"VERTICAL", "VERTICAL_TO_HORIZONTAL_RATIO"}
_LEAST_TOTAL_SHARE = 0.99  # the regions' shares add up to 1, but for rounding
_LABELS = ("site", "lon", "lat", "site_name", "vs30", "return_period")
_WITHOUT_DROP = "choose it again without drop=True"
_OF_ALL_REGIONS = ["level", "map_flag"]
_OVER_PERIOD = ["spectrum_median", "spectrum_sigma", "spectrum_cdf", "drawn_spectrum"]
# The engine's components, in words. RotD50 may stand for the first, which differ from it by a few percent.
CENTRAL_COMPONENTS = {
    "RotD50": "RotD50",
    "GEOMETRIC_MEAN": "the geometric mean",
    "GMRotI50": "GMRotI50",
    "MEDIAN_HORIZONTAL": "the median horizontal",
    "RANDOM_HORIZONTAL": "a random horizontal",
}
LARGER_COMPONENTS = {
    "RotD100": "RotD100",
    "GMRotD100": "GMRotD100",
    "GREATER_OF_TWO_HORIZONTAL": "the greater of two horizontals",
    "VECTORIAL": "the vector sum of the horizontals' peaks",
    "PEAK_SRSS_HORIZONTAL": "the peak of the horizontals' vector sum",
}


@dataclass(frozen=True)
class Marginal:
    """One measure's distribution: its `cdf` at ascending `values`, and the mean and sigma of its logarithm.

    A sigma of 0 stands for a single value, as in a building code's spectrum.
    """

    values: np.ndarray
    cdf: np.ndarray
    mean: float
    sigma: float

    @classmethod
    def tabulated(cls, values: np.ndarray, cdf: np.ndarray) -> "Marginal":
        """From a table of the cdf. Any chance of a value of 0 is left out of the mean and sigma."""
        positive = values > 0
        logs = np.log(values[positive])
        middles = np.concatenate([logs[:1], (logs[:-1] + logs[1:]) / 2, logs[-1:]])
        chances = np.diff([cdf[~positive].max(initial=0), *cdf[positive], 1]).clip(1e-300)
        mean = np.average(middles, weights=chances)
        return cls(values, cdf, mean, np.sqrt(np.average((middles - mean) ** 2, weights=chances)))

    @classmethod
    def from_scores(cls, median: float, sigma: float, deviates: np.ndarray, scores: np.ndarray) -> "Marginal":
        """From the normal scores of the cdf at median * exp(deviates * sigma), which are nearly a straight line."""
        fine = _SCORES[(deviates[0] <= _SCORES) & (deviates[-1] >= _SCORES)]
        cdf = special.ndtr(np.interp(fine, deviates, scores))
        return cls(median * np.exp(fine * sigma), cdf, np.log(median), sigma)

    @classmethod
    def lognormal(cls, median: float, sigma: float) -> "Marginal":
        return cls.from_scores(median, sigma, _SCORES, _SCORES)

    def times(self, factor: float) -> "Marginal":
        return replace(self, values=factor * self.values, mean=self.mean + np.log(factor))

    def chance_below(self, values: np.ndarray) -> np.ndarray:
        """The probability of each value or less."""
        return np.interp(values, self.values, self.cdf, left=0, right=1)

    def quantile(self, chances: float | np.ndarray) -> Any:
        """The values that have these probabilities below them."""
        return np.interp(chances, self.cdf, self.values)


@dataclass(frozen=True)
class RegionTarget:
    """The target of one tectonic region, or of all earthquakes together.

    `share` is its fraction of the hazard, and `kinds` are the KINDS that its earthquakes may be. `draws` holds
    realizations of all the measures together, a row each, with their rupture's "magnitude" and "distance" (km).
    `mean_magnitude` and `mean_distance` are those of its earthquakes, or NaN.
    """

    region: str
    share: float
    marginals: Mapping[str, Marginal]
    kinds: Sequence[str] = KINDS
    draws: pd.DataFrame | None = None
    mean_magnitude: float = np.nan
    mean_distance: float = np.nan


class Conversion(NamedTuple):
    """The `ratios` by which each amplitude of a target was turned into RotD100, and their `source`."""

    source: str
    ratios: Mapping[str, float]


@dataclass(frozen=True)
class Target:
    """The conditional distributions that a suite should match at one site.

    Attributes:
        given: the conditioning amplitude, such as "SA(1.0)".
        level: its value, in g, or cm/s for PGV.
        whole: the target of all earthquakes together.
        regions: that of each tectonic region; empty if there is only one.
        scaled_to_level: whether each record is scaled to `level`. If not, it is scaled to fit the user's spectrum.
        about: the labels of the site, the region and the return period.
        attrs: the attributes of the `conditional` result.
        components: the horizontal components that its amplitude models predict, by the engine's names.
        lacking: the periods that were asked for, but at which some region has no spectrum.
        spectrum_level: the conditioning amplitude of the user's spectrum, or NaN.
        min_mean: the least share of the user's spectrum that the suite's mean must reach, or None.
        component: that of the records' amplitudes which are set against it: "rotd50" or "rotd100".
        conversion: how `level` and the target's own spectrum were turned into RotD100; None if they were not.
        unconverted: the amplitudes for want of whose ratio they were not, in words.
    """

    given: str
    level: float
    whole: RegionTarget
    regions: Sequence[RegionTarget] = ()
    scaled_to_level: bool = True
    about: Mapping[str, Any] = field(default_factory=dict)
    attrs: Mapping[str, Any] = field(default_factory=dict)
    components: Sequence[str] = ()
    lacking: Sequence[str] = ()
    spectrum_level: float = np.nan
    min_mean: float | None = None
    component: str = ROTD50
    conversion: Conversion | None = None
    unconverted: str = ""

    @property
    def hazard_level(self) -> float:
        """The level as the amplitude models predict it, before any conversion."""
        return self.level / self.conversion.ratios[self.given] if self.conversion else self.level

    @property
    def warnings(self) -> list[str]:
        """What the job that made the target warned of."""
        return [line for name in ("warnings", "table_notes") for line in str(self.attrs.get(name, "")).splitlines()]

    @property
    def measures(self) -> list[str]:
        return list(self.whole.marginals)

    @property
    def durations(self) -> list[str]:
        return [name for name in self.measures if is_duration(name)]

    @property
    def amplitudes(self) -> list[str]:
        return [name for name in self.measures if not is_duration(name)]

    @property
    def by_region(self) -> Sequence[RegionTarget]:
        """The targets among which a suite's records are shared: each region's, or else the only one."""
        return self.regions or [self.whole]

    parts = by_region  # its released name

    def in_each_region(self, change: Callable[[RegionTarget], RegionTarget]) -> "Target":
        return replace(self, whole=change(self.whole), regions=[change(regional) for regional in self.regions])

    def counts(self, records: int) -> np.ndarray:
        """How many records each region should have: n s_r, rounded by the largest remainders so that they sum to n."""
        shares = np.array([regional.share for regional in self.by_region])
        exact = records * shares / shares.sum()
        counts = np.floor(exact).astype(int)
        counts[np.argsort(counts - exact, kind="stable")[: records - counts.sum()]] += 1
        return counts


def open_target(target: xr.Dataset | PathLike) -> xr.Dataset:
    """A `conditional` result as it is, or from its file or folder."""
    if isinstance(target, xr.Dataset):
        return target
    if not isinstance(target, str | os.PathLike):
        raise HazdurError(
            f"the target is a {type(target).__name__}; give the whole result of `conditional`, or its file"
        )
    return read_result(Path(target, "conditional.nc") if Path(target).is_dir() else Path(target))


def one_case(target: xr.Dataset, request: TargetOptions) -> xr.Dataset:
    """The slice of a `conditional` result for the site, amplitude and return period that are asked for."""
    if not isinstance(target, xr.Dataset):
        raise HazdurError("the target is not a result of `hazdur conditional`; give the whole Dataset")
    _duration_names(target)
    if "cdf" not in target:
        raise HazdurError(
            "the target has no cdf, which is left out of very large results; "
            "run `hazdur conditional` again for this site alone (--site LON,LAT)"
        )
    case = _at_site(older_files.up_to_date(target), request.site)
    case = _at_return_period(_at_amplitude(case, request.given), request.return_period)
    if "map_flag" in case and case["map_flag"] != 0:
        which = f"site {case['site'].item()}" if "site" in case.coords else "the site"
        raise HazdurError(
            f"{which} is flagged: it has too little shaking to reach any {case.attrs['given']} "
            "at that return period, so it has no target; choose another site or a longer return period"
        )
    return _with_dimensions(case)


def amplitudes_given(target: xr.Dataset) -> list[str]:
    """The conditioning amplitudes of a `conditional` result, or of what is left of it."""
    _duration_names(target)
    return np.atleast_1d(target["imt"].values).tolist() if "imt" in target.coords else [str(target.attrs["given"])]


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


def _at_amplitude(case: xr.Dataset, given: str | None) -> xr.Dataset:
    every = str(case.attrs["given"]).split(", ")
    if "imt" not in case.coords and len(every) > 1:
        raise HazdurError(f"the target no longer says which of {', '.join(every)} it is given; {_WITHOUT_DROP}")
    names = np.atleast_1d(case["imt"].values).tolist() if "imt" in case.coords else every
    if given is None and len(names) > 1:
        raise HazdurError(f"the target is given {', '.join(names)}; choose one with given (--given)")
    matches = [name for name in names if given is None or spelt(name) == spelt(given)]
    if not matches:
        raise unknown("amplitude of the target", given, names)
    attrs: dict[str, Any] = {"given": matches[0]}
    if np.shape(case.attrs.get("correlation", 0)) == (len(every),) and matches[0] in every:
        attrs["correlation"] = case.attrs["correlation"][every.index(matches[0])]
    return (case.sel(imt=matches[0]) if "imt" in case.dims else case).assign_attrs(attrs)


def _at_return_period(case: xr.Dataset, asked: float | None) -> xr.Dataset:
    if "return_period" not in case.coords:
        if asked is not None:
            raise HazdurError("the target stores a level of shaking, not a return period; leave out return_period")
        return case
    periods = np.atleast_1d(case["return_period"].values)
    matches = np.flatnonzero(np.isclose(periods, periods if asked is None else asked, rtol=1e-3))
    if len(matches) != 1:
        listing = ", ".join(f"{period:g}" for period in periods)
        raise HazdurError(
            f"the target has the return periods {listing}; choose one with return_period (--return-period)"
        )
    return case.isel(return_period=matches[0]) if "return_period" in case.dims else case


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


def target_of(case: xr.Dataset, region: str = ALL) -> Target:
    """The target of all earthquakes, with each region's; or that of one `region`. `case` comes from `one_case`."""
    components = [code for code in str(case.attrs.get("amplitude_component_codes", "")).split("; ") if code]
    if _NOT_HORIZONTAL & set(components) and case.attrs["component"] == "horizontal":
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
    if regions and case["share"].sel(region=regions).sum() < _LEAST_TOTAL_SHARE:
        raise HazdurError("some of the target's regions have been left out; give them all, or choose one with region")
    if len(regions) == 1:
        region, regions = regions[0], []
    periods, lacking = [], []
    if "spectrum_cdf" in case:
        is_known = case["spectrum_median"].sel(region=[region, *regions]).notnull().all("region").values
        has_scatter = case["spectrum_sigma"].sel(region=region).values >= _PINNED_SIGMA
        periods = case["period"].values[is_known & has_scatter].tolist()
        lacking = [sa_name(period) for period in case["period"].values[~is_known]]
    whole, *regionals = [_region_target(case.sel(region=name), periods) for name in [region, *regions]]
    given, level = spelt(case.attrs["given"]), float(case["level"])
    return Target(given, level, whole, regionals, about=about, attrs=case.attrs, components=components, lacking=lacking)


def _region_target(case: xr.Dataset, periods: list[float]) -> RegionTarget:
    """The distributions in one region of a case, with its spectrum at some periods (s)."""
    durations = _duration_names(case)
    cdfs = case["cdf"].transpose(..., "duration").values.astype(float).reshape(len(durations), -1)
    marginals = {
        name: Marginal.tabulated(case["duration"].values, cdf) for name, cdf in zip(durations, cdfs, strict=True)
    }
    for period in periods:
        at_period = case.sel(period=period)
        scores = special.ndtri(at_period["spectrum_cdf"].values.astype(float).clip(1e-9, 1 - 1e-9))
        median, sigma = float(at_period["spectrum_median"]), float(at_period["spectrum_sigma"])
        marginals[sa_name(period)] = Marginal.from_scores(median, sigma, case["deviate"].values, scores)
    region = case["region"].item()
    means = [float(case[name].mean()) if name in case else np.nan for name in ("mean_magnitude", "mean_distance")]
    return RegionTarget(region, float(case["share"]), marginals, _kinds(case), _draws(case, durations, periods), *means)


def _duration_names(result: xr.Dataset) -> list[str]:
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


def _kinds(case: xr.Dataset) -> list[str]:
    """The kinds of earthquake in a region. A result without a spectrum does not state them, so its name must tell."""
    stated = str(case["region_setting"].item()) if "region_setting" in case.coords else ""
    settings = [Setting(name) for name in stated.split(", ")] if stated else settings_named(case["region"].item())
    return [kind for kind in KINDS if kind in map(KIND_OF_SETTING.get, settings)]


def _draws(case: xr.Dataset, durations: list[str], periods: list[float]) -> pd.DataFrame | None:
    if "drawn_spectrum" not in case:
        return None
    columns = [
        case["drawn_duration"].transpose("draw", ...).values,
        case["drawn_spectrum"].sel(period=periods).transpose("draw", ...).values,
        case["drawn_magnitude"].values,
        case["drawn_distance"].values,
    ]
    names = [*durations, *map(sa_name, periods), "magnitude", "distance"]
    return pd.DataFrame(np.column_stack(columns).astype(float), columns=names)
