"""Conditional and disaggregation results as tables. New columns go at the end, as programs read by position."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.base.names import display_name
from hazdur.design.cases import Case, cases, measure_cases
from hazdur.design.choices import Swing, swings
from hazdur.output.correlations import table_source, table_value, used_correlations
from hazdur.output.facts import table_labels
from hazdur.output.older_files import UsedCorrelation
from hazdur.output.sites import Sites
from hazdur.results.maps import CONDITIONAL_FLAGS

_BEHIND = ("mean_magnitude", "mean_distance", "outside_share")
_CAUSES = ("magnitude", "distance", "intensity", "residual_quantile", "source", "region")


def percentile_table(result: xr.Dataset) -> pd.DataFrame:
    """The percentiles of duration: a row per amplitude, return period, site, region and channel."""
    return pd.concat([_percentiles(case) for case in measure_cases(result)], ignore_index=True)


def _percentiles(case: Case) -> pd.DataFrame:
    data = case.data
    percentile = data["percentile"]
    columns = {f"p{100 * q:02g}": percentile.sel(quantile=q, drop=True) for q in percentile["quantile"].values}
    behind = {name: data[name] for name in _BEHIND if name in data}
    dims = [dim for dim in percentile.dims if dim != "quantile"]
    frame = data[["share"]].assign(columns | behind).reset_coords(drop=True).to_dataframe(dims).reset_index()
    if "map_flag" in data:
        flags = data["map_flag"].sel(site=frame["site"].to_numpy()).values
        frame["flag"] = np.array(CONDITIONAL_FLAGS)[flags]
    frame = _labelled(frame, case, with_level=True)
    if "percentile_fractile" in data:
        band = data["percentile_fractile"].transpose(*dims, "quantile", "fractile").values.reshape(len(frame), -1)
        names = [f"{name}_fractile_{fractile:g}" for name in columns for fractile in data["fractile"].values]
        frame = frame.join(pd.DataFrame(band, columns=names))
    return frame.assign(correlation_source=_of_each_row(frame, case, table_source))


def choice_table(result: xr.Dataset) -> pd.DataFrame:
    """What each choice of the logic trees does to a percentile: a row per amplitude, return period, site, channel,
    quantile and choice, with its shortest and its longest option. The choice that moves it most comes first.
    """
    frames = []
    for case in measure_cases(result):
        rows = []
        for channel in case.channels().values():
            frequency = {"frequency": float(channel["frequency"])} if "frequency" in channel.coords else {}
            for site in channel["site"].values:
                own = channel.sel(site=site, region="all")
                for quantile, mean in zip(own["quantile"].values, own["percentile"].values, strict=True):
                    start = {"site": site, **frequency, "quantile": quantile, "percentile": mean}
                    rows += [start | _swing_columns(swing) for swing in swings(own, quantile)]
        frames.append(_labelled(pd.DataFrame(rows, columns=None if rows else ["site"]), case, with_level=True))
    return pd.concat(frames, ignore_index=True)


def _swing_columns(swing: Swing) -> dict[str, object]:
    return {
        "choice": swing.choice,
        "swing": swing.size,
        "shortest": swing.durations[0],
        "shortest_option": swing.options[0],
        "longest": swing.durations[-1],
        "longest_option": swing.options[-1],
    }


def variable_table(result: xr.Dataset, name: str) -> pd.DataFrame:
    """A row for each value of a conditional result's "cdf", "draws" or "joint_rate"."""
    found = measure_cases(result)
    has_level = name != "joint_rate"  # which holds for every level
    frames = []
    for case in found if has_level else found[: result.sizes.get("measure", 1)]:
        frame = case.data[name].reset_coords(drop=True).to_dataframe().reset_index()
        frames.append(_labelled(frame, case, has_level))
    return pd.concat(frames, ignore_index=True)


def spectrum_table(result: xr.Dataset) -> pd.DataFrame:
    """The conditional spectrum: a row per amplitude, return period, site, region and period."""
    frames = []
    for case in cases(result):
        spectrum = case.data[["spectrum_median", "spectrum_sigma"]].reset_coords(drop=True)
        frame = spectrum.to_dataframe(["site", "region", "period"]).reset_index()
        frames.append(_labelled(frame, case.by_measure()[0], with_level=True))
    table = pd.concat(frames, ignore_index=True).drop(columns=["measure", "model", "correlation"])
    return table.assign(units="g")


def _labelled(frame: pd.DataFrame, case: Case, with_level: bool) -> pd.DataFrame:
    frame = frame.join(Sites.of(case.data).table(), on="site")
    frame["measure"] = display_name(case.data.attrs["duration_measure"])
    frame["units"] = "s"
    frame["given"] = case.given
    if with_level:
        frame["level"] = frame["site"].map(case.data["level"].to_series())
    frame["given_units"] = case.units
    if with_level and case.return_period:
        frame["return_period"] = case.return_period
    frame = frame.assign(**table_labels(case.data))
    return frame.assign(correlation=_of_each_row(frame, case, table_value))


def _of_each_row(frame: pd.DataFrame, case: Case, tell: Callable[[list[UsedCorrelation]], float | str]) -> np.ndarray:
    """What `tell` says of the correlations of each row's own region and channel."""
    used = used_correlations(case.data)
    keys = pd.DataFrame({"region": frame.get("region", "all"), "frequency": frame.get("frequency", 0.0)}, frame.index)
    groups = keys.groupby(["region", "frequency"], sort=False)
    told = []
    for region, frequency in keys.drop_duplicates().itertuples(index=False):
        own = [one for one in used if region == "all" or one.region in ("", region)]
        told.append(tell([one for one in own if not frequency or one.frequency in (None, frequency)]))
    return pd.Series(told).to_numpy()[groups.ngroup().to_numpy(int)]


def disaggregation_table(result: xr.Dataset) -> pd.DataFrame:
    """A row for each bin of each cause that contributes at each site. Sources and regions come largest first."""
    frames = []
    for cause in (cause for cause in _CAUSES if cause in result.coords):
        rates = result[f"by_{cause}"].values
        is_named = cause in ("source", "region")
        bins = np.array([label if is_named else f"{label:.5g}" for label in result[cause].values.tolist()], object)
        sites, columns = np.nonzero(rates > 0)
        part = pd.DataFrame({"index": sites, "by": cause, "bin": bins[columns], "rate": rates[sites, columns]})
        frames.append(part.sort_values("rate", ascending=False, kind="stable") if is_named else part)
    frame = pd.concat(frames).sort_values("index", kind="stable", ignore_index=True)
    index = frame.pop("index").to_numpy()
    total = result["rate"].values[index]
    frame.insert(0, "site", result["site"].values[index])
    frame.insert(1, "level", result["level"].values[index])
    frame["share"] = frame["rate"] / total
    if "outside_share" in result:
        frame["outside_share"] = result["outside_share"].values[index]
    frame = frame.join(Sites.of(result).table(), on="site")
    frame["measure"] = display_name(result.attrs["imt"])
    frame["units"] = result["level"].attrs.get("units", "")
    frame["return_period"] = 1 / total
    frame["distance_type"] = result.attrs["distance"]
    return frame.assign(**table_labels(result))
