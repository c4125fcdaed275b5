"""hazdur predict."""

from typing import Any

from hazdur.cli.output import Format, FormatOption, say, say_caveats
from hazdur.cli.scenario import asks_with_inputs, print_pages, say_if_no_spread
from hazdur.sampling.request import PredictRequest


@asks_with_inputs(PredictRequest)
def command(asked: dict[str, Any], format: FormatOption = Format.table) -> None:
    """Print the estimate, mean, median and percentiles for a scenario, or a table of them.

    An input may be a list, such as 10,20,50; several lists give every combination. An uncertain input may be a
    range, "VII to VIII", or a scipy.stats distribution. Several models make a mixture, and so does a
    --duration-tree, whose median comes with its 5% and 95% fractiles.

    Example: hazdur predict --magnitude 7 --rupture-distance 20 --vs30 400 --duration D5-95
    """
    from hazdur.sampling.compute_predict import predicted

    predictions, pages = predicted(PredictRequest.of(asked))
    say_caveats(prediction.attrs for prediction in predictions)
    if not all(prediction.has_scatter for prediction in predictions):
        say("note: no scatter is known here, so there is only an estimate")
    say_if_no_spread(predictions)
    print_pages(pages, format)
