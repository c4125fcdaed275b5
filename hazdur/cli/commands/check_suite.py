"""hazdur check-suite."""

from pathlib import Path
from typing import Annotated

import typer

from hazdur.base.atomic import refuse_existing
from hazdur.base.errors import HazdurError
from hazdur.cli.commands.measure import DtOption, InventoryOption, UnitsOption
from hazdur.cli.output import Format, FormatOption, OverwriteOption, print_table, say


def command(
    target: Annotated[Path, typer.Argument(help="The conditional.nc of `hazdur conditional`, or its folder.")],
    files: Annotated[list[Path], typer.Argument(help="The accelerograms of the suite.")],
    dt: DtOption = None,
    units: UnitsOption = None,
    inventory: InventoryOption = None,
    site: Annotated[int | None, typer.Option(help="The target's site number, if it has several.")] = None,
    region: Annotated[str, typer.Option(help="Test against one tectonic region's distribution.")] = "all",
    significance: Annotated[float, typer.Option(help="The level of the test.")] = 0.1,
    plot: Annotated[Path | None, typer.Option(help="Draw both distributions to this file.")] = None,
    overwrite: OverwriteOption = False,
    format: FormatOption = Format.table,
) -> None:
    """Measure a suite of records, and test their durations against a conditional target (Kolmogorov-Smirnov).

    Components that are marked as vertical are left out, unless the target is for the vertical.

    Example: hazdur check-suite target/conditional.nc records/*.AT2 --plot suite.png
    """
    from hazdur.hazard.suite import check_suite
    from hazdur.io.accelerograms.batch import Source, measure_files
    from hazdur.io.results import open_result
    from hazdur.records.measure import Settings

    if plot:
        refuse_existing(plot, overwrite)
    stored = open_result(target / "conditional.nc" if target.is_dir() else target)
    orientation = "vertical" if "(vertical)" in stored.attrs.get("models", "") else "horizontal"
    sources = [Source(file, orientation=orientation) for file in files]
    batch = measure_files(sources, dt=dt, units=units, inventory=inventory, settings=Settings(fractions=[(0.2, 0.8)]))
    for note in batch.notes:
        say(f"warning: {note}")
    if batch.failures:  # a test of what is left would not be a test of the suite
        raise HazdurError("; ".join(batch.failures))
    result = check_suite(stored, batch.measures, site=site, region=region, significance=significance)
    if plot:
        from hazdur.plots import design, style

        style.save(design.suite_figure(result), plot, overwrite=overwrite)
    table = result[["records", "ks_distance", "critical", "p_value", "passes"]].reset_coords(drop=True)
    print_table(table.expand_dims(duration=[stored.attrs["duration_measure"]]).to_dataframe().reset_index(), format)
