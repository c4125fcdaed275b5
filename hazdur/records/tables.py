"""The measures of a batch of records as tables."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

_OF_PAIRS = ("_geomean", "_rotd50")
_OF_PROCESSING = ("start", "end", "processing")
_DETAIL = ("vanmarcke_lai_direct", "vanmarcke_lai_window")


def _columns(measures: xr.Dataset, names: list[str]) -> pd.DataFrame:
    frame = pd.DataFrame({name: measures[name].values for name in names})
    return frame.replace({"orientation": {"": "unknown"}})


def _scalars(measures: xr.Dataset) -> list[str]:
    """The measures that are one number for a component."""
    names = [str(name) for name in measures.data_vars if measures[name].dims == ("record",)]
    return [name for name in names if not name.endswith(_OF_PAIRS) and name not in ("notes", *_OF_PROCESSING)]


def _of_pairs(measures: xr.Dataset) -> list[str]:
    """The durations of pairs."""
    names = [str(name) for name in measures.data_vars if measures[name].dims == ("record",)]
    return [name for name in names if name.endswith(_OF_PAIRS)]


def _by_period(measures: xr.Dataset) -> dict[str, np.ndarray]:
    """A column for each period of each spectrum, named like `sa_0.2` and `sa_rotd50_0.2`."""
    names = [name for name in measures.data_vars if "period" in measures[name].dims]
    return {
        f"{name}_{period:.10g}": values
        for name in names
        for period, values in zip(measures.period.values, measures[name].values.T, strict=True)
    }


def overview(measures: xr.Dataset) -> pd.DataFrame:
    """A row for each component, with its main measures, its orientation, and whatever was done to it."""
    done = ["processing"] if (measures.processing != "").any() else []
    shown = [name for name in _scalars(measures) if name not in _DETAIL]
    return _columns(measures, ["file", "component", *shown, "orientation", *done])


def channels(measures: xr.Dataset) -> pd.DataFrame:
    """A row for each component, with its duration in each channel."""
    durations = {f"{hertz:g}": measures.duration.sel(frequency=hertz).values for hertz in measures.frequency.values}
    return _columns(measures, ["file", "component"]).assign(**durations)


def pairs(measures: xr.Dataset) -> pd.DataFrame:
    """A row for each pair of horizontals."""
    frame = _columns(measures, ["station", "file", "component", "pair", *_of_pairs(measures)])
    return frame[frame.pair != ""].drop_duplicates("station").drop(columns="station")


def spectra(measures: xr.Dataset) -> pd.DataFrame:
    """A row for each component, and after a pair's second a row for each of the pair's spectra, by period."""
    periods = [f"{period:.10g}" for period in measures.period.values]
    of_pairs = [str(name) for name in measures.data_vars if str(name).startswith("sa_")]
    rows, seen = [], set()
    for place, station in enumerate(measures.station.values):
        file = measures.file.values[place]
        rows.append([file, measures.component.values[place], *measures.sa.values[place]])
        if station in seen:
            rows += [[file, f"pair's {name.removeprefix('sa_')}", *measures[name].values[place]] for name in of_pairs]
        seen.add(station)
    return pd.DataFrame(rows, columns=["file", "component", *periods])


def everything(measures: xr.Dataset) -> pd.DataFrame:
    """A row for each component, with every measure. The two of a pair both carry the pair's values."""
    bands = {f"{hertz:g}": measures.sel(frequency=hertz) for hertz in measures.frequency.values}
    columns: dict[str, Any] = {}
    for name in ("duration", "energy", "rate", "still_rising"):
        columns |= {f"{name}_{hertz}": band[name].values for hertz, band in bands.items()}
    for hertz, band in bands.items():
        columns[f"intervals_{hertz}"] = list(map(_intervals, band.interval_start.values, band.interval_end.values))
    columns["reason"] = [
        " | ".join(f"{hertz} Hz: {reason}" for hertz, reason in zip(bands, row, strict=True) if reason)
        for row in measures.reason.values
    ]
    first = _columns(measures, ["file", "component", *_scalars(measures)])
    last = _columns(measures, ["notes", "orientation", *_OF_PROCESSING, "pair", *_of_pairs(measures)])
    return pd.concat([first, pd.DataFrame(columns), last, pd.DataFrame(_by_period(measures))], axis=1)


def _intervals(starts: np.ndarray, ends: np.ndarray) -> str:
    return " ".join(f"[{start:.7g} {end:.7g}]" for start, end in zip(starts, ends, strict=True) if end > start)
