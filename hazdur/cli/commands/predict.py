"""hazdur predict."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hazdur.base import limits
from hazdur.cli.output import Format, FormatOption, numbers, say, say_caveats
from hazdur.cli.pages import print_pages
from hazdur.cli.scenario import Request, ScenariosOption, with_scenario_options

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from hazdur.prediction.prediction import Prediction

_ROWS_AT_ONCE = 50_000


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
    from hazdur.cli.choice import say_if_no_spread

    request = Request.parse(scenario, scenarios)
    asked = numbers(quantiles, "--quantiles")
    levels = numbers(exceed, "--exceed")
    shares = numbers(fractiles, "--fractiles")
    predictions = [p for arguments in request.for_each_duration() for _, p in request.batches(arguments)]
    count = sum(p.template.size for p in predictions) * (3 + (len(asked) or 4) * (1 + len(shares)) + len(levels))
    limits.check(count, limits.DRAWN_VALUES, "values to print", "ask for fewer scenarios, quantiles or levels")
    tables = [_columns(prediction, asked, levels, shares) for prediction in predictions]
    say_caveats(prediction.attrs for prediction in predictions)
    if not all(prediction.has_scatter for prediction in predictions):
        say("note: no scatter is known here, so there is only an estimate")
    say_if_no_spread(predictions)
    print_pages(_pages(tables), format)


def _columns(
    prediction: "Prediction", quantiles: list[float], levels: list[float], fractiles: list[float]
) -> "xr.Dataset":
    """The table without the inputs that the user gave. Those that were listed are its coordinates, and stay."""
    from hazdur.prediction.table import QUANTILES, columns

    table = columns(prediction, quantiles or (QUANTILES if prediction.has_scatter else ()), levels, fractiles)
    given = {name for weighted in prediction.parts for name in weighted.fixed}
    return table.drop_vars([name for name in given if name in table.data_vars])


def _pages(tables: Sequence["xr.Dataset"]) -> Iterator["pd.DataFrame"]:
    """The rows of all tables in the order of their scenarios, in pieces with the same columns."""
    import pandas as pd

    from hazdur.prediction.table import to_frame

    if "scenario" not in tables[0].dims:
        yield pd.concat([to_frame(table) for table in tables], ignore_index=True)
        return
    last = max(int(table["scenario"][-1]) for table in tables)
    step = max(_ROWS_AT_ONCE * last // sum(table["estimate"].size for table in tables), 1)
    names = []
    if last > step:
        names = list(dict.fromkeys(name for table in tables for name in to_frame(table.isel(scenario=[0]))))
    for start in range(1, last + 1, step):
        pieces = [table.sel(scenario=slice(start, start + step - 1)) for table in tables]
        page = pd.concat([to_frame(piece) for piece in pieces if piece.sizes["scenario"]], ignore_index=True)
        page = page.sort_values("scenario", kind="stable")
        yield page.reindex(columns=names) if names else page
