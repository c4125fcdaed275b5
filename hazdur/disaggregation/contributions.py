"""Disaggregation: which earthquakes exceed one level y of a site's mean hazard curve.

    contribution of a bin = sum over the components k in it of share_k rate_k P_k(Y > y)

share_k is the factor of its branch from `LogicTree.shares`, so the bins add up to the rate of the mean curve. P_k is
the model's exact distribution, whether normal or not. sums/site_hazard.py supplies the components and solves for y.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from hazdur.base.errors import HazdurError
from hazdur.distributions.composite import cut_off
from hazdur.distributions.families import Normal
from hazdur.sums.site_hazard import SiteHazard

Bins = float | Sequence[float]  # a width, or the edges
_SCORE_EDGES = np.array([-np.inf, -2, -1, 0, 1, 2, 3, np.inf])


def _binned(name: str, values: np.ndarray, bins: Bins) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
    """Each value's bin, the bins' centres, and the attribute that describes them.

    A value on an edge goes to the bin above, unless it is on the last edge.
    """
    if isinstance(bins, Sequence):
        edges = np.array(bins, float)
        if values.min() < edges[0] - 1e-6 or values.max() > edges[-1] + 1e-6:
            raise HazdurError(
                f"disagg_bin_edges span the {name}s {edges[0]:g} to {edges[-1]:g}, but ruptures from "
                f"{values.min():.4g} to {values.max():.4g} contribute; widen them"
            )
        index = np.clip(np.searchsorted(edges, values + 1e-6) - 1, 0, len(edges) - 2)
        return index, (edges[:-1] + edges[1:]) / 2, {"edges": edges}
    whole = np.floor(values / bins + 1e-6).astype(int)
    centres = np.round((np.arange(whole.min(), whole.max() + 1) + 0.5) * bins, 6)
    return whole - whole.min(), centres, {"bin_width": bins}


def _components(hazard: SiteHazard, level: np.ndarray) -> dict[str, np.ndarray]:
    """Columns of shape (components,) for the components that can exceed the level.

    Beside the labels of their contexts, "occurrence" is their annual rate and "sf" their probability of exceeding it.
    """
    rates = hazard.rates(level)[:, 0]
    shares = hazard.tree.shares(rates, 0)
    columns: dict[str, list[np.ndarray]] = {}
    for branch in hazard.branches:
        ground_motions = branch.ground_motions
        of_branch: dict[str, Any] = {name: values[ground_motions.context] for name, values in branch.labels.items()}
        of_branch["sf"] = branch.exceeding(hazard.measure, level, hazard.tail_mass)
        of_branch["occurrence"] = shares[branch.number] * branch.rate
        inputs = ground_motions.model_inputs
        of_branch["intensity"] = inputs.values.get("intensity", np.nan) if inputs else np.nan
        of_branch["outside"] = np.nan if ground_motions.outside is None else ground_motions.outside
        of_branch["region"] = np.array(branch.region, object)
        counts = of_branch["sf"] * of_branch["occurrence"] > 0
        for name, values in of_branch.items():
            columns.setdefault(name, []).append(np.broadcast_to(values, counts.shape)[counts])
    components = {name: np.concatenate(chunks) for name, chunks in columns.items()}
    # Ruptures weigh their mean number of events. Where they are not Poisson, that is more than the curve's own rate.
    components["occurrence"] *= (shares @ rates) / (components["occurrence"] @ components["sf"])
    return components


def disaggregate(hazard: SiteHazard, level: float, bins: Mapping[str, Bins], sources: Sequence[str]) -> xr.Dataset:
    """Annual rates of exceeding `level` at one site, by each cause. Each breakdown sums to that of the mean curve.

    result.py gives each variable its unit and meaning.
    """
    components = _components(hazard, np.array([level]))
    rate = components["occurrence"] * components["sf"]
    result = xr.Dataset({"level": level, "rate": rate.sum(), "poe": hazard.poe(np.array([level]))[0]})
    result["outside_share"] = np.average(components["outside"], weights=rate)

    index = {}
    for name in ("magnitude", "distance", "intensity"):
        if np.isfinite(components[name]).all():
            index[name], centres, attrs = _binned(name, components[name], bins[name])
            result.coords[name] = name, centres, attrs
            result[f"by_{name}"] = name, np.bincount(index[name], rate, len(centres))
            result[f"mean_{name}"] = np.average(components[name], weights=rate)
    cell = index["magnitude"] * result.sizes["distance"] + index["distance"]
    joint = np.bincount(cell, rate, result.sizes["magnitude"] * result.sizes["distance"])
    result["by_magnitude_distance"] = ("magnitude", "distance"), joint.reshape(-1, result.sizes["distance"])
    modal = cell == joint.argmax()
    for name in index:
        result[f"modal_{name}"] = np.average(components[name][modal], weights=rate[modal])

    # A component exceeds the level in the top `sf` of its residual's range, which is shared out among the bins.
    tops = cut_off(Normal(0.0, 1.0), hazard.tail_mass).sf(_SCORE_EDGES)
    above = np.array([components["occurrence"] @ np.minimum(components["sf"], top) for top in tops])
    edges = special.ndtr(_SCORE_EDGES)
    result.coords["residual_quantile"] = edges[1:]
    result["by_residual_quantile"] = "residual_quantile", above[:-1] - above[1:]
    mean_sf = np.average(components["sf"], weights=rate)
    result["mean_residual_quantile"] = 1 - hazard.tail_mass - (1 - 2 * hazard.tail_mass) * mean_sf / 2

    for name, labels in (("source", np.array(sources, object)[components["source"]]), ("region", components["region"])):
        names = sorted(set(labels))
        place = {label: k for k, label in enumerate(names)}
        result.coords[name] = np.array(names, object)
        result[f"by_{name}"] = name, np.bincount([place[label] for label in labels], rate)
    return result
