"""The measures of records: each variable with its unit and meaning, and the tables that are made of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.base import limits
from hazdur.models.trifunac_westermo_1976 import ENERGY_UNITS
from hazdur.records.broadband import VANMARCKE_LAI_NOTES
from hazdur.records.channels import CHANNELS, Band
from hazdur.records.processing import Step
from hazdur.records.request import MeasureOptions
from hazdur.records.spectra import DAMPING

_MOST_INTERVALS = 30_000_000  # every channel of every record is padded to as many as the one with most
_LABELS = {
    "pga": ("g", "peak ground acceleration"),
    "arias": ("m/s", "Arias intensity"),
    "bracketed": ("s", "time from the first to the last excursion past the threshold"),
    "uniform": ("s", "total time past the threshold"),
    "vanmarcke_lai": ("s", "Vanmarcke-Lai duration, with the period of the strong phase"),
    "vanmarcke_lai_direct": ("s", "Vanmarcke-Lai duration, with the period of the whole record"),
    "vanmarcke_lai_window": ("s", "window of the Vanmarcke-Lai moving average"),
    "rms_acceleration": ("g", "r.m.s. acceleration of the strong phase"),
    "peak_factor": ("1", "peak over r.m.s. acceleration"),
    "predominant_period": ("s", "zero-crossing period of the strong phase"),
}
_SPECTRA = {
    "sa": "pseudo-spectral acceleration",
    "sa_geomean": "geometric mean of the two horizontals' spectra",
    "sa_rotd50": "median spectrum over all horizontal directions",
    "sa_rotd100": "largest spectrum over all horizontal directions",
}
_STILL_RISING = "the band's energy is rising at the end"
_OF_PAIRS = ("_geomean", "_rotd50")
_OF_PROCESSING = ("start", "end", "processing")
_DETAIL = ("vanmarcke_lai_direct", "vanmarcke_lai_window")


@dataclass(frozen=True)
class Measured:
    """The measures of one component before they are labelled."""

    scalars: dict[str, float]
    bands: list[Band]
    notes: list[str]
    window: tuple[float, float]
    steps: list[Step]
    spectrum: np.ndarray  # g, at the periods of the options

    @property
    def defects(self) -> list[str]:
        """The notes, but for those that concern the Vanmarcke-Lai duration alone."""
        return [note for note in self.notes if note not in VANMARCKE_LAI_NOTES]


def scalar_names(options: MeasureOptions) -> list[str]:
    """The measures that are one number for a component, in the order of their columns."""
    return list(dict.fromkeys(["pga", "arias", *options.spans, *_LABELS]))


def label(components: Sequence[Measured], options: MeasureOptions) -> xr.Dataset:
    """The measures of some components as one Dataset over "record"."""
    shape, by_channel = (len(components), len(CHANNELS)), ("record", "frequency")
    bands = [band for component in components for band in component.bands]
    most = max((len(band.intervals) for band in bands), default=0)
    limits.check(most * len(bands), _MOST_INTERVALS, "intervals of strong motion", "measure very long records apart")
    edges = np.full((*shape, most, 2), np.nan)
    for place, band in zip(np.ndindex(shape), bands, strict=True):
        edges[place][: len(band.intervals)] = band.intervals

    def gather(name: str, kind: type = float) -> np.ndarray:
        return np.array([getattr(band, name) for band in bands], kind).reshape(shape)

    def described(units: str, long_name: str) -> dict[str, str]:
        return {"units": units, "long_name": long_name}

    variables: dict[str, Any] = {}
    for name in scalar_names(options):
        values = np.array([component.scalars[name] for component in components], float)
        variables[name] = ("record", values, described(*_LABELS.get(name, ("s", "significant duration"))))
    energy_units, rate_units = ENERGY_UNITS[options.motion]
    variables |= {
        "duration": (by_channel, gather("duration"), described("s", f"duration of band-passed {options.motion}")),
        "energy": (by_channel, gather("energy"), described(energy_units, "integral of the squared band")),
        "rate": (by_channel, gather("energy") / gather("duration"), described(rate_units, "energy over duration")),
        "interval_start": ((*by_channel, "interval"), edges[..., 0], described("s", "start of strong motion")),
        "interval_end": ((*by_channel, "interval"), edges[..., 1], described("s", "end of strong motion")),
        "still_rising": (by_channel, gather("still_rising", bool), {"long_name": _STILL_RISING}),
        "reason": (by_channel, gather("reason", str), {"long_name": "why a channel was not measured"}),
        "notes": ("record", np.array([" | ".join(component.notes) for component in components], str)),
        "start": ("record", [component.window[0] for component in components], described("s", "start of the window")),
        "end": ("record", [component.window[1] for component in components], described("s", "end of the window")),
        "processing": ("record", np.array(["; ".join(map(str, component.steps)) for component in components], str)),
    }
    coords = {"frequency": ("frequency", [channel.frequency for channel in CHANNELS], {"units": "Hz"})}
    if options.periods:
        coords["period"] = ("period", list(options.periods), {"units": "s"})
        variables["sa"] = _spectra("sa", [component.spectrum for component in components], options)
    return xr.Dataset(variables, coords, {"motion": options.motion, "threshold": options.threshold})


def label_pairs(
    pairs: Sequence[Mapping[str, float | np.ndarray]], options: MeasureOptions, rotated: bool
) -> dict[str, xr.Variable]:
    """The measures of each record's pair as variables over "record", with NaN for what a record's mapping lacks."""
    kinds = ("geomean", "rotd50") if rotated else ("geomean",)
    variables = {}
    for name in (f"{span}_{kind}" for kind in kinds for span in options.spans):
        durations = np.array([pair.get(name, np.nan) for pair in pairs], float)
        variables[name] = xr.Variable("record", durations, {"units": "s"})
    if options.periods:
        unknown = np.full(len(options.periods), np.nan)
        for name in ("sa_geomean", "sa_rotd50", "sa_rotd100") if rotated else ("sa_geomean",):
            variables[name] = _spectra(name, [pair.get(name, unknown) for pair in pairs], options)
    return variables


def _spectra(name: str, rows: Sequence[float | np.ndarray], options: MeasureOptions) -> xr.Variable:
    values = np.array(rows, float).reshape(len(rows), len(options.periods))
    return xr.Variable(("record", "period"), values, {"units": "g", "long_name": _SPECTRA[name], "damping": DAMPING})


def _columns(measures: xr.Dataset, names: list[str]) -> pd.DataFrame:
    frame = pd.DataFrame({name: measures[name].values for name in names})
    return frame.replace({"orientation": {"": "unknown"}})


def _scalars(measures: xr.Dataset, of_pairs: bool = False) -> list[str]:
    """The measures that are one number for a component, or else the durations of pairs."""
    names = [str(name) for name in measures.data_vars if measures[name].dims == ("record",)]
    return [name for name in names if name.endswith(_OF_PAIRS) == of_pairs and name not in ("notes", *_OF_PROCESSING)]


def _by_period(measures: xr.Dataset) -> dict[str, np.ndarray]:
    """A column for each period of each spectrum, named like `sa_0.2` and `sa_rotd50_0.2`."""
    names = [name for name in measures.data_vars if "period" in measures[name].dims]
    return {
        f"{name}_{period:.10g}": values
        for name in names
        for period, values in zip(measures.period.values, measures[name].values.T, strict=True)
    }


def overview_table(measures: xr.Dataset) -> pd.DataFrame:
    """A row for each component, with its main measures, its orientation, and whatever was done to it."""
    done = ["processing"] if (measures.processing != "").any() else []
    shown = [name for name in _scalars(measures) if name not in _DETAIL]
    return _columns(measures, ["file", "component", *shown, "orientation", *done])


def channels_table(measures: xr.Dataset) -> pd.DataFrame:
    """A row for each component, with its duration in each channel."""
    durations = {f"{hertz:g}": measures.duration.sel(frequency=hertz).values for hertz in measures.frequency.values}
    return _columns(measures, ["file", "component"]).assign(**durations)


def pairs_table(measures: xr.Dataset) -> pd.DataFrame:
    """A row for each pair of horizontals."""
    frame = _columns(measures, ["station", "file", "component", "pair", *_scalars(measures, of_pairs=True)])
    return frame[frame.pair != ""].drop_duplicates("station").drop(columns="station")


def spectra_table(measures: xr.Dataset) -> pd.DataFrame:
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


def full_table(measures: xr.Dataset) -> pd.DataFrame:
    """A row for each component, with every measure. The two of a pair both carry the pair's values."""
    bands = {f"{hertz:g}": measures.sel(frequency=hertz) for hertz in measures.frequency.values}
    columns: dict[str, np.ndarray | list[str]] = {}
    for name in ("duration", "energy", "rate", "still_rising"):
        columns |= {f"{name}_{hertz}": band[name].values for hertz, band in bands.items()}
    for hertz, band in bands.items():
        columns[f"intervals_{hertz}"] = list(map(_intervals, band.interval_start.values, band.interval_end.values))
    columns["reason"] = [
        " | ".join(f"{hertz} Hz: {reason}" for hertz, reason in zip(bands, row, strict=True) if reason)
        for row in measures.reason.values
    ]
    first = _columns(measures, ["file", "component", *_scalars(measures)])
    last = _columns(measures, ["notes", "orientation", *_OF_PROCESSING, "pair", *_scalars(measures, of_pairs=True)])
    return pd.concat([first, pd.DataFrame(columns), last, pd.DataFrame(_by_period(measures))], axis=1)


def _intervals(starts: np.ndarray, ends: np.ndarray) -> str:
    return " ".join(f"[{start:.7g} {end:.7g}]" for start, end in zip(starts, ends, strict=True) if end > start)


@dataclass(frozen=True)
class MeasuredRecords:
    """What `hazdur.measure_records` returns.

    Attributes:
        measures: the variables of `hazdur.measure` over "record", with those of each pair, such as `d5_75_geomean` and
            `d5_75_rotd50` (s). Its coordinates are `file`, `component`, `orientation`, `pair`, which names the other
            horizontal, and `station`, a number that the two share.
        failures: a sentence for each file or component that could not be measured.
        notes: what was passed over, and why.
    """

    measures: xr.Dataset
    failures: list[str]
    notes: list[str]

    def to_dataframe(self) -> pd.DataFrame:
        """The table of `hazdur measure --format csv`.

        Returns:
            A row for each component. Durations are in s, `pga` and `sa` in g, and `arias` in m/s.
        """
        return full_table(self.measures)
