"""The printable report of the risk at a few sites."""

import xarray as xr

from hazdur.output.report import Report
from hazdur.output.sites import Sites
from hazdur.risk import tables, words
from hazdur.risk.capacity import Capacity
from hazdur.risk.figures import fit_figure, site_figure
from hazdur.risk.result import RISK


def report(result: xr.Dataset) -> Report:
    sites, capacity = Sites.of(result), Capacity.of(result)
    document = Report.of(RISK.heading, result)
    document.section("The answer")
    document.answer(*words.answers(result))
    if len(sites) > 1:
        document.table(tables.site_table(result), "The probability of collapse with and without duration.")
    for index in range(len(sites)):
        if not result["map_flag"].values[index]:
            if len(sites) > 1:
                document.section(f"At {sites.label(index)}")
            _add_site(document, result.isel(site=[index]))

    document.section("The structure")
    document.paragraph(*words.structure(result))
    if capacity.shape_slope:
        document.paragraph("SaRatio is SA(T) over the geometric mean of SA from 0.2 T to 3 T, at steps of 0.01 s.")
    if capacity.fit:
        document.table(tables.readable_fit(result), "The least-squares fit of ln capacity.")
        held = "" if capacity.fit.ratios is None else " In each panel the fitted effect of the other is taken out."
        document.figure(fit_figure(result, {}), f"The records' capacities, and the fit.{held}")
    document.close(result, words.MEANING)
    return document


def _add_site(document: Report, one: xr.Dataset) -> None:
    site = one.isel(site=0)
    document.table(tables.region_table(site), f"Collapses by region. {tables.extrapolation(site)}")
    if tables.fractiles(one):
        document.table(
            tables.fractile_table(site), f"From the mean rates, and fractiles over {words.fractile_scope(one)}."
        )
    document.figure(
        site_figure(one, {}),
        "Left: the probability of collapse as the capacity is scaled; the strength factor is the step from one curve "
        "to the other. Right: how long the shaking that causes collapse lasts. Below: each region's part.",
    )
