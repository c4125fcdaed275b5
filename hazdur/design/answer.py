"""A conditional result in the terminal: the durations, what moves them, and the spectrum that goes with them."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from hazdur.base.names import display_name
from hazdur.design.cases import CONDITIONAL_FLAGS, cases, middle_quantile
from hazdur.design.tables import choice_table, percentile_table
from hazdur.output.answers import OUTSIDE, by_site, percent_words, range_words, site_list, where_words
from hazdur.output.kind import Printed
from hazdur.output.sites import Sites
from hazdur.output.words import amount_words, listed, measure_words, number_words, percentile_words, period_words
from hazdur.sums.maps import default_channel

_CASE = ["given", "years", "measure", "Hz"]  # the columns that tell one answer at a site from another
_HEADINGS = {"return_period": "years", "frequency": "Hz"}
_MOST_ROWS = 24  # more would bury the answer, so then the regions have none
_MOST_CHOICES = 3  # of the logic trees, for each site and case
_MOST_CASES = 4  # whose choices are shown


def printed(result: xr.Dataset, for_reader: bool) -> Iterator[Printed | str]:
    """The percentiles. A person also gets the choices that move them most and, for a single case, its spectrum."""
    if not for_reader:
        yield Printed(percentile_table(result))
        return
    sites = Sites.of(result)
    usual = result
    if "frequency" in result.dims:
        usual = result.isel(frequency=[default_channel(result["frequency"].values.tolist())])
    yield _sentence(usual, sites)
    yield _percentiles(result, sites)
    if "percentile_by_option" in result and result["level"].size <= _MOST_CASES:
        yield from _choices(usual, sites)
    if "spectrum_median" in result and result["level"].size == 1:
        yield _spectrum(result)
    yield from site_list(sites)


def _sentence(result: xr.Dataset, sites: Sites) -> str:
    """The middle percentile of each duration, with all that is alike in the tables."""
    every, quantile = cases(result), middle_quantile(result)
    amplitudes = {}
    for given, units in {case.given: case.units for case in every}.items():
        levels = xr.concat(
            [case.data["level"].reset_coords(drop=True) for case in every if case.given == given], "case"
        )
        amplitudes[given] = f"{given} = {range_words(levels.where(levels > 0).values, units)}"
    periods = [case.return_period for case in every if case.return_period]
    years = f" (exceeded once in {period_words(periods)})" if periods else ""
    parts = []
    for name in every[0].channels():
        middles = [case.channels()[name]["percentile"].sel(region="all", quantile=quantile).values for case in every]
        parts.append(f"the {percentile_words(quantile)} {_duration_words(name)} is {range_words(middles, 's')}")
    shaken = int(result["percentile"].notnull().any(set(result["percentile"].dims) - {"site"}).sum())
    where = where_words(sites) if shaken == len(sites) else f"{shaken:,} of {where_words(sites)}"
    return f"At {where}, given {' or '.join(amplitudes.values())}{years}, {listed(parts)}."


def _percentiles(result: xr.Dataset, sites: Sites) -> Printed:
    table = percentile_table(result).rename(columns=_HEADINGS)
    is_whole = table["region"] == "all"
    has_share = table["share"] > 0
    is_divided = table.loc[has_share & ~is_whole, "region"].nunique() > 1
    shows_regions = is_divided and (has_share.sum() <= _MOST_ROWS or is_whole.sum() == 1)
    table = table[is_whole | has_share] if shows_regions else table[is_whole]
    if "Hz" in table and shows_regions:
        table = table.sort_values([name for name in _CASE if name in table], kind="stable")

    shown = table.filter(["site", *_CASE, "region"])
    shown["level"] = list(map(amount_words, table["level"], table["given_units"]))
    if shows_regions:
        shown["share"] = table["share"].map(percent_words)
    heading = "Percentiles of duration in s, and the mean of the earthquakes behind them"
    for quantile in result["quantile"].values.tolist():
        shown[_column(quantile)] = table[_column(quantile)]
    if "percentile_fractile" in result:
        middle, fractiles = _column(middle_quantile(result)), dict.fromkeys(result["fractile"].values[[0, -1]].tolist())
        ends = table[[f"{middle}_fractile_{fractile:g}" for fractile in fractiles]].to_numpy()
        name = f"{middle} {'range' if len(fractiles) > 1 else 'fractile'}"
        shown[name] = ["-".join(map(number_words, row)) for row in ends]
        between = " to ".join(f"{100 * fractile:g}%" for fractile in fractiles)
        heading += f". The {name} is its {between} fractile over the logic trees"
    if "mean_magnitude" in table:
        shown["M"] = table["mean_magnitude"].map("{:.1f}".format, na_action="ignore").fillna("none")
        shown["km"] = table["mean_distance"]
    if "outside_share" in table:
        shown[OUTSIDE] = table["outside_share"].map(percent_words)
    if "flag" in table:
        shown["flag"] = table["flag"].replace(CONDITIONAL_FLAGS[0], "")
    return by_site(shown, sites, f"{heading}:", ["given", "years", "level", "measure", "Hz", "region"])


def _column(quantile: float) -> str:
    return f"p{100 * quantile:02g}"


def _choices(result: xr.Dataset, sites: Sites) -> Iterator[Printed]:
    """The few choices that move the middle percentile of the first duration most."""
    quantile = middle_quantile(result)
    first = result.isel(measure=[0], missing_dims="ignore")
    table = choice_table(first.sel(quantile=[quantile])).rename(columns=_HEADINGS)
    if table.empty:
        return
    table = table.groupby([name for name in ("site", *_CASE) if name in table], sort=False).head(_MOST_CHOICES)
    shown = table.filter(["site", *_CASE, "choice"])
    shown["range"] = table["shortest"].map(number_words) + "-" + table["longest"].map(number_words)
    shown["options at its ends"] = table["shortest_option"] + "; " + table["longest_option"]
    duration = _duration_words(next(iter(cases(first)[0].channels())))
    heading = f"The choices of the logic trees that move the {percentile_words(quantile)} {duration} most, in s:"
    yield by_site(shown, sites, heading, _CASE)


def _duration_words(name: str) -> str:
    return display_name(name) if display_name(name) != name else measure_words(name)


def _spectrum(result: xr.Dataset) -> Printed:
    """The spectrum of a result's only case: that of all earthquakes, and the median of each region that has a share."""
    case = result.isel(site=0)
    whole = case.sel(region="all")
    columns = {"median": whole["spectrum_median"], "sigma of ln": whole["spectrum_sigma"]}
    regions = [region for region in case["region"].values[1:].tolist() if case["share"].sel(region=region) > 0]
    for region in regions if len(regions) > 1 else ():
        columns[f"{region} median"] = case["spectrum_median"].sel(region=region)
    table = pd.DataFrame({"period (s)": case["period"].values})
    table = table.assign(**{name: list(map(number_words, values.values)) for name, values in columns.items()})
    return Printed(table, "The spectrum that goes with it, in g:")
