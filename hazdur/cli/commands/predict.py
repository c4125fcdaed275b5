"""hazdur predict."""

import itertools
from typing import TYPE_CHECKING, Any

from hazdur.cli.output import Format, FormatOption, remark, say_caveats, show
from hazdur.cli.scenario import asks_with_inputs, print_pages, say_if_no_spread
from hazdur.sampling.request import PredictRequest

if TYPE_CHECKING:
    import pandas as pd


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
        remark("note: no scatter is known here, so there is only an estimate")
    say_if_no_spread(predictions)
    first = list(itertools.islice(pages, 2))
    if format is Format.table and len(first) == 1:
        show(_sentence(first[0]))
        print()
    print_pages(itertools.chain(first, pages), format)


def _sentence(table: "pd.DataFrame") -> str:
    """The median of the first measure, in the usual channel if there are several."""
    from hazdur.output.answers import range_words
    from hazdur.output.words import measure_words
    from hazdur.sums.maps import default_channel

    measure, units = table["measure"].iloc[0], table["units"].iloc[0]
    rows, what = table[table["measure"] == measure], measure_words(measure)
    if "frequency" in rows and rows["frequency"].notna().all():
        channels = rows["frequency"].unique().tolist()
        usual = channels[default_channel(channels)]
        rows, what = rows[rows["frequency"] == usual], f"{what} at {usual:g} Hz"
    name, adjective = ("median", "median") if "median" in rows else ("estimate", "estimated")
    words = f"The {adjective} {what} is {range_words(rows[name].to_numpy(float), units)}"
    if len(rows) > 1:
        return f"{words}, over {len(rows):,} rows."
    if "p16" in rows and "p84" in rows:
        spread = range_words(rows[["p16", "p84"]].to_numpy(float), units)
        return f"{words}, with {spread} from the 16th to the 84th percentile."
    return f"{words}."
