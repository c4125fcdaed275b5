"""`hazdur residuals`: records or a flatfile against a model, and the model refitted to them."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hazdur.base.errors import HazdurError
from hazdur.calculator.request import typed_model_options
from hazdur.cli import reading
from hazdur.cli.engine_options import DurationTreeOption, stated
from hazdur.cli.output import Format, FormatOption, OverwriteOption, print_table

if TYPE_CHECKING:
    import pandas as pd


def command(
    records: Annotated[
        Path, typer.Argument(help="A table with the model's inputs, and a column `file` or of observed durations.")
    ],
    model: Annotated[
        str | None,
        typer.Option(
            help="The model. By default NovikovaTrifunac1994, or for a significant duration that of each row's setting."
        ),
    ] = None,
    duration: Annotated[
        str | None, typer.Option(help="The significant duration, such as D5-95; D5-75 by default.")
    ] = None,
    duration_tree: DurationTreeOption = None,
    model_option: Annotated[
        list[str] | None,
        typer.Option(help="Set an option of the model, such as region=new_zealand. Repeat it for several."),
    ] = None,
    equation: Annotated[str | None, typer.Option(help="Force an equation; by default the inputs choose.")] = None,
    coefficients: Annotated[Path | None, typer.Option(help="Your own coefficient table.")] = None,
    component: Annotated[str | None, typer.Option(help="Keep only horizontal or vertical components.")] = None,
    horizontal: reading.HorizontalOption = None,
    setting: Annotated[str | None, typer.Option(help="Keep only crustal, interface or slab earthquakes.")] = None,
    min_magnitude: Annotated[float | None, typer.Option(help="Leave out smaller earthquakes.")] = None,
    max_magnitude: Annotated[float | None, typer.Option(help="Leave out larger earthquakes.")] = None,
    where: Annotated[list[str] | None, typer.Option(help="Keep rows such as 'rrup_km<=100'. Repeatable.")] = None,
    flatfile: Annotated[
        bool, typer.Option("--flatfile", help="Use the table's own durations, although it names files.")
    ] = False,
    complete_only: Annotated[
        bool, typer.Option("--complete-only", help="Leave out channels whose energy is still rising at the end.")
    ] = False,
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
    motion: reading.MotionOption = "acceleration",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Folder for the tables and residuals.png.")
    ] = None,
    refit: Annotated[
        bool, typer.Option("--refit", help="Also fit the equation to the records, into coefficients.csv.")
    ] = False,
    overwrite: OverwriteOption = False,
    format: FormatOption = Format.table,
) -> None:
    """Test a model against records or a flatfile: bias, scatter, event terms, coverage and correlation.

    The table may also be PEER's search results, or the folder or zip archive that holds them. With a column `event`,
    event terms are separated. A bad row or file is reported, the others are still used, and the exit status is 2.

    Example: hazdur residuals flatfile.csv --duration D5-95 --min-magnitude 5 -o check
    """
    from hazdur.cli.listener import Terminal
    from hazdur.records.compute import NothingUsable
    from hazdur.records.request import ReadingOptions
    from hazdur.records.residuals.compute import Candidate, Selection, compare_table
    from hazdur.records.residuals.rows import Treatment
    from hazdur.records.settings import Settings

    if refit and not output:
        raise HazdurError("--refit is for NovikovaTrifunac1994 in one setting, and needs a folder; give -o DIR")
    options = stated(equation=equation, coefficients=coefficients) | (
        typed_model_options("--model-option", model_option or ()) or {}
    )
    settings = Settings(
        motion=motion,
        remove_mean=remove_mean,
        start=start,
        end=end,
        auto_window=auto_window,
        detrend=detrend,
        band_pass=band_pass,
    )
    try:
        residuals = compare_table(
            Selection(records, where or (), min_magnitude, max_magnitude, setting, flatfile),
            Candidate(model, duration_tree, duration, options),
            Treatment(
                component,
                horizontal,
                complete_only,
                settings,
                ReadingOptions(dt=dt, units=units, inventory=inventory, column=column),
            ),
            Terminal(),
            refit=refit,
            output=output,
            overwrite=overwrite,
        )
    except NothingUsable:
        raise typer.Exit(2) from None
    _print(residuals.summary, format)
    if residuals.failures:
        raise typer.Exit(2)


def _print(summary: "pd.DataFrame", format: Format) -> None:
    from hazdur.records.residuals.result import ABOUT

    if format is not Format.table:
        print_table(summary, format)
        return
    several = summary["setting"].nunique() > 1
    keys = [name for name in ("setting", "model") if several] + [name for name in ("frequency",) if name in summary]
    pairs = summary.filter(regex="^r_")
    of_events = summary.filter(regex="^(events|ln_bias.*|tau|phi|score_tau|score_phi)$")
    rest = summary.drop(columns=[*pairs.columns, *of_events.columns, *ABOUT, "frequency"], errors="ignore")
    print_table(summary[keys].join(rest.round(3)), format)
    if len(of_events.columns):
        print("\nwith event terms separated")
        print_table(summary[keys].join(of_events.round(3)), format)
    if len(pairs.columns):
        print("\ncorrelation of normal scores between channels (Hz)")
        print_table(summary[keys].join(pairs.rename(columns=lambda name: name[2:]).round(2)), format)
