"""From rupture-site pairs to a motion, by one of hazdur's models. A worker needs no engine for this."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from hazdur.calculator.ruptures.rupture_set import Contexts
from hazdur.models.prediction.derived import derive
from hazdur.models.prediction.floored import FlooredModel, ModelInputs
from hazdur.models.prediction.inputs import ENGINE_NAMES
from hazdur.models.prediction.interface import Channel
from hazdur.sums.cells import merge_contexts
from hazdur.sums.ground_motions import GroundMotions
from hazdur.sums.ranges import RangeTally

_INTENSITY_STEP = 0.1
_DISTANCE_STEP = 0.05  # of ln(distance + 5 km)


class GroundMotionModel(Protocol):
    """One of our models or of the engine's, ready for pairs."""

    @property
    def reads(self) -> frozenset[str]:
        """The rupture parameters, distances and site columns that it needs, under the engine's names."""

    def motion(self, pairs: Contexts) -> GroundMotions | None:
        """What the model predicts for the pairs; None if none of them passes its floor."""


@dataclass(frozen=True)
class HazdurModel:
    """One of hazdur's models, ready to give the motion of rupture-site pairs.

    `inputs` are the names that it reads. `channels` has the channel of each measure, by that measure's index in the
    job. `cut` is the probability removed from each tail of any scatter in intensity.
    """

    floored: FlooredModel
    inputs: frozenset[str]
    channels: Mapping[int, Channel]
    cut: float
    tally: RangeTally = field(default_factory=RangeTally)

    @property
    def reads(self) -> frozenset[str]:
        return frozenset(ENGINE_NAMES.get(name, name) for name in self.inputs)

    @property
    def has_sharp_floor(self) -> bool:
        """Whether a rupture counts wholly or not at all, by its distance from the epicentre."""
        return bool(self.floored.min_intensity) and self.floored.uses_eq_1_2

    def with_floor(self, floor: float) -> "HazdurModel":
        """The model with another floor on intensity; or as it is, if it is of a kind that has no floor."""
        if not (self.floored.model.default_floor or self.floored.min_intensity):
            return self
        return replace(self, floored=replace(self.floored, min_intensity=floor or None), tally=RangeTally())

    def _values(self, pairs: Contexts) -> dict[str, Any]:
        judged = {"depth"} if "hypo_depth" in pairs.values and "depth" in self.floored.model.ranges else set()
        return {name: pairs.column(ENGINE_NAMES.get(name, name)) for name in self.inputs | judged}

    def motion(self, pairs: Contexts) -> GroundMotions | None:
        # In a GSIM the equation is fixed, so all terms come together.
        contexts = next(self.floored.terms(self._values(pairs), len(pairs), self.cut), None)
        return contexts and GroundMotions.of(contexts, self.channels, self.tally.add(contexts))

    def merged_motion(self, pairs: Contexts, refinement: int) -> GroundMotions | None:
        """The motion of a model that has an `intensity_model`, with its terms merged into cells.

        The scatter of that intensity makes dozens of terms of each pair. So the pairs are merged in the model's own
        inputs, and then their terms are merged again. Each `refinement` halves the cells. In the result, `pair` is the
        index of the site and `weight` is the annual rate.
        """
        model = self.floored.model
        values = derive(self.floored.complete(self._values(pairs)), model.needs)
        whole = ModelInputs(model, pairs.site, pairs.rate, values)
        # Whether the intensity is outside the data is known only for each term.
        beyond = self.tally.add(whole._replace(values={name: values[name] for name in values.keys() - {"intensity"}}))
        cells = self._merged(whole, beyond, refinement, "intensity_sigma")

        plain = FlooredModel(model, self.floored.min_intensity)
        terms = next(plain.terms(cells.values, len(cells.pair), self.cut), None)
        if terms is None:
            return None
        terms = terms._replace(pair=cells.pair[terms.pair], weight=cells.weight[terms.pair] * terms.weight)
        cells = self._merged(terms, (terms.values["outside"] > 0.5) | self.tally.add(terms), refinement)
        return GroundMotions.of(cells, self.channels, cells.values["outside"] > 0.5)

    def _merged(self, terms: ModelInputs, outside: np.ndarray, refinement: int, *others: str) -> ModelInputs:
        terms = terms._replace(values=terms.values | {"outside": outside})
        names = [*terms.model.needs, "outside", *others]
        return merge_contexts([terms], names, _INTENSITY_STEP / 2**refinement, _DISTANCE_STEP / 2**refinement)
