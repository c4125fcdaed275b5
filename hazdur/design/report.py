"""The report of a conditional result at a few sites: the answer, and then the evidence for it at each site."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.base.names import display_name
from hazdur.design.cases import Case, cases, middle_quantile, swings
from hazdur.design.figures import FIGURES, channel_at, hazard_figure, level_words
from hazdur.design.result import CONDITIONAL
from hazdur.output.kind import Choices
from hazdur.output.report import Report
from hazdur.output.sites import Sites
from hazdur.output.words import capitalised, listed, measure_words, number_words, outside_words, percentile_words

_MOST_DRAWN = 3  # cases of a lone site that get figures of their own; of several sites, only each one's first does
_MOST_CHOICES = 5
_CHART_INCHES = 3.7  # two such charts fit on a page with their tables
_MOST_SENTENCES = 4  # durations that the answer puts into words
_RUN_AGAIN = "Earlier releases did not store {}, and nor does a run of many sites. Run this site again to see {}."


def report(result: xr.Dataset) -> Report:
    document = Report.of(CONDITIONAL.heading, result)
    sites = Sites.of(result)
    by_site = [[replace(case, data=case.data.isel(site=k)) for case in cases(result)] for k in range(len(sites))]
    _answer(document, result, by_site)
    for index, of_site in enumerate(by_site):
        heading = document.section
        if len(sites) > 1:
            document.section(f"At {sites.label(index)}")
            heading = document.subsection
        shaken = [case for case in of_site if case.data["level"] > 0]
        for case in of_site:
            document.paragraph("" if case.data["level"] > 0 else f"{level_words(case)} for a duration.")
        if not shaken:
            continue
        site = result.isel(site=[index])
        drawn = shaken[: _MOST_DRAWN if len(sites) == 1 else 1]
        heading("The hazard, and what drives it")
        _hazard(document, shaken, drawn)
        heading("The durations of each region")
        _durations(document, site, shaken)
        heading("The spectrum")
        _spectrum(document, site, shaken)
        heading("Which choices matter")
        _choices(document, site, shaken, drawn)
    document.close(result, CONDITIONAL.meaning(result))
    return document


def _answer(document: Report, result: xr.Dataset, by_site: Sequence[Sequence[Case]]) -> None:
    sites, first = Sites.of(result), by_site[0][0]
    document.section("The answer")
    document.answer(*_answer_words(first, f"At {sites.name(0)}, when" if len(sites) > 1 else "When"))
    rows = []
    for index, of_site in enumerate(by_site):
        for case in of_site:
            place = {"Site": sites.name(index)} if len(sites) > 1 else {}
            for name, channel in case.channels().items():
                start = place | {"Given": level_words(case), "Duration": display_name(name)}
                rows.append(start | _percentile_columns(channel.sel(region="all")))
    document.table(pd.DataFrame(rows), "Percentiles of the duration, in seconds." + _band_words(result), keys=3)


def _answer_words(case: Case, opening: str) -> list[str]:
    """The first case in sentences: the middle percentile of its durations, their scatter, and their cause."""
    level = float(case.data["level"])
    if not level:
        return [f"The first case has no duration. {level_words(case)}."]
    years = f", its {case.return_period:,g}-year value" if case.return_period else ""
    quantile = middle_quantile(case.data)
    channels = [channel_at(measure, None) for measure in case.by_measure()[:_MOST_SENTENCES]]
    middles = []
    for name, channel in channels:
        seconds = float(channel["percentile"].sel(region="all", quantile=quantile))
        middles.append(f"the {percentile_words(quantile)} {measure_words(name)} is {number_words(seconds)} s")
    name, channel = channels[0]
    whole = channel.sel(region="all")
    more = []
    if whole.sizes["quantile"] > 1:
        (low, high), (shortest, longest) = whole["quantile"].values[[0, -1]], whole["percentile"].values[[0, -1]]
        span = f"from {number_words(shortest)} to {number_words(longest)} s"
        more.append(f"{capitalised(measure_words(name))} is {span} in {high - low:.0%} of such shaking.")
    if whole.sizes.get("fractile", 0) > 1:
        least, most = map(number_words, whole["percentile_fractile"].sel(quantile=quantile).values[[0, -1]])
        covered = f"in {np.ptp(whole['fractile'].values):.0%} of the logic trees' weight"
        more.append(f"The choice of models puts its {percentile_words(quantile)} from {least} to {most} s, {covered}.")
    if "mean_magnitude" in whole:
        magnitude, distance = float(whole["mean_magnitude"]), float(whole["mean_distance"])
        more.append(f"The mean earthquake is M {magnitude:.1f} at {distance:.0f} km.")
    more.append(outside_words(whole.get("outside_share")))
    return [f"{opening} {case.given} is {level:.3g} {case.units}{years}, {listed(middles)}.", " ".join(more)]


def _percentile_columns(data: xr.Dataset) -> dict[str, Any]:
    """The percentiles of one region and channel, each with the range of any fractiles."""
    columns: dict[str, Any] = {}
    for k, quantile in enumerate(data["quantile"].values.tolist()):
        cell: Any = float(data["percentile"][k])
        if data.sizes.get("fractile", 0) > 1 and np.isfinite(cell):
            least, most = map(number_words, data["percentile_fractile"].values[k, [0, -1]])
            cell = f"{number_words(cell)} ({least} to {most})"
        columns[capitalised(percentile_words(quantile))] = cell
    return columns


def _band_words(data: xr.Dataset) -> str:
    if data.sizes.get("fractile", 0) < 2:
        return ""
    low, high = data["fractile"].values[[0, -1]]
    return f" In brackets are the fractiles {low:g} to {high:g} over the logic trees."


def _label(case: Case, all_cases: Sequence[Case]) -> dict[str, str]:
    """The column that tells a case from any others."""
    return {"Given": level_words(case)} if len(all_cases) > 1 else {}


def _regions(data: xr.Dataset) -> dict[str, xr.Dataset]:
    """The regions that have a share, largest first; and before them all together, if there are several."""
    shares = data["share"].to_series().drop("all").sort_values(ascending=False)
    regions = {str(region): data.sel(region=region) for region in shares.index[shares > 0]}
    return regions if len(regions) == 1 else {"All earthquakes": data.sel(region="all"), **regions}


def _hazard(document: Report, shaken: Sequence[Case], drawn: Sequence[Case]) -> None:
    if "curve_rate" in shaken[0].data:
        for case in drawn:
            words = f"The mean hazard curve, and the earthquakes that give {level_words(case)}."
            document.figure(hazard_figure(case), f"{words} A disaggregation of those that exceed it would differ.")
    else:
        document.paragraph(_RUN_AGAIN.format("the hazard curve or the shares by magnitude and distance", "them"))
    columns = {
        "share": ("Share (%)", 100),
        "mean_magnitude": ("Mean magnitude", 1),
        "mean_distance": ("Mean rupture distance (km)", 1),
        "outside_share": ("Outside the models' data (%)", 100),
    }
    rows = []
    for case in shaken:
        for region, data in _regions(case.data).items():
            known = {words: factor * float(data[name]) for name, (words, factor) in columns.items() if name in data}
            rows.append(_label(case, shaken) | {"Region": region} | {k: round(v, 2) for k, v in known.items()})
    document.table(pd.DataFrame(rows), "The earthquakes that give the design amplitude.", keys=2)


def _durations(document: Report, site: xr.Dataset, shaken: Sequence[Case]) -> None:
    rows = []
    for case in shaken:
        for measure in case.by_measure():
            name, channel = channel_at(measure, None)
            for region, data in _regions(channel).items():
                start = {"Duration": display_name(name), "Region": region}
                rows.append(_label(case, shaken) | start | _percentile_columns(data))
    inches = None if "frequency" in site.dims else _CHART_INCHES  # a spectrum of durations stands beside it
    for measure in shaken[0].by_measure():
        name = str(measure.data.attrs["duration_measure"])
        words = f"The distribution of the {measure_words(name)}, given {_given(shaken)}."
        document.figure(FIGURES["distribution"].draw(site, {"imt": name}), words, inches=inches)
    document.table(pd.DataFrame(rows), "Percentiles in each region, in seconds." + _band_words(site), keys=3)


def _given(shaken: Sequence[Case]) -> str:
    return level_words(shaken[0]) if len(shaken) == 1 else "each design amplitude"


def _spectrum(document: Report, site: xr.Dataset, shaken: Sequence[Case]) -> None:
    if "spectrum_median" not in site:
        document.paragraph("No spectrum was asked for. Add --periods for the conditional and uniform-hazard spectra.")
        return
    words = f"The conditional spectrum given {_given(shaken)}: its median, and a band from its 16th to 84th percentile."
    if "uniform_hazard_spectrum" in site:
        words += " The dashed uniform-hazard spectrum is as rare as that amplitude at every period."
    document.figure(FIGURES["spectrum"].draw(site, {}), words, inches=_CHART_INCHES)
    tables = []
    for case in shaken:
        whole = case.data.sel(region="all")
        columns = {
            "Period (s)": whole["period"].values,
            "Conditional median (g)": whole["spectrum_median"].values,
            "Sigma of ln SA": whole["spectrum_sigma"].values.round(3),
        }
        if "uniform_hazard_spectrum" in whole:
            columns["Uniform hazard (g)"] = whole["uniform_hazard_spectrum"].values
        tables.append(pd.DataFrame(_label(case, shaken) | columns))
    table = pd.concat(tables)
    document.table(table, "The spectra.")
    if "uniform_hazard_spectrum" not in site:
        document.paragraph(_RUN_AGAIN.format("the uniform-hazard spectrum", "it"))
    elif table["Uniform hazard (g)"].isna().any():
        document.paragraph(
            "The uniform hazard is left out where a GSIM does not reach the period, or where the tree's weights at the",
            "period do not follow from those for the amplitude. hazdur run gives it for the periods in a job.",
        )


def _choices(document: Report, site: xr.Dataset, shaken: Sequence[Case], drawn: Sequence[Case]) -> None:
    if "percentile_by_option" not in site:
        document.paragraph("This result compares no choices of models. Run it with --duration-tree standard to do so.")
        return
    quantile, rows = middle_quantile(site), []
    for case in shaken:
        for measure in case.by_measure():
            name, channel = channel_at(measure, None)
            start = _label(case, shaken) | ({"Duration": display_name(name)} if "measure" in site.dims else {})
            for swing in swings(channel, quantile)[:_MOST_CHOICES]:
                shortest = {"Shortest (s)": swing.durations[0], "With": swing.options[0]}
                longest = {"Longest (s)": swing.durations[-1], "With ": swing.options[-1]}
                rows.append(start | {"Choice": swing.choice} | shortest | longest)
    if not rows:
        document.paragraph(f"No choice of the logic trees moves the {percentile_words(quantile)}.")
        return
    for case in drawn:
        years = {"return_period": case.return_period} if case.return_period else {}
        choices: Choices = {"given": case.given, **years}
        words = f"What each choice of the logic trees does to the {percentile_words(quantile)}"
        document.figure(FIGURES["tornado"].draw(site, choices), f"{words}, given {level_words(case)}.")
    if len(shaken) > 1 or "measure" in site.dims:  # or else the figure has said it all
        document.table(pd.DataFrame(rows), f"The choices that move the {percentile_words(quantile)} most.", keys=2)
