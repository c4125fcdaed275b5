"""hazdur predict."""

from typing import Annotated, Any

import typer

from hazdur.base.typed import typed_numbers
from hazdur.cli.output import Format, FormatOption, say, say_caveats
from hazdur.cli.pages import print_pages
from hazdur.cli.scenario import ScenariosOption, parse_request, say_if_no_spread, with_scenario_options


@with_scenario_options
def command(
    scenarios: ScenariosOption = None,
    quantiles: Annotated[
        list[str] | None, typer.Option(help="The quantiles to print; 0.05,0.16,0.84,0.95 by default.")
    ] = None,
    exceed: Annotated[list[str] | None, typer.Option(help="Also the probability of exceeding these values.")] = None,
    fractiles: Annotated[
        list[str] | None, typer.Option(help="Fractiles of every percentile over the branches, such as 0.05,0.95.")
    ] = None,
    format: FormatOption = Format.table,
    **scenario: Any,
) -> None:
    """Print the estimate, mean, median and percentiles for a scenario, or a table of them.

    An input may be a list, such as 10,20,50; several lists give every combination. An uncertain input may be a
    range, "VII to VIII", or a scipy.stats distribution. Several models make a mixture, and so does a
    --duration-tree, whose median comes with its 5% and 95% fractiles.

    Example: hazdur predict --magnitude 7 --rupture-distance 20 --vs30 400 --duration D5-95
    """
    from hazdur.sampling.predict import pages, predicted

    request = parse_request(scenario, scenarios)
    asked = typed_numbers("--quantiles", quantiles)
    levels = typed_numbers("--exceed", exceed)
    shares = typed_numbers("--fractiles", fractiles)
    predictions, tables = predicted(request, asked, levels, shares)
    say_caveats(prediction.attrs for prediction in predictions)
    if not all(prediction.has_scatter for prediction in predictions):
        say("note: no scatter is known here, so there is only an estimate")
    say_if_no_spread(predictions)
    print_pages(pages(tables), format)
