"""The sentences of a risk result, which the terminal, the figures, the page and the report share."""

import numpy as np
import xarray as xr

from hazdur.base.names import display_name
from hazdur.output.sites import Sites
from hazdur.output.words import amount_words, number_words
from hazdur.risk.capacity import Capacity
from hazdur.risk.request import YEARS

MEANING = (
    "Collapse is the passing of the limit state that the capacity describes. Its rate is summed over the job's "
    "earthquakes, once with the durations that they bring and once without. The strength factor is the factor on the "
    "capacity that brings the first rate to the second.",
    "These numbers belong to this one structure and this reference duration: another slope or reference gives other "
    "factors, so they are no rule for design. The factor multiplies the capacity at an unchanged period, and need not "
    "be the factor on base shear. The capacity is taken to be in the same component as the job's amplitudes.",
)


def measure(result: xr.Dataset) -> str:
    if "frequency" in result.coords:
        return f"DUR({result['frequency'].item():g})"
    return display_name(str(result.attrs["duration_measure"]))


def reference(result: xr.Dataset) -> str:
    return amount_words(float(result["reference_duration"]), "s")


def percent(share: float) -> str:
    """A probability, to three digits.

    >>> percent(0.01), percent(0.016341)
    ('1%', '1.63%')
    """
    return f"{number_words(100 * share)}%"


def without_duration(result: xr.Dataset) -> str:
    """What "without duration" means, which goes wherever a rate or a factor does."""
    origin = ""
    if Capacity.of(result).reference_from_records:
        origin = ", the geometric mean of the table's records, as no reference duration was given"
    return f'"Without duration" means that all shaking has a {measure(result)} of {reference(result)}{origin}.'


def capacity_equation(result: xr.Dataset) -> str:
    """The median capacity and its scatter."""
    capacity = Capacity.of(result)
    is_scaled = "target_risk" in result.attrs or capacity.median is None
    median = "C" if is_scaled else amount_words(capacity.median or 0, result["capacity"].attrs["units"])
    words = f"The median capacity in {result.attrs['given']} is {median}"
    words += f" x ({measure(result)} / {reference(result)})^{capacity.duration_slope:.3g}"
    words += f" x SaRatio^{capacity.shape_slope:.3g}" if capacity.shape_slope else ""
    words += f", with a beta of {capacity.beta:.3g}."
    if is_scaled:
        words += f" C is scaled at each site to {target(result)} without duration."
    return words


def target(result: xr.Dataset) -> str:
    return f"{percent(result.attrs['target_risk'])} in {YEARS} years"


def at_ratio(result: xr.Dataset) -> str:
    """What follows a risk-targeted amplitude that depends on shape, lest it be taken for a building code's."""
    return ", at a SaRatio of 1" if float(result["shape_slope"]) else ""


def fit_quality(capacity: Capacity) -> str:
    """The records behind a fit, and its error on those left out. Empty for a capacity that was given."""
    if not (fit := capacity.fit):
        return ""
    return (
        f"The fit is to the {len(fit.durations)} records of {fit.source}, which last from "
        f"{fit.durations.min():.3g} to {fit.durations.max():.3g} s. Its error in ln capacity on records left out is "
        f"{fit.left_out_error:.3f}, against {fit.left_out_error_without_duration:.3f} with no duration term."
    )


def modelling_uncertainty(capacity: Capacity) -> str:
    if capacity.fit and capacity.beta == capacity.fit.beta:
        return "This beta holds no modelling uncertainty; adding some would raise the rates."
    return "This beta is as given: it holds no modelling uncertainty unless that was put in."


def structure(result: xr.Dataset) -> list[str]:
    """All that is said of the capacity."""
    capacity = Capacity.of(result)
    return list(filter(None, [capacity_equation(result), fit_quality(capacity), modelling_uncertainty(capacity)]))


def site_answer(result: xr.Dataset, index: int) -> str:
    """The probability of collapse at one site, and what duration does to it."""
    site, place = result.isel(site=index).sel(region="all"), Sites.of(result).label(index)
    factor = float(site["strength_factor"])
    if site["map_flag"]:
        return f"At {place}, there is too little shaking to tell what duration does to the rate of collapse."
    remedy = f"{strength_change(factor)} strength makes" if np.isfinite(factor) else "no strength was found that makes"
    words = (
        f"At {place}, the probability of collapse in {YEARS} years is {percent(float(site['probability']))} with "
        f"duration and {percent(float(site['reference_probability']))} without. Duration multiplies the rate by "
        f"{float(site['rate_ratio']):.2f}, and {remedy} up the difference."
    )
    if "risk_targeted_amplitude" in site:
        level = amount_words(float(site["risk_targeted_amplitude"]), site["capacity"].attrs["units"])
        words += f" The risk-targeted {result.attrs['given']} is {level} without duration{at_ratio(result)}."
    return words


def map_answer(result: xr.Dataset) -> str:
    """The range of what duration does over many sites."""
    factors, ratios = result["strength_factor"].values, result["rate_ratio"].sel(region="all").values
    known = np.isfinite(factors) & np.isfinite(ratios)
    if not known.any():
        return "No strength factor was found at any site; see the warnings."
    words = (
        f"At {known.sum():,} sites, duration multiplies the rate of collapse by {ratios[known].min():.2f} to "
        f"{ratios[known].max():.2f}. The strength factor that makes up the difference is {factors[known].min():.2f} "
        f"to {factors[known].max():.2f}, with a median of {np.median(factors[known]):.2f}."
    )
    return words + (f" At {(~known).sum():,} more, no factor was found." if not known.all() else "")


def answers(result: xr.Dataset) -> list[str]:
    """The answer at each of a few sites or over many, and what it is measured against."""
    sites = Sites.of(result)
    found = [site_answer(result, k) for k in range(len(sites))] if sites.are_few else [map_answer(result)]
    return [*found, without_duration(result)]


def strength_change(factor: float) -> str:
    """A factor on strength as a change.

    >>> strength_change(1.183), strength_change(0.954)
    ('18% more', '4.6% less')
    """
    change = 100 * abs(factor - 1)
    return f"{change:.{int(change < 9.95)}f}% {'less' if factor < 1 else 'more'}"


def fractile_scope(result: xr.Dataset) -> str:
    return "the logic trees" + (" and the fitted duration slope" if "fractiles_cover_slope" in result.attrs else "")


def meaning(result: xr.Dataset) -> tuple[str, str]:
    """For a page, which has no other place for the structure and the reference duration."""
    return " ".join([MEANING[0], without_duration(result), *structure(result)]), MEANING[1]
