"""`hazdur measure`: the durations of accelerograms."""

from typing import TYPE_CHECKING, Any

import typer

from hazdur.cli.options import asks
from hazdur.cli.output import Format, FormatOption, print_table, remark, show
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

    try:
        measured = measure_records(**asked)
    except NothingUsable:
        raise typer.Exit(2) from None
    if format is Format.table:
        _print_readably(measured.measures)
    else:
        print_table(measured.to_dataframe(), format)
    if measured.failures:
        raise typer.Exit(2)


def _print_readably(measures: "xr.Dataset") -> None:
    from hazdur.output.answers import range_words
    from hazdur.records import result

    count = measures.sizes["record"]
    short, long = (range_words(measures[name].values, "s") for name in ("d5_75", "d5_95"))
    show(f"Of {count:,} component{'s' * (count != 1)}, the significant duration D5-75 is {short} and D5-95 is {long}.")
    tables = {
        "Durations are in s, pga in g and arias in m/s:": result.overview_table(measures),
        f"Duration (s) of {measures.attrs['motion']} by channel (Hz):": result.channels_table(measures),
        "Pairs of horizontals:": result.pairs_table(measures),
    }
    if "sa" in measures:
        tables["Spectral acceleration (g), 5% damping, by period (s):"] = result.spectra_table(measures)
    for heading, table in tables.items():
        if len(table):
            print_table(table, heading=heading, keys=2, once=["component", "orientation", "processing"])
    for frequency, reasons in zip(measures.frequency.values, measures.reason.values.T, strict=True):
        for reason in sorted(set(reasons) - {""}):
            remark(f"note: NaN at {frequency:g} Hz: {reason}")
