"""`hazdur measure`: the durations of accelerograms."""

import re
from collections import Counter
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hazdur.base.errors import HazdurError
from hazdur.cli.output import Format, FormatOption, OverwriteOption, print_table, say

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from hazdur.io.accelerograms.batch import Batch

DtOption = Annotated[float | None, typer.Option(help="Time step (s) of files that do not state one.")]
UnitsOption = Annotated[str | None, typer.Option(help="Units of files that do not state them: g, m/s2, cm/s2, ...")]
InventoryOption = Annotated[Path | None, typer.Option(help="StationXML that calibrates miniSEED or SAC counts.")]
MotionOption = Annotated[str, typer.Option(help="What the channels measure: acceleration, velocity or displacement.")]
RemoveMeanOption = Annotated[bool, typer.Option("--remove-mean", help="Subtract each record's mean first.")]

_DETAIL = ("vanmarcke_lai_direct", "vanmarcke_lai_window", "notes")


def command(
    files: Annotated[list[Path], typer.Argument(help="Accelerograms; the format is recognised from the content.")],
    dt: DtOption = None,
    units: UnitsOption = None,
    inventory: InventoryOption = None,
    motion: MotionOption = "acceleration",
    fractions: Annotated[
        list[str] | None, typer.Option(help="Another significant duration, in percent, such as 20-80. Repeatable.")
    ] = None,
    threshold: Annotated[float, typer.Option(help="Level (g) of the bracketed and uniform durations.")] = 0.05,
    remove_mean: RemoveMeanOption = False,
    plot: Annotated[Path | None, typer.Option(help="Folder for a figure of each component.")] = None,
    overwrite: OverwriteOption = False,
    format: FormatOption = Format.table,
) -> None:
    """Measure the durations of records, a row per component.

    Reads PEER AT2, CSMIP V2, COSMOS, SMC, K-NET, ESM, miniSEED, SAC, and one or two columns of text. A bad file is
    reported, the others are still measured, and the exit status is 2. Durations are in s, pga in g and arias in m/s.
    CSV and JSON add each channel's energy, rate and intervals.

    Example: hazdur measure RSN763.AT2 elcentro.txt --units g --plot figures
    """
    from hazdur.base.atomic import atomic_folder
    from hazdur.io.accelerograms.batch import measure_files
    from hazdur.records.measure import Settings

    settings = Settings(motion, [_fractions(text) for text in fractions or ()], threshold, remove_mean)
    with atomic_folder(plot, overwrite=overwrite) if plot else nullcontext() as folder:
        each = _drawer(folder, remove_mean) if folder else None
        batch = measure_files(files, dt=dt, units=units, inventory=inventory, settings=settings, each=each)
        if not batch.measures.sizes["record"]:
            _report(batch)
            raise typer.Exit(2)
    if format is Format.table:
        print_table(_scalars(batch.measures).drop(columns=list(_DETAIL)), format)
        print(f"\nduration (s) of {settings.motion} by channel (Hz)")
        print_table(_durations(batch.measures), format)
        for frequency, reason in _unmeasured(batch.measures):
            say(f"note: NaN at {frequency:g} Hz: {reason}")
    else:
        print_table(_everything(batch.measures), format)
    _report(batch)
    if batch.failures:
        raise typer.Exit(2)


def _report(batch: "Batch") -> None:
    """A batch's caveats and failures, on stderr."""
    for note in batch.notes:
        say(f"warning: {note}")
    for failure in batch.failures:
        say(f"error: {failure}")


def _fractions(text: str) -> tuple[float, float]:
    match = re.fullmatch(r"(\d+(?:\.\d+)?)[-_:, ](\d+(?:\.\d+)?)%?", text.strip())
    if not match or not float(match[1]) < float(match[2]) <= 100 or float(match[2]) <= 1:
        raise HazdurError(f"--fractions: {text!r} is not two rising percentages; write it like 20-80")
    return float(match[1]) / 100, float(match[2]) / 100


def _drawer(folder: Path, remove_mean: bool) -> Any:
    from hazdur.io.export import file_stem
    from hazdur.plots.record import record_figure
    from hazdur.plots.style import save
    from hazdur.records.measure import prepared

    used: Counter[str] = Counter()

    def draw(path: Path, record: Any, measures: "xr.Dataset") -> None:
        title = f"{path.name} {record.component}".strip()
        stem = file_stem(title)
        used[stem.casefold()] += 1
        repeat = f"~{used[stem.casefold()]}" if used[stem.casefold()] > 1 else ""
        trace = prepared(record.values, record.units, remove_mean)
        save(record_figure(trace, record.dt, record.units, measures, title), folder / f"{stem}{repeat}.png")

    return draw


def _scalars(measures: "xr.Dataset") -> "pd.DataFrame":
    import pandas as pd

    names = ["file", "component", *(name for name in measures.data_vars if measures[name].dims == ("record",))]
    return pd.DataFrame({name: measures[name].values for name in names})


def _durations(measures: "xr.Dataset") -> "pd.DataFrame":
    columns = {f"{f:g}": measures.duration.sel(frequency=f).values for f in measures.frequency.values}
    return _scalars(measures)[["file", "component"]].assign(**columns)


def _unmeasured(measures: "xr.Dataset") -> list[tuple[float, str]]:
    reasons = zip(measures.frequency.values, measures.reason.values.T, strict=True)
    return [(frequency, reason) for frequency, column in reasons for reason in sorted(set(column)) if reason]


def _everything(measures: "xr.Dataset") -> "pd.DataFrame":
    import numpy as np
    import pandas as pd

    def spans(starts: np.ndarray, ends: np.ndarray) -> str:
        return " ".join(f"[{start:.7g} {end:.7g}]" for start, end in zip(starts, ends, strict=True) if end > start)

    bands = {f"{frequency:g}": measures.sel(frequency=frequency) for frequency in measures.frequency.values}
    columns: dict[str, Any] = {}
    for name in ("duration", "energy", "rate", "still_rising"):
        columns |= {f"{name}_{hertz}": band[name].values for hertz, band in bands.items()}
    for hertz, band in bands.items():
        columns[f"intervals_{hertz}"] = list(map(spans, band.interval_start.values, band.interval_end.values))
    columns["reason"] = [
        " | ".join(f"{hertz} Hz: {reason}" for hertz, reason in zip(bands, row, strict=True) if reason)
        for row in measures.reason.values
    ]
    scalars = _scalars(measures)
    return pd.concat([scalars.drop(columns="notes"), pd.DataFrame(columns), scalars[["notes"]]], axis=1)
