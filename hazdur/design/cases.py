"""A conditional result, one design amplitude at a time."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from hazdur.base.names import engine_spelling
from hazdur.base.units import amplitude_units
from hazdur.output import older_files
from hazdur.output.words import file_stem


@dataclass(frozen=True)
class Case:
    """One amplitude at one return period or level. `data` has the layout of a result that holds only this.

    `with_others` has the other amplitudes of the result too.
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
        found = []
        for name in self.data["measure"].values.tolist():
            data = self.data.sel(measure=name, drop=True)
            data = data.assign_attrs(duration_measure=engine_spelling(name))
            found.append(replace(self, data=data, with_others=self.with_others.sel(measure=name, drop=True)))
        return found

    def channels(self) -> dict[str, xr.Dataset]:
        """The data of each duration, under the engine's name for it."""
        if "measure" in self.data.dims:
            return {name: own for case in self.by_measure() for name, own in case.channels().items()}
        if "frequency" not in self.data.dims:
            return {str(self.data.attrs["duration_measure"]): self.data}
        frequencies = self.data["frequency"].values.tolist()
        return {f"DUR({frequency})": self.data.isel(frequency=k) for k, frequency in enumerate(frequencies)}


def cases(result: xr.Dataset) -> list[Case]:
    """Every amplitude and return period of a conditional result."""
    found = []
    for amplitude in _along(result, "imt"):
        given = str(amplitude["imt"].item() if "imt" in amplitude.coords else amplitude.attrs["given"])
        for data in _along(amplitude, "return_period"):
            period = float(data["return_period"]) if "return_period" in data.coords else None
            is_older = "residual_correlation" not in result
            own = older_files.of_amplitude(result.attrs, given) if is_older else {"given": given}
            found.append(Case(given, amplitude_units(given), period, data.assign_attrs(own), result))
    return found


def measure_cases(result: xr.Dataset) -> list[Case]:
    """The same, with each of several significant durations apart."""
    return [own for case in cases(result) for own in case.by_measure()]


def _along(data: xr.Dataset, dim: str) -> list[xr.Dataset]:
    return [data.isel({dim: k}) for k in range(data.sizes[dim])] if dim in data.dims else [data]
