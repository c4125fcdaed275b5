"""What a suite should look like: a distribution of each measure, for all earthquakes and for each tectonic region."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from hazdur.records.names import is_duration

ALL = "all"
CRUST, INTERFACE, SLAB = KINDS = ("crust", "interface", "slab")  # the kinds of earthquake that catalogues tell apart
_SCORES = np.linspace(-5, 5, 401)


@dataclass(frozen=True)
class Marginal:
    """One measure's distribution: its `cdf` at ascending `values`, and the mean and sigma of its logarithm.

    A sigma of 0 stands for a single value, as in a building code's spectrum.
    """

    values: np.ndarray
    cdf: np.ndarray
    mean: float
    sigma: float

    @classmethod
    def tabulated(cls, values: np.ndarray, cdf: np.ndarray) -> "Marginal":
        """From a table of the cdf. Any chance of a value of 0 is left out of the mean and sigma."""
        positive = values > 0
        logs = np.log(values[positive])
        middles = np.concatenate([logs[:1], (logs[:-1] + logs[1:]) / 2, logs[-1:]])
        chances = np.diff([cdf[~positive].max(initial=0), *cdf[positive], 1]).clip(1e-300)
        mean = np.average(middles, weights=chances)
        return cls(values, cdf, mean, np.sqrt(np.average((middles - mean) ** 2, weights=chances)))

    @classmethod
    def from_scores(cls, median: float, sigma: float, deviates: np.ndarray, scores: np.ndarray) -> "Marginal":
        """From the normal scores of the cdf at median * exp(deviates * sigma), which are nearly a straight line."""
        fine = _SCORES[(deviates[0] <= _SCORES) & (deviates[-1] >= _SCORES)]
        cdf = special.ndtr(np.interp(fine, deviates, scores))
        return cls(median * np.exp(fine * sigma), cdf, np.log(median), sigma)

    @classmethod
    def lognormal(cls, median: float, sigma: float) -> "Marginal":
        return cls.from_scores(median, sigma, _SCORES, _SCORES)

    def chance_below(self, values: np.ndarray) -> np.ndarray:
        """The probability of each value or less."""
        return np.interp(values, self.values, self.cdf, left=0, right=1)

    def quantile(self, chances: Any) -> Any:
        """The values that have these probabilities below them."""
        return np.interp(chances, self.cdf, self.values)


@dataclass(frozen=True)
class RegionTarget:
    """The target of one tectonic region, or of all earthquakes together.

    `share` is its part of the hazard, and `kinds` are the KINDS that its earthquakes may be. `draws` holds random
    records, a row each, in which the measures are drawn jointly; it also has their "magnitude" and "distance" (km).
    """

    region: str
    share: float
    marginals: Mapping[str, Marginal]
    kinds: Sequence[str] = KINDS
    draws: pd.DataFrame | None = None


@dataclass(frozen=True)
class Target:
    """The distributions of some measures at a site, when the amplitude `given` equals `level`.

    `regions` is empty if `whole` is of one region. With `scaled_to_level`, each record is scaled to the level;
    otherwise it is scaled to fit the user's spectrum, whose own value of `given` is `own_level`, or NaN. `about` has
    the site's labels, and `attrs` those of the stored result. `components` are those that its amplitude models predict,
    by the engine's names. `lacking` names the periods that were asked for, but at which some region has no spectrum.
    """

    given: str
    level: float
    whole: RegionTarget
    regions: Sequence[RegionTarget] = ()
    scaled_to_level: bool = True
    about: Mapping[str, Any] = field(default_factory=dict)
    attrs: Mapping[str, Any] = field(default_factory=dict)
    components: Sequence[str] = ()
    lacking: Sequence[str] = ()
    own_level: float = np.nan

    @property
    def warnings(self) -> list[str]:
        """What the job that made the target warned of."""
        return [line for name in ("warnings", "table_notes") for line in str(self.attrs.get(name, "")).splitlines()]

    @property
    def measures(self) -> list[str]:
        return list(self.whole.marginals)

    @property
    def durations(self) -> list[str]:
        return [name for name in self.measures if is_duration(name)]

    @property
    def amplitudes(self) -> list[str]:
        return [name for name in self.measures if not is_duration(name)]

    @property
    def parts(self) -> Sequence[RegionTarget]:
        """The parts among which a suite's records are shared."""
        return self.regions or [self.whole]

    def counts(self, records: int) -> np.ndarray:
        """How many of some records each of the `parts` should have, by largest remainder."""
        shares = np.array([part.share for part in self.parts])
        exact = records * shares / shares.sum()
        counts = np.floor(exact).astype(int)
        counts[np.argsort(counts - exact, kind="stable")[: records - counts.sum()]] += 1
        return counts
