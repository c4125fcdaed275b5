"""`hazdur measure`: the durations of accelerograms."""

import io
from contextlib import redirect_stderr
from typing import TYPE_CHECKING, Any

import typer

from hazdur.cli.options import asks
from hazdur.cli.output import Format, FormatOption, print_table, say
from hazdur.records.request import RecordsRequest

if TYPE_CHECKING:
    import xarray as xr


@asks(RecordsRequest)
def command(asked: dict[str, Any], format: FormatOption = Format.table) -> None:
    """Measure the durations of records, a row per component, with the geometric mean and RotD50 of each pair.

    Reads PEER, CSMIP, COSMOS, SMC, K-NET, ESM, ITACA, GeoNet, AFAD, CWB, CSN, RENADIC, RENAC, miniSEED, SAC and plain
    text, recognised by their content. A bad file is reported, the others are still measured, and the exit status is 2.
    Durations are in s, pga and sa in g, and arias in m/s. CSV and JSON add each channel's energy, rate and intervals.

    Example: hazdur measure RSN763.AT2 download.zip --auto-window --plot figures
    """
    from hazdur.records.batch import NothingUsable
    from hazdur.records.compute import measure_records

    remarks = io.StringIO()  # they follow the tables, which would scroll them out of sight
    try:
        with redirect_stderr(remarks):
            measured = measure_records(**asked)
        if format is Format.table:
            _print_readably(measured.measures)
        else:
            print_table(measured.to_dataframe(), format)
    except NothingUsable:
        raise typer.Exit(2) from None
    finally:
        for remark in remarks.getvalue().splitlines():
            say(remark)
    if measured.failures:
        raise typer.Exit(2)


def _print_readably(measures: "xr.Dataset") -> None:
    from hazdur.records import result

    print_table(result.overview_table(measures), Format.table)
    print(f"\nduration (s) of {measures.attrs['motion']} by channel (Hz)")
    print_table(result.channels_table(measures), Format.table)
    pairs = result.pairs_table(measures)
    if len(pairs):
        print("\npairs of horizontals")
        print_table(pairs, Format.table)
    if "sa" in measures:
        print("\nspectral acceleration (g), 5% damping, by period (s)")
        print_table(result.spectra_table(measures), Format.table)
    for frequency, reasons in zip(measures.frequency.values, measures.reason.values.T, strict=True):
        for reason in sorted(set(reasons) - {""}):
            say(f"note: NaN at {frequency:g} Hz: {reason}")
