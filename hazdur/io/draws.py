"""Random draws as tables."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

_ROWS_AT_ONCE = 200_000


def percentile_table(draws: xr.Dataset) -> pd.DataFrame:
    """The 16th, 50th and 84th percentile of each variable's draws, a row per site and channel."""
    frames = []
    for name, values in draws.data_vars.items():
        spread = values.quantile([0.16, 0.5, 0.84], "sample").assign_coords(quantile=["p16", "p50", "p84"])
        spread = spread.assign_coords({key: c for key, c in values.coords.items() if "sample" not in c.dims})
        frame = spread.to_dataset("quantile").to_dataframe().reset_index()
        labels = [column for column in frame if column not in ("p16", "p50", "p84")]
        frames.append(frame[labels].assign(measure=name, units=values.attrs["units"], **frame[["p16", "p50", "p84"]]))
    return pd.concat(frames, ignore_index=True)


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
    """The fractiles of the 84th percentile, and each cause's share of the variance."""
    fractiles, variance = result["fractiles"].sel(quantile=0.84, drop=True), result["variance"]
    columns = {f"p84_fractile_{f:g}": fractiles.sel(fractile=f, drop=True) for f in fractiles["fractile"].values}
    columns["variance"] = variance.sum("cause")
    columns |= {f"share_{c}": variance.sel(cause=c, drop=True) / columns["variance"] for c in variance["cause"].values}
    return xr.Dataset(columns).expand_dims("row").to_dataframe().reset_index().drop(columns="row")
