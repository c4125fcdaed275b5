"""A conditional result as tables. A new column goes at the end, as programs read the first ones by position."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.base.names import display_name
from hazdur.design.cases import CONDITIONAL_FLAGS, Case, Swing, cases, measure_cases, swings
from hazdur.output.facts import UsedCorrelation, table_labels, table_source, table_value, used_correlations
from hazdur.output.sites import Sites

_BEHIND = ("mean_magnitude", "mean_distance", "outside_share")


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
                at_site = channel.sel(site=site, region="all")
                for quantile, mean in zip(at_site["quantile"].values, at_site["percentile"].values, strict=True):
                    start = {"site": site, **frequency, "quantile": quantile, "percentile": mean}
                    rows += [start | _swing_columns(swing) for swing in swings(at_site, quantile)]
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
    all_cases = measure_cases(result)
    has_level = name != "joint_rate"  # which holds for every level
    frames = []
    for case in all_cases if has_level else all_cases[: result.sizes.get("measure", 1)]:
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


def _of_each_row(
    frame: pd.DataFrame, case: Case, describe: Callable[[list[UsedCorrelation]], float | str]
) -> np.ndarray:
    """A cell for each row, which `describe` makes from the correlations of its region and channel."""
    used = used_correlations(case.data)
    keys = pd.DataFrame({"region": frame.get("region", "all"), "frequency": frame.get("frequency", 0.0)}, frame.index)
    groups = keys.groupby(["region", "frequency"], sort=False)
    cells = []
    for region, frequency in keys.drop_duplicates().itertuples(index=False):
        of_region = [one for one in used if region == "all" or one.region in ("", region)]
        cells.append(describe([one for one in of_region if not frequency or one.frequency in (None, frequency)]))
    return pd.Series(cells).to_numpy()[groups.ngroup().to_numpy(int)]
