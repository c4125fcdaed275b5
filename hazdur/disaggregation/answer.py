"""A disaggregation in the terminal: the level, the earthquakes that exceed it, and their largest shares."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from hazdur.output.answers import OUTSIDE, by_site, percent_words, range_words, site_list, where_words
from hazdur.output.kind import Printed
from hazdur.output.sites import Sites
from hazdur.output.words import measure_words

_LEAST_SHARE = 0.01
_MOST_BINS = 5  # of each cause


def sentence(result: xr.Dataset) -> str:
    """The level and its return period; and at one site, the mean and the modal earthquake."""
    sites = Sites.of(result)
    level = range_words(result["level"].values, result["level"].attrs["units"])
    years = range_words(1 / result["rate"].values, "years")
    words = f"At {where_words(sites)}, the {measure_words(result.attrs['imt'])} exceeds {level} once in {years}."
    if len(sites) > 1:
        return words
    site = result.isel(site=0)
    mean, modal = _earthquake(site, "mean"), _earthquake(site, "modal")
    return f"{words} The mean earthquake is {mean}, and the modal one is {modal}."


def tables(result: xr.Dataset, shares: pd.DataFrame) -> Iterator[Printed]:
    """The largest of the `shares` at one site, or a row for each of several."""
    sites = Sites.of(result)
    if len(sites) > 1:
        heading = f"The earthquakes behind it, at their {result.attrs['distance']} distance; --site shows more of one:"
        yield by_site(_site_rows(result, shares), sites, heading, ["level", "years"])
        yield from site_list(sites)
        return
    ranked = shares.sort_values("share", ascending=False, kind="stable")
    largest = ranked[(ranked["share"] >= _LEAST_SHARE) | ~ranked.duplicated("by")].groupby("by").head(_MOST_BINS)
    largest = largest.assign(share=largest["share"].map(percent_words))
    heading = "The largest shares of that rate; --format csv has them all:"
    named = [largest[largest["by"] == cause] for cause in ("region", "source")]
    yield Printed(pd.concat(named)[["by", "share", "bin"]].rename(columns={"bin": "name"}), heading)

    headings = {"magnitude": "magnitude", "distance": f"{result.attrs['distance']} distance (km)"}
    headings |= {"intensity": "intensity", "residual_quantile": "residual, up to quantile"}
    cells = (largest["bin"] + " (" + largest["share"] + ")").groupby(largest["by"]).agg(", ".join)
    rows = [(words, cells[cause]) for cause, words in headings.items() if cause in cells]
    yield Printed(pd.DataFrame(rows, columns=["by", "bin (share)"]))


def _site_rows(result: xr.Dataset, shares: pd.DataFrame) -> pd.DataFrame:
    each = [result.isel(site=k) for k in range(result.sizes["site"])]
    table = pd.DataFrame({"site": result["site"].values})
    table["level"] = [range_words(site["level"].values, result["level"].attrs["units"]) for site in each]
    table["years"] = [range_words(1 / site["rate"].values, "") for site in each]
    for kind in ("mean", "modal"):
        table[kind] = [_earthquake(site, kind, with_intensity=False) for site in each]
    first = shares[shares["by"] == "source"].drop_duplicates("site").set_index("site")
    table["main source"] = table["site"].map(first["bin"])
    table["its share"] = table["site"].map(first["share"]).map(percent_words)
    if "outside_share" in result:
        table[OUTSIDE] = list(map(percent_words, result["outside_share"].values))
    return table


def _earthquake(site: xr.Dataset, kind: str, with_intensity: bool = True) -> str:
    words = f"M {float(site[f'{kind}_magnitude']):.2f} at {float(site[f'{kind}_distance']):.0f} km"
    if with_intensity and f"{kind}_intensity" in site:
        words += f" with intensity {float(site[f'{kind}_intensity']):.1f}"
    return words
