"""Any D5-X in active crust, in step with a model that gives only D5-75 and D5-95."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from hazdur.distributions.distribution import Array, Distribution
from hazdur.distributions.families import Lognormal
from hazdur.models import abrahamson_silva_1996
from hazdur.models.afshari_stewart_2016 import AfshariStewart2016
from hazdur.models.kempton_stewart_2006 import KemptonStewart2006
from hazdur.models.model import Horizontal, Setting, SignificantDuration
from hazdur.models.model.significant import EVERY_D5_X
from hazdur.models.prediction.coefficients import Row
from hazdur.models.prediction.inputs import Values

_ANCHORS = {cls.__name__: cls for cls in (AfshariStewart2016, KemptonStewart2006)}


def _ln_ratio_to_75(end: float) -> float:
    """ln(D5-X / D5-75), by Abrahamson and Silva (1996)."""
    row = abrahamson_silva_1996.LAYOUT.shipped[("horizontal",)]
    return abrahamson_silva_1996.ln_ratio(row, end) - abrahamson_silva_1996.ln_ratio(row, 75)


def _scatter_ratio_to_75(end: float) -> float:
    """The standard deviation of ln D5-X over that of ln D5-75, by the same authors."""
    sigmas = abrahamson_silva_1996.SIGMAS.shipped
    return sigmas[(end,)]["horizontal"] / sigmas[(75.0,)]["horizontal"]


def _between(at_75: Array, at_95: Array, end: float) -> Array:
    """A value for D5-X, where X is `end`, interpolated between those for D5-75 and D5-95 linearly in ln(duration)."""
    share = _ln_ratio_to_75(end) / _ln_ratio_to_75(95)
    return (1 - share) * at_75 + share * at_95


@dataclass(frozen=True, kw_only=True)
class AnchoredD5X(SignificantDuration):
    """D5-10, D5-15, ... D5-95, lognormal. At 75 and 95 it is its `anchor`, so the two never cross.

    Abrahamson and Silva (1996) say how the median and the scatter change with X. Below 75, their ratios to D5-75
    multiply the anchor's. From 75 to 95, their curve spaces the steps between the anchor's two durations. Joining the
    two models so is this project's own construction, and is not peer reviewed.

    Parameters:
        duration: "D5-10", "D5-15", ... or "D5-95".
        coefficients: the path of a table whose rows replace the anchor's.
        anchor: "AfshariStewart2016" or "KemptonStewart2006". The inputs and the data range are the anchor's.
        basin_region: as in `AfshariStewart2016`. The other anchor has no basin term.
        ln_shift: multiplies the duration by exp(ln_shift), as a branch of a logic tree does.
        sigma_factor: multiplies the scatter: sigma, tau and phi.

    >>> given = {"magnitude": 7, "rupture_distance": 20, "vs30": 300, "rake": 0}
    >>> print(*(f"{AnchoredD5X(duration=f'D5-{x}').predict(**given).median:.2f}" for x in (50, 75, 90, 95)))
    4.28 7.78 12.75 17.19
    """

    anchor: str = "AfshariStewart2016"
    basin_region: str | None = "California"
    _anchor: SignificantDuration = field(init=False, repr=False, compare=False)

    citation = (
        "Afshari and Stewart (2016), or Kempton and Stewart (2006), carried to other X by the ratios of Abrahamson and "
        "Silva (1996). The joining is the hazdur project's own, and is not peer reviewed."
    )
    evidence = "the tables of those models; nothing is fitted"
    region = AfshariStewart2016.region
    setting = Setting.ACTIVE_CRUST
    horizontal_component = Horizontal.GEOMETRIC_MEAN
    durations = EVERY_D5_X
    needs = AfshariStewart2016.needs
    inputs = AfshariStewart2016.inputs
    ranges = AfshariStewart2016.ranges

    def __post_init__(self) -> None:
        super().__post_init__()
        self._choose("anchor", _ANCHORS)
        cls = _ANCHORS[self.anchor]
        options = {"coefficients": self.coefficients, "basin_region": self.basin_region}
        self._set("_anchor", cls.build({name: options[name] for name in options.keys() & cls.option_names()}))
        self._set("ranges", cls.ranges)

    @property
    def label(self) -> str:
        return f"{self.name} on {self.anchor}"

    @property
    def optional(self) -> tuple[str, ...]:
        return self._anchor.optional

    def rows(self, channel: str | None) -> Sequence[Row]:
        anchored_at = ("D5-75", "D5-95") if self.end_percentage(channel) > 75 else ("D5-75",)
        return [row for duration in anchored_at for row in self._anchor.rows(duration)]

    def tau_phi(self, values: Values, channel: str | None) -> tuple[Array, Array]:
        end = self.end_percentage(channel)
        tau_75, phi_75 = cast(tuple[Array, Array], self._anchor.tau_phi(values, "D5-75"))
        if end <= 75:
            return tau_75 * _scatter_ratio_to_75(end), phi_75 * _scatter_ratio_to_75(end)
        tau_95, phi_95 = cast(tuple[Array, Array], self._anchor.tau_phi(values, "D5-95"))
        return _between(tau_75, tau_95, end), _between(phi_75, phi_95, end)

    def evaluate(self, values: Values, channel: str | None) -> tuple[Array, Distribution]:
        end = self.end_percentage(channel)
        at_75 = cast(Lognormal, self._anchor.evaluate(values, "D5-75")[1])
        if end <= 75:
            distribution = Lognormal(at_75.mu + _ln_ratio_to_75(end), at_75.sigma * _scatter_ratio_to_75(end))
        else:
            at_95 = cast(Lognormal, self._anchor.evaluate(values, "D5-95")[1])
            distribution = Lognormal(_between(at_75.mu, at_95.mu, end), _between(at_75.sigma, at_95.sigma, end))
        return np.exp(distribution.mu), distribution
