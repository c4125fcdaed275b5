"""The conditional spectrum: SA given an amplitude, from the same ruptures and GSIMs as the duration (Bradley 2010).

Given component k of duration.py and the epsilon that it needs, ln SA at a period is normal. With the duration's weights
w_k, scaled to add up to 1, and the correlation r between that period and the amplitude:

    m_k = mu_k + r sigma_k epsilon_k          s_k = sigma_k sqrt(1 - r^2)
    ln median = sum of w_k m_k                sigma^2 = sum of w_k (s_k^2 + (m_k - ln median)^2)

Where the logic tree weighs the GSIMs otherwise at some period, the mixture at that period takes those weights. Where a
site has thousands of components, the light ones are `thinned` to a sample, so that a whole spectrum costs little.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hazdur.design.duration import Conditional, WeightedComponents
from hazdur.sums import normal
from hazdur.sums.ground_motions import GroundMotions
from hazdur.sums.site_hazard import GroupHazard, SharedModel

DEVIATES = np.linspace(-5, 5, 41)  # the cdf of SA is stored at its median times exp(sigma times these)
_EXACT_COMPONENTS = 4000  # of a region at a site; one with more is thinned to about so many
# Gives SA from the index of a source group, that of one of its branches, those of some contexts, and some periods.
Predictor = Callable[[int, int, np.ndarray, np.ndarray], GroundMotions]
_MAGNITUDE_STEP = 0.1


@dataclass(frozen=True)
class SpectrumPlan:
    """What is wanted of the conditional spectra, at `periods` in s.

    `correlations` (amplitudes, periods) are those of SA with each amplitude of the job. `roots` is keyed by a region
    and the index of a branch of its duration tree. Each entry has the shape (amplitudes, measures, measures): a matrix
    R for which R R' is the correlation that remains, once that amplitude is known, among the periods and then the
    durations. With no `draws`, the cdf is left out too.
    """

    periods: np.ndarray
    correlations: np.ndarray
    roots: Mapping[tuple[str, int], np.ndarray]
    draws: int
    seed: int
    direct: bool


class _Components(NamedTuple):
    """Ruptures with their GSIMs, one in each row.

    The last three have the shape (components, periods). `mean` and `deviation` are of ln SA, and `factor` is what the
    logic tree multiplies `weight` by at each period.
    """

    group: np.ndarray
    context: np.ndarray
    site: np.ndarray
    region: np.ndarray
    weight: np.ndarray
    epsilon: np.ndarray
    magnitude: np.ndarray
    distance: np.ndarray
    mean: np.ndarray
    deviation: np.ndarray
    factor: np.ndarray


class ConditionalSpectrum:
    """The spectra that go with a Conditional. Its arrays have "all" as their first region, as the Conditional's do."""

    def __init__(
        self, conditional: Conditional, groups: Sequence[GroupHazard], predict: Predictor, plan: SpectrumPlan
    ) -> None:
        self._conditional = conditional
        self._groups = groups
        self._plan = plan
        self._shape = conditional.hazard.sites, 1 + len(conditional.regions)
        least_weights = self._least_weights()
        by_branch = [
            self._predicted(group, thinned(mixture, least_weights[:, self._region_of(mixture)]), predict)
            for group, branches in enumerate(conditional.weighted)
            for mixture in branches
            if len(mixture.component)
        ]
        self._components = _Components(*map(np.concatenate, zip(*by_branch, strict=True))) if by_branch else None

    def _region_of(self, mixture: WeightedComponents) -> int:
        return 1 + self._conditional.regions.index(mixture.branch.region)

    def _least_weights(self) -> np.ndarray:
        """For each site and region, the weight under which components are sampled; 0 if all are to be summed."""
        totals, counts = np.zeros(self._shape), np.zeros(self._shape)
        for mixture in (mixture for branches in self._conditional.weighted for mixture in branches):
            site = mixture.branch.site[mixture.component]
            totals[:, self._region_of(mixture)] += np.bincount(site, mixture.weight, len(totals))
            counts[:, self._region_of(mixture)] += np.bincount(site, minlength=len(totals))
        return np.where((counts > _EXACT_COMPONENTS) & (not self._plan.direct), totals / _EXACT_COMPONENTS, 0)

    def _predicted(self, group: int, mixture: WeightedComponents, predict: Predictor) -> _Components:
        branch, count = mixture.branch, len(mixture.component)
        context = mixture.context
        contexts, place = np.unique(context, return_inverse=True)
        periods, factors = self._plan.periods, self._conditional.hazard.tree.period_factors
        factor = np.ones(len(periods)) if factors is None else factors[branch.number, 0]
        mu, sigma = np.zeros((count, len(periods))), np.ones((count, len(periods)))
        if factor.any():  # a GSIM is not asked for a period where it has no weight, since it may not reach so far
            ground_motions = predict(group, branch.number, contexts, periods[factor > 0])
            # A GSIM that is a mixture has several components for a context. The same one of them gives every period.
            within_context = mixture.component - np.searchsorted(branch.ground_motions.context, context)
            component = np.searchsorted(ground_motions.context, place) + within_context
            for number, period in enumerate(np.flatnonzero(factor)):
                mu[:, period], sigma[:, period] = ground_motions.distribution_of(number, component).parameters
        r = self._plan.correlations[self._conditional.hazard.measure]
        return _Components(
            group=np.full(count, group),
            context=context,
            site=branch.context_site[context],
            region=np.full(count, self._region_of(mixture)),
            weight=mixture.weight,
            epsilon=mixture.epsilon,
            magnitude=branch.labels["magnitude"][context],
            distance=branch.labels["distance"][context],
            mean=mu + sigma * r * mixture.epsilon[:, None],
            deviation=sigma * np.sqrt(1 - r**2),
            factor=np.broadcast_to(factor, mu.shape),
        )

    def arrays(self) -> dict[str, np.ndarray]:
        """The median and sigma over (sites, regions, periods), and if there are to be draws, the cdf at DEVIATES."""
        rows, periods = np.prod(self._shape), len(self._plan.periods)
        mean, sigma = np.full((2, rows, periods), np.nan)
        above = np.full((periods, rows, len(DEVIATES) if self._plan.draws else 0), np.nan)
        if mixture := self._components:
            # Each component counts twice: in its site's row for all earthquakes, and in that for its region.
            first_row = mixture.site * self._shape[1]
            row = np.concatenate([first_row, first_row + mixture.region])
            for period in range(periods):
                weight = np.tile(mixture.weight * mixture.factor[:, period], 2)
                totals = np.bincount(row, weight, rows)
                has_weight = totals > 0
                share = weight / np.where(has_weight, totals, 1)[row]
                component_mean = np.tile(mixture.mean[:, period], 2)
                deviation = np.tile(mixture.deviation[:, period], 2)
                mean[has_weight, period] = np.bincount(row, share * component_mean, rows)[has_weight]
                offset = component_mean - np.nan_to_num(mean[row, period])
                variance = np.bincount(row, share * (offset**2 + deviation**2), rows)
                sigma[has_weight, period] = np.sqrt(variance[has_weight])
                above[period, has_weight] = 0
                scale = np.fmax(sigma[row, period], 1e-6)
                levels = DEVIATES[: above.shape[2]]
                normal.add_curves(row, share, offset / scale, deviation / scale, levels, 0.0, above[period])
        out = {"spectrum_median": np.exp(mean), "spectrum_sigma": np.round(sigma, 10)}
        if self._plan.draws:
            out["spectrum_cdf"] = np.clip(1 - above.swapaxes(0, 1), 0, 1)
        return {name: values.reshape(*self._shape, *values.shape[1:]) for name, values in out.items()}

    def draws(self, channels: int, generators: Sequence[np.random.Generator]) -> dict[str, np.ndarray]:
        """Spectra and durations drawn jointly, with their earthquakes, over (sites, regions, draws, ...).

        Each site has its own generator.
        """
        count, periods = self._plan.draws, len(self._plan.periods)
        drawn = np.full((*self._shape, count, periods + channels + 2), np.nan, np.float32)
        for site, region in np.ndindex(self._shape):
            if picked := self._picked(site, region, generators[site]):
                records = self._records(picked, channels, generators[site])
                drawn[site, region] = np.column_stack([records, picked.magnitude, picked.distance])
        return {
            "drawn_spectrum": drawn[..., :periods],
            "drawn_duration": drawn[..., periods:-2],
            "drawn_magnitude": drawn[..., -2],
            "drawn_distance": drawn[..., -1],
        }

    def _picked(self, site: int, region: int, generator: np.random.Generator) -> _Components | None:
        """A component for each draw: a systematic sample by weight, in order of region, magnitude and distance."""
        if (mixture := self._components) is None:
            return None
        rows = np.flatnonzero((mixture.site == site) & ((mixture.region == region) | (region == 0)))
        if not len(rows):
            return None
        rows = rows[np.lexsort((mixture.distance[rows], mixture.magnitude[rows], mixture.region[rows]))]
        reached = np.cumsum(mixture.weight[rows])
        steps = (np.arange(self._plan.draws) + generator.random()) / self._plan.draws
        chosen = rows[np.searchsorted(reached, steps * reached[-1])]
        picked = _Components(*(column[chosen] for column in mixture))
        if (mixture.factor[rows] != 1).any():
            _reweigh(picked, mixture, rows, generator)
        return picked

    def _records(self, mixture: _Components, channels: int, generator: np.random.Generator) -> np.ndarray:
        """For each component a spectrum and then its durations, from a random branch of the duration tree."""
        measure, periods = self._conditional.hazard.measure, len(self._plan.periods)
        scores = generator.standard_normal((len(mixture.context), periods + channels))
        durations = np.zeros((len(mixture.context), channels))
        for number in np.unique(mixture.group):
            group, rows = self._groups[number], np.flatnonzero(mixture.group == number)
            weights = np.array([branch.weight for branch in group.durations])
            branches = generator.choice(len(weights), len(rows), p=weights / weights.sum())
            for branch in np.unique(branches):
                of_branch = rows[branches == branch]
                scores[of_branch] = scores[of_branch] @ self._plan.roots[group.amplitudes[0].region, branch][measure].T
            for shared in group.duration_models(measure):
                if self._conditional.levels[mixture.site[0]] < shared.threshold:
                    continue
                for branch, ln_shift in zip(shared.numbers, shared.ln_shifts, strict=True):
                    of_branch = rows[branches == branch]
                    context, epsilon = mixture.context[of_branch], mixture.epsilon[of_branch]
                    unshifted = _durations(shared, context, epsilon, scores[of_branch, periods:], generator)
                    durations[of_branch] = np.exp(ln_shift) * unshifted
        return np.column_stack([np.exp(mixture.mean + mixture.deviation * scores[:, :periods]), durations])


def _reweigh(picked: _Components, mixture: _Components, candidates: np.ndarray, generator: np.random.Generator) -> None:
    """Make those `picked` from some `candidates` a sample under each period's weights, changing the fewest.

    At a period, a component that loses weight gives way as often to one of those that gain it. Only its `mean` and
    `deviation` change, and both go in the order of region and magnitude, so that like replaces like.
    """
    chance, weight = generator.random(len(picked.weight)), mixture.weight[candidates]
    for period, factor in enumerate(mixture.factor[candidates].T):
        usual = weight @ factor / weight.sum()
        if not usual:
            picked.mean[:, period] = np.nan
            continue
        lost = np.flatnonzero(chance >= picked.factor[:, period] / usual)
        gained = np.cumsum(weight * np.maximum(factor / usual - 1, 0))
        steps = (np.arange(len(lost)) + 0.5) / max(len(lost), 1)
        others = candidates[np.searchsorted(gained, steps * gained[-1])]
        picked.mean[lost, period] = mixture.mean[others, period]
        picked.deviation[lost, period] = mixture.deviation[others, period]


def _durations(
    shared: SharedModel, context: np.ndarray, epsilon: np.ndarray, scores: np.ndarray, generator: np.random.Generator
) -> np.ndarray:
    """The durations of some contexts at their remaining `scores`. One that falls below its model's floor has 0."""
    ground_motions = shared.ground_motions
    before = np.append(0, np.cumsum(ground_motions.weight))  # the weight of all earlier components
    first = np.searchsorted(ground_motions.context, context)
    component = np.searchsorted(before, before[first] + generator.random(len(context)), "right") - 1
    passing = component < np.searchsorted(ground_motions.context, context, "right")
    durations = np.zeros(scores.shape)
    durations[passing] = shared.durations(component[passing], epsilon[passing], scores[passing])
    return durations


def thinned(mixture: WeightedComponents, least_weight: np.ndarray) -> WeightedComponents:
    """The components that weigh at least their site's `least_weight`, and a sample that carries the weight of the rest.

    The light components are put in order of magnitude and epsilon, which between them settle a spectrum's shape. That
    order is cut into stretches of equal weight, and the component in the middle of each takes the weight of its whole
    stretch.
    """
    site = mixture.branch.site[mixture.component]
    is_light = mixture.weight < least_weight[site]
    heavy, light = np.flatnonzero(~is_light), np.flatnonzero(is_light)
    magnitude = mixture.branch.labels["magnitude"][mixture.context[light]]
    light = light[np.lexsort((mixture.epsilon[light], np.floor(magnitude / _MAGNITUDE_STEP), site[light]))]
    kept, weights = [heavy], [mixture.weight[heavy]]
    for of_site in np.split(light, np.flatnonzero(np.diff(site[light])) + 1) if len(light) else ():
        reached = np.cumsum(mixture.weight[of_site])
        count = int(np.ceil(reached[-1] / least_weight[site[of_site[0]]]))
        kept.append(of_site[np.searchsorted(reached, (np.arange(count) + 0.5) / count * reached[-1])])
        weights.append(np.full(count, reached[-1] / count))
    chosen = np.concatenate(kept)
    return WeightedComponents(
        mixture.branch, mixture.component[chosen], np.concatenate(weights), mixture.epsilon[chosen]
    )
