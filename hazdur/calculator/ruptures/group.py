"""A source group as workers get it: its ruptures as arrays, with the models that apply to them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hazdur.calculator.ruptures.models import GroundMotionModel, HazdurModel
from hazdur.calculator.ruptures.rupture_set import Contexts, RuptureSet, SiteArrays
from hazdur.sums.duration_branch import Coupling, DurationBranch, GroupHazard
from hazdur.sums.site_hazard import BranchHazard


class WeightedDuration(NamedTuple):
    """A duration model that is set beside a job's amplitude models, and how it goes with each amplitude."""

    weight: float
    coupling: Coupling
    model: GroundMotionModel


@dataclass(frozen=True)
class RuptureGroup:
    """The ruptures of one source group, and the models that apply to them.

    `models` are the job's own, by the index of their branch of the logic tree. `durations` are set beside them.
    """

    region: str
    ruptures: RuptureSet
    models: Mapping[int, GroundMotionModel]
    durations: Sequence[WeightedDuration] = ()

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

    def amplitudes(self, pairs: Contexts, distance: str = "rrup") -> list[BranchHazard]:
        """What the job's own models predict for some of the group's pairs."""
        labels = {"magnitude": "mag", "distance": distance, "source": "source", "blur": "blur"}
        values = {label: pairs.values[name] for label, name in labels.items() if name in pairs.values}
        motions = {number: model.motion(pairs) for number, model in self.models.items()}
        return [
            BranchHazard(number, self.region, pairs.site, pairs.rate, values, motion, pairs.occurrence)
            for number, motion in motions.items()
            if motion
        ]

    def hazard(self, pairs: Contexts) -> GroupHazard:
        """What the job's own models and the duration models predict for some of the group's pairs."""
        motions = {key: model.motion(pairs) for key, model in self._duration_models().items()}
        durations = [DurationBranch(weight, coupling, motions[id(model)]) for weight, coupling, model in self.durations]
        return GroupHazard(self.amplitudes(pairs), durations)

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
