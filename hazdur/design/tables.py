"""A conditional result as tables. A new column goes at the end, as programs read the first ones by position."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.base.names import display_name
from hazdur.base.site_choice import FEW_SITES
from hazdur.design.cases import CONDITIONAL_FLAGS, Case, Swing, cases, measure_cases, middle_quantile, swings
from hazdur.output.facts import UsedCorrelation, table_labels, table_source, table_value, used_correlations
from hazdur.output.kind import Printed
from hazdur.output.sites import Sites
from hazdur.output.tables import readable
from hazdur.output.words import number_words, percentile_words, shortened
from hazdur.sums.maps import default_channel

_BEHIND = ("mean_magnitude", "mean_distance", "outside_share")
_MOST_CHOICES = 5  # of the logic trees, for each row in the terminal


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


def printed_tables(result: xr.Dataset, for_reader: bool) -> Iterator[Printed]:
    """The percentiles. A person also gets the choices that move them most and, for a single case, its spectrum."""
    table = percentile_table(result)
    if not for_reader:
        yield Printed(table)
        return
    wholes = (table["region"] == "all").sum()
    if result.sizes["region"] == 2 or wholes > FEW_SITES:  # the regions would repeat them, or bury them
        table = table[table["region"] == "all"].drop(columns=["region", "share"])
    else:
        table = table[(table["region"] == "all") | (table["share"] > 0)]
    table = table.sort_values("site", kind="stable")
    amplitude = table.pop("given") + table.pop("level").map(" = {:.3g} ".format) + table.pop("given_units")
    table.insert(0, "given", amplitude)
    first = [name for name in ("vs30", "z1pt0", "given", "return_period", "measure", "units") if name in table]
    table = table[[*first, *table.columns.drop(first)]]
    table = table.rename(columns={"mean_magnitude": "mean_M", "mean_distance": "mean_km"})
    if "percentile_fractile" in result:
        table = _with_bands(table, result["fractile"].values)
    yield Printed(readable(table, CONDITIONAL_FLAGS[0]))
    if "percentile_by_option" in result and Sites.of(result).are_few:
        yield from _printed_choices(result)
    if "spectrum_median" in result and result["level"].size == 1:
        yield _printed_spectrum(result)


def _printed_spectrum(result: xr.Dataset) -> Printed:
    """The spectrum of a result's only case: that of all earthquakes, and the median of each region that has a share."""
    case = result.isel(site=0)
    whole = case.sel(region="all")
    table = pd.DataFrame(
        {"period": case["period"], "median": whole["spectrum_median"], "sigma": whole["spectrum_sigma"]}
    )
    regions = [region for region in case["region"].values[1:] if case["share"].sel(region=region) > 0]
    for region in regions if len(regions) > 1 else ():
        table[shortened(str(region), 30)] = case["spectrum_median"].sel(region=region).values
    return Printed(table, "The spectrum that goes with it, in g:")


def _with_bands(table: pd.DataFrame, fractiles: np.ndarray) -> pd.DataFrame:
    """Each percentile's fractiles in one column beside it, for a reader."""
    heading = "/".join(f"{100 * fractile:g}" for fractile in fractiles)
    for name in dict.fromkeys(column.partition("_fractile_")[0] for column in table if "_fractile_" in column):
        values = [table.pop(f"{name}_fractile_{fractile:g}").map(number_words) for fractile in fractiles]
        band = ["/".join(row) for row in zip(*values, strict=True)]
        table.insert(table.columns.get_loc(name) + 1, f"{name} at {heading}%", band)
    return table


def _printed_choices(result: xr.Dataset) -> Iterator[Printed]:
    """The few choices that move the middle percentile most, in the usual channel."""
    quantile = middle_quantile(result)
    if "frequency" in result.dims:
        result = result.isel(frequency=[default_channel(result["frequency"].values.tolist())])
    table = choice_table(result.sel(quantile=[quantile]))
    if table.empty:
        return
    keys = [name for name in ("site", "site_name", "given", "return_period", "measure", "frequency") if name in table]
    table = table.groupby(keys, sort=False).head(_MOST_CHOICES)
    varying = [name for name in keys if table[name].nunique() > 1 or name == "frequency"]
    heading = f"The choices of the logic trees that move the {percentile_words(quantile)} most, in seconds:"
    yield Printed(
        readable(table[[*varying, "choice", "shortest", "longest", "shortest_option", "longest_option"]]), heading
    )
