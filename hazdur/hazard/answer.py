"""Uniform-hazard values in the terminal."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from hazdur.output.answers import OUTSIDE, by_site, percent_words, range_words, site_list, where_words
from hazdur.output.kind import Printed
from hazdur.output.sites import Sites
from hazdur.output.words import floor_words, listed, measure_words
from hazdur.sums.maps import FLAGS

_VARIANTS = {"quantile_": "quantile ", "min_intensity_": "intensity floor ", "fractile_": "fractile "}


def hazard_answer(result: xr.Dataset, table: pd.DataFrame, measure: str) -> Iterator[Printed | str]:
    """A sentence on one `measure`, and then the `table` of every site, measure and return period."""
    sites, main = Sites.of(result), table[table["measure"] == measure]
    units = main["units"].iloc[0]
    values = [
        f"{range_words(rows['value'].to_numpy(), units)} once in {period:g} years"
        for period, rows in main.groupby("return_period")
    ]
    floor = floor_words(result.attrs)
    counted = f", counting shaking of {floor}," if floor else ""
    yield f"At {where_words(sites)}{counted or ','} the {measure_words(measure)} exceeds {listed(values)}."

    shown = table[["site", "measure", "return_period"]].rename(columns={"return_period": "years"})
    shown["value"] = table["value"]
    for start, words in _VARIANTS.items():
        for name in table.columns[table.columns.str.startswith(start)]:
            shown[words + name.removeprefix(start)] = table[name]
    shown["units"] = table["units"] if table["units"].nunique() > 1 else ""
    if "outside_share" in table:
        shown[OUTSIDE] = table["outside_share"].map(percent_words)
    shown["flag"] = table["flag"].replace(FLAGS[0], "")
    in_units = f", in {units}" if table["units"].nunique() == 1 and units not in ("", "1") else ""
    yield by_site(shown, sites, f"Values on the mean hazard curve{in_units}:", ["measure", "years"])
    yield from site_list(sites)
