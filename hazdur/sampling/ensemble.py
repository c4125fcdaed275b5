"""Draws over sites and over epistemic members, and the split of their variance by cause."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal

import numpy as np
import xarray as xr

from hazdur.base import limits
from hazdur.base.arguments import numbers, one_number
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.base.options import also_takes
from hazdur.distributions.composite import truncated
from hazdur.distributions.scores import MEMBERS, Seed, stream
from hazdur.models.correlation.spatial import DuNingCorrelation, SiteCorrelation, borrowing, check_named
from hazdur.models.model import Setting, drawn_model
from hazdur.models.prediction.draws import Correlation, Sampler
from hazdur.models.prediction.prediction import Prediction
from hazdur.models.prediction.scenarios import USUAL_FRACTILES, WeightedModel, checked_fractiles, tree_of

CAUSES = ("residual", "inputs", "coefficients", "model")


@also_takes(n="count")
def sample(
    prediction: Prediction,
    count: int,
    seed: Seed = None,
    *,
    method: str = "monte-carlo",
    truncation_level: float | None = None,
    correlation: Correlation = "fitted",
    min_intensity: float | None = None,
    epistemic: int | None = None,
    site_range: float | None = None,
    streams: Sequence[int] | None = None,
    spatial_correlation: str | None = None,
    one_event: bool | None = None,
) -> xr.DataArray:
    """`Prediction.sample`, with epistemic members and with correlation between sites.

    Parameters:
        prediction: what a model's `predict` or `hazdur.mixture` returned.
        count: how many draws.
        n: another name for `count`.
        seed: a whole number or a NumPy Generator. The same seed gives the same draws.
        method: "monte-carlo", "latin-hypercube" or "sobol".
        truncation_level: cut the residual at so many standard deviations, as the engine does.
        correlation: between channels: "fitted", "independent", "full" or a matrix.
        min_intensity: a draw whose Modified Mercalli intensity is below this is 0.
        epistemic: adds a first dimension of so many members. Each is one model or one branch of a tree, picked by
            weight, with one draw of its coefficients. All members share the same aleatory scores.
        site_range: in km; correlates scenarios that have `lon` and `lat` coordinates, as exp(-3 h / site_range) at h km
            apart.
        streams: a number for each scenario, so that a piece of a table draws as it does in the whole.
        spatial_correlation: in place of `site_range`, "DuNing2021", the published correlation of significant duration.
        one_event: whether the scenarios are the sites of one earthquake, as by default they are if they are correlated.
            They then share the between-event residual of a model that has one, and the correlation applies to the rest.

    Returns:
        The draws, in s for a duration, over any "epistemic", then "sample", the scenarios and the channels.
    """
    site_range = one_number("site_range", site_range, "km")
    correlated = site_range is not None or spatial_correlation is not None
    one_event = correlated if one_event is None else one_event
    sampler = Sampler(prediction, count, seed, method, truncation_level, correlation, min_intensity, streams, one_event)
    if epistemic is not None:
        if not isinstance(epistemic, int | np.integer) or epistemic < 1:
            raise HazdurError(f"epistemic is {epistemic!r}; give a whole number of members, or leave it out")
        limits.check(epistemic, limits.COEFFICIENT_DRAWS, "epistemic members", "ask for fewer")
        limits.check(epistemic * sampler.size, limits.DRAWN_VALUES, "values drawn over all members", "draw fewer")
        sampler.check_memory(epistemic * sampler.size)

    across = None
    sampler.attrs["site_correlation"] = "independent"
    if correlated:
        across, sampler.attrs["site_correlation"] = _across_sites(prediction, sampler, site_range, spatial_correlation)
    if one_event and any(sampler.have_event_terms):
        sampler.attrs["between_event"] = "shared by all sites"
    if epistemic is None:
        return sampler.draws(across)
    _warn_if_members_are_alike(prediction)
    return _members(prediction, sampler, sampler.scores(across), epistemic)


def _members(prediction: Prediction, sampler: Sampler, scores: np.ndarray, count: int) -> xr.DataArray:
    """The draws of `count` epistemic members. Their models are picked by weight, in a stratified sample."""
    generator = stream(sampler.seed, MEMBERS)
    evenly_spread = generator.permutation((np.arange(count) + generator.random()) / count)
    edges = np.cumsum([weighted.weight for weighted in prediction.parts])[:-1]
    picks = np.searchsorted(edges, evenly_spread, side="right")
    values = np.empty((count, sampler.count, *prediction.shape, len(prediction.channels)))
    for member, pick in enumerate(picks):
        vary = partial(drawn_model, seed=sampler.seed, member=member)
        sampler.fill(values[member], [prediction.parts[pick]], scores, vary)
    names = [prediction.parts[pick].model.name for pick in picks]
    draws = sampler.label(values, ("epistemic", "sample"))
    draws = draws.assign_coords(model=("epistemic", names), branch=("epistemic", picks))
    if tree_of(prediction.parts):
        labels = [f"{weighted.branch.id}: {weighted.branch.label}" for weighted in prediction.parts if weighted.branch]
        draws = draws.assign_coords(branch_label=("epistemic", np.array(labels)[picks]))
    return draws


def _warn_if_members_are_alike(prediction: Prediction) -> None:
    if len(prediction.parts) > 1:
        return
    cases = prediction.parts[0].scenarios.models
    if all(drawn_model(case, 0, 0) is case for case in cases):
        remedy = "; --duration-tree standard gives one" if "no_epistemic_spread" in prediction.attrs else ""
        message = (
            f"{prediction.label_text} is one model, with no uncertainty in its coefficients, so all members and "
            f"fractiles are equal: there is no epistemic spread{remedy}"
        )
        warnings.warn(message, HazdurWarning, stacklevel=4)


def _across_sites(
    prediction: Prediction, sampler: Sampler, site_range: float | None, named: str | None
) -> tuple[Callable[[np.ndarray], None], str]:
    """The function that correlates the normal scores of the sites, and its description for the result."""
    coords = prediction.template.coords
    placed = all(name in coords and coords[name].shape == prediction.shape for name in ("lon", "lat"))
    if len(prediction.shape) != 1 or not placed:
        option = "site_range" if named is None else "spatial_correlation"
        raise HazdurError(f"{option} needs one dimension of sites with lon and lat; give them, or leave it out")
    lon, lat = coords["lon"].values, coords["lat"].values
    limits.check(len(lon), limits.CORRELATED_SITES, "correlated sites", "use fewer, or independent sites")
    sampler.check_memory(len(lon) ** 2 / 2)
    if named is None and site_range is not None:
        return SiteCorrelation(lon, lat, site_range), f"exp(-3 h / {site_range:g} km)"

    imts = [str(prediction.measure.imt)]
    words = check_named(str(named), site_range, prediction.measure.imt)
    active_crust = all(weighted.model.setting is Setting.ACTIVE_CRUST for weighted in prediction.parts)
    if warning := borrowing(imts, has_tau_phi=all(sampler.have_event_terms), active_crust=active_crust):
        warnings.warn(warning, HazdurWarning, stacklevel=4)
    return DuNingCorrelation(lon, lat, imts), words


def summarise(
    prediction: Prediction,
    draws: xr.DataArray,
    quantiles: Sequence[float] = (0.16, 0.5, 0.84),
    fractiles: Sequence[float] = USUAL_FRACTILES,
) -> xr.Dataset:
    """From epistemic `draws` of `prediction`: `fractiles` of each aleatory quantile, and the variance by cause.

    The split follows the law of total variance. For a duration D, uncertain inputs x, and models m of weight w:

        Var(D) = Σ w_m [E_x Var(D | x, m) + Var_x E(D | x, m) + V_m] + Var_m E(D | m)

    These are the residual, the inputs, the coefficients and the model. V_m is the variance of the means of model m's
    members, which differ in their coefficients. The other three come from the distributions, and not from the draws.

    Parameters:
        prediction: the one that was sampled.
        draws: its draws, from `sample` with `epistemic`.
        quantiles: from 0 to 1, of each member's own draws.
        fractiles: from 0 to 1, of each of those over the members.

    Returns:
        `fractiles`, in s for a duration, and `variance` (s²) over "cause": residual, inputs, coefficients and model.
    """
    if "epistemic" not in draws.dims:
        raise HazdurError("these draws have no epistemic dimension; sample with epistemic=N")
    by_member = draws.quantile(numbers("quantiles", quantiles), "sample", skipna=False).rename(quantile="aleatory")
    # A tree's members repeat its few branches, so a fractile is some member's own value, as it is in a job.
    method: Literal["inverted_cdf", "linear"] = "inverted_cdf" if tree_of(prediction.parts) else "linear"
    shares = checked_fractiles(numbers("fractiles", fractiles))
    table = by_member.quantile(shares, "epistemic", method=method, skipna=False)
    table = table.rename(quantile="fractile").rename(aleatory="quantile")
    variance = prediction.label(_variances(prediction, draws), "variance", f"({prediction.measure.units})^2", ["cause"])
    result = xr.Dataset({"fractiles": table.assign_attrs(units=draws.units), "variance": variance})
    return result.assign_coords(cause=list(CAUSES))


def _variances(prediction: Prediction, draws: xr.DataArray) -> np.ndarray:
    """The variance from each of CAUSES, along a first axis."""
    level = None if draws.attrs["truncation_level"] == "none" else draws.attrs["truncation_level"]
    floor = None if draws.attrs["min_intensity"] == "none" else draws.attrs["min_intensity"]
    member_means = draws.mean("sample", skipna=False).values.reshape(-1, *prediction.shape, len(prediction.channels))
    variances = np.zeros((len(CAUSES), *member_means.shape[1:]))
    model_means = []
    for index, weighted in enumerate(prediction.parts):
        mean, from_residual, from_inputs = _moments(weighted, prediction, level, floor)
        of_model = member_means[draws["branch"].values == index]
        from_coefficients = of_model.var(0, ddof=1) if len(of_model) > 1 else np.zeros_like(mean)
        variances[:3] += weighted.weight * np.array([from_residual, from_inputs, from_coefficients])
        model_means.append(mean)
    weights = [weighted.weight for weighted in prediction.parts]
    overall_mean = np.average(model_means, 0, weights)
    variances[3] = np.average((model_means - overall_mean) ** 2, 0, weights)
    return variances


def _moments(weighted: WeightedModel, prediction: Prediction, level: float | None, floor: float | None) -> np.ndarray:
    """A model's mean, its mean variance given the inputs, and the variance of its mean over the inputs."""
    scenarios = weighted.at_nodes
    counted = scenarios.values["intensity"] >= floor if floor else np.ones(1)
    result = np.empty((3, *prediction.shape, len(prediction.channels)))
    for c, channel in enumerate(prediction.channels):
        _, distribution = scenarios.evaluate(channel)
        mean, variance = truncated(distribution, level).moments()
        result[0, ..., c] = (counted * mean).mean(-1)
        result[1, ..., c] = (counted * variance).mean(-1)
        result[2, ..., c] = (counted * mean).var(-1)
    return result
