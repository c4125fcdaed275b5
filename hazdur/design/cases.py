"""A conditional result, read one design amplitude at a time, and the choices of the logic trees that move it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from hazdur.base.names import engine_spelling
from hazdur.base.units import amplitude_units
from hazdur.output.words import file_stem

CONDITIONAL_FLAGS = ("computed", "too_little_shaking")
_LEAST_SWING = 1e-4  # of the duration; a choice that moves it less is of a region that adds nothing at the site


@dataclass(frozen=True)
class Case:
    """One amplitude at one return period or level. `data` has the layout of a result that holds only this.

    `with_others` is the whole result, for a caption that covers several amplitudes.
    """

    given: str
    units: str
    return_period: float | None
    data: xr.Dataset
    with_others: xr.Dataset

    @property
    def stem(self) -> str:
        """Its part of the name of a file or a GIS field."""
        return file_stem(self.given) + (f"_{self.return_period:g}y" if self.return_period else "")

    @property
    def words(self) -> str:
        """What follows "given" in a title."""
        if self.return_period:
            return f"the {self.return_period:g}-year {self.given}"
        levels = np.unique(self.data["level"].values)
        levels = levels[levels > 0]
        return f"{self.given} = {levels[0]:.3g} {self.units}" if len(levels) == 1 else f"each site's {self.given}"

    def by_measure(self) -> list["Case"]:
        """A case for each significant duration, as if it had been asked for alone."""
        if "measure" not in self.data.dims:
            return [self]
        split = []
        for name in self.data["measure"].values.tolist():
            data = self.data.sel(measure=name, drop=True)
            data = data.assign_attrs(duration_measure=engine_spelling(name))
            split.append(replace(self, data=data, with_others=self.with_others.sel(measure=name, drop=True)))
        return split

    def channels(self) -> dict[str, xr.Dataset]:
        """The data of each duration, under the engine's name for it."""
        if "measure" in self.data.dims:
            return {name: data for case in self.by_measure() for name, data in case.channels().items()}
        if "frequency" not in self.data.dims:
            return {str(self.data.attrs["duration_measure"]): self.data}
        frequencies = self.data["frequency"].values.tolist()
        return {f"DUR({frequency})": self.data.isel(frequency=k) for k, frequency in enumerate(frequencies)}


def cases(result: xr.Dataset) -> list[Case]:
    """Every amplitude and return period of a conditional result."""
    all_cases = []
    for amplitude in _along(result, "imt"):
        given = str(amplitude["imt"].item() if "imt" in amplitude.coords else amplitude.attrs["given"])
        for data in _along(amplitude, "return_period"):
            period = float(data["return_period"]) if "return_period" in data.coords else None
            all_cases.append(Case(given, amplitude_units(given), period, data.assign_attrs(given=given), result))
    return all_cases


def measure_cases(result: xr.Dataset) -> list[Case]:
    """Every amplitude, return period and significant duration of a conditional result."""
    return [of_measure for case in cases(result) for of_measure in case.by_measure()]


def _along(data: xr.Dataset, dim: str) -> list[xr.Dataset]:
    return [data.isel({dim: k}) for k in range(data.sizes[dim])] if dim in data.dims else [data]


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
    of_choices = []
    for choice in dict.fromkeys(choices.tolist()):
        options = np.flatnonzero((choices == choice) & np.isfinite(durations))
        options = options[np.argsort(durations[options], kind="stable")]
        if len(options) > 1:
            of_choices.append(Swing(choice, names[options].tolist(), weights[options], durations[options]))
    moving = [swing for swing in of_choices if swing.size > _LEAST_SWING * swing.durations[-1]]
    return sorted(moving, key=lambda swing: -swing.size)
