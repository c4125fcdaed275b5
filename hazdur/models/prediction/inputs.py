"""Every input that any model takes: its unit, the values that are possible at all, and how people write it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hazdur.base.arguments import check_unit
from hazdur.base.errors import HazdurError, fold, located, unknown
from hazdur.base.tables import Table
from hazdur.base.text import to_number

Values = Mapping[str, Any]  # input name to array; the arrays broadcast together

UNKNOWN = -999.0  # how the engine and flatfiles write a basin depth that is not known
_SLOWEST_SOIL = 60.0  # m/s
_IN_METRES = "if it is in metres, divide by 1000"
_IN_KM_PER_S = "if it is in km/s, multiply by 1000"


@dataclass(frozen=True)
class Input:
    """One input. Values outside `low`-`high` are impossible and refused; a model's data range only warns."""

    name: str
    unit: str
    meaning: str
    low: float
    high: float
    likely_fix: str = ""
    words: Mapping[str, float] = field(default_factory=dict)
    whole: bool = False
    of_site: bool = False
    unknown: float | None = None  # the value that says "not known", if one does
    is_direction: bool = False  # an angle from -180 to 180, which some sources count from 0 to 360

    @property
    def description(self) -> str:
        """The meaning with the unit, such as "distance to the epicentre (km)"."""
        return f"{self.meaning} ({self.unit})" if self.unit else self.meaning

    def word(self, text: str) -> float | None:
        """The value that a Roman numeral or a class name stands for; None for anything written as a number."""
        if not self.words or not re.match(r"[^\W\d]", text.strip()):
            return None
        if fold(text) not in self.words:
            raise unknown(self.name, text, self.words)
        return self.words[fold(text)]

    def parse(self, text: str) -> float:
        """One value as typed."""
        named = self.word(text)
        with located(self.name):
            return to_number(text) if named is None else named

    def wrapped(self, values: np.ndarray) -> np.ndarray:
        """The values, with any direction from 180 to 360 degrees as its negative equal: a rake of 355 is -5."""
        if not self.is_direction:
            return values
        return np.where((values > 180) & (values <= 360), values - 360, values)

    def impossible(self, values: np.ndarray) -> np.ndarray:
        """Which values cannot be this input."""
        possible = (values >= self.low) & (values <= self.high)
        if self.whole:
            possible &= values == np.round(values)
        if self.unknown is not None:
            possible |= values == self.unknown
        return ~possible

    def value_words(self, value: float) -> str:
        """One value of this input, such as "rupture distance 20 km"."""
        amount = "unknown" if value == self.unknown else f"{value:g} {self.unit}"
        return f"{self.name.replace('_', ' ')} {amount}".strip()

    def span_words(self, low: float, high: float) -> str:
        """A range of this input, such as "vs30 150-1500 m/s"."""
        return f"{self.name} {low:g}-{high:g} {self.unit}".strip()

    def complaint(self, value: float) -> str:
        """What is wrong with an impossible value, and the likely fix."""
        if np.isnan(value):
            return f"{self.name} is missing (NaN); give a value, or leave the input out"
        allowed = "0, 1 or 2" if self.whole else f"from {self.low:g} to {self.high:g} {self.unit}".strip()
        if self.is_direction:
            allowed += ", or from 0 to 360"
        return f"{self.name} is {value:g} but must be {allowed}" + (f"; {self.likely_fix}" if self.likely_fix else "")

    def checked(self, given: Any, *, nan_ok: bool = False) -> np.ndarray:
        """A user's scalar or array, words included, as possible floats. Any unit that it states must be ours."""
        check_unit(self.name, given, self.unit)
        try:
            values = np.ma.filled(given.astype(float), np.nan) if np.ma.isMaskedArray(given) else np.asarray(given)
            if values.dtype.kind in "OUS":
                cells = [self.parse(cell) if isinstance(cell, str) else cell for cell in values.ravel().tolist()]
                values = np.reshape(cells, values.shape)
            values = self.wrapped(np.asarray(values, float))
        except HazdurError:
            raise
        except (TypeError, ValueError):
            raise HazdurError(f"{self.name} must be a number or an array of numbers") from None
        bad = self.impossible(values)
        if nan_ok:
            bad &= ~np.isnan(values)
        if bad.any():
            raise HazdurError(self.complaint(values[bad][0]))
        return values


_NUMERALS = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_ROMAN = {numeral: value for value, numeral in enumerate(_NUMERALS, 1)}
_GEOLOGY = {"sediments": 0, "sediment": 0, "alluvium": 0, "intermediate": 1, "rock": 2, "basement_rock": 2}
_SOIL = {"rock": 0, "stiff_soil": 1, "stiff": 1, "deep_soil": 2, "deep": 2}
_MECHANISMS = {"strike_slip": 0, "reverse": 90, "thrust": 90, "normal": -90}
INPUTS = {
    spec.name: spec
    for spec in (
        Input("intensity", "", "Modified Mercalli intensity at the site", 1, 12, words=_ROMAN),
        Input("hypocentral_distance", "km", "distance to the hypocentre", 0, 3000, _IN_METRES),
        Input("magnitude", "", "earthquake magnitude", 0, 10),
        Input("epicentral_distance", "km", "distance to the epicentre", 0, 3000, _IN_METRES),
        Input("depth", "km", "depth of the hypocentre", 0, 800, _IN_METRES),
        Input("rupture_distance", "km", "closest distance to the rupture", 0, 3000, _IN_METRES),
        Input("vs30", "m/s", "mean shear-wave speed of the top 30 m", 20, 5000, _IN_KM_PER_S, of_site=True),
        Input(
            "geology_class", "", "0 sediments, 1 intermediate, 2 rock", 0, 2, words=_GEOLOGY, whole=True, of_site=True
        ),
        Input("soil_class", "", "0 rock, 1 stiff soil, 2 deep soil", 0, 2, words=_SOIL, whole=True, of_site=True),
        Input("sediment_depth", "km", "depth of sediments under the site", 0, 20, _IN_METRES, of_site=True),
        Input("rock_distance", "km", "distance to the rock that bounds the basin", 0, 400, _IN_METRES, of_site=True),
        Input("rock_angle", "degree", "angle that this rock fills, seen from the site", 0, 360, of_site=True),
        Input(
            "rake",
            "degree",
            "direction of slip, or strike-slip, reverse or normal",
            -180,
            180,
            words=_MECHANISMS,
            is_direction=True,
        ),
        Input("z1pt0", "m", "depth to shear waves of 1 km/s", 0, 10_000, of_site=True, unknown=UNKNOWN),
        Input("z2pt5", "km", "depth to shear waves of 2.5 km/s", 0, 20, _IN_METRES, of_site=True, unknown=UNKNOWN),
        Input("rjb", "km", "Joyner-Boore distance, to the rupture's surface projection", 0, 3000, _IN_METRES),
        Input("rx", "km", "distance across strike, positive on the hanging wall", -3000, 3000, _IN_METRES),
        Input("ztor", "km", "depth to the top of the rupture", 0, 800, _IN_METRES),
    )
}


# The engine's name for an input, where it differs. Tables may use either.
ENGINE_NAMES = {
    "magnitude": "mag",
    "epicentral_distance": "repi",
    "hypocentral_distance": "rhypo",
    "rupture_distance": "rrup",
    "depth": "hypo_depth",
    "sediment_depth": "z_sed",
}
# The other headings that a table of scenarios may give a column.
COLUMN_ALIASES = {theirs: ours for ours, theirs in ENGINE_NAMES.items()} | {
    "mmi": "intensity",
    "longitude": "lon",
    "latitude": "lat",
    "site_name": "name",
    "z1": "z1pt0",
}


def check_basin_depth(z1pt0: np.ndarray, vs30: np.ndarray) -> None:
    """Refuse a z1pt0 that must be in km: so thin a cover on 1 km/s rock could not slow the top 30 m that much."""
    cover = np.clip(z1pt0, 0, 5)  # m; no basin is deeper than 5 km
    slowest_vs30 = 30 / (cover / _SLOWEST_SOIL + (30 - cover) / 1000)
    in_km = (z1pt0 > 0) & (z1pt0 <= 5) & (vs30 < slowest_vs30)
    if in_km.any():
        depth, speed = (np.broadcast_to(values, in_km.shape)[in_km][0] for values in (z1pt0, vs30))
        raise HazdurError(
            f"z1pt0 is {depth:g} m, which is impossible with a vs30 of {speed:g} m/s; if it is in km, multiply by 1000"
        )


def input_column(table: Table, name: str, *, blank_ok: bool = False) -> np.ndarray:
    """A table's column as values of the input of that name. An allowed blank is NaN."""
    spec = INPUTS[name]
    values = spec.wrapped(table.numbers(name, blank_ok=blank_ok, words=spec.word))
    impossible = spec.impossible(values) & ~np.isnan(values)
    if impossible.any():
        index = int(impossible.argmax())
        raise table.error(index, name, spec.complaint(values[index]))
    return values


def site_coordinates(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """A table's lon and lat columns, in degrees."""
    lat = _degrees(table, "lat", 90, "are lon and lat swapped?")
    lon = _degrees(table, "lon", 180, "write west as negative")
    return lon, lat


def _degrees(table: Table, name: str, most: float, fix: str) -> np.ndarray:
    values = table.numbers(name)
    beyond = np.abs(values) > most
    if beyond.any():
        index = int(beyond.argmax())
        raise table.error(index, name, f"{values[index]:g} is beyond {most} degrees; {fix}")
    return values
