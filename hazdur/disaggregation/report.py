"""The report of a disaggregation at one site."""

import pandas as pd
import xarray as xr

from hazdur.disaggregation.figures import FIGURES
from hazdur.disaggregation.result import DISAGGREGATION
from hazdur.output.report import Report
from hazdur.output.words import amount_words, capitalised, floor_words, measure_words, outside_words

_MOST_ROWS = 10


def report(result: xr.Dataset) -> Report:
    document = Report.of(DISAGGREGATION.heading, result)
    site = result.isel(site=0)
    measure, level = measure_words(site.attrs["imt"]), amount_words(float(site["level"]), site["level"].attrs["units"])
    floor = floor_words(site.attrs)
    earthquakes = {
        kind: f"M {float(site[f'{kind}_magnitude']):.1f} at {float(site[f'{kind}_distance']):.0f} km"
        for kind in ("mean", "modal")
    }
    document.section("The answer")
    document.answer(
        f"{capitalised(measure)} exceeds {level} once in {1 / float(site['rate']):,.0f} years. "
        f"The mean earthquake that does so is {earthquakes['mean']}, and the most likely is {earthquakes['modal']}.",
        f"Only shaking with {floor} counts. " * bool(floor)
        + f"Distances are {site.attrs['distance']} distances. {outside_words(site.get('outside_share'))}",
    )
    document.section("What drives it")
    caption = f"Shares of the rate at which {measure} exceeds {level}."
    document.figure(FIGURES["disaggregation"].draw(result, {}), caption)
    for cause in ("region", "source"):
        shares = (100 * site[f"by_{cause}"] / site["rate"]).to_series().sort_values(ascending=False)
        shares = shares[shares > 0]
        largest = shares[:_MOST_ROWS].round(2)
        table = pd.DataFrame({capitalised(cause): largest.index, "Share (%)": largest.to_numpy()})
        more = f" disaggregation.csv has all {len(shares):,}." * (len(shares) > _MOST_ROWS)
        document.table(table, f"The share of each {cause}.{more}")
    document.close(result, DISAGGREGATION.meaning(result))
    return document
