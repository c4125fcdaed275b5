"""The draws of one earthquake at a job's sites, in the terminal."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from hazdur.output.answers import OUTSIDE, by_site, percent_words, range_words, site_list, where_words
from hazdur.output.kind import Printed
from hazdur.output.sites import Sites
from hazdur.output.words import measure_words
from hazdur.sums.maps import default_channel


def fields_answer(result: xr.Dataset, table: pd.DataFrame) -> Iterator[Printed | str]:
    """A sentence on the first measure, in its usual channel, and then the `table` of percentiles."""
    sites, table = Sites.of(result), table.rename(columns={"frequency": "Hz"})
    rows = table[table["measure"] == table["measure"].iloc[0]]
    what = measure_words(rows["measure"].iloc[0])
    if "Hz" in rows and rows["Hz"].notna().all():
        channels = rows["Hz"].unique().tolist()
        usual = channels[default_channel(channels)]
        rows, what = rows[rows["Hz"] == usual], f"{what} at {usual:g} Hz"
    yield f"At {where_words(sites)}, the median {what} is {range_words(rows['p50'].to_numpy(), rows['units'].iloc[0])}."

    shown = table.filter(["site", "measure", "Hz", "units", "p16", "p50", "p84"])
    if "outside_share" in table:
        shown[OUTSIDE] = table["outside_share"].map(percent_words)
    yield by_site(shown, sites, "Percentiles of the draws:", ["measure", "Hz", "units"])
    yield from site_list(sites)
