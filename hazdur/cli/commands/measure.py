"""`hazdur measure`: the durations of accelerograms."""

import re
from collections import Counter
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hazdur.base.errors import HazdurError, choose
from hazdur.cli import reading
from hazdur.cli.output import Format, FormatOption, OverwriteOption, numbers, print_table, say

if TYPE_CHECKING:
    import xarray as xr

    from hazdur.io.accelerograms.batch import Batch, Each


def command(
    files: Annotated[list[Path], typer.Argument(help="Accelerograms, or folders, zip archives or lists of them.")],
    dt: reading.DtOption = None,
    units: reading.UnitsOption = None,
    inventory: reading.InventoryOption = None,
    column: reading.ColumnOption = None,
    component: Annotated[str | None, typer.Option(help="Keep only horizontal or vertical components.")] = None,
    start: reading.StartOption = None,
    end: reading.EndOption = None,
    auto_window: reading.AutoWindowOption = False,
    remove_mean: reading.RemoveMeanOption = False,
    detrend: reading.DetrendOption = False,
    band_pass: reading.BandPassOption = None,
    motion: reading.MotionOption = "acceleration",
    fractions: Annotated[
        list[str] | None, typer.Option(help="Another significant duration, in percent, such as 20-80. Repeatable.")
    ] = None,
    threshold: Annotated[float, typer.Option(help="Level (g) of the bracketed and uniform durations.")] = 0.05,
    periods: Annotated[
        list[str] | None, typer.Option(help="Periods (s) of a 5%-damped response spectrum, such as 0.1,0.2,1,3.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Folder for a figure of each component.")] = None,
    overwrite: OverwriteOption = False,
    format: FormatOption = Format.table,
) -> None:
    """Measure the durations of records, a row per component, with the geometric mean and RotD50 of each pair.

    Reads PEER, CSMIP, COSMOS, SMC, K-NET, ESM, GeoNet, AFAD, CWB, miniSEED, SAC and plain text, recognised by their
    content. A bad file is reported, the others are still measured, and the exit status is 2. Durations are in s, pga
    and sa in g, and arias in m/s. CSV and JSON add each channel's energy, rate and intervals.

    Example: hazdur measure RSN763.AT2 download.zip --auto-window --plot figures
    """
    from hazdur.base.atomic import atomic_folder
    from hazdur.io import measure_tables
    from hazdur.io.accelerograms.batch import measure_files
    from hazdur.io.record_list import sources_of
    from hazdur.models.model import COMPONENTS
    from hazdur.records.settings import Settings

    spans = [_fractions(text) for text in fractions or ()]
    seconds = numbers(periods, "--periods")
    settings = Settings(
        motion, spans, threshold, remove_mean, start, end, auto_window, detrend, band_pass, periods=seconds
    )
    keep = component and choose("component", component, COMPONENTS)
    sources = [source for source in sources_of(files) if not keep or source.orientation in ("", keep)]
    with atomic_folder(plot, overwrite=overwrite) if plot else nullcontext() as folder:
        batch = measure_files(
            sources,
            dt=dt,
            units=units,
            inventory=inventory,
            column=column,
            settings=settings,
            keep=keep,
            rotd50=True,
            each=_drawer(folder) if folder else None,
        )
        if not batch.measures.sizes["record"]:
            _report(batch)
            if not batch.failures:
                raise HazdurError(f"no {keep} component was found; give other files, or leave out --component")
            raise typer.Exit(2)
    if format is Format.table:
        _print_readably(batch.measures)
    else:
        print_table(measure_tables.everything(batch.measures), format)
    _report(batch)
    if batch.failures:
        raise typer.Exit(2)


def _print_readably(measures: "xr.Dataset") -> None:
    from hazdur.io import measure_tables

    print_table(measure_tables.overview(measures), Format.table)
    print(f"\nduration (s) of {measures.attrs['motion']} by channel (Hz)")
    print_table(measure_tables.channels(measures), Format.table)
    pairs = measure_tables.pairs(measures)
    if len(pairs):
        print("\npairs of horizontals")
        print_table(pairs, Format.table)
    if "sa" in measures:
        print("\nspectral acceleration (g), 5% damping, by period (s)")
        print_table(measure_tables.spectra(measures), Format.table)
    for frequency, reasons in zip(measures.frequency.values, measures.reason.values.T, strict=True):
        for reason in sorted(set(reasons) - {""}):
            say(f"note: NaN at {frequency:g} Hz: {reason}")


def _report(batch: "Batch") -> None:
    """A batch's caveats and failures, on stderr."""
    reading.say_left_out(batch)
    for note in batch.notes:
        say(f"warning: {note}")
    for failure in batch.failures:
        say(f"error: {failure}")


def _fractions(text: str) -> tuple[float, float]:
    match = re.fullmatch(r"[Dd]?(\d+(?:\.\d+)?)[-_:, ](\d+(?:\.\d+)?)%?", text.strip())
    if not match or not float(match[1]) < float(match[2]) <= 100 or float(match[2]) <= 1:
        raise HazdurError(f"--fractions: {text!r} is not two rising percentages; write it like 20-80")
    return float(match[1]) / 100, float(match[2]) / 100


def _drawer(folder: Path) -> "Each":
    from hazdur.plots.record import record_figure
    from hazdur.plots.style import save
    from hazdur.views.words import file_stem

    used: Counter[str] = Counter()

    def draw(record: Any, processed: Any, measures: "xr.Dataset") -> None:
        title = f"{Path(record.file).name} {record.component}".strip()
        stem = file_stem(title)
        used[stem.casefold()] += 1
        repeat = f"~{used[stem.casefold()]}" if used[stem.casefold()] > 1 else ""
        figure = record_figure(processed.trace, record.dt, record.units, measures, title, whole=record.values)
        save(figure, folder / f"{stem}{repeat}.png")

    return draw
