"""hazdur check-suite."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hazdur.base.atomic import refuse_existing
from hazdur.cli import suites
from hazdur.cli.options import asks
from hazdur.cli.output import Format, FormatOption, OverwriteOption, VerboseOption, print_table, remark
from hazdur.suites.request import CheckRequest

if TYPE_CHECKING:
    import pandas as pd

    from hazdur.suites.result import Suite

_TEST = ["records", "ks_distance", "critical", "p_value", "passes", "stations"]
_SIZES = ["geomean", "target_geomean", "sigma", "target_sigma"]


@asks(CheckRequest)
def command(
    asked: dict[str, Any],
    strict: suites.StrictOption = False,
    plot: Annotated[Path | None, typer.Option(help="Draw the records and the target to this file.")] = None,
    output: suites.OutputOption = None,
    overwrite: OverwriteOption = False,
    format: FormatOption = Format.table,
    verbose: VerboseOption = False,
) -> None:
    """Measure a suite of records, and test their durations and spectra against a conditional target.

    Vertical components are left out, unless the target is for the vertical. A station's two horizontals count once.

    Example: hazdur check-suite target/conditional.nc download.zip --plot suite.png
    """
    from hazdur.suites.compute import check_records

    if plot:
        refuse_existing(plot, overwrite)
    checked = suites.made(lambda: {"": check_records(**asked)}, output, overwrite)
    [suite] = checked.values()
    if plot:
        from hazdur.output.drawing import style
        from hazdur.suites.figures import suite_figure

        style.save(suite_figure(suite), plot, overwrite=overwrite)
    if format is Format.table:
        suites.print_suite(suite)
    else:
        print_table(_tests(suite).assign(**_about(suite), **suite.scores[["measure", *_SIZES, "finding"]]), format)
        if suite.target.regions:
            remark(f"note: {suites.wanted_words(suite)}")
    suites.finish(checked, format, strict)


def _tests(suite: "Suite") -> "pd.DataFrame":
    """A row for each measure. Its first column is blank for an amplitude."""
    from hazdur.records.names import frequency_of, is_duration

    names, table = suite.scores["measure"], suite.scores[_TEST].copy()
    frequencies = names.map(frequency_of)
    if frequencies.notna().any():
        table.insert(0, "frequency", frequencies)
    table.insert(0, "duration", names.where(names.map(is_duration), "").mask(frequencies.notna(), "DUR"))
    return table


def _about(suite: "Suite") -> dict[str, Any]:
    """The columns that say which target this is."""
    from hazdur.records.measured import target_models
    from hazdur.records.names import units_of

    target = suite.target
    about = {name: target.about[name] for name in ("site", "lon", "lat", "site_name", "region") if name in target.about}
    about |= {"model": target_models(target.attrs), "given": target.given}
    about |= {"level": target.level, "level_units": units_of(target.given)}
    if "return_period" in target.about:
        about["return_period"] = target.about["return_period"]
    return about | {"horizontal": suite.settings["horizontal"]}
