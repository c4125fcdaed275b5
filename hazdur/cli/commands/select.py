"""hazdur select."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from hazdur.base.errors import HazdurError
from hazdur.base.text import to_number
from hazdur.cli import reading, suites
from hazdur.cli.output import Format, FormatOption, OverwriteOption, print_table

Range = tuple[float, float] | None
_SCORES = ["measure", "ks_distance", "critical", "geomean", "target_geomean", "sigma", "target_sigma", "finding"]


def command(
    target: suites.TargetArgument,
    catalogues: Annotated[
        list[Path], typer.Argument(help="Flatfiles, tables of durations, and lists, folders or zips of accelerograms.")
    ],
    count: Annotated[
        int, typer.Option("--count", "-n", help="The number of records to choose. A pair of horizontals counts as one.")
    ] = 11,
    site: suites.SiteOption = None,
    given: suites.GivenOption = None,
    return_period: suites.ReturnPeriodOption = None,
    region: Annotated[
        str, typer.Option(help="Select for one tectonic region. By default each gets its share.")
    ] = "all",
    max_scale: Annotated[float, typer.Option(help="The largest scale factor.")] = 4.0,
    min_scale: Annotated[
        float | None, typer.Option(help="The smallest scale factor. The default is 1 over the largest.")
    ] = None,
    magnitude: Annotated[Range, typer.Option(metavar="LOW HIGH", help="Limit the records' magnitude.")] = None,
    distance: Annotated[
        Range, typer.Option(metavar="LOW HIGH", help="Limit the records' rupture distance (km).")
    ] = None,
    vs30: Annotated[Range, typer.Option(metavar="LOW HIGH", help="Limit the records' Vs30 (m/s).")] = None,
    causal_bounds: Annotated[
        bool,
        typer.Option(
            "--causal-bounds",
            help="Keep magnitude, distance and Vs30 near those of each region's earthquakes and of the site.",
        ),
    ] = False,
    max_per_event: Annotated[int | None, typer.Option(help="The most records from one earthquake.")] = None,
    any_kind: suites.AnyKindOption = False,
    keep: Annotated[list[str] | None, typer.Option(help="Choose these records in any case, such as 753,1044.")] = None,
    bar: Annotated[list[str] | None, typer.Option(help="Never choose these records.")] = None,
    weight: Annotated[
        list[str] | None, typer.Option(help='The share of a group, as duration=0.5; or a measure\'s, as "SA(0.2)=3".')
    ] = None,
    spectrum: Annotated[
        Path | None, typer.Option(help="Your own spectrum: a table of period (s), sa (g) and optionally sigma.")
    ] = None,
    period_range: Annotated[Range, typer.Option(metavar="LOW HIGH", help="Match only these periods (s).")] = None,
    component: Annotated[str, typer.Option(help="The records' spectra to match: rotd50 or rotd100.")] = "rotd50",
    seed: Annotated[int, typer.Option(help="The seed of the search. Another seed gives another suite.")] = 0,
    significance: suites.SignificanceOption = 0.1,
    accelerograms: Annotated[
        list[Path] | None, typer.Option(help="A folder or zip with the files that a flatfile names, to write scaled.")
    ] = None,
    dt: reading.DtOption = None,
    units: reading.UnitsOption = None,
    inventory: reading.InventoryOption = None,
    column: reading.ColumnOption = None,
    remove_mean: reading.RemoveMeanOption = False,
    detrend: reading.DetrendOption = False,
    band_pass: reading.BandPassOption = None,
    strict: suites.StrictOption = False,
    output: suites.OutputOption = None,
    figures: Annotated[bool, typer.Option(help="With -o, draw the figure.")] = True,
    overwrite: OverwriteOption = False,
    format: FormatOption = Format.table,
) -> None:
    """Choose and scale records whose spectra and durations match a conditional target.

    Example: hazdur select target flatfile.csv durations.csv -n 30 --max-scale 4 -o suite
    """
    from hazdur.suites.compute import select
    from hazdur.suites.files import record_table

    choose = partial(
        select,
        target,
        catalogues,
        count,
        site=site,
        given=given,
        return_period=return_period,
        region=region,
        max_scale=max_scale,
        min_scale=min_scale,
        magnitude=magnitude,
        distance=distance,
        vs30=vs30,
        causal_bounds=causal_bounds,
        max_per_event=max_per_event,
        any_kind=any_kind,
        keep=_names(keep),
        bar=_names(bar),
        weights=_weights(weight),
        spectrum=spectrum,
        period_range=period_range,
        component=component,
        seed=seed,
        significance=significance,
        accelerograms=accelerograms or (),
        dt=dt,
        units=units,
        inventory=inventory,
        column=column,
        remove_mean=remove_mean,
        detrend=detrend,
        band_pass=band_pass,
    )
    suite = suites.made(choose, output, overwrite, figures)
    if format is Format.table:
        suites.print_heading(suite)
        suites.print_records(suite)
        print()
        print_table(suite.scores.loc[suite.scores["region"] == "all", _SCORES], format)
    else:
        print_table(record_table(suite), format)
    suites.finish(suite, format, strict)


def _names(texts: list[str] | None) -> list[str]:
    return [name.strip() for text in texts or () for name in text.split(",") if name.strip()]


def _weights(texts: list[str] | None) -> dict[str, float]:
    weights = {}
    for text in _names(texts):
        name, equals, value = text.partition("=")
        if not equals:
            raise HazdurError(f"--weight: write {text[:40]!r} like duration=0.5, with a point in decimals")
        try:
            weights[name.strip()] = to_number(value, ".")
        except HazdurError as error:
            raise HazdurError(f"--weight: {error}") from None
    return weights
