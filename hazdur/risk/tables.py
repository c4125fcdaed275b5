"""The tables of a risk result: whole ones for files, and small ones for the terminal and the report."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.output.answers import percent_words
from hazdur.output.facts import table_labels
from hazdur.output.kind import Printed
from hazdur.output.sites import Sites
from hazdur.output.words import number_words, shortened
from hazdur.risk import words
from hazdur.risk.capacity import Capacity
from hazdur.risk.request import YEARS
from hazdur.risk.variables import VARIABLES

_LONGEST_NAME = 28
_RATE, _FACTOR, _SHARE = "{:.2e}".format, "{:.2f}".format, percent_words
_WITH_FRACTILES = {
    "rate": ("collapses a year", _RATE),
    "reference_rate": ("the same without duration", _RATE),
    "rate_ratio": ("ratio of the rates", _FACTOR),
    "strength_factor": ("strength factor", _FACTOR),
}


def risk_table(result: xr.Dataset) -> pd.DataFrame:
    """A row for each site and region. What belongs to the whole site stands in the row of the region "all"."""
    regions = result["region"].values
    table = Sites.of(result).table().reset_index()
    table = table.loc[table.index.repeat(len(regions))].reset_index(drop=True)
    table["region"] = np.tile(regions, result.sizes["site"])
    columns = {
        name: result[name] for name, about in VARIABLES.items() if name in result and about.dims in ((), ("region",))
    }
    del columns["map_flag"]
    for quantile in result["quantile"].values.tolist():
        columns[f"collapse_duration_p{100 * quantile:02g}"] = result["collapse_duration"].sel(quantile=quantile)
    for name in _WITH_FRACTILES:
        for fractile in fractiles(result):
            columns[f"{name}_fractile_{fractile:g}"] = result[f"{name}_fractile"].sel(fractile=fractile)
    for name, values in columns.items():
        by_region = values if "region" in values.dims else values.where(result["region"] == "all")
        table[name] = by_region.transpose("site", "region").values.ravel()
    terms = {name: float(result[name]) for name in ("reference_duration", "duration_slope", "shape_slope", "beta")}
    labels = {"given": result.attrs["given"], "given_units": result["capacity"].attrs["units"]}
    return table.assign(**labels, measure=words.measure(result), **terms, **table_labels(result))


def fractiles(result: xr.Dataset) -> list[float]:
    return result["fractile"].values.tolist() if "rate_fractile" in result else []


def strength_table(result: xr.Dataset) -> pd.DataFrame:
    """Both rates at each site, for each multiple of its capacity."""
    names = {"rate_by_strength": "rate", "reference_rate_by_strength": "reference_rate"}
    rates = result[list(names)].reset_coords(drop=True).to_dataframe(["site", "strength"]).rename(columns=names)
    table = rates.reset_index().join(Sites.of(result).table(), on="site")
    return table.assign(reference_duration=float(result["reference_duration"]))


def fit_table(result: xr.Dataset) -> pd.DataFrame:
    """The fitted terms. The median's standard error is that of its logarithm times itself."""
    capacity = Capacity.of(result)
    median, errors = float(result["median_capacity"]), capacity.standard_errors
    rows = [
        (f"median capacity at {words.reference(result)} (g)", median, median * errors[0]),
        ("duration slope", capacity.duration_slope, errors[1]),
        *([("shape slope", capacity.shape_slope, errors[2])] if "ida_sa_ratio" in result else []),
        ("beta of the records", float(result["fitted_beta"]), np.nan),
    ]
    return pd.DataFrame(rows, columns=["term", "value", "standard_error"])


def readable_fit(result: xr.Dataset) -> pd.DataFrame:
    table = fit_table(result)
    errors = _cells(table["standard_error"].to_numpy(), "{:.3f}".format)
    return pd.DataFrame({"term": table["term"], "fit": table["value"].map("{:.3f}".format), "standard error": errors})


def region_table(site: xr.Dataset) -> pd.DataFrame:
    """The collapses at one site by region, less the regions that add none. A lone region is given in place of all."""
    adds = site["rate"].values > 0
    adds[0] = adds[1:].sum() != 1
    site = site.isel(region=adds)
    return pd.DataFrame(
        {
            "region": [shortened(name, _LONGEST_NAME) for name in site["region"].values.tolist()],
            "share": _cells(site["share"].values, _SHARE),
            "collapses a year": _cells(site["rate"].values, _RATE),
            "without duration": _cells(site["reference_rate"].values, _RATE),
            "ratio": _cells(site["rate_ratio"].values, _FACTOR),
            f"median {words.measure(site)} (s)": _cells(site["collapse_duration"].sel(quantile=0.5).values),
        }
    )


def fractile_table(site: xr.Dataset) -> pd.DataFrame:
    """The main numbers at one site, from the mean rates and at each fractile."""
    whole = site.sel(region="all")
    rows = [
        [label, *_cells(np.append(whole[name].values, whole[f"{name}_fractile"].values), form)]
        for name, (label, form) in _WITH_FRACTILES.items()
    ]
    return pd.DataFrame(rows, columns=["quantity", "mean", *(f"{100 * one:g}%" for one in fractiles(site))])


def site_table(result: xr.Dataset) -> pd.DataFrame:
    """A short row for each site."""
    sites, whole = Sites.of(result), result.sel(region="all")
    places = (f"{k} ({lon:.3f}, {lat:.3f})" for k, lon, lat in zip(sites.number, sites.lon, sites.lat, strict=True))
    table = {"site": [shortened(name, _LONGEST_NAME) or place for name, place in zip(sites.names, places, strict=True)]}
    if "risk_targeted_amplitude" in result:
        table[f"risk-targeted ({result['capacity'].attrs['units']})"] = _cells(whole["risk_targeted_amplitude"].values)
    table[f"in {YEARS} years"] = _cells(whole["probability"].values, words.percent)
    table["without"] = _cells(whole["reference_probability"].values, words.percent)
    table["rate ratio"] = _cells(whole["rate_ratio"].values, _FACTOR)
    table["strength factor"] = _cells(whole["strength_factor"].values, _FACTOR)
    return pd.DataFrame(table)


def spread_table(result: xr.Dataset) -> pd.DataFrame:
    """The lowest, the median and the highest of the main numbers over many sites."""
    whole = result.sel(region="all")
    rows: dict[str, tuple[xr.DataArray, Callable[[float], str]]] = {
        "strength factor": (whole["strength_factor"], _FACTOR)
    }
    for fractile in fractiles(result)[:1] + fractiles(result)[-1:]:
        rows[f"its {100 * fractile:g}% fractile"] = whole["strength_factor_fractile"].sel(fractile=fractile), _FACTOR
    rows["ratio of the rates"] = whole["rate_ratio"], _FACTOR
    rows[f"collapse in {YEARS} years, with duration"] = whole["probability"], words.percent
    if "risk_targeted_amplitude" in result:
        label = f"risk-targeted {result.attrs['given']}{words.at_ratio(result)} ({whole['capacity'].attrs['units']})"
        rows[label] = whole["risk_targeted_amplitude"], number_words
    rows["share from outside the models' data"] = whole["outside_share"], _SHARE
    cells = [
        [label, *_cells(np.quantile(known, (0, 0.5, 1)), form)]
        for label, (values, form) in rows.items()
        if len(known := values.values[np.isfinite(values.values)])
    ]
    return pd.DataFrame(cells, columns=["quantity", "lowest", "median", "highest"])


def _cells(values: np.ndarray, form: Callable[[float], str] = number_words) -> list[str]:
    return [form(value) if np.isfinite(value) else "-" for value in values.tolist()]


def extrapolation(site: xr.Dataset) -> str:
    """How much of one site's rate rests on no data."""
    shares = {"from earthquakes outside the duration models' data": float(site["outside_share"].sel(region="all"))}
    if "beyond_table_share" in site:
        shares["from durations beyond the table's"] = float(site["beyond_table_share"])
    parts = [f"{percent_words(share)} come {where}" for where, share in shares.items() if np.isfinite(share)]
    return f"Of the collapses, {', and '.join(parts)}." if parts else ""


def printed_tables(result: xr.Dataset, for_reader: bool) -> Iterator[Printed | str]:
    """The answer in words, then each of a few sites' tables or the range over many, and last the capacity."""
    sites = Sites.of(result)
    yield from words.answers(result)
    if not for_reader:
        yield Printed(risk_table(result))
        return
    if not sites.are_few:
        yield Printed(spread_table(result), f"Over {sites.summary()}:")
    elif len(sites) > 1:
        yield Printed(site_table(result), "The probability of collapse with and without duration:")
    for k in range(len(sites)) if sites.are_few else ():
        site, where = result.isel(site=k), f" at {sites.name(k)}" * (len(sites) > 1)
        if not site["map_flag"]:
            yield Printed(region_table(site), f"By region{where}. {extrapolation(site)}")
            if fractiles(result):
                yield Printed(
                    fractile_table(site),
                    f"From the mean rates{where}, and fractiles over {words.fractile_scope(result)}:",
                )
    structure = " ".join(words.structure(result))
    yield from [Printed(readable_fit(result), structure)] if "ida_capacity" in result else ["", structure]
