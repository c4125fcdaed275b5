"""A source group as workers get it: its ruptures as arrays, with the models that apply to them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hazdur.hazard.conditional import DurationBranch, GroupHazard
from hazdur.hazard.site_hazard import BranchHazard
from hazdur.ruptures.models import MotionModel, OurModel
from hazdur.ruptures.rupture_set import Pairs, RuptureSet, Sites


class WeightedDuration(NamedTuple):
    """A duration model that is set beside a job's amplitude models, and its correlation with each amplitude."""

    weight: float
    correlations: Sequence[float]
    model: MotionModel


@dataclass(frozen=True)
class RuptureGroup:
    """`models` are the job's own, keyed by their branch of the logic tree."""

    region: str
    ruptures: RuptureSet
    models: Mapping[int, MotionModel]
    durations: Sequence[WeightedDuration] = ()

    def near(self, sites: Sites) -> "RuptureGroup":
        """Without the ruptures that are out of reach of all of some sites."""
        return replace(self, ruptures=self.ruptures.near(sites))

    def all_models(self) -> Iterator[MotionModel]:
        yield from self.models.values()
        yield from (duration.model for duration in self.durations)

    def amplitudes(self, pairs: Pairs, distance: str = "rrup") -> list[BranchHazard]:
        """What the job's own models predict for some of the group's pairs."""
        labels = {"magnitude": "mag", "distance": distance, "source": "source"}
        values = {label: pairs.values[name] for label, name in labels.items() if name in pairs.values}
        motions = {number: model.motion(pairs) for number, model in self.models.items()}
        return [
            BranchHazard(number, self.region, pairs.site, pairs.rate, values, motion)
            for number, motion in motions.items()
            if motion
        ]

    def hazard(self, pairs: Pairs) -> GroupHazard:
        """What those and the duration models predict."""
        durations = [DurationBranch(weight, r, model.motion(pairs)) for weight, r, model in self.durations]
        return GroupHazard(self.amplitudes(pairs), durations)

    def dropped_rates(self, sites: Sites, branch_weights: np.ndarray) -> np.ndarray:
        """Each site's mean rate of the ruptures that pass a floor at their nearest point, but not their epicentre."""
        weighted = [(branch_weights[number], model) for number, model in self.models.items()]
        whole = sum(weight for weight, _ in weighted)
        weighted += [(whole * duration.weight, duration.model) for duration in self.durations]
        by_floor: dict[float | None, np.ndarray] = {}
        total = np.zeros(len(sites))
        for weight, model in weighted:
            if isinstance(model, OurModel) and model.has_sharp_floor:
                floor = model.floored.min_intensity
                if floor not in by_floor:
                    reach = model.floored.reach(self.ruptures.faults.ruptures["mag"])
                    by_floor[floor] = self.ruptures.dropped_rates(sites, reach)
                total += weight * by_floor[floor]
        return total
