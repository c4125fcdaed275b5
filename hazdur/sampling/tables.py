"""Random draws as tables."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from hazdur.output.facts import table_labels
from hazdur.output.sites import Sites
from hazdur.results.kinds import drawn_names
from hazdur.results.maps import DRAWN_QUANTILES

_ROWS_AT_ONCE = 200_000


def percentile_table(result: xr.Dataset) -> pd.DataFrame:
    """The 16th, 50th and 84th percentile of each variable's draws, a row per site and channel."""
    columns = [f"p{100 * quantile:g}" for quantile in DRAWN_QUANTILES]
    sites = Sites.of(result).table()
    frames = []
    for name in drawn_names(result):
        draws = result[name].reset_coords(drop=True)
        spread = draws.quantile(DRAWN_QUANTILES, "sample").assign_coords(quantile=columns)
        values = spread.to_dataset("quantile").to_dataframe().reset_index()
        frame = values.drop(columns=columns).join(sites[["lon", "lat"]], on="site")
        frames.append(frame.assign(measure=name, units=draws.attrs["units"], **values[columns]))
    table = pd.concat(frames, ignore_index=True).join(sites.drop(columns=["lon", "lat"]), on="site")
    table = table.assign(**table_labels(result))
    if "outside_share" in result and result["outside_share"].dims == ("site",):
        table["outside_share"] = table["site"].map(result["outside_share"].to_series())
    return table


def draw_tables(draws: xr.DataArray) -> Iterator[pd.DataFrame]:
    """The draws with a row per value, in pieces small enough to format."""
    members = (
        [draws.isel(epistemic=[k]) for k in range(draws.sizes["epistemic"])] if "epistemic" in draws.dims else [draws]
    )
    for member in members:
        member = member.assign_coords(sample=range(draws.sizes["sample"]))
        step = max(_ROWS_AT_ONCE * member.sizes["sample"] // member.size, 1)
        for start in range(0, member.sizes["sample"], step):
            yield member.isel(sample=slice(start, start + step)).to_dataframe().reset_index()


def summary_table(result: xr.Dataset) -> pd.DataFrame:
    """The fractiles of the median and of the 84th percentile, and each cause's share of the variance."""
    fractiles, variance = result["fractiles"], result["variance"]
    columns = {
        f"{name}_fractile_{fractile:g}": fractiles.sel(quantile=quantile, fractile=fractile, drop=True)
        for name, quantile in (("median", 0.5), ("p84", 0.84))
        for fractile in fractiles["fractile"].values
    }
    columns["variance"] = variance.sum("cause")
    shares = (variance / columns["variance"]).round(12)  # a cause that plays no part shows as 0, not as rounding error
    columns |= {f"share_{cause}": shares.sel(cause=cause, drop=True) for cause in variance["cause"].values}
    return xr.Dataset(columns).expand_dims("row").to_dataframe().reset_index().drop(columns="row")
