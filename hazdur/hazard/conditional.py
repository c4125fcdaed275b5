"""Duration given an amplitude (Bradley 2010), and the joint rate of exceeding both.

Each rupture is weighted by its rate times the density of the amplitude at the level. Given that rupture's epsilon,
the normal score of duration is N(r epsilon, 1 - r^2), which the duration model's own quantile function maps to seconds.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import special

from hazdur.base.errors import HazdurError
from hazdur.distributions.composite import cut_off
from hazdur.distributions.law import Law, bisect
from hazdur.distributions.quadrature import normal_above
from hazdur.hazard.cells import merge
from hazdur.hazard.site_hazard import Contributor, Outcomes, SiteHazard

DURATIONS = np.concatenate([[0], np.geomspace(0.1, 1000, 321)])
JOINT_DURATIONS = np.geomspace(1, 316.22776601683796, 41)
_STEP = 0.02  # of a law's parameters and of the mean score, in the cells that ruptures are merged into
_JOINT_STEPS = 0.04, 0.15
_BLOCK = 4096


@dataclass(frozen=True)
class _Piece:
    """One contributor's duration terms, weighted for the amplitude at the level."""

    region: str
    total: float  # with the ruptures below the duration model's floor, which have no term
    weight: np.ndarray
    shift: np.ndarray
    laws: Sequence[Law]


class Conditional:
    """An amplitude's hazard at a site, with the duration outcomes of each contributor's ruptures."""

    def __init__(self, hazard: SiteHazard, durations: Sequence[Outcomes], correlation: float) -> None:
        if not -1 < correlation < 1:
            raise HazdurError(f"correlation is {correlation}; give a value strictly between -1 and 1")
        for contributor in hazard.contributors:
            if not np.array_equal(contributor.outcomes.rupture, np.arange(len(contributor.rate))):
                raise HazdurError(
                    "the amplitude model has a floor or an intensity_model; remove them to condition on it"
                )
        self.hazard, self.pairs = hazard, list(zip(hazard.contributors, durations, strict=True))
        self.r, self.spread = correlation, np.sqrt(1 - correlation**2)
        self._weights = hazard.tree.weights[:, 0] @ hazard.tree.counts

    def _rates(self, contributor: Contributor) -> np.ndarray:
        return self._weights[contributor.number] * contributor.rate

    def _pieces(self, level: float) -> list[_Piece]:
        pieces = []
        for contributor, outcomes in self.pairs:
            law = contributor.outcomes.laws[0]
            density = self._rates(contributor) * cut_off(law, self.hazard.cut).pdf(level)
            weight = density[outcomes.rupture] * outcomes.weight
            keep = weight > 1e-12 * density.max()
            laws = [law.at(*(p[keep] for p in law.parameters)) for law in outcomes.laws]
            shift = self.r * law.score(np.asarray(level))[outcomes.rupture][keep]
            pieces.append(_Piece(contributor.region, density.sum(), weight[keep], shift, laws))
        return pieces

    def _sf(self, cells: Sequence[tuple[np.ndarray, np.ndarray, Law]], durations: np.ndarray) -> np.ndarray:
        """The weight that exceeds each duration."""
        total = np.zeros(len(durations))
        for weight, shift, law in cells:
            for start in range(0, len(weight), _BLOCK):
                rows = slice(start, start + _BLOCK)
                scores = law.at(*(p[rows, None] for p in law.parameters)).score(durations)
                total += weight[rows] @ special.ndtr((shift[rows, None] - scores) / self.spread)
        return total

    def distribution(self, level: float, regions: Sequence[str], quantiles: np.ndarray) -> xr.Dataset:
        """For "all" and each region: its share, and the percentiles and cdf of duration in every channel."""
        pieces = self._pieces(level)
        totals = np.array([sum(p.total for p in pieces if region in ("all", p.region)) for region in ["all", *regions]])
        if not totals[0] > 0:
            raise HazdurError(f"no rupture can give the level {level:g} within the truncation_level; check its units")
        count = len(pieces[0].laws)
        percentile = np.full((len(totals), count, len(quantiles)), np.nan)
        cdf = np.full((len(totals), count, len(DURATIONS)), np.nan)
        for c in range(count):
            cells = [[_cells(p, c) for p in pieces if p.region == region and len(p.weight)] for region in regions]
            above = [self._sf(own, DURATIONS) for own in cells]
            everything = [cell for own in cells for cell in own]
            for k, (own, sf) in enumerate(zip([everything, *cells], [np.sum(above, 0), *above], strict=True)):
                if totals[k] > 0:
                    cdf[k, c] = np.clip(1 - sf / totals[k], 0, 1)
                    percentile[k, c] = self._quantiles(own, totals[k] * (1 - quantiles), sf)
        rate = self._weights @ self.hazard.rates(level)
        return xr.Dataset(
            {
                "share": ("region", totals / totals[0], {"units": "1"}),
                "percentile": (("region", "channel", "quantile"), percentile, {"units": "s"}),
                "cdf": (("region", "channel", "duration"), cdf, {"units": "1"}),
                "level": level,
                "rate": ((), rate, {"units": "1/year", "long_name": "mean rate of exceeding the level"}),
                "rate_density": (
                    (),
                    totals[0],
                    {"long_name": "mean rate per year and per unit of amplitude, at the level"},
                ),
            },
            {"region": ["all", *regions], "quantile": quantiles, "duration": ("duration", DURATIONS, {"units": "s"})},
        )

    def _quantiles(
        self, cells: Sequence[tuple[np.ndarray, np.ndarray, Law]], targets: np.ndarray, sf: np.ndarray
    ) -> np.ndarray:
        upper = (sf[:, None] > targets).sum(0)
        edges = np.append(DURATIONS, 1e6)
        return bisect(lambda d: self._sf(cells, d) <= targets, edges[np.maximum(upper - 1, 0)], edges[upper], steps=24)

    def draws(self, level: float, count: int, root: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        """Spectra (count, channels), each from one rupture. `root` joins the channels' remaining scatter."""
        pieces = self._pieces(level)
        below_floor = max(sum(p.total - p.weight.sum() for p in pieces), 0)
        weights = np.concatenate([*(p.weight for p in pieces), [below_floor]])
        picks = generator.choice(len(weights), count, p=weights / weights.sum())
        scores = self.spread * generator.standard_normal((count, len(root))) @ root.T
        out, start = np.zeros_like(scores), 0
        for piece in pieces:
            rows = np.flatnonzero((picks >= start) & (picks < start + len(piece.weight)))
            terms, start = picks[rows] - start, start + len(piece.weight)
            for c, law in enumerate(piece.laws):
                out[rows, c] = law.at(*(p[terms] for p in law.parameters)).from_score(
                    piece.shift[terms] + scores[rows, c]
                )
        return out

    def joint_rate(self, levels: np.ndarray) -> np.ndarray:
        """The mean rate of exceeding both each level and each of JOINT_DURATIONS: (channels, levels, durations)."""
        out = np.zeros((len(self.pairs[0][1].laws), len(levels), len(JOINT_DURATIONS)))
        for contributor, outcomes in self.pairs:
            for k, level in enumerate(levels):
                weight = (self._rates(contributor) * contributor.exceeding(level, self.hazard.cut))[
                    outcomes.rupture
                ] * outcomes.weight
                keep = weight > 1e-9 * weight.max(initial=0)
                epsilon = np.clip(
                    contributor.outcomes.laws[0].score(np.asarray(level))[outcomes.rupture][keep], -5, 8.5
                ) * bool(self.r)
                for c, law in enumerate(outcomes.laws if keep.any() else ()):
                    parameters = [p[keep] for p in law.parameters]
                    keys = [*(p / _JOINT_STEPS[0] for p in parameters), epsilon / _JOINT_STEPS[1]]
                    rate, (*centres, low) = merge(weight[keep], keys, [*parameters, epsilon])
                    scores = law.at(*(p[:, None] for p in centres)).score(JOINT_DURATIONS)
                    z, shares = normal_above(low, self.hazard.cut, 14 if self.r else 1)
                    for node, share in zip(z.T, (shares / shares.sum(1, keepdims=True)).T, strict=True):
                        out[c, k] += (rate * share) @ special.ndtr((self.r * node[:, None] - scores) / self.spread)
        return out


def _cells(piece: _Piece, channel: int) -> tuple[np.ndarray, np.ndarray, Law]:
    law = piece.laws[channel]
    values = [*law.parameters, piece.shift]
    weight, (*parameters, shift) = merge(piece.weight, [value / _STEP for value in values], values)
    return weight, shift, law.at(*parameters)
