"""hazdur sample."""

from typing import TYPE_CHECKING, Any

from hazdur.base import limits
from hazdur.cli.output import Format, FormatOption, print_table, say_caveats, say_last, show
from hazdur.cli.scenario import asks_with_inputs, print_pages, say_if_no_spread
from hazdur.sampling.request import SampleRequest

if TYPE_CHECKING:
    import pandas as pd

_MOST_PRINTED = 2_000_000


@asks_with_inputs(SampleRequest)
def command(asked: dict[str, Any], format: FormatOption = Format.table) -> None:
    """Draw random durations or duration spectra for a scenario, a table of them, or a rupture over sites.

    An input may be a list, such as 10,20,50. An uncertain input may be a range, "VII to VIII", or a scipy.stats
    distribution. With --epistemic and -o, the fractiles and the split of the variance are printed.

    Example: hazdur sample --intensity "VII to VIII" --hypocentral-distance 30 --seed 1 -o draws.nc --fan-chart fan.png
    """
    from hazdur.sampling.compute import sampled
    from hazdur.sampling.result import draw_pages, summary_table

    request = SampleRequest.of(asked)
    with sampled(request) as drawn:
        result, predictions = drawn.result, drawn.predictions
        if request.output is None:
            if format is not Format.csv:
                size = result[predictions[0].measure.name].size
                limits.check(size, _MOST_PRINTED, "values to print", "write them to a file with -o")
            print_pages(draw_pages(result, predictions), format)
        elif "variance" in result:
            _print_summary(summary_table(result), format)
    say_caveats(prediction.attrs for prediction in predictions)
    if request.epistemic is None:  # members that are all alike have had their own warning
        say_if_no_spread(predictions)
    written = ", ".join(str(path) for path in (request.output, request.fan_chart, request.map) if path)
    say_last(f"seed {drawn.seed}; floor {drawn.floor or 'none'}" + (f"; wrote {written}" if written else ""))


def _print_summary(table: "pd.DataFrame", format: Format) -> None:
    if format is not Format.table:
        print_table(table, format)
        return
    fractiles, shares = table.filter(like="_fractile_"), table.filter(regex="^(variance|share_.*)$")
    rows = table.drop(columns=[*fractiles, *shares])
    show("The median and the 84th percentile, at fractiles over the epistemic members:")
    print_table(
        rows.join(fractiles.rename(columns=lambda name: name.replace("_fractile_", " at "))), keys=rows.shape[1]
    )
    shares = shares.rename(columns=lambda name: name.removeprefix("share_"))
    print_table(rows.join(shares), heading="The variance of the draws, and each cause's share:", keys=rows.shape[1])
