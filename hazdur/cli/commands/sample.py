"""hazdur sample."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hazdur.base import limits
from hazdur.base.typed import typed_numbers
from hazdur.cli.output import Format, FormatOption, OverwriteOption, print_table, say, say_caveats
from hazdur.cli.pages import print_pages
from hazdur.cli.scenario import ScenariosOption, parse_request, say_if_no_spread, with_scenario_options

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
    method: Annotated[str, typer.Option(help="How to draw: monte-carlo, latin-hypercube or sobol.")] = "monte-carlo",
    truncation_level: Annotated[float | None, typer.Option(help="Cut the residual as the engine does.")] = None,
    min_intensity: Annotated[
        str | None, typer.Option(help="Draws below it are 0. With --rupture it is V by default.")
    ] = None,
    correlation: Annotated[
        str, typer.Option(help="The correlation between channels: fitted, independent, full, or a table.")
    ] = "fitted",
    site_range: Annotated[float | None, typer.Option(help="Correlate sites as exp(-3 h / RANGE), in km.")] = None,
    spatial_correlation: Annotated[
        str | None, typer.Option(help="DuNing2021: the published correlation of significant duration between sites.")
    ] = None,
    epistemic: Annotated[
        int | None, typer.Option(help="Draw this many members, each with its own model, branch and coefficients.")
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
    from hazdur.cli.listener import Terminal
    from hazdur.sampling.draws import pages
    from hazdur.sampling.sample import Plan, sampled
    from hazdur.sampling.tables import summary_table

    plan = Plan(
        rupture=rupture,
        sites=sites,
        count=count,
        seed=seed,
        method=method,
        truncation_level=truncation_level,
        min_intensity=min_intensity or None,
        correlation=correlation,
        site_range=site_range,
        spatial_correlation=spatial_correlation,
        epistemic=epistemic,
        fractiles=typed_numbers("--fractiles", fractiles),
        output=output,
        fan_chart=fan_chart,
        map=map,
        overwrite=overwrite,
    )
    with sampled(parse_request(scenario, scenarios), plan, Terminal()) as drawn:
        result, predictions = drawn.result, drawn.predictions
        if output is None:
            if format is not Format.csv:
                size = result[predictions[0].measure.name].size
                limits.check(size, _MOST_PRINTED, "values to print", "write them to a file with -o")
            print_pages(pages(result, predictions), format)
        elif "variance" in result:
            print_table(summary_table(result), format)
    say_caveats(prediction.attrs for prediction in predictions)
    if epistemic is None:  # members that are all alike have had their own warning
        say_if_no_spread(predictions)
    written = ", ".join(str(path) for path in (output, fan_chart, map) if path)
    say(f"seed {drawn.seed}; floor {drawn.floor or 'none'}" + (f"; wrote {written}" if written else ""))
