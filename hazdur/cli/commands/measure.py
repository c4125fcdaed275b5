"""`hazdur measure`: the durations of accelerograms."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hazdur.base.errors import HazdurError
from hazdur.base.typed import typed_numbers
from hazdur.cli import reading
from hazdur.cli.output import Format, FormatOption, OverwriteOption, print_table, say

if TYPE_CHECKING:
    import xarray as xr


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

    Reads PEER, CSMIP, COSMOS, SMC, K-NET, ESM, ITACA, GeoNet, AFAD, CWB, CSN, RENADIC, RENAC, miniSEED, SAC and plain
    text, recognised by their content. A bad file is reported, the others are still measured, and the exit status is 2.
    Durations are in s, pga and sa in g, and arias in m/s. CSV and JSON add each channel's energy, rate and intervals.

    Example: hazdur measure RSN763.AT2 download.zip --auto-window --plot figures
    """
    from hazdur.cli.listener import Terminal
    from hazdur.records import result as tables
    from hazdur.records.compute import NothingUsable, measure_batch, report_batch
    from hazdur.records.request import ReadingOptions
    from hazdur.records.settings import Settings

    settings = Settings(
        motion=motion,
        fractions=[_fractions(text) for text in fractions or ()],
        threshold=threshold,
        remove_mean=remove_mean,
        start=start,
        end=end,
        auto_window=auto_window,
        detrend=detrend,
        band_pass=band_pass,
        periods=typed_numbers("--periods", periods),
    )
    given, terminal = ReadingOptions(dt=dt, units=units, inventory=inventory, column=column), Terminal()
    try:
        batch = measure_batch(files, given, settings, terminal, component=component, plot=plot, overwrite=overwrite)
    except NothingUsable:
        raise typer.Exit(2) from None
    if format is Format.table:
        _print_readably(batch.measures)
    else:
        print_table(tables.everything(batch.measures), format)
    report_batch(batch, terminal)
    if batch.failures:
        raise typer.Exit(2)


def _print_readably(measures: "xr.Dataset") -> None:
    from hazdur.records import result as tables

    print_table(tables.overview(measures), Format.table)
    print(f"\nduration (s) of {measures.attrs['motion']} by channel (Hz)")
    print_table(tables.channels(measures), Format.table)
    pairs = tables.pairs(measures)
    if len(pairs):
        print("\npairs of horizontals")
        print_table(pairs, Format.table)
    if "sa" in measures:
        print("\nspectral acceleration (g), 5% damping, by period (s)")
        print_table(tables.spectra(measures), Format.table)
    for frequency, reasons in zip(measures.frequency.values, measures.reason.values.T, strict=True):
        for reason in sorted(set(reasons) - {""}):
            say(f"note: NaN at {frequency:g} Hz: {reason}")


def _fractions(text: str) -> tuple[float, float]:
    match = re.fullmatch(r"[Dd]?(\d+(?:\.\d+)?)[-_:, ](\d+(?:\.\d+)?)%?", text.strip())
    if not match or not float(match[1]) < float(match[2]) <= 100 or float(match[2]) <= 1:
        raise HazdurError(f"--fractions: {text!r} is not two rising percentages; write it like 20-80")
    return float(match[1]) / 100, float(match[2]) / 100
