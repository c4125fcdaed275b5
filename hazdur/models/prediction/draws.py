"""From normal scores to draws of a prediction."""

import math
import warnings
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import special

from hazdur.base import limits
from hazdur.base.arguments import one_number
from hazdur.base.errors import HazdurError, HazdurWarning, choose
from hazdur.base.names import percentages
from hazdur.distributions.composite import cut_probability, truncate_scores
from hazdur.distributions.distribution import Array
from hazdur.distributions.scores import (
    EVENTS,
    METHODS,
    SCORES,
    STRATA,
    Seed,
    independent_scores,
    matrix_root,
    resolve_seed,
    stratify,
    stream,
    total_score,
)
from hazdur.models.correlation.channels import correlation_matrix, is_borrowed
from hazdur.models.prediction.floored import floor_number
from hazdur.models.prediction.interface import AnyModel, Channel
from hazdur.models.prediction.scenarios import Scenarios, WeightedModel

if TYPE_CHECKING:
    from hazdur.models.prediction.prediction import Prediction

Correlation = str | ArrayLike
_BLOCK = 16_384  # draws per pass, so that the temporaries stay in cache
_WORKING_COPIES = 4  # of one scenario's scores, while they are stratified or scrambled


class Sampler:
    """The checked settings of one call to `sample`.

    A draw takes one score per channel, one per uncertain input, and one to pick a model. Each scenario has its own
    stream, numbered by `streams`, so its draws do not depend on how the scenarios are split up. With `one_event` the
    scenarios are the sites of one earthquake, and share its between-event residual if their model has one.
    """

    def __init__(
        self,
        prediction: "Prediction",
        count: int,
        seed: Seed,
        method: str,
        truncation_level: float | None,
        correlation: Correlation,
        min_intensity: float | None,
        streams: Sequence[int] | None = None,
        one_event: bool = False,
    ) -> None:
        if not isinstance(count, int | np.integer) or count < 1:
            raise HazdurError(f"the number of draws is {count!r}; give a whole number of at least 1")
        truncation_level = one_number("truncation_level", truncation_level)
        min_intensity = floor_number(min_intensity)
        self.prediction = prediction
        self.count = int(count)
        self.seed = resolve_seed(seed)
        self.method = choose("method", method, METHODS)
        self.tail_mass = cut_probability(truncation_level)
        self.min_intensity = min_intensity
        self.streams = range(math.prod(prediction.shape)) if streams is None else streams
        self._one_event = one_event
        self._uncertain = sorted({name for weighted in prediction.parts for name in weighted.uncertain})
        self._channels = len(prediction.channels)
        self._width = self._channels + len(self._uncertain) + (len(prediction.parts) > 1)
        self.size = self.count * len(self.streams) * self._channels
        limits.check(self.size, limits.DRAWN_VALUES, "draws times scenarios times channels", "draw fewer at a time")
        self.check_memory(0 if self._width == self._channels else self.size)

        residuals = [weighted.model.spectrum_residual for weighted in prediction.parts]
        matrix, words = correlation_matrix(correlation, prediction.channels, prediction.measure.imt, residuals)
        if is_borrowed(correlation, prediction.channels, prediction.measure.imt):
            warnings.warn(f"the correlation between channels is {words}", HazdurWarning, stacklevel=4)
        self._root = matrix_root(matrix)
        self.attrs: dict[str, Any] = {
            "seed": self.seed,
            "method": self.method,
            "channel_correlation": words,
            "truncation_level": "none" if truncation_level is None else truncation_level,
            "min_intensity": "none" if min_intensity is None else min_intensity,
        }

    def check_memory(self, others: float) -> None:
        """Refuse if the scores, with so many `others` numbers, would not fit in memory."""
        one_stream = self.count * self._width
        working = 0 if self.method == "monte-carlo" else _WORKING_COPIES * one_stream
        held = one_stream * len(self.streams) + working + others
        limits.check(held, limits.HELD_VALUES, "numbers held while drawing", "draw fewer at a time")

    def scores(self, across_sites: Callable[[np.ndarray], None] | None = None) -> np.ndarray:
        """Correlated standard normal scores, shape (scenarios, count, scores of one draw).

        `across_sites` correlates the scores of the residuals between sites, in place.
        """
        scores = np.empty((self.count, len(self.streams), self._width)).swapaxes(0, 1)  # laid out as the draws will be
        for of_scenario, number in zip(scores, self.streams, strict=True):
            self._fill_scores(of_scenario, stream(self.seed, SCORES, number))
        if across_sites:
            across_sites(scores[..., : self._channels])
        if self.method == "latin-hypercube":
            for of_scenario, number in zip(scores, self.streams, strict=True):
                of_scenario[:] = stratify(of_scenario, stream(self.seed, STRATA, number))
        return scores

    def _fill_scores(self, out: np.ndarray, generator: np.random.Generator) -> None:
        step = self.count if self.method == "sobol" else _BLOCK
        for start in range(0, self.count, step):
            rows = out[start : start + step]
            rows[:] = independent_scores(generator, len(rows), self._width, self.method)
            rows[:, : self._channels] = rows[:, : self._channels] @ self._root.T

    @cached_property
    def have_event_terms(self) -> list[bool]:
        """For each model of the prediction, whether its residual has a between-event part."""
        channel = self.prediction.channels[0]
        return [weighted.scenarios.tau_phi(channel) is not None for weighted in self.prediction.parts]

    @cached_property
    def _event_scores(self) -> np.ndarray | None:
        """The scores that the sites of one earthquake share, shape (count, scores of one draw), or None.

        They give the between-event residual, and pick one model for all the sites. A significant duration always has
        them. Any other measure has them only if one of its models has a between-event residual.
        """
        if not (self._one_event and (percentages(self.prediction.measure.imt or "") or any(self.have_event_terms))):
            return None
        generator = stream(self.seed, EVENTS)
        scores = np.empty((self.count, self._width))
        self._fill_scores(scores, generator)
        return stratify(scores, generator) if self.method == "latin-hypercube" else scores

    def draws(self, across_sites: Callable[[np.ndarray], None] | None = None) -> xr.DataArray:
        """The labelled draws. Where they can, they take the place of their scores, which halves the memory."""
        scores = self.scores(across_sites)
        shape = (self.count, *self.prediction.shape, self._channels)
        out = scores.swapaxes(0, 1).reshape(shape) if scores.size == self.size else np.empty(shape)
        self.fill(out, self.prediction.parts, scores)
        return self.label(out)

    def fill(
        self,
        out: np.ndarray,
        models: Sequence[WeightedModel],
        scores: np.ndarray,
        vary: Callable[[AnyModel], AnyModel] = lambda model: model,
    ) -> None:
        """Write draws (count, *shape, channels). Each comes whole from one of `models`, which `vary` alters."""
        shape = self.prediction.shape
        cumulative_weights = np.minimum(np.cumsum([weighted.weight for weighted in models]), 1)
        edges = special.ndtri(cumulative_weights[:-1])
        step = max(_BLOCK // len(scores), 1)
        scenarios: dict[int, Scenarios] = {}
        for start in range(0, self.count, step):
            rows = slice(start, start + step)
            block_scores = scores[:, rows].T.copy().reshape(self._width, -1, *shape)
            shared = None
            if self._event_scores is not None:
                shared = self._event_scores[rows].T.reshape(self._width, -1, *[1] * len(shape))
            model_score = block_scores[-1] if shared is None else shared[-1]
            picked = np.searchsorted(edges, model_score) if len(models) > 1 else 0

            block = np.zeros_like(block_scores[: self._channels])
            for index, weighted in enumerate(models):
                if weighted.uncertain or index not in scenarios:
                    scenarios[index] = self._realise(weighted, block_scores[self._channels :], vary)
                keep = self._above_floor(scenarios[index]) & (picked == index)
                for c, channel in enumerate(self.prediction.channels):
                    between = None if shared is None else shared[c]
                    np.copyto(block[c], self._draw(scenarios[index], channel, block_scores[c], between), where=keep)
            out[rows] = np.moveaxis(block, 0, -1)

    def _realise(self, weighted: WeightedModel, scores: np.ndarray, vary: Callable[[AnyModel], AnyModel]) -> Scenarios:
        values = weighted.realise(dict(zip(self._uncertain, scores, strict=False)))
        cases = [(mask, vary(case)) for mask, case in weighted.model.cases(values)]
        return Scenarios(weighted.model, values, cases)

    def _draw(self, scenarios: Scenarios, channel: Channel, score: np.ndarray, between: np.ndarray | None) -> Array:
        if between is not None and (deviations := scenarios.tau_phi(channel)):
            score = total_score(between, score, *deviations)
        _, distribution = scenarios.evaluate(channel)
        return distribution.from_score(truncate_scores(score, self.tail_mass))

    def _above_floor(self, scenarios: Scenarios) -> np.ndarray | bool:
        if self.min_intensity is None:
            return True
        if "intensity" not in scenarios.needs:
            raise HazdurError(
                f"min_intensity {self.min_intensity} cannot apply to {scenarios.models[0].label}; "
                "it needs a model that uses intensity"
            )
        return scenarios.values["intensity"] >= self.min_intensity

    def label(self, values: np.ndarray, leading: Sequence[str] = ("sample",)) -> xr.DataArray:
        """Draws as a DataArray that records how they were made."""
        measure = self.prediction.measure
        labelled = self.prediction.label(values, measure.name, measure.units, leading)
        return labelled.assign_attrs(self.attrs, long_name=measure.long_name)
