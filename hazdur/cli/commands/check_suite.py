"""hazdur check-suite."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hazdur.base.atomic import refuse_existing
from hazdur.base.errors import HazdurError
from hazdur.base.names import display_name, percentages
from hazdur.base.units import amplitude_units
from hazdur.cli import reading
from hazdur.cli.output import Format, FormatOption, OverwriteOption, numbers, print_table, say

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from hazdur.io.accelerograms.sources import Source

_FEW_STATIONS = 5


def command(
    target: Annotated[Path, typer.Argument(help="The conditional.nc of `hazdur conditional`, or its folder.")],
    files: Annotated[list[Path], typer.Argument(help="The accelerograms, or folders, zip archives or lists of them.")],
    site: Annotated[str | None, typer.Option(help="The target's site, by number or name, if it has several.")] = None,
    given: Annotated[str | None, typer.Option(help="The target's amplitude, if it has several: PGA, SA(1.0).")] = None,
    return_period: Annotated[float | None, typer.Option(help="The target's return period, if it has several.")] = None,
    region: Annotated[str, typer.Option(help="Test against one tectonic region's distribution.")] = "all",
    scale: Annotated[
        list[str] | None, typer.Option(help="Scale factors: one for all, or one for each file, such as 1.5,0.8.")
    ] = None,
    horizontal: reading.HorizontalOption = None,
    significance: Annotated[float, typer.Option(help="The level of the test.")] = 0.1,
    dt: reading.DtOption = None,
    units: reading.UnitsOption = None,
    inventory: reading.InventoryOption = None,
    column: reading.ColumnOption = None,
    start: reading.StartOption = None,
    end: reading.EndOption = None,
    auto_window: reading.AutoWindowOption = False,
    remove_mean: reading.RemoveMeanOption = False,
    detrend: reading.DetrendOption = False,
    band_pass: reading.BandPassOption = None,
    plot: Annotated[Path | None, typer.Option(help="Draw both distributions to this file.")] = None,
    overwrite: OverwriteOption = False,
    format: FormatOption = Format.table,
) -> None:
    """Measure a suite of records, and test their durations against a conditional target (Kolmogorov-Smirnov).

    Vertical components are left out, unless the target is for the vertical. A station's two horizontals count once.

    Example: hazdur check-suite target/conditional.nc download.zip --plot suite.png
    """
    from hazdur.hazard import suite, suite_target
    from hazdur.io.accelerograms.batch import measure_files
    from hazdur.io.results import open_result
    from hazdur.records import stations
    from hazdur.records.settings import Settings

    if plot:
        refuse_existing(plot, overwrite)
    stored = open_result(target / "conditional.nc" if target.is_dir() else target)
    choice: dict[str, Any] = {"site": site, "region": region, "given": given, "return_period": return_period}
    suite_target.one_target(stored, **choice)  # so that a wrong choice shows before the records are read
    name = suite_target.measured_as(stored)
    keep, motion = suite_target.component_and_motion(stored)
    horizontal = suite.horizontal_for(stored, horizontal)
    span = percentages(name)
    fractions = [(span[0] / 100, span[1] / 100)] if span else []

    batch = measure_files(
        [source for source in _sources(files, numbers(scale, "--scale")) if source.orientation in ("", keep)],
        dt=dt,
        units=units,
        inventory=inventory,
        column=column,
        settings=Settings(motion, fractions, 0.05, remove_mean, start, end, auto_window, detrend, band_pass),
        keep=keep,
        rotd50=horizontal == stations.ROTD50,
    )
    reading.say_left_out(batch)
    for note in batch.notes:
        if "Vanmarcke-Lai" not in note:
            say(f"warning: {note}")
    if batch.failures:  # a test of what is left would not be a test of the suite
        raise HazdurError("; ".join(batch.failures))
    measures = batch.measures
    if not measures.sizes["record"]:
        raise HazdurError(f"the target is for {keep} motion, but no record is {keep}; give those components")
    if measures[name].isnull().all():
        raise HazdurError(f"no record gives {display_name(name)}; check their units, length and time step")
    reading.say_processing(measures)
    reading.say_stations(measures, horizontal, taken_as=keep)

    result = suite.check_suite(stored, measures, significance=significance, horizontal=horizontal, **choice)
    if (count := int(result["stations"].max())) < _FEW_STATIONS:
        say(f"note: the test passes almost any suite of under {_FEW_STATIONS} stations, and this has {count}")
    if plot:
        from hazdur.plots import design, style

        style.save(design.suite_figure(result), plot, overwrite=overwrite)
    _print(result, _about(result, keep), format)


def _sources(files: list[Path], scales: list[float]) -> list["Source"]:
    """The suite's files, each once, with the factors of --scale in place of any that a list gives."""
    from hazdur.io.record_list import sources_of

    if len(scales) not in (0, 1, len(files)):
        raise HazdurError(f"--scale has {len(scales)} factors for {len(files)} files; give one, or one for each")
    if len(scales) > 1:
        scaled = zip(files, scales, strict=True)
        sources = [replace(source, scale=factor) for file, factor in scaled for source in sources_of([file])]
    elif scales:
        sources = [replace(source, scale=scales[0]) for source in sources_of(files)]
    else:
        sources = sources_of(files, scale_downloads=True)
    different = list(dict.fromkeys(sources))
    if len(different) < len(sources):
        say(f"warning: {len(sources) - len(different)} files were given twice, and are counted once")
    return different


def _about(result: "xr.Dataset", keep: str) -> dict[str, Any]:
    """The columns that say which target this is."""
    from hazdur.hazard.suite import target_models

    given = str(result.attrs["given"])
    about = {name: result[name].item() for name in ("site", "lon", "lat", "site_name") if name in result.coords}
    about |= {"region": result["region"].item(), "model": target_models(result), "given": given}
    about |= {"level": result.attrs["level"], "level_units": amplitude_units(given)}
    if "return_period" in result.coords:
        about["return_period"] = result["return_period"].item()
    return about | {"horizontal": result.attrs["horizontal"] if keep == "horizontal" else "vertical"}


def _print(result: "xr.Dataset", about: dict[str, Any], format: Format) -> None:
    columns = result[["records", "ks_distance", "critical", "p_value", "passes", "stations"]].reset_coords(drop=True)
    table: pd.DataFrame = columns.expand_dims(duration=[display_name(result.attrs["duration_measure"])]).to_dataframe()
    table = table.reset_index()
    if format is not Format.table:
        print_table(table.assign(**about), format)
        return
    place = f"{about.get('site_name', '')} ({about['lon']:.5g}, {about['lat']:.5g})".strip()
    years = f" ({about['return_period']:g} years)" if "return_period" in about else ""
    region = "" if about["region"] == "all" else f", from {about['region']}"
    shaking = f"{about['given']} = {about['level']:.3g} {about['level_units']}"
    print(f"site {about['site']} {place}, given {shaking}{years}{region}")
    print(f"{about['model']}; {about['horizontal']}")
    print_table(table, format)
