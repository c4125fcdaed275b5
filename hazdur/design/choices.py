"""Which choice of the logic trees moves a site's design duration most."""

from typing import NamedTuple

import numpy as np
import xarray as xr

_LEAST_SWING = 1e-4  # of the duration; a choice that moves it less is of a region that adds nothing at the site


class Swing(NamedTuple):
    """One choice: the name, the weight and the duration in s of each of its options, from the shortest up."""

    choice: str
    options: list[str]
    weights: np.ndarray
    durations: np.ndarray

    @property
    def size(self) -> float:
        """The longest duration less the shortest."""
        return float(self.durations[-1] - self.durations[0])


def middle_quantile(data: xr.Dataset) -> float:
    """The quantile of a conditional result that is nearest the median."""
    quantiles = data["quantile"].values
    return float(quantiles[np.abs(quantiles - 0.5).argmin()])


def swings(site: xr.Dataset, quantile: float) -> list[Swing]:
    """The choices that move a percentile, largest first. `site` holds one site, amplitude, target and channel."""
    durations = site["percentile_by_option"].sel(quantile=quantile).values
    choices, names, weights = (site[name].values for name in ("option_choice", "option_name", "option_weight"))
    found = []
    for choice in dict.fromkeys(choices.tolist()):
        own = np.flatnonzero((choices == choice) & np.isfinite(durations))
        own = own[np.argsort(durations[own], kind="stable")]
        if len(own) > 1:
            found.append(Swing(choice, names[own].tolist(), weights[own], durations[own]))
    moving = [swing for swing in found if swing.size > _LEAST_SWING * swing.durations[-1]]
    return sorted(moving, key=lambda swing: -swing.size)
