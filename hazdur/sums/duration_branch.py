"""Duration models as they stand beside the amplitude models of a source group."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hazdur.distributions.positive import Positive
from hazdur.sums.ground_motions import GroundMotions
from hazdur.sums.site_hazard import BranchHazard


class Coupling(NamedTuple):
    """How the durations of one branch of the duration tree go with each amplitude of the job.

    `correlations` of the normal scores have the shape (amplitudes, channels). The duration is zero exactly when an
    amplitude stays under its entry in `thresholds`, which is 0 for all but bracketed duration with PGA. Every duration
    of the branch is its model's times exp(`ln_shift`), so branches that differ in that alone can share one model.
    """

    correlations: np.ndarray
    thresholds: Sequence[float]
    ln_shift: float = 0.0


class DurationBranch(NamedTuple):
    """One branch of a region's duration tree, and what its model predicts for the pairs of a source group.

    `motion` is None if no rupture passes the model's floor.
    """

    weight: float
    coupling: Coupling
    motion: GroundMotions | None


class SharedMotion(NamedTuple):
    """The duration branches of a region that have the same model, and so share its `motion`, given one amplitude.

    `numbers`, `weights` and `ln_shifts` have each branch's index, weight and shift. `correlations` (channels,) are
    those of the durations with the amplitude. Where the amplitude is under `threshold`, the duration is 0.
    """

    motion: GroundMotions
    correlations: np.ndarray
    threshold: float
    numbers: Sequence[int]
    weights: Sequence[float]
    ln_shifts: Sequence[float]


class GroupHazard(NamedTuple):
    """The amplitude branches and the duration branches of one source group, which share their rupture-site pairs."""

    amplitudes: Sequence[BranchHazard]
    durations: Sequence[DurationBranch]

    def shared_motions(self, measure: int) -> list[SharedMotion]:
        """The duration branches, gathered by model, for the numbered amplitude.

        Where that amplitude has a threshold, the distributions are those of the records that pass it: they are never
        zero.
        """
        numbers_by_motion: dict[int, list[int]] = {}
        for number, branch in enumerate(self.durations):
            numbers_by_motion.setdefault(id(branch.motion), []).append(number)
        shared = []
        for numbers in numbers_by_motion.values():
            _, coupling, motion = self.durations[numbers[0]]
            if motion is None:
                continue
            threshold = coupling.thresholds[measure]
            if threshold:
                motion = replace(
                    motion,
                    distributions={
                        channel: Positive(distribution) for channel, distribution in motion.distributions.items()
                    },
                )
            weights = [self.durations[number].weight for number in numbers]
            ln_shifts = [self.durations[number].coupling.ln_shift for number in numbers]
            shared.append(SharedMotion(motion, coupling.correlations[measure], threshold, numbers, weights, ln_shifts))
        return shared
