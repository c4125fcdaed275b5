"""hazdur sample."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from hazdur.base import limits
from hazdur.base.atomic import atomic_file
from hazdur.base.errors import HazdurError, fold
from hazdur.cli.engine import engine_loaded
from hazdur.cli.output import Format, FormatOption, OverwriteOption, numbers, print_table, say, say_caveats
from hazdur.cli.pages import print_pages
from hazdur.cli.scenario import Request, ScenariosOption, with_scenario_options
from hazdur.prediction.inputs import INPUTS

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from hazdur.prediction.prediction import Prediction

_MOST_PRINTED = 2_000_000


@with_scenario_options
def command(
    scenarios: ScenariosOption = None,
    rupture: Annotated[Path | None, typer.Option(help="An engine rupture file (NRML), to sample over --sites.")] = None,
    sites: Annotated[Path | None, typer.Option(help="A site model: a table with lon, lat and any site inputs.")] = None,
    count: Annotated[
        int, typer.Option("--count", "-n", help="How many draws; a power of two is best for sobol.")
    ] = 1000,
    seed: Annotated[int | None, typer.Option(help="The same seed gives the same draws.")] = None,
    method: Annotated[str, typer.Option(help="monte-carlo, latin-hypercube or sobol.")] = "monte-carlo",
    truncation_level: Annotated[float | None, typer.Option(help="Cut the residual as the engine does.")] = None,
    min_intensity: Annotated[
        str | None, typer.Option(help="Draws below it are 0. With --rupture it is V by default.")
    ] = None,
    correlation: Annotated[
        str, typer.Option(help="Between channels: fitted, independent, full, or a table.")
    ] = "fitted",
    site_range: Annotated[float | None, typer.Option(help="Correlate sites as exp(-3 h / RANGE), in km.")] = None,
    spatial_correlation: Annotated[
        str | None, typer.Option(help="DuNing2021: the published correlation of significant duration between sites.")
    ] = None,
    epistemic: Annotated[
        int | None, typer.Option(help="Members of a dimension of models, a tree's branches, and coefficients.")
    ] = None,
    fractiles: Annotated[
        list[str] | None,
        typer.Option(help="With --epistemic, the fractiles over the members; 0.05,0.5,0.95 by default."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A .nc or .csv file; by default stdout.")
    ] = None,
    fan_chart: Annotated[Path | None, typer.Option(help="Draw the spread by frequency to this file.")] = None,
    map: Annotated[Path | None, typer.Option(help="Draw a scenario map to this file.")] = None,
    overwrite: OverwriteOption = False,
    format: FormatOption = Format.table,
    **scenario: Any,
) -> None:
    """Draw random durations or duration spectra for a scenario, a table of them, or a rupture over sites.

    An input may be a list, such as 10,20,50. An uncertain input may be a range, "VII to VIII", or a scipy.stats
    distribution. With --epistemic and -o, the fractiles and the split of the variance are printed.

    Example: hazdur sample --intensity "VII to VIII" --hypocentral-distance 30 --seed 1 -o draws.nc --fan-chart fan.png
    """
    from hazdur.cli.choice import say_if_no_spread
    from hazdur.distributions.scores import resolve_seed
    from hazdur.prediction.branches import USUAL_FRACTILES, checked_fractiles

    if fractiles and epistemic is None:
        raise HazdurError("--fractiles are taken over epistemic members; add --epistemic N")
    shares = checked_fractiles(numbers(fractiles, "--fractiles") or USUAL_FRACTILES)
    if (rupture is None) != (sites is None) or (rupture and scenarios):
        raise HazdurError("give --rupture with --sites, or --scenarios, or neither")
    if output and output.suffix.lower() not in (".nc", ".csv"):
        raise HazdurError(f"{output}: the output must end in .nc or .csv")
    request = Request.parse(scenario, scenarios)
    arguments, *other_durations = request.for_each_duration()
    if other_durations:
        raise HazdurError("sample draws one --duration at a time; a scenario job draws several together")
    floor = request.models[0].default_floor if rupture else None
    if min_intensity:
        floor = INPUTS["intensity"].parse(min_intensity)
    settings = {
        "count": count,
        "seed": resolve_seed(seed),
        "method": method,
        "truncation_level": truncation_level,
        "min_intensity": floor or None,
        "epistemic": epistemic,
        "site_range": site_range,
        "spatial_correlation": spatial_correlation,
        "one_event": True if rupture else None,
    }
    with ExitStack() as stack:
        data_file, fan_file, map_file = (
            stack.enter_context(atomic_file(path, overwrite=overwrite)) if path else None
            for path in (output, fan_chart, map)
        )
        if rupture and sites:
            batches, fault_trace = _over_sites(request, arguments, rupture, sites)
        else:
            batches, fault_trace = request.batches(arguments), {}
        predictions = [prediction for _, prediction in batches]
        result = _draw(batches, correlation, settings, shares).assign(fault_trace)
        _figures(result, predictions[0].measure.name, fan_file, map_file)
        _write(result, predictions, data_file, format)
    say_caveats(prediction.attrs for prediction in predictions)
    if epistemic is None:  # members that are all alike have had their own warning
        say_if_no_spread(predictions)
    written = ", ".join(str(path) for path in (output, fan_chart, map) if path)
    say(f"seed {settings['seed']}; floor {floor or 'none'}" + (f"; wrote {written}" if written else ""))


def _over_sites(
    request: Request, arguments: dict[str, Any], rupture: Path, sites: Path
) -> tuple[list[Any], dict[str, Any]]:
    """The one batch of a rupture over sites, and the rupture's trace."""
    from hazdur.prediction.prediction import Prediction

    request.refuse_lists("--rupture")
    with engine_loaded():
        from hazdur.jobs.rupture import rupture_inputs

        inputs, fault_trace = rupture_inputs(rupture, sites, request.models, arguments)
    prediction = request.predict(inputs | arguments)
    # Every rupture has a depth, so it is no news that some equations do without it.
    unused = [name for name in prediction.unused if name != "depth"]
    return [(None, Prediction(prediction.parts, prediction.template, unused))], fault_trace


def _draw(batches: list[Any], correlation: str, settings: dict[str, Any], fractiles: list[float]) -> "xr.Dataset":
    import xarray as xr

    from hazdur import sampling
    from hazdur.correlation.channels import KINDS
    from hazdur.io.scenarios import read_correlation

    first = batches[0][1]
    if any(p.channels != first.channels or p.measure != first.measure for _, p in batches):
        raise HazdurError(
            "the table's rows ask for different channels or quantities; sample each kind from its own table"
        )
    if len(batches) > 1 and (settings["site_range"] or settings["spatial_correlation"]):
        raise HazdurError(
            "--site-range and --spatial-correlation need rows that all have the same options and known inputs; "
            "write -999 for an unknown z1pt0"
        )
    size = settings["count"] * (settings["epistemic"] or 1) * sum(p.template.size for _, p in batches)
    most = limits.DRAWN_VALUES if len(batches) == 1 else limits.DRAWN_VALUES // 2  # joining them makes copies
    limits.check(size, most, "draws times scenarios times channels", "draw fewer at a time")
    is_file = fold(correlation) not in KINDS and Path(correlation).suffix and first.axis
    matrix = read_correlation(correlation, first.axis, first.channels) if is_file else correlation

    results = []
    for rows, prediction in batches:
        streams = None if rows is None else rows.tolist()
        draws = sampling.sample(prediction, correlation=matrix, streams=streams, **settings)
        result = sampling.summarise(prediction, draws, fractiles=fractiles) if settings["epistemic"] else xr.Dataset()
        attrs = {name: value for name, value in draws.attrs.items() if name not in ("units", "long_name")}
        results.append(
            result.assign({draws.name: draws, "outside_share": prediction.outside_share}).assign_attrs(attrs)
        )
    if len(results) == 1:
        return results[0]
    joining = {"data_vars": "all", "coords": "minimal", "compat": "override", "combine_attrs": "drop_conflicts"}
    whole = xr.concat(results, "scenario", join="exact", **joining)  # type: ignore[call-overload]
    results.clear()
    equations = np.concatenate([[p.equation] * len(rows) for rows, p in batches])
    return whole.assign_coords(equation=("scenario", equations)).sortby("scenario")


def _figures(result: "xr.Dataset", name: str, fan_file: Path | None, map_file: Path | None) -> None:
    if fan_file or map_file:
        from hazdur.plots import bands, maps, style

        if map_file and "lon" not in result.coords:
            raise HazdurError("--map needs sites; give --rupture and --sites, or a table with lon and lat")
        if fan_file:
            style.save(bands.fan_chart(result[name]), fan_file)
        if map_file:
            style.save(maps.scenario_map(result, name), map_file)


def _write(result: "xr.Dataset", predictions: list["Prediction"], file: Path | None, format: Format) -> None:
    from hazdur.io.draws import summary_table
    from hazdur.io.export import csv_text
    from hazdur.io.results import write_result

    draws = result[predictions[0].measure.name].assign_coords(outside_share=result["outside_share"])
    if file is None:
        if format is not Format.csv:
            limits.check(draws.size, _MOST_PRINTED, "values to print", "write them to a file with -o")
        print_pages(_pages(draws, predictions), format)
    elif file.suffix.lower() == ".nc":
        write_result(result, file)
    else:
        with file.open("w", encoding="utf-8", newline="") as out:
            out.writelines(csv_text(page, header=not k) for k, page in enumerate(_pages(draws, predictions)))
    if file and "variance" in result:
        print_table(summary_table(result), format)


def _pages(draws: "xr.DataArray", predictions: list["Prediction"]) -> Iterator["pd.DataFrame"]:
    """The draws with a row per value, which says by itself what it holds."""
    from hazdur.io.draws import draw_tables
    from hazdur.prediction.table import description

    descriptions = [description(prediction) for prediction in predictions]
    names = dict.fromkeys(name for words in descriptions for name in words)
    by_batch = {name: [words.get(name, "") for words in descriptions] for name in names}
    batch_of_scenario = np.zeros(draws.sizes.get("scenario", 0) + 1, int)
    if len(predictions) > 1:
        for batch, prediction in enumerate(predictions):
            batch_of_scenario[prediction.template["scenario"].values] = batch
    for page in draw_tables(draws):
        batches = batch_of_scenario[page["scenario"]] if len(predictions) > 1 else 0
        added = {name: np.array(words, object)[batches] for name, words in by_batch.items() if name not in page}
        yield page.assign(**added)
