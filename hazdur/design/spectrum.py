"""The response spectrum given an amplitude, from the same ruptures and GSIMs as the duration (Bradley 2010).

Given a rupture, its GSIM and the epsilon that it needs, ln SA is normal with the mean mu + sigma r epsilon and the
variance sigma^2 (1 - r^2). The conditional spectrum is the mixture of those normals, with the duration's weights.
Where the logic tree weighs the GSIMs otherwise at some period, the mixture at that period takes those weights.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hazdur.design.duration import Conditional, Weighted
from hazdur.design.thinning import thinned
from hazdur.sums import normal
from hazdur.sums.duration_branch import GroupHazard, SharedMotion
from hazdur.sums.ground_motions import GroundMotions

DEVIATES = np.linspace(-5, 5, 41)  # the cdf of SA is stored at its median times exp(sigma times these)
_EXACT_TERMS = 4000  # of a region at a site; one with more is thinned to about so many
# For the number of a source group and of one of its branches, some of its pairs and some periods: their motion.
Predictor = Callable[[int, int, np.ndarray, np.ndarray], GroundMotions]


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


class _Terms(NamedTuple):
    """Ruptures with their GSIMs, one in each row.

    The last three have the shape (terms, periods). `mean` and `deviation` are of ln SA, and `factor` is what the
    logic tree multiplies `weight` by at each period.
    """

    group: np.ndarray
    pair: np.ndarray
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
        parts = [
            self._predicted(group, thinned(terms, least_weights[:, self._region_of(terms)]), predict)
            for group, branches in enumerate(conditional.weighted)
            for terms in branches
            if len(terms.term)
        ]
        self._terms = _Terms(*map(np.concatenate, zip(*parts, strict=True))) if parts else None

    def _region_of(self, terms: Weighted) -> int:
        return 1 + self._conditional.regions.index(terms.branch.region)

    def _least_weights(self) -> np.ndarray:
        """For each site and region, the weight under which terms are sampled; 0 if every term is to be summed."""
        totals, counts = np.zeros(self._shape), np.zeros(self._shape)
        for terms in (terms for branches in self._conditional.weighted for terms in branches):
            site = terms.branch.site[terms.term]
            totals[:, self._region_of(terms)] += np.bincount(site, terms.weight, len(totals))
            counts[:, self._region_of(terms)] += np.bincount(site, minlength=len(totals))
        return np.where((counts > _EXACT_TERMS) & (not self._plan.direct), totals / _EXACT_TERMS, 0)

    def _predicted(self, group: int, terms: Weighted, predict: Predictor) -> _Terms:
        branch, count = terms.branch, len(terms.term)
        pair = branch.motion.pair[terms.term]
        pairs, place = np.unique(pair, return_inverse=True)
        periods, factors = self._plan.periods, self._conditional.hazard.tree.period_factors
        factor = np.ones(len(periods)) if factors is None else factors[branch.number, 0]
        mu, sigma = np.zeros((count, len(periods))), np.ones((count, len(periods)))
        if factor.any():  # a GSIM is not asked for a period where it has no weight, since it may not reach so far
            motion = predict(group, branch.number, pairs, periods[factor > 0])
            # A GSIM that is a mixture has several terms for a pair. The same one of them gives every period.
            term = np.searchsorted(motion.pair, place) + terms.term - np.searchsorted(branch.motion.pair, pair)
            for number, period in enumerate(np.flatnonzero(factor)):
                mu[:, period], sigma[:, period] = motion.distribution_of(number, term).parameters
        r = self._plan.correlations[self._conditional.hazard.measure]
        return _Terms(
            group=np.full(count, group),
            pair=pair,
            site=branch.pair_site[pair],
            region=np.full(count, self._region_of(terms)),
            weight=terms.weight,
            epsilon=terms.epsilon,
            magnitude=branch.labels["magnitude"][pair],
            distance=branch.labels["distance"][pair],
            mean=mu + sigma * r * terms.epsilon[:, None],
            deviation=sigma * np.sqrt(1 - r**2),
            factor=np.broadcast_to(factor, mu.shape),
        )

    def arrays(self) -> dict[str, np.ndarray]:
        """The median and sigma over (sites, regions, periods), and if there are to be draws, the cdf at DEVIATES."""
        rows, periods = np.prod(self._shape), len(self._plan.periods)
        mean, sigma = np.full((2, rows, periods), np.nan)
        above = np.full((periods, rows, len(DEVIATES) if self._plan.draws else 0), np.nan)
        if terms := self._terms:
            # Each term counts twice: in its site's row for all earthquakes, and in that for its region.
            row = np.concatenate([terms.site * self._shape[1], terms.site * self._shape[1] + terms.region])
            for period in range(periods):
                weight = np.tile(terms.weight * terms.factor[:, period], 2)
                totals = np.bincount(row, weight, rows)
                has_weight = totals > 0
                share = weight / np.where(has_weight, totals, 1)[row]
                own_mean, deviation = np.tile(terms.mean[:, period], 2), np.tile(terms.deviation[:, period], 2)
                mean[has_weight, period] = np.bincount(row, share * own_mean, rows)[has_weight]
                offset = own_mean - np.nan_to_num(mean[row, period])
                sigma[has_weight, period] = np.sqrt(
                    np.bincount(row, share * (offset**2 + deviation**2), rows)[has_weight]
                )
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

        Each site has its own generator. The ruptures are a systematic sample, in order of region and magnitude.
        """
        count, periods = self._plan.draws, len(self._plan.periods)
        drawn = np.full((*self._shape, count, periods + channels + 2), np.nan, np.float32)
        for site, region in np.ndindex(self._shape) if (terms := self._terms) else ():
            assert terms
            candidates = np.flatnonzero((terms.site == site) & ((terms.region == region) | (region == 0)))
            if len(candidates):
                candidates = candidates[
                    np.lexsort((terms.distance[candidates], terms.magnitude[candidates], terms.region[candidates]))
                ]
                reached = np.cumsum(terms.weight[candidates])
                steps = (np.arange(count) + generators[site].random()) / count
                picked = _Terms(
                    *(column[candidates[np.searchsorted(reached, steps * reached[-1])]] for column in terms)
                )
                if (terms.factor[candidates] != 1).any():
                    _reweigh(picked, terms, candidates, generators[site])
                records = self._records(picked, channels, generators[site])
                drawn[site, region] = np.column_stack([records, picked.magnitude, picked.distance])
        return {
            "drawn_spectrum": drawn[..., :periods],
            "drawn_duration": drawn[..., periods:-2],
            "drawn_magnitude": drawn[..., -2],
            "drawn_distance": drawn[..., -1],
        }

    def _records(self, terms: _Terms, channels: int, generator: np.random.Generator) -> np.ndarray:
        """For each term a spectrum and then its durations, from a random branch of the duration tree."""
        measure, periods = self._conditional.hazard.measure, len(self._plan.periods)
        scores = generator.standard_normal((len(terms.pair), periods + channels))
        durations = np.zeros((len(terms.pair), channels))
        for number in np.unique(terms.group):
            group, rows = self._groups[number], np.flatnonzero(terms.group == number)
            weights = np.array([branch.weight for branch in group.durations])
            branches = generator.choice(len(weights), len(rows), p=weights / weights.sum())
            for branch in np.unique(branches):
                of_branch = rows[branches == branch]
                scores[of_branch] = scores[of_branch] @ self._plan.roots[group.amplitudes[0].region, branch][measure].T
            for shared in group.shared_motions(measure):
                if self._conditional.levels[terms.site[0]] < shared.threshold:
                    continue
                for branch, ln_shift in zip(shared.numbers, shared.ln_shifts, strict=True):
                    of_branch = rows[branches == branch]
                    unshifted = _durations(
                        shared, terms.pair[of_branch], terms.epsilon[of_branch], scores[of_branch, periods:], generator
                    )
                    durations[of_branch] = np.exp(ln_shift) * unshifted
        return np.column_stack([np.exp(terms.mean + terms.deviation * scores[:, :periods]), durations])


def _reweigh(picked: _Terms, terms: _Terms, candidates: np.ndarray, generator: np.random.Generator) -> None:
    """Make the terms `picked` from some `candidates` a sample under each period's own weights, changing the fewest.

    At a period, a term that loses weight gives way as often to one of those that gain it. Only its `mean` and
    `deviation` change, and both go in the order of region and magnitude, so that like replaces like.
    """
    chance, weight = generator.random(len(picked.weight)), terms.weight[candidates]
    for period, factor in enumerate(terms.factor[candidates].T):
        usual = weight @ factor / weight.sum()
        if not usual:
            picked.mean[:, period] = np.nan
            continue
        lost = np.flatnonzero(chance >= picked.factor[:, period] / usual)
        gained = np.cumsum(weight * np.maximum(factor / usual - 1, 0))
        steps = (np.arange(len(lost)) + 0.5) / max(len(lost), 1)
        others = candidates[np.searchsorted(gained, steps * gained[-1])]
        picked.mean[lost, period] = terms.mean[others, period]
        picked.deviation[lost, period] = terms.deviation[others, period]


def _durations(
    shared: SharedMotion, pair: np.ndarray, epsilon: np.ndarray, scores: np.ndarray, generator: np.random.Generator
) -> np.ndarray:
    """The durations of some pairs at their remaining `scores`. One that falls below its model's floor has 0."""
    motion = shared.motion
    before = np.append(0, np.cumsum(motion.weight))  # the weight of all earlier terms
    first, stop = np.searchsorted(motion.pair, pair), np.searchsorted(motion.pair, pair, "right")
    term = np.searchsorted(before, before[first] + generator.random(len(pair)), "right") - 1
    passing = term < stop
    durations = np.zeros(scores.shape)
    for channel, r in enumerate(shared.correlations):
        score = r * epsilon[passing] + np.sqrt(1 - r**2) * scores[passing, channel]
        durations[passing, channel] = motion.distribution_of(channel, term[passing]).from_score(score)
    return durations
