"""The conditional spectra of a block of sites. The GSIMs give all the periods only for the ruptures that count."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hazdur.calculator.ruptures.group import RuptureGroup
from hazdur.calculator.ruptures.gsims import GsimModel
from hazdur.calculator.ruptures.rupture_set import Contexts
from hazdur.calculator.task import Arrays
from hazdur.design.duration import Conditional
from hazdur.design.spectrum import ConditionalSpectrum, SpectrumPlan
from hazdur.distributions.scores import EVENTS, stream
from hazdur.sums.duration_branch import GroupHazard
from hazdur.sums.ground_motions import GroundMotions


@dataclass(frozen=True)
class BlockSpectra:
    """The source groups that reach a block's sites, with their pairs and their hazard; and the sites' numbers."""

    plan: SpectrumPlan
    reached: Sequence[tuple[RuptureGroup, Contexts]]
    hazards: Sequence[GroupHazard]
    site_numbers: Sequence[int]

    def arrays(self, conditional: Conditional, target: int, channels: int) -> Arrays:
        """The variables of conditional.nc that describe the spectrum at the numbered target."""
        spectrum = ConditionalSpectrum(conditional, self.hazards, self._predict, self.plan)
        if not self.plan.draws:
            return spectrum.arrays()
        key = conditional.hazard.measure, target
        generators = [stream(self.plan.seed, EVENTS, number, *key) for number in self.site_numbers]
        return spectrum.arrays() | spectrum.draws(channels, generators)

    def _predict(self, group: int, branch: int, numbers: np.ndarray, periods: np.ndarray) -> GroundMotions:
        """The motion at some periods, under one branch of a source group, for the pairs with the indices `numbers`."""
        ruptures, pairs = self.reached[group]
        model = ruptures.models[branch]
        assert isinstance(model, GsimModel)
        values = {name: column[numbers] for name, column in pairs.values.items()}
        return model.spectra(Contexts(pairs.site[numbers], pairs.rate[numbers], values, pairs.sites), periods)
