"""The models for earthquakes on a subduction interface and in a slab, which differ in their source duration."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, cast

import numpy as np

from hazdur.base.errors import choose
from hazdur.distributions.distribution import Array, Distribution
from hazdur.distributions.families import PowerNormal
from hazdur.models.model import Setting, SignificantDuration
from hazdur.models.model.significant import END_PERCENTAGES, EVERY_D5_X
from hazdur.models.pinilla_ramos_2024.great_earthquakes import DATA_SETS, ln_lengthening, shortfall_words
from hazdur.models.pinilla_ramos_2024.ratio import scaled
from hazdur.models.prediction.coefficients import Row, TableLayout, filled_in
from hazdur.models.prediction.inputs import Values

_REGIONS = ("japan", "new_zealand", "south_america")
_AS_PUBLISHED = "published"
_UNIT_DISTANCE = 100  # km; the unit of distance in the equations of sigma and of the ratio of D5-X to D5-75
_RATIO_VS30 = 3100  # m/s; that ratio has no site term here
_COLUMNS = ("n", "c1", "c2", "m_ref", "c3", "c31", "c32", "r1", "c4", "v_ref", "a0", "a1", "a2", "b1", "b2", "e1")


def _layouts(event: str, regions: tuple[str, ...], own_columns: tuple[str, ...] = ()) -> tuple[TableLayout, ...]:
    coefficients = TableLayout(
        Path(__file__).with_name(f"pinilla_ramos_{event}.csv"),
        keys={"region": regions},
        columns=(*_COLUMNS, *own_columns, "rho_pga"),
        check=filled_in(positive=("n", "v_ref")),
    )
    ratios = TableLayout(
        Path(__file__).with_name(f"pinilla_ramos_{event}_ratio.csv"),
        keys={"x": END_PERCENTAGES},
        columns=("c_med", "k0", "k_m", "k_r100", "k_v", "sigma_c", "rho_c"),
    )
    return coefficients, ratios


def _path_duration(c: Row, distance: Array) -> Array:
    near = c["c31"] * np.minimum(distance, c["r1"])
    far = c["c32"] * np.maximum(distance - c["r1"], 0)
    return c["c3"] * distance + near + far


def _sigma(c: Row, magnitude: Array, distance: Array, vs30: Array) -> Array:
    """The standard deviation of D5-75 (s) raised to the model's power, for a distance in km and a Vs30 in m/s."""
    by_distance = c["a1"] * (distance / _UNIT_DISTANCE) + c["a2"] * (distance / _UNIT_DISTANCE) ** 2
    by_magnitude = c["b1"] * magnitude + c["b2"] * magnitude**2
    return c["a0"] + by_distance + by_magnitude + c["e1"] * np.log(vs30)


@dataclass(frozen=True, kw_only=True)
class _Subduction(SignificantDuration):
    region: str = "japan"  # type: ignore[misc]  # here the user chooses whose data apply
    ln_shift_of: str | None = None

    citation = (
        "Pinilla-Ramos, Abrahamson and others (2024 or 2025), on significant duration in subduction zones. "
        "The full citation could not be confirmed."
    )
    evidence = "two public implementations for D5-75, which agree but for the site term; the paper was not read"
    durations = EVERY_D5_X
    needs = ("magnitude", "rupture_distance", "vs30")
    inputs = (*needs, "depth")
    ranges: ClassVar = {"magnitude": (4.5, 8.5), "rupture_distance": (0, 300), "vs30": (150, 2000)}

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("region", choose("region", self.region, map(str, self.layouts[0].keys["region"])))
        if self.ln_shift_of is not None:
            self._set("ln_shift_of", choose("ln_shift_of", self.ln_shift_of, ("median", "duration")))

    @property
    def shifts_whole_duration(self) -> bool:
        return self.ln_shift_of == "duration"

    @abstractmethod
    def _source_duration(self, c: Row, magnitude: Array) -> Array: ...

    def rows(self, channel: str | None) -> Sequence[Row]:
        return [self._table[(self.region,)], self.layouts[1].shipped[(self.end_percentage(channel),)]]

    def pga_correlation(self, channel: str | None) -> float | None:
        return self._table[(self.region,)]["rho_pga"] if self.duration_of(channel) == "D5-75" else None

    def evaluate(self, values: Values, channel: str | None) -> tuple[Array, Distribution]:
        c, _ = self.rows(channel)
        magnitude, distance, vs30 = values["magnitude"], values["rupture_distance"], values["vs30"]
        site = c["c4"] * np.log(np.minimum(vs30, c["v_ref"]) / c["v_ref"])
        median_75 = self._source_duration(c, magnitude) + _path_duration(c, distance) + site
        median_75 = median_75 * math.exp(self.ln_shift or 0)
        sigma_75 = _sigma(c, magnitude, distance, vs30)

        def ratio(row: Row) -> Array:
            by_distance = row["k_r100"] * (distance / _UNIT_DISTANCE)
            trend = row["k_m"] * magnitude + by_distance + row["k_v"] * np.log(vs30 / _RATIO_VS30)
            return row["c_med"] + row["k0"] + trend

        return scaled(median_75, sigma_75, c["n"], self.layouts[1].shipped, ratio, self.end_percentage(channel))


@dataclass(frozen=True, kw_only=True)
class PinillaRamosInterface(_Subduction):
    """D5-10, D5-15, ... D5-95 on a subduction interface. The duration to the power 0.15 is normal.

    Parameters:
        duration: "D5-10", "D5-15", ... or "D5-95".
        coefficients: the path of a table whose rows replace the shipped ones.
        region: "japan", "new_zealand" or "south_america". Elsewhere the authors advise Japan, with an epistemic
            standard deviation of 0.1 in the ln median.
        great_earthquakes: at magnitude 9 the model may be short. This lengthens it to the records of "tohoku", or to
            "simulations" of Cascadia, by a factor that fades out by magnitude 8. Both are this project's own fits, and
            both are too long for Maule. "published" leaves the model as it is.
        ln_shift: multiplies the median by exp(ln_shift), for the branches of a logic tree. The standard deviation of
            the power of the duration stays as it is.
        ln_shift_of: "duration" makes `ln_shift` multiply every percentile alike, as it does in all other models.
        sigma_factor: multiplies the scatter.

    >>> print(f"{PinillaRamosInterface().predict(magnitude=7, rupture_distance=25, vs30=760).median:.2f}")
    10.29
    """

    great_earthquakes: str | None = None

    setting = Setting.INTERFACE
    layouts = _layouts("interface", _REGIONS)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.great_earthquakes is not None:
            chosen = choose("great_earthquakes", self.great_earthquakes, (_AS_PUBLISHED, *DATA_SETS))
            self._set("great_earthquakes", chosen)

    def range_words(self, names: Sequence[str]) -> str:
        words = super().range_words(names)
        is_news = "magnitude" in names and self.great_earthquakes is None
        return f"{words}; {shortfall_words()}" if is_news else words

    def evaluate(self, values: Values, channel: str | None) -> tuple[Array, Distribution]:
        median, distribution = super().evaluate(values, channel)
        if self.great_earthquakes not in DATA_SETS:
            return median, distribution
        magnitude, distance = values["magnitude"], values["rupture_distance"]
        ln_factor = ln_lengthening(str(self.great_earthquakes), magnitude, distance, self.end_percentage(channel))
        return median * np.exp(ln_factor), cast(PowerNormal, distribution).times_exp(ln_factor)

    def _source_duration(self, c: Row, magnitude: Array) -> Array:
        return c["c1"] * 10 ** (c["c2"] * (magnitude - c["m_ref"]))


@dataclass(frozen=True, kw_only=True)
class PinillaRamosSlab(_Subduction):
    """D5-10, D5-15, ... D5-95 inside a subducting slab. The duration to the power 0.25 is normal.

    Parameters:
        duration: "D5-10", "D5-15", ... or "D5-95".
        coefficients: the path of a table whose rows replace the shipped ones.
        region: "japan", "new_zealand", "south_america" or "taiwan". Elsewhere the authors advise Japan.
        ln_shift: multiplies the median by exp(ln_shift), for the branches of a logic tree. The standard deviation of
            the power of the duration stays as it is.
        ln_shift_of: "duration" makes `ln_shift` multiply every percentile alike, as it does in all other models.
        sigma_factor: multiplies the scatter.
    """

    setting = Setting.SLAB
    layouts = _layouts("slab", (*_REGIONS, "taiwan"), ("m_hinge", "m_top", "d1"))

    def _source_duration(self, c: Row, magnitude: Array) -> Array:
        below_hinge = c["c1"] * 10 ** (c["c2"] * (np.minimum(magnitude, c["m_hinge"]) - c["m_ref"]))
        above_hinge = c["d1"] * np.maximum(magnitude - c["m_hinge"], 0) / (c["m_top"] - c["m_hinge"])
        return below_hinge + above_hinge
