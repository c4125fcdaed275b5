"""A user's own target spectrum, such as a building code's."""

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.base.tables import read_table
from hazdur.base.text import PathLike
from hazdur.suites.own_spectrum import Spectrum

_ALIASES = dict.fromkeys(["t", "period_s", "periods", "t_s"], "period")
_ALIASES |= dict.fromkeys(["sa_g", "psa", "psa_g", "median", "spectrum_median", "spectral_acceleration"], "sa")
_ALIASES |= dict.fromkeys(["sigma_ln", "spectrum_sigma"], "sigma")
_LARGEST_SA = 20.0  # g; more is surely in other units


def read_spectrum(path: PathLike) -> Spectrum:
    """A table with the columns period (s), sa (g) and optionally sigma, of ln sa."""
    units = {"period": "s", "sa": "g"}
    table = read_table(path, ["period", "sa", "sigma"], required=["period", "sa"], units=units, aliases=_ALIASES)
    sigmas = table.numbers("sigma") if "sigma" in table else None
    return checked_spectrum(table.numbers("period"), table.numbers("sa"), sigmas, str(path))


def checked_spectrum(
    periods: np.ndarray, accelerations: np.ndarray, sigmas: np.ndarray | None, source: str
) -> Spectrum:
    """The spectrum in order of period. A value at period 0, with which codes begin, is left out."""
    if len(accelerations) != len(periods) or (sigmas is not None and len(sigmas) != len(periods)):
        raise HazdurError(f"{source}: give one value for each period")
    if not np.all(np.isfinite(periods) & (periods >= 0)) or not np.any(periods > 0):
        raise HazdurError(f"{source}: periods must be in s and not negative, and one must be above 0")
    order = np.flatnonzero(periods > 0)
    order = order[np.argsort(periods[order])]
    if (repeated := np.flatnonzero(np.diff(periods[order]) == 0)).size:
        raise HazdurError(f"{source}: the period {periods[order][repeated[0]]:g} s comes twice; keep one")
    for period, value in zip(periods[order], accelerations[order], strict=True):
        if not 0 < value <= _LARGEST_SA:
            raise HazdurError(f"{source}: sa is {value:g} at {period:g} s; give spectral accelerations in g, above 0")
    if sigmas is not None and not np.all((sigmas >= 0) & (sigmas < 3)):
        raise HazdurError(f"{source}: sigma must be that of ln sa, such as 0.6; correct it, or leave the column out")
    return Spectrum(periods[order], accelerations[order], None if sigmas is None else sigmas[order])
