"""From contexts to ground motions by hazdur's models, and the source group that holds ruptures and models together.

contexts.py comes before, and gsims.py does the same for the engine's GSIMs. sums/curves.py and sums/site_hazard.py come
after. A worker needs no engine for this file.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from hazdur.calculator.ruptures.contexts import Contexts, RuptureSet, SiteArrays
from hazdur.models.prediction.derived import derive
from hazdur.models.prediction.floored import FlooredModel, ModelInputs
from hazdur.models.prediction.inputs import ENGINE_NAMES
from hazdur.models.prediction.interface import Channel
from hazdur.sums.cells import merge_components
from hazdur.sums.ground_motions import GroundMotions
from hazdur.sums.ranges import RangeTally
from hazdur.sums.site_hazard import BranchHazard, DurationBranch, GroupHazard

_INTENSITY_STEP = 0.1
_DISTANCE_STEP = 0.05  # of ln(distance + 5 km)


class GroundMotionModel(Protocol):
    """One of our models or of the engine's, ready for contexts."""

    @property
    def requires(self) -> frozenset[str]:
        """The rupture parameters, distances and site columns that it needs, under the engine's names."""

    def ground_motions(self, contexts: Contexts) -> GroundMotions | None:
        """What the model predicts for the contexts; None if none of them passes its floor."""


@dataclass(frozen=True)
class HazdurModel:
    """One of hazdur's models, ready to give the ground motions of contexts.

    `inputs` are the names that it reads. `channels` has the channel of each measure, by that measure's index in the
    job. `tail_mass` is the probability removed from each tail of any scatter in intensity.
    """

    floored: FlooredModel
    inputs: frozenset[str]
    channels: Mapping[int, Channel]
    tail_mass: float
    tally: RangeTally = field(default_factory=RangeTally)

    @property
    def requires(self) -> frozenset[str]:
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

    def _values(self, contexts: Contexts) -> dict[str, Any]:
        judged = {"depth"} if "hypo_depth" in contexts.values and "depth" in self.floored.model.ranges else set()
        return {name: contexts.column(ENGINE_NAMES.get(name, name)) for name in self.inputs | judged}

    def ground_motions(self, contexts: Contexts) -> GroundMotions | None:
        # In a GSIM the equation is fixed, so all components come together.
        model_inputs = next(self.floored.components(self._values(contexts), len(contexts), self.tail_mass), None)
        return model_inputs and GroundMotions.of(model_inputs, self.channels, self.tally.add(model_inputs))

    def merged_ground_motions(self, contexts: Contexts, refinement: int) -> GroundMotions | None:
        """The ground motions of a model that has an `intensity_model`, with its components merged into cells.

        The scatter of that intensity makes dozens of components of each context. So the contexts are merged in the
        model's inputs, and then their components are merged again. Each `refinement` halves the cells. In the result,
        `context` is the index of the site and `weight` is the annual rate.
        """
        model = self.floored.model
        values = derive(self.floored.complete(self._values(contexts)), model.needs)
        whole = ModelInputs(model, contexts.site, contexts.rate, values)
        # Whether the intensity is outside the data is known only for each component.
        beyond = self.tally.add(whole._replace(values={name: values[name] for name in values.keys() - {"intensity"}}))
        cells = self._merged(whole, beyond, refinement, "intensity_sigma")

        plain = FlooredModel(model, self.floored.min_intensity)
        components = next(plain.components(cells.values, len(cells.context), self.tail_mass), None)
        if components is None:
            return None
        rate = cells.weight[components.context] * components.weight
        components = components._replace(context=cells.context[components.context], weight=rate)
        cells = self._merged(components, (components.values["outside"] > 0.5) | self.tally.add(components), refinement)
        return GroundMotions.of(cells, self.channels, cells.values["outside"] > 0.5)

    def _merged(self, components: ModelInputs, outside: np.ndarray, refinement: int, *others: str) -> ModelInputs:
        components = components._replace(values=components.values | {"outside": outside})
        names = [*components.model.needs, "outside", *others]
        return merge_components([components], names, _INTENSITY_STEP / 2**refinement, _DISTANCE_STEP / 2**refinement)


@dataclass(frozen=True)
class RuptureGroup:
    """The ruptures of one source group and the models that apply to them, as a worker gets them.

    `models` are those of the job's GSIM tree, by the index of their branch. `durations` are the branches of the
    region's duration tree.
    """

    region: str
    ruptures: RuptureSet
    models: Mapping[int, GroundMotionModel]
    durations: Sequence[DurationBranch[GroundMotionModel]] = ()

    def near(self, sites: SiteArrays) -> "RuptureGroup":
        """Without the ruptures that are out of reach of all of some sites."""
        return replace(self, ruptures=self.ruptures.near(sites))

    def refined(self, refinement: int | None) -> "RuptureGroup":
        """The group with the merged cells of another `refinement`, or unmerged if that is None."""
        return replace(self, ruptures=self.ruptures.refined(refinement))

    def all_models(self) -> Iterator[GroundMotionModel]:
        yield from self.models.values()
        yield from self._duration_models().values()

    def _duration_models(self) -> dict[int, GroundMotionModel]:
        """The distinct duration models, by their `id`. Several branches of the duration tree may share one."""
        return {id(duration.model): duration.model for duration in self.durations}

    def amplitudes(self, contexts: Contexts, distance: str = "rrup") -> list[BranchHazard]:
        """What the job's GSIMs predict for some of the group's contexts."""
        labels = {"magnitude": "mag", "distance": distance, "source": "source", "epsilon_spread": "epsilon_spread"}
        values = {label: contexts.values[name] for label, name in labels.items() if name in contexts.values}
        by_model = {number: model.ground_motions(contexts) for number, model in self.models.items()}
        return [
            BranchHazard(number, self.region, contexts.site, contexts.rate, values, ground_motions, contexts.occurrence)
            for number, ground_motions in by_model.items()
            if ground_motions
        ]

    def hazard(self, contexts: Contexts) -> GroupHazard:
        """What the job's GSIMs and the duration models predict for some of the group's contexts."""
        by_model = {key: model.ground_motions(contexts) for key, model in self._duration_models().items()}
        durations = [branch.with_model(by_model[id(branch.model)]) for branch in self.durations]
        return GroupHazard(self.amplitudes(contexts), durations)

    def dropped_rates(self, sites: SiteArrays, branch_weights: np.ndarray) -> np.ndarray:
        """Each site's mean rate of the ruptures that pass a floor at their nearest point, but not their epicentre."""
        weighted = [(branch_weights[number], model) for number, model in self.models.items()]
        whole = sum(weight for weight, _ in weighted)
        weighted += [(whole * duration.weight, duration.model) for duration in self.durations]
        by_floor: dict[float | None, np.ndarray] = {}
        total = np.zeros(len(sites))
        for weight, model in weighted:
            if isinstance(model, HazdurModel) and model.has_sharp_floor:
                floor = model.floored.min_intensity
                if floor not in by_floor:
                    reach = model.floored.reach(self.ruptures.faults.ruptures["mag"])
                    by_floor[floor] = self.ruptures.dropped_rates(sites, reach)
                total += weight * by_floor[floor]
        return total


def region_of_each_branch(groups: Sequence[RuptureGroup], regions: Sequence[str]) -> np.ndarray:
    """For every branch of the job's logic tree, the place of its region among `regions`."""
    by_number = {number: regions.index(group.region) for group in groups for number in group.models}
    return np.array([by_number[number] for number in range(len(by_number))], np.intp)
