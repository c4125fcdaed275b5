"""`hazdur residuals`: records or a flatfile against a model, and the model refitted to them."""

import math
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hazdur.base.errors import HazdurError, choose
from hazdur.cli import reading
from hazdur.cli.engine_options import DurationTreeOption, model_options
from hazdur.cli.output import Format, FormatOption, OverwriteOption, print_table, say

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from hazdur.cli.comparison import Comparison
    from hazdur.models.model import Model, Setting

_RESULTS = ("summary.csv", "scores.csv", "residuals.png")
_ABOUT = ("setting", "model", "measure", "horizontal")


def command(
    records: Annotated[
        Path, typer.Argument(help="A table with the model's inputs, and a column `file` or of observed durations.")
    ],
    model: Annotated[
        str | None,
        typer.Option(help="By default NovikovaTrifunac1994, or for a significant duration that of each row's setting."),
    ] = None,
    duration: Annotated[
        str | None, typer.Option(help="The significant duration, such as D5-95; D5-75 by default.")
    ] = None,
    duration_tree: DurationTreeOption = None,
    model_option: Annotated[list[str] | None, typer.Option(help="Such as region=new_zealand. Repeatable.")] = None,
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
    from hazdur.base.atomic import atomic_folder
    from hazdur.cli import comparison
    from hazdur.io import record_table
    from hazdur.models.model import COMPONENTS
    from hazdur.records.settings import Settings
    from hazdur.records.stations import checked_horizontal

    named = {"equation": equation, "coefficients": coefficients, "motion": motion}
    options: dict[str, Any] = {name: value for name, value in named.items() if value is not None}
    options |= model_options(model_option) or {}
    component = options.pop("component", component)
    request = comparison.Request(
        component=component and choose("component", component, COMPONENTS),
        horizontal=horizontal and checked_horizontal(horizontal),
        complete_only=complete_only,
        settings=Settings(options["motion"], (), 0.05, remove_mean, start, end, auto_window, detrend, band_pass),
        reading={"dt": dt, "units": units, "inventory": inventory, "column": column},
    )
    table = record_table.where(record_table.read_record_table(records), where or ())
    failures: list[str] = []
    if min_magnitude is not None or max_magnitude is not None:
        largest = math.inf if max_magnitude is None else max_magnitude
        table, failures = record_table.within_magnitudes(table, min_magnitude or 0, largest)
        reading.say_grouped("error", failures, most=10)
    groups = record_table.by_setting(table, record_table.parse_setting(setting) if setting else None)
    is_flatfile = flatfile or "file" not in table
    if duration_tree is None:
        models = comparison.choose_models(model, duration, table, is_flatfile, list(groups), options)
    elif model is None:
        models = comparison.choose_trees(duration_tree, duration, table, is_flatfile, list(groups), options)
    else:
        raise HazdurError("a duration tree has its own models; leave out --model")
    if refit and (models[0].name != "NovikovaTrifunac1994" or not output or len(groups) > 1):
        raise HazdurError("--refit is for NovikovaTrifunac1994 in one setting, and needs a folder; give -o DIR")

    owned = (*_RESULTS, "coefficients.csv") if refit else _RESULTS
    staging = output and atomic_folder(output, overwrite=overwrite, kind="residuals", names=owned, released=_released)
    with staging or nullcontext() as folder:
        compare = comparison.compare_flatfile if is_flatfile else comparison.compare_records
        parts = []
        for (own_setting, rows), own_model in zip(groups.items(), models, strict=True):
            compared = compare(rows, own_model, request)
            failures += compared.failures
            if compared.result is not None:
                parts.append(_Part(compared, compared.result, own_model, own_setting))
        if not parts:
            if not failures:
                raise HazdurError(f"{records}: no record is of the component asked for; choose another --component")
            raise typer.Exit(2)
        tables = _tables(parts)
        if refit:
            tables["coefficients.csv"] = parts[0].refitted()
        if folder:
            _write(folder, tables, parts)
    _print(tables["summary.csv"], format)
    if failures:
        raise typer.Exit(2)


class _Part:
    """The comparison in one tectonic setting. Making it announces it."""

    def __init__(self, compared: "Comparison", result: "xr.Dataset", model: "Model", setting: "Setting | None") -> None:
        self.compared, self.result = compared, result
        self.equations = sorted(set(result.equation.values) - {""})
        measure = model.options.get("duration", model.measure.long_name)
        self.about = dict(
            zip(_ABOUT, (str(setting or ""), model.name, measure, result.attrs["horizontal"]), strict=True)
        )
        self.title = f"{result.sizes['record']} {compared.what}"
        self.title += f" of {setting}" if setting else ""
        self.title += f" against {model.name}"
        self.title += f" Eq. {', '.join(self.equations)}" if self.equations else ""
        self.title += f", {measure}" if "duration" in model.options else ""
        self.title += f" from {Path(model.options['coefficients']).name}" if "coefficients" in model.options else ""
        say(self.title)
        if result.attrs["table_notes"]:
            say(f"note: {result.attrs['table_notes']}")
        if "event" in result.coords and result["score_phi"].isnull().all():
            say("note: event terms need two earthquakes, one of them with records at two stations")

    def refitted(self) -> "pd.DataFrame":
        from hazdur.records.refit import refit

        if len(self.equations) > 1:
            raise HazdurError(f"the records take Eqs. {', '.join(self.equations)}; choose one to refit with --equation")
        return refit(self.compared.observed, self.equations[0], **self.compared.inputs)


def _released(folder: Path) -> tuple[str, ...]:
    """The files of a first-release result. A coefficients.csv beside them may be the user's own."""
    return _RESULTS if all((folder / name).is_file() for name in _RESULTS) else ()


def _tables(parts: list[_Part]) -> dict[str, "pd.DataFrame"]:
    import pandas as pd

    from hazdur.io.residual_tables import events_table, scores_table, summary_table

    summaries = [summary_table(part.result, part.about) for part in parts]
    scores = [scores_table(part.result, part.compared.details, part.about) for part in parts]
    tables = {"summary.csv": summaries, "scores.csv": scores}
    if "event" in parts[0].result.coords:
        tables["events.csv"] = [events_table(rows, part.about) for rows, part in zip(scores, parts, strict=True)]
    return {name: pd.concat(frames, ignore_index=True) for name, frames in tables.items()}


def _write(folder: Path, tables: dict[str, "pd.DataFrame"], parts: list[_Part]) -> None:
    from hazdur.io.export import csv_text
    from hazdur.plots.residuals import broadband_figure, residuals_figure
    from hazdur.plots.style import save

    for name, table in tables.items():
        (folder / name).write_text(csv_text(table), encoding="utf-8")
    results = {part.title: part.result.merge(part.compared.details, join="left", compat="override") for part in parts}
    if "frequency" not in parts[0].result.dims:
        save(broadband_figure(results), folder / "residuals.png")
        return
    for place, part in enumerate(parts):
        suffix = f"_{part.about['setting'].replace(' ', '_')}" if place else ""
        save(residuals_figure(part.result, part.title), folder / f"residuals{suffix}.png")


def _print(summary: "pd.DataFrame", format: Format) -> None:
    if format is not Format.table:
        print_table(summary, format)
        return
    several = summary["setting"].nunique() > 1
    keys = [name for name in ("setting", "model") if several] + [name for name in ("frequency",) if name in summary]
    pairs = summary.filter(regex="^r_")
    of_events = summary.filter(regex="^(events|ln_bias.*|tau|phi|score_tau|score_phi)$")
    rest = summary.drop(columns=[*pairs.columns, *of_events.columns, *_ABOUT, "frequency"], errors="ignore")
    print_table(summary[keys].join(rest.round(3)), format)
    if len(of_events.columns):
        print("\nwith event terms separated")
        print_table(summary[keys].join(of_events.round(3)), format)
    if len(pairs.columns):
        print("\ncorrelation of normal scores between channels (Hz)")
        print_table(summary[keys].join(pairs.rename(columns=lambda name: name[2:]).round(2)), format)
