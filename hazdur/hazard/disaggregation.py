"""The contributions to one point of a hazard curve, under the exact residual law."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from scipy import special

from hazdur.distributions.composite import cut_off
from hazdur.distributions.families import Normal
from hazdur.hazard.site_hazard import SiteHazard

_SCORE_EDGES = np.array([-np.inf, -2, -1, 0, 1, 2, 3, np.inf])
_RATE = {"units": "1/year"}
_UNITS = {"magnitude": "1", "distance": "km", "intensity": "1"}


def _bins(values: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
    """Each value's bin, and the bins' centres. A value on an edge goes to the bin above."""
    whole = np.floor(values / width + 1e-6).astype(int)
    return whole - whole.min(), np.round((np.arange(whole.min(), whole.max() + 1) + 0.5) * width, 6)


def disaggregate(hazard: SiteHazard, level: float, widths: Mapping[str, float], sources: Sequence[str]) -> xr.Dataset:
    """Annual rates of exceeding `level` by each cause. Each breakdown sums to `rate`, that of the mean curve."""
    shares = hazard.tree.shares(hazard.rates(level), 0)
    columns: dict[str, list[np.ndarray]] = {}
    for contributor in hazard.contributors:
        outcomes, sf = contributor.outcomes, contributor.exceeding(level, hazard.cut)
        own = {name: values[outcomes.rupture] for name, values in contributor.labels.items()}
        own |= {"sf": sf, "occurrence": shares[contributor.number] * contributor.term_rates}
        own["intensity"] = np.full(len(sf), np.nan) if outcomes.intensity is None else outcomes.intensity
        own["region"] = np.full(len(sf), contributor.region, object)
        for name, values in own.items():
            columns.setdefault(name, []).append(values[sf * own["occurrence"] > 0])
    terms = {name: np.concatenate(parts) for name, parts in columns.items()}
    rate = terms["occurrence"] * terms["sf"]
    result = xr.Dataset({"level": level, "rate": ((), rate.sum(), _RATE), "poe": hazard.poe(level)})

    index = {}
    for name in ("magnitude", "distance", "intensity"):
        if np.isfinite(terms[name]).all():
            index[name], centres = _bins(terms[name], widths[name])
            result.coords[name] = name, centres, {"units": _UNITS[name], "bin_width": widths[name]}
            result[f"by_{name}"] = name, np.bincount(index[name], rate), _RATE
            result[f"mean_{name}"] = (), np.average(terms[name], weights=rate), {"units": _UNITS[name]}
    cell = index["magnitude"] * result.sizes["distance"] + index["distance"]
    joint = np.bincount(cell, rate, result.sizes["magnitude"] * result.sizes["distance"])
    result["by_magnitude_distance"] = ("magnitude", "distance"), joint.reshape(-1, result.sizes["distance"]), _RATE
    modal = cell == joint.argmax()
    for name in index:
        result[f"modal_{name}"] = (), np.average(terms[name][modal], weights=rate[modal]), {"units": _UNITS[name]}

    # A term exceeds the level in the top `sf` of its residual's range, which is shared out among the bins.
    normal = Normal(0.0, 1.0)
    tops = cut_off(normal, hazard.cut).sf(_SCORE_EDGES)
    above = np.array([terms["occurrence"] @ np.minimum(terms["sf"], top) for top in tops])
    edges = special.ndtr(_SCORE_EDGES)
    result.coords["residual_quantile"] = "residual_quantile", edges[1:], {"long_name": "upper end of the bin"}
    result["by_residual_quantile"] = "residual_quantile", above[:-1] - above[1:], _RATE
    result["mean_residual_quantile"] = 1 - hazard.cut - (1 - 2 * hazard.cut) * np.average(terms["sf"], weights=rate) / 2

    for name, labels in (("source", np.array(sources, object)[terms["source"]]), ("region", terms["region"])):
        names = sorted(set(labels))
        place = dict(zip(names, range(len(names)), strict=True))
        result.coords[name] = np.array(names, object)
        result[f"by_{name}"] = name, np.bincount([place[label] for label in labels], rate), _RATE
    return result
