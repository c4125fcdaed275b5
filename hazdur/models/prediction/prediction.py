"""The labelled distribution that every model returns."""

import html
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from hazdur._version import __version__
from hazdur.base import limits
from hazdur.base.arguments import check_unit, numbers
from hazdur.base.errors import HazdurError
from hazdur.base.options import also_takes
from hazdur.distributions.composite import Mixture
from hazdur.distributions.distribution import Array, Distribution
from hazdur.distributions.families import Unavailable
from hazdur.distributions.scores import Seed
from hazdur.models.prediction import table
from hazdur.models.prediction.coefficients import Row, caveats, worst_status
from hazdur.models.prediction.draws import Correlation, Sampler
from hazdur.models.prediction.interface import AnyModel, Channel
from hazdur.models.prediction.scenarios import (
    USUAL_FRACTILES,
    WeightedModel,
    branch_attrs,
    checked_fractiles,
    outside_share,
    tree_name,
    tree_of,
    weighted_fractiles,
)

_FOUR_DIGITS = "{:.4g}".format


def check_size(scenarios: int, channels: int = 1) -> None:
    """Refuse a prediction that would not fit in memory."""
    counted = "(each counts once for every model, and 512 times with an uncertain input)"
    limits.check(scenarios, limits.PREDICTED_IN_A_CHANNEL, f"scenarios {counted}", "predict fewer at a time")
    limits.check(scenarios * channels, limits.PREDICTED_VALUES, f"channels times scenarios {counted}", "predict fewer")


class Prediction:
    """A model's distribution over scenarios and channels. Get one from `Model.predict` or `hazdur.mixture`.

    Results are DataArrays. An argument may be a scalar, a DataArray, which broadcasts by name, or a list, which
    becomes a new dimension.

    Parameters:
        parts: each weighted model with its inputs.
        template: an array with the dimensions and labels of every result. It is NaN where a scenario lacks an input.
        unused: the inputs that were given, but that no model reads.
    """

    def __init__(self, parts: Sequence[WeightedModel], template: xr.DataArray, unused: Sequence[str] = ()) -> None:
        self.parts = tuple(parts)
        self.measure = parts[0].model.measure
        self.axis = parts[0].model.axis
        self.channels: list[Channel] = np.atleast_1d(template[self.axis]).tolist() if self.axis else [None]
        self.shape = tuple(size for dim, size in template.sizes.items() if dim != self.axis)
        self.template = template
        self.gaps: np.ndarray | None = None  # the mask of the scenarios that lack an input, if any does
        if "as_given" in template.attrs:
            self.gaps = np.isnan(template.values[..., 0] if self.axis in template.dims else template.values)
        self.unused = tuple(unused)
        self._is_mixture = len(parts) > 1 or bool(parts[0].uncertain)
        check_size(math.prod(self.shape) * sum(weighted.node_count for weighted in parts), len(self.channels))
        by_channel = [self._evaluate(channel) for channel in self.channels]
        self._estimates = [estimate for estimate, _ in by_channel]
        self._distributions = [distribution for _, distribution in by_channel]

    def _evaluate(self, channel: Channel) -> tuple[Array, Distribution]:
        if not self._is_mixture:
            return self.parts[0].scenarios.evaluate(channel)
        total: Array = 0
        distributions, weights = [], []
        for weighted in self.parts:
            estimate, distribution = weighted.at_nodes.evaluate(channel)
            node_weights = weighted.weight * np.full(weighted.node_count, 1 / weighted.node_count)
            total = total + (estimate * node_weights).sum(-1)
            distributions.append(distribution)
            weights.append(node_weights)
        return total, Mixture(distributions, weights)

    @cached_property
    def estimate(self) -> xr.DataArray:
        """What the published equation gives, which in general is neither the mean nor the median."""
        return self._stack(self._estimates, "estimate")

    @cached_property
    def mean(self) -> xr.DataArray:
        """The mean of the distribution."""
        return self._stack((distribution.mean() for distribution in self._distributions), "mean")

    @cached_property
    def median(self) -> xr.DataArray:
        """The median of the distribution."""
        return self._stack((distribution.median() for distribution in self._distributions), "median")

    def cdf(self, x: ArrayLike) -> xr.DataArray:
        """The probability of `x` or less.

        Parameters:
            x: in the units of the prediction, which for a duration are s.

        Returns:
            Probabilities from 0 to 1, by scenario and channel.
        """
        return self._apply("cdf", x, self.measure.name, "1")

    def sf(self, x: ArrayLike) -> xr.DataArray:
        """The probability of exceeding `x`.

        Parameters:
            x: in the units of the prediction, which for a duration are s.

        Returns:
            Probabilities from 0 to 1, by scenario and channel.
        """
        return self._apply("sf", x, self.measure.name, "1")

    def pdf(self, x: ArrayLike) -> xr.DataArray:
        """The probability density at `x`, leaving out any chance of exactly zero.

        Parameters:
            x: in the units of the prediction, which for a duration are s.

        Returns:
            Densities by scenario and channel, in 1/s for a duration.
        """
        return self._apply("pdf", x, self.measure.name, f"1/({self.measure.units})")

    def ppf(self, q: ArrayLike) -> xr.DataArray:
        """The value with probability `q` at or below it.

        Parameters:
            q: a probability from 0 to 1; the 84th percentile is 0.84.

        Returns:
            Values by scenario and channel, in s for a duration.
        """
        return self._apply("ppf", q, "quantile", self.measure.units)

    def isf(self, q: ArrayLike) -> xr.DataArray:
        """The value that is exceeded with probability `q`.

        Parameters:
            q: a probability from 0 to 1.

        Returns:
            Values by scenario and channel, in s for a duration.
        """
        return self._apply("isf", q, "probability", self.measure.units)

    def score(self, x: ArrayLike) -> xr.DataArray:
        """The standard normal value that has the same cdf as `x`.

        Parameters:
            x: in the units of the prediction, which for a duration are s.

        Returns:
            Standard deviations from the median, by scenario and channel.
        """
        return self._apply("score", x, self.measure.name, "1")

    @also_takes(quantiles="quantile")
    def fractiles(self, fractiles: ArrayLike = USUAL_FRACTILES, quantile: ArrayLike = 0.5) -> xr.DataArray:
        """How far a percentile moves among the branches of a tree, or the models of a mixture.

        Parameters:
            fractiles: shares of the branches' weight, from 0 to 1. A fractile is the least of the branches' own values
                that has this share at or below it.
            quantile: which percentile of each branch, as in `ppf`; by default its median.
            quantiles: another name for `quantile`.

        Returns:
            The values, along a new first dimension, "fractile".
        """
        asked = checked_fractiles(numbers("fractiles", fractiles))
        each = [Prediction([replace(weighted, weight=1.0)], self.template).ppf(quantile) for weighted in self.parts]
        weights = np.array([weighted.weight for weighted in self.parts])
        values = weighted_fractiles(np.array([of_branch.values for of_branch in each]), weights, asked)
        attrs = {"units": self.measure.units, "long_name": f"fractiles of {self.measure.long_name}", **self.attrs}
        return xr.DataArray(
            values, {**each[0].coords, "fractile": asked}, ("fractile", *each[0].dims), "fractiles", attrs
        )

    @cached_property
    def outside_share(self) -> xr.DataArray:
        """For each scenario, the share of the prediction from outside the models' data; NaN if none is declared."""
        scenarios = self.template
        if self.axis:
            scenarios = scenarios.isel({self.axis: 0}, missing_dims="ignore").drop_vars(self.axis)
        attrs = {"units": "1", "long_name": "share from outside the models' data"}
        share = self._blanked(outside_share(self.parts, self.shape))
        return xr.DataArray(share, scenarios.coords, scenarios.dims, "outside_share", attrs)

    @also_takes(n="count")
    def sample(
        self,
        count: int,
        seed: Seed = None,
        *,
        method: str = "monte-carlo",
        truncation_level: float | None = None,
        correlation: Correlation = "fitted",
        min_intensity: float | None = None,
    ) -> xr.DataArray:
        """Random draws. `hazdur.sampling.sample` adds epistemic draws and correlation between sites.

        Parameters:
            count: how many draws.
            n: another name for `count`.
            seed: a whole number or a NumPy Generator. The same seed gives the same draws.
            method: "monte-carlo", "latin-hypercube" or "sobol".
            truncation_level: cut the residual at so many standard deviations, as the engine does.
            correlation: between channels: "fitted", "independent", "full" or a matrix.
            min_intensity: a draw whose Modified Mercalli intensity is below this is 0.

        Returns:
            The draws, in s for a duration, along a new first dimension, "sample". The attribute `seed` repeats them.
        """
        return Sampler(self, count, seed, method, truncation_level, correlation, min_intensity).draws()

    @cached_property
    def _cases(self) -> list[AnyModel]:
        """Every model in use, once for each of its equations in use."""
        all_scenarios = [weighted.at_nodes if self._is_mixture else weighted.scenarios for weighted in self.parts]
        return [case for scenarios in all_scenarios for case in scenarios.models]

    @property
    def equation(self) -> str:
        """The equation used; several are joined by commas."""
        return ", ".join(dict.fromkeys(case.options["equation"] for case in self._cases if "equation" in case.options))

    @property
    def label_text(self) -> str:
        """The models and equations, in a few words."""
        if tree := tree_of(self.parts):
            return tree_name(tree)
        return " + ".join(dict.fromkeys(case.label for case in self._cases))

    @property
    def has_scatter(self) -> bool:
        """Whether probabilities can be asked for in every channel."""
        by_channel = [one.distributions if isinstance(one, Mixture) else [one] for one in self._distributions]
        return not any(isinstance(component, Unavailable) for components in by_channel for component in components)

    @cached_property
    def attrs(self) -> dict[str, Any]:
        """Where the numbers come from, as NetCDF attributes."""
        attrs = branch_attrs(self.parts)
        attrs["citation"] = " ".join(dict.fromkeys(weighted.model.citation for weighted in self.parts))
        attrs |= caveats(row for channel in self.channels for row in self._rows(channel))
        if inputs := table.common_inputs(self.parts):
            attrs["inputs"] = inputs
        if self.equation:
            attrs["equation"] = self.equation
        if self.unused:
            attrs["unused_inputs"] = ", ".join(self.unused)
        return attrs

    def _rows(self, channel: Channel) -> list[Row]:
        return [row for case in self._cases for row in case.rows(channel)]

    def _by_scenario(self) -> dict[str, Array]:
        """The inputs; and of a single model also those derived, the equation, and any tau and phi."""
        if self._is_mixture:
            return {name: value for weighted in self.parts for name, value in weighted.fixed.items()}
        scenarios = self.parts[0].scenarios
        values = dict(scenarios.values)
        if self.equation:
            values["equation"] = np.array([case.options["equation"] for case in scenarios.models])[scenarios.which]
        if not self.axis and (deviations := scenarios.tau_phi(None)):
            values["tau"], values["phi"] = deviations
        return values

    def to_dataset(self, quantiles: Sequence[float] = (0.05, 0.16, 0.5, 0.84, 0.95)) -> xr.Dataset:
        """The estimate, mean, median and quantiles, with the inputs, the equation, `outside_share` and table status.

        A model with between- and within-event parts adds their standard deviations, `tau` and `phi`.

        Parameters:
            quantiles: from 0 to 1, for the variable `percentile`.

        Returns:
            A Dataset by scenario and channel. Durations are in s.
        """
        quantiles = numbers("quantiles", quantiles)
        self._check_memory(3 + len(quantiles), "a dataset")
        result = xr.Dataset({"estimate": self.estimate}, attrs={**self.attrs, "hazdur_version": __version__})
        if self.has_scatter:
            result = result.assign(mean=self.mean, median=self.median)
            if len(quantiles):
                result["percentile"] = self.ppf(list(quantiles))
        status = [worst_status(self._rows(channel)) for channel in self.channels]
        result["status"] = (self.axis, status) if self.axis in self.template.dims else status[0]
        result["outside_share"] = self.outside_share
        dims = [dim for dim in self.template.dims if dim != self.axis]
        as_given = self.template.attrs.get("as_given", {})
        by_scenario = {
            name: (dims, np.broadcast_to(as_given[name] if name in as_given else self._blanked(value), self.shape))
            for name, value in self._by_scenario().items()
        }
        return result.assign({name: value for name, value in by_scenario.items() if name not in result.coords})

    def to_dataframe(
        self,
        quantiles: Sequence[float] = table.QUANTILES,
        exceed: Sequence[float] = (),
        fractiles: Sequence[float] = (),
    ) -> pd.DataFrame:
        """A row for each scenario and channel: its inputs, the distribution, and what was predicted by which model.

        Parameters:
            quantiles: from 0 to 1. The quantile 0.84 is the column "p84".
            exceed: values, in s for a duration. The probability of exceeding 20 is the column "sf_20".
            fractiles: from 0 to 1, of the median and of each quantile over the branches, as columns such as
                "p84_fractile_0.95". Without them, a tree has the 5% and 95% fractiles of its median.

        Returns:
            The table. Durations are in s.
        """
        quantiles, exceed = numbers("quantiles", quantiles), numbers("exceed", exceed, self.measure.units)
        cells = self.template.size * (len(self.parts[0].fixed) + len(quantiles) + len(exceed) + 10)
        limits.check(cells, limits.FRAME_CELLS, "cells of a data frame", "use to_dataset, or predict fewer")
        fractiles = numbers("fractiles", fractiles)
        return table.to_frame(table.columns(self, quantiles if self.has_scatter else (), exceed, fractiles))

    def __repr__(self) -> str:
        heading, frame = table.summary(self)
        return f"<{heading}>\n{frame.to_string(index=False, float_format=_FOUR_DIGITS)}"

    def _repr_html_(self) -> str:
        heading, frame = table.summary(self)
        return f"<p>{html.escape(heading)}</p>{frame.to_html(index=False, float_format=_FOUR_DIGITS)}"

    def label(self, values: np.ndarray, name: str, units: str, leading: Sequence[Any] = ()) -> xr.DataArray:
        """An array with this prediction's dimensions, labels and attributes.

        Parameters:
            values: of shape (leading dimensions, scenarios, channels).
            name: of the result.
            units: of the values.
            leading: the names of any dimensions before those of the scenarios.

        Returns:
            The DataArray, which is NaN at any scenario that lacks an input.
        """
        if self.gaps is not None:
            values = np.where(self.gaps[..., None], np.nan, values)
        if self.axis not in self.template.dims:
            values = values[..., 0]
        attrs = {"units": units, "long_name": f"{name} of {self.measure.long_name}", **self.attrs}
        return xr.DataArray(values, self.template.coords, (*leading, *self.template.dims), name, attrs)

    def _blanked(self, values: Array) -> Array:
        """Values by scenario, with NaN or no text at the scenarios that lack an input."""
        if self.gaps is None:
            return values
        return np.where(self.gaps, "" if np.asarray(values).dtype.kind == "U" else np.nan, values)

    def _check_memory(self, per_element: int, what: str) -> None:
        """Refuse a result with so many values for each scenario and channel, if memory would not hold it."""
        held = self.template.size * (per_element + 2)
        limits.check(held, limits.HELD_VALUES, f"numbers held for {what}", "ask for fewer at a time")

    def _stack(self, by_channel: Iterable[Array], name: str) -> xr.DataArray:
        values = np.empty((*self.shape, len(self.channels)))
        for c, column in enumerate(by_channel):
            values[..., c] = column
        return self.label(values, name, self.measure.units)

    def _apply(self, method: str, argument: Any, new_dim: str, units: str) -> xr.DataArray:
        """A method of the distribution in every channel, with the argument's own dimensions first."""
        argument = self._labelled(argument, method, new_dim)
        new_dims = [dim for dim in argument.dims if dim not in self.template.dims]
        shape = (*(argument.sizes[dim] for dim in new_dims), *self.shape)
        self._check_memory(math.prod(shape) // math.prod(self.shape), method)

        x = argument.variable.set_dims([*new_dims, *self.template.dims]).values.astype(float, copy=False)
        if self.axis not in self.template.dims:
            x = x[..., None]
        x = np.broadcast_to(x, (*x.shape[:-1], len(self.channels)))
        values = np.empty((*shape, len(self.channels)))
        for c, distribution in enumerate(self._distributions):
            values[..., c] = getattr(distribution, method)(x[..., c])
        result = self.label(values, method, units, new_dims)
        new_coords = {name: coord for name, coord in argument.coords.items() if name not in result.coords}
        return result.assign_coords(new_coords)

    def _labelled(self, argument: Any, method: str, new_dim: str) -> xr.DataArray:
        if new_dim == self.measure.name:
            check_unit(f"the argument of {method}", argument, self.measure.units)
        if not isinstance(argument, xr.DataArray):
            values = np.asarray(argument, float)
            if values.ndim > 1:
                raise HazdurError(f"{method} takes a number, a list or a DataArray; name this array's dimensions")
            argument = xr.DataArray(values, {new_dim: values}, new_dim) if values.ndim else xr.DataArray(values)
        try:
            return xr.align(argument, self.template, join="exact", copy=False)[0]
        except ValueError:
            raise HazdurError(f"the coordinates given to {method} differ from the prediction's; match them") from None


def mixture(predictions: Sequence[Prediction], weights: Sequence[float] | None = None) -> Prediction:
    """Weighted predictions of one quantity as a single prediction.

    Parameters:
        predictions: of the same quantity, scenarios and channels.
        weights: one for each, summing to 1. By default they are equal.

    Returns:
        The mixture. A scenario that is NaN in any of the predictions is NaN in it.

    >>> import hazdur
    >>> models = hazdur.NovikovaTrifunac1994(), hazdur.TrifunacWestermo1976()
    >>> both = mixture([model.predict(intensity=7, frequency=1.1) for model in models], [0.7, 0.3])
    >>> print(f"{both.estimate:.3f}")
    13.884
    """
    predictions = list(predictions)
    if not predictions:
        raise HazdurError("a mixture needs at least one prediction")
    count = len(predictions)
    shares = np.full(count, 1 / count) if weights is None else np.array(numbers("weights", weights))
    if shares.shape != (count,) or not (np.all(shares >= 0) and abs(shares.sum() - 1) < 1e-3):
        raise HazdurError(f"weights are {shares.tolist()}; give one per model, none negative, summing to 1")
    first = predictions[0]
    for other in predictions[1:]:
        _require_alike(first, other)

    parts = []
    for prediction, share in zip(predictions, (shares / shares.sum()).tolist(), strict=True):
        if share:
            parts += [replace(weighted, weight=weighted.weight * share) for weighted in prediction.parts]
    unused_by_all = [name for name in first.unused if all(name in other.unused for other in predictions)]
    template = first.template
    for other in predictions[1:]:
        if other.gaps is not None:
            as_given = other.template.attrs["as_given"] | template.attrs.get("as_given", {})
            template = template.copy(data=template.values + other.template.values).assign_attrs(as_given=as_given)
    return Prediction(parts, template, unused_by_all)


def _require_alike(first: Prediction, other: Prediction) -> None:
    if other.measure != first.measure:
        raise HazdurError(f"cannot mix {first.measure.long_name} with {other.measure.long_name}; mix like with like")
    if other.channels != first.channels:
        raise HazdurError(f"the models' channels differ; give every model the same {first.axis}")
    if not other.template.fillna(0).equals(first.template.fillna(0)):  # whichever scenarios lack an input
        raise HazdurError("the predictions' scenarios differ in shape or labels; predict the same ones")
    one, another = (prediction.template.attrs.get("series_labels") for prediction in (first, other))
    if one is not None and another is not None and not one.equals(another):
        raise HazdurError("the predictions' Series differ in their labels or order; predict the same scenarios")
