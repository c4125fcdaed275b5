"""What the terminal shows of a job's result: the answer for a few sites, and a summary of many."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.base.errors import first_few
from hazdur.base.names import display_name
from hazdur.cli.output import Format, print_table, say
from hazdur.design.choices import middle_quantile
from hazdur.design.tables import choice_table, disaggregation_table, percentile_table
from hazdur.hazard.result import layers
from hazdur.hazard.tables import map_columns
from hazdur.output.facts import correlation_facts, facts, table_labels
from hazdur.output.sites import FEW_SITES, Sites
from hazdur.output.words import amount_words, number_words, outside_words, percentile_words, shortened
from hazdur.results.maps import CONDITIONAL_FLAGS, map_layers
from hazdur.results.summary import ranges
from hazdur.sampling.tables import percentile_table as drawn_percentiles
from hazdur.sums.channels import default_channel
from hazdur.sums.maps import FLAGS

_LEAST_SHARE, _MOST_SOURCES, _MOST_FILES = 0.01, 5, 12
_MOST_CHOICES = 5
_LONGEST_NAME = 80  # in a table for a reader; CSV and JSON have it whole
_PLACE = ["site", "site_name", "lon", "lat"]
_STATED_ONCE = ["model", "amplitude_model", "correlation", "correlation_source", "floor"]


def say_written(folder: Path, names: Sequence[str]) -> None:
    ordered = sorted(names, key=lambda name: (not name.endswith(".html"), name.startswith("curves_")))
    say(f"wrote {folder}: {first_few(ordered, _MOST_FILES)}")


def print_hazard(result: xr.Dataset, format: Format, *, stored: bool) -> None:
    if _is_summarised(result, format, stored):
        return
    frames = []
    for layer in layers(result):
        for p, period in enumerate(result["return_period"].values):
            frame = Sites.of(result).table().reset_index()
            frame = frame.assign(measure=display_name(layer.imt.name), return_period=period, units=layer.imt.units)
            frame = frame.assign(**{name: maps.values[:, p] for name, maps in map_columns(layer).items()})
            frames.append(frame.assign(flag=[FLAGS[flag] for flag in layer.data["map_flag"].values[:, p]]))
    table = pd.concat(frames).sort_values("site", kind="stable").assign(**table_labels(result))
    _print(table, format)


def print_scenario(result: xr.Dataset, format: Format, *, stored: bool) -> None:
    if not _is_summarised(result, format, stored):
        _print(drawn_percentiles(result), format)


def print_conditional(result: xr.Dataset, format: Format, *, stored: bool) -> None:
    if _is_summarised(result, format, stored):
        return
    table = percentile_table(result)
    if format is Format.table:
        wholes = (table["region"] == "all").sum()
        if result.sizes["region"] == 2 or wholes > FEW_SITES:  # the regions would repeat them, or bury them
            table = table[table["region"] == "all"].drop(columns=["region", "share"])
        else:
            table = table[(table["region"] == "all") | (table["share"] > 0)]
        table = table.sort_values("site", kind="stable")
        amplitude = table.pop("given") + table.pop("level").map(" = {:.3g} ".format) + table.pop("given_units")
        table.insert(0, "given", amplitude)
        first = [name for name in ("vs30", "z1pt0", "given", "return_period", "measure", "units") if name in table]
        table = table[[*first, *table.columns.drop(first)]]
        table = table.rename(columns={"mean_magnitude": "mean_M", "mean_distance": "mean_km"})
        if "percentile_fractile" in result:
            table = _with_bands(table, result["fractile"].values)
    _print(table, format)
    if format is Format.table and "percentile_by_option" in result and Sites.of(result).are_few:
        _print_choices(result)
    if format is Format.table and "spectrum_median" in result and result["level"].size == 1:
        _print_spectrum(result)


def _print_spectrum(result: xr.Dataset) -> None:
    """The spectrum of a result's only case: that of all earthquakes, and the median of each region that has a share."""
    case = result.isel(site=0)
    whole = case.sel(region="all")
    table = pd.DataFrame(
        {"period": case["period"], "median": whole["spectrum_median"], "sigma": whole["spectrum_sigma"]}
    )
    regions = [region for region in case["region"].values[1:] if case["share"].sel(region=region) > 0]
    for region in regions if len(regions) > 1 else ():
        table[shortened(str(region), 30)] = case["spectrum_median"].sel(region=region).values
    print("\nThe spectrum that goes with it, in g:")
    print_table(table, Format.table)


def _with_bands(table: pd.DataFrame, fractiles: np.ndarray) -> pd.DataFrame:
    """Each percentile's fractiles in one column beside it, for a reader."""
    heading = "/".join(f"{100 * fractile:g}" for fractile in fractiles)
    for name in dict.fromkeys(column.partition("_fractile_")[0] for column in table if "_fractile_" in column):
        values = [table.pop(f"{name}_fractile_{fractile:g}").map(number_words) for fractile in fractiles]
        band = ["/".join(row) for row in zip(*values, strict=True)]
        table.insert(table.columns.get_loc(name) + 1, f"{name} at {heading}%", band)
    return table


def _print_choices(result: xr.Dataset) -> None:
    """The few choices that move the middle percentile most, in the usual channel."""
    quantile = middle_quantile(result)
    if "frequency" in result.dims:
        result = result.isel(frequency=[default_channel(result["frequency"].values.tolist())])
    table = choice_table(result.sel(quantile=[quantile]))
    if table.empty:
        return
    keys = [name for name in ("site", "site_name", "given", "return_period", "measure", "frequency") if name in table]
    table = table.groupby(keys, sort=False).head(_MOST_CHOICES)
    varying = [name for name in keys if table[name].nunique() > 1 or name == "frequency"]
    print(f"\nThe choices of the logic trees that move the {percentile_words(quantile)} most, in seconds:")
    _print(table[[*varying, "choice", "shortest", "longest", "shortest_option", "longest_option"]], Format.table)


def print_disaggregation(result: xr.Dataset, format: Format, *, stored: bool) -> None:
    if _is_summarised(result, format, stored):
        return
    sites = Sites.of(result)
    if sites.are_few:
        for k in range(len(sites)):
            say(f"{sites.label(k)}: {_scenarios(result.isel(site=k))}")
    if format is not Format.table:
        print_table(disaggregation_table(result), format)
        return
    if not sites.are_few:
        table = sites.table().reset_index()
        _print(table.assign(**{layer.key: layer.values for layer in map_layers(result)}), format)
        return
    table = disaggregation_table(result)
    is_minor_source = (table["by"] == "source") & (table.groupby(["site", "by"]).cumcount() >= _MOST_SOURCES)
    table = table[(table["share"] >= _LEAST_SHARE) & ~is_minor_source]
    say(f"only shares from {_LEAST_SHARE:.0%} and {_MOST_SOURCES} sources are shown; --format csv has them all")
    _print(
        table[[name for name in (*_PLACE, "measure", "level", "units", "by", "bin", "rate", "share") if name in table]],
        format,
    )


def _scenarios(site: xr.Dataset) -> str:
    level = amount_words(float(site["level"]), site["level"].attrs["units"])
    parts = [f"{display_name(site.attrs['imt'])} > {level} once in {1 / float(site['rate']):,.0f} years"]
    for kind in ("mean", "modal"):
        words = f"{kind} M {float(site[f'{kind}_magnitude']):.2f} at {float(site[f'{kind}_distance']):.0f} km"
        if f"{kind}_intensity" in site:
            words += f", intensity {float(site[f'{kind}_intensity']):.1f}"
        parts.append(words)
    return f"{'; '.join(parts)}. {outside_words(site.get('outside_share'))}"


def _is_summarised(result: xr.Dataset, format: Format, stored: bool) -> bool:
    """State the models, and summarise many sites if their table is in a file and was not asked for."""
    correlations = correlation_facts(result)
    others = {heading: text for heading, text in facts(result).items() if heading not in correlations}
    say(" ".join(f"{heading}: {shortened(text, 300)}." for heading, text in others.items()))
    for heading, text in correlations.items():
        say(f"{heading}: {text}.")
    sites = Sites.of(result)
    if sites.are_few or format is not Format.table or not stored:
        return False
    say(sites.summary())
    print_table(ranges(map_layers(result)), format)
    return True


def _print(table: pd.DataFrame, format: Format) -> None:
    """For a reader, the site comes first, and what all rows share is left to the line on stderr."""
    if format is Format.table:
        table = table.drop(columns=_STATED_ONCE, errors="ignore")
        if "flag" in table and table["flag"].isin([FLAGS[0], CONDITIONAL_FLAGS[0]]).all():
            table = table.drop(columns="flag")
        if "site_name" in table:
            table["site_name"] = table["site_name"].map(lambda name: shortened(name, _LONGEST_NAME))
        first = [name for name in _PLACE if name in table]
        table = table[[*first, *(name for name in table if name not in first)]]
        for name, form in (("return_period", "{:g}"), ("outside_share", "{:.0%}")):
            if name in table:
                table[name] = table[name].map(form.format, na_action="ignore")
    print_table(table, format)
