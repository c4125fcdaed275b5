"""Pinilla-Ramos and others (2024): any D5-X in active crust, on a subduction interface and in a slab.

The median D5-75 is the sum of a source, a path and a site duration, and a power of the duration is normal. Any other
D5-X is D5-75 times a ratio. docs/equations.md has the equations.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, NamedTuple, cast

import numpy as np

from hazdur.distributions.distribution import Array, Distribution
from hazdur.distributions.families import PowerNormal
from hazdur.models.great_earthquakes import DATA_SETS, ln_lengthening, shortfall_words
from hazdur.models.model import Setting, SignificantDuration
from hazdur.models.model.significant import END_PERCENTAGES, EVERY_D5_X
from hazdur.models.prediction.coefficients import Row, Rows, TableLayout, filled_in
from hazdur.models.prediction.inputs import Values
from hazdur.models.prediction.settings import CRUSTAL_DEPTHS

# From D5-75 to any D5-X, by a ratio that has scatter of its own.
#
# The authors fitted each X apart, so their distributions can cross: at a hard or distant site, a percentile of D5-70
# can exceed that of D5-75. No record can do that. Where it would happen, the median or the scatter is moved just enough
# to stop it. The distribution stays power-normal, as hazard sums need it to, so a far tail can still cross.
# `hazdur.models.prediction.order` mends that in predictions and draws.

_LEAST = 0.01  # far outside the data, the fitted ratio and the median of D5-75 (s) can turn negative
# The distributions are kept in order out to these normal scores. The narrow one applies where the wide one would move
# the published 16th or 84th percentile of ordinary scenarios: to D5-95, and to the upper tail of X under 75.
_WIDE, _NARROW = 3.0, 1.0


class _Line(NamedTuple):
    """At normal score z, the duration to the model's power is `middle` + z `sigma`."""

    middle: Array
    sigma: Array


def scaled(
    median_75: Array, sigma_75: Array, power: float, ratios: Rows, ratio_of: Callable[[Row], Array], end: float
) -> tuple[Array, Distribution]:
    """The median and the distribution of D5-X, where X is `end`.

    `sigma_75` is the standard deviation of D5-75 ** `power`. `ratios` has a row for each X, from which `ratio_of`
    gives the median of D5-X over D5-75.
    """
    median_75 = np.maximum(median_75, _LEAST)
    if end == 75:
        return median_75, PowerNormal.of(median_75, sigma_75, power)
    at_75 = _Line(median_75**power, sigma_75)

    def published(x: float) -> _Line:
        row = ratios[(x,)]
        return _times_ratio(at_75, power, np.maximum(ratio_of(row), _LEAST), row)

    line = _shorter(at_75, published, end) if end < 75 else _longer(at_75, published, end)
    median = line.middle ** (1 / power)
    return median, PowerNormal.of(median, line.sigma, power)


def _times_ratio(at_75: _Line, power: float, ratio: Array, row: Row) -> _Line:
    """The line of D5-X: that of D5-75 times a `ratio`, whose own scatter is carried over to first order."""
    factor = ratio**power
    from_duration = factor * at_75.sigma
    from_ratio = power * at_75.middle * factor / ratio * row["sigma_c"]
    variance = from_duration**2 + from_ratio**2 + 2 * row["rho_c"] * from_duration * from_ratio
    return _Line(factor * at_75.middle, np.sqrt(variance))


def _shorter(at_75: _Line, published: Callable[[float], _Line], end: float) -> _Line:
    """The line of D5-X for an X, `end`, under 75. Going down from 75, each line is kept under the one before."""
    line = at_75
    for x in (x for x in reversed(END_PERCENTAGES) if end <= x < 75):
        as_published = published(x)
        middle = np.minimum(as_published.middle, line.middle)
        fall = line.middle - middle
        # Lines that cross below zero do no harm, since both durations are 0 there.
        least = np.minimum(line.sigma - fall / _WIDE, line.sigma * middle / line.middle)
        line = _Line(middle, np.clip(as_published.sigma, least, line.sigma + fall / _NARROW))
    return line


def _longer(at_75: _Line, published: Callable[[float], _Line], end: float) -> _Line:
    """The line of D5-X for an X, `end`, above 75. Going up, each is kept above the one before and under that of 95."""
    as_published = published(95)
    rise = np.maximum(as_published.middle - at_75.middle, 0)
    slack = rise / _NARROW
    at_95 = _Line(at_75.middle + rise, np.clip(as_published.sigma, at_75.sigma - slack, at_75.sigma + slack))
    if end == 95:
        return at_95

    # The most that sigma may change for each unit of the middle. It must be enough to get from 75 to 95.
    steepest = np.maximum(1 / _WIDE, np.abs(at_95.sigma - at_75.sigma) / np.where(rise > 0, rise, np.inf))
    line = at_75
    for x in (x for x in END_PERCENTAGES if 75 < x <= end):
        as_published = published(x)
        middle = np.clip(as_published.middle, line.middle, at_95.middle)
        sigma = as_published.sigma
        for neighbour in (line, at_95):
            slack = steepest * np.abs(middle - neighbour.middle)
            sigma = np.clip(sigma, neighbour.sigma - slack, neighbour.sigma + slack)
        line = _Line(middle, sigma)
    return line


# The model for active crust.

Coefficients = Mapping[str, float]

_SIGMA_DISTANCE = 100  # km; the unit of distance in the equation of sigma
_CRUSTAL_RATIO_VS30 = 2000  # m/s; the ratio of D5-X to D5-75 has no site term here
_SLOPE_DISTANCES = (0, 10, 42, 200)  # km, at which the table gives the magnitude slope of large earthquakes
_SOURCE = ("c1", "m_hinge", "c2_small", *(f"c2_at_{distance}km" for distance in _SLOPE_DISTANCES))
_PATH = ("c3", "c31", "c32", "c33", "r1", "r2")
_SITE = ("c4", "s1", "phi_site", "phi_site_soft", "v1", "v2", "v_taper", "v3")
_SIGMA = ("a0", "a1", "a2", "b1", "b2", "d1", "d2", "d3", "v4")
LAYOUT = TableLayout(
    Path(__file__).with_name("pinilla_ramos_crustal.csv"),
    keys={"name": ("n", *_SOURCE, *_PATH, *_SITE, *_SIGMA)},
    columns=("value",),
    check=filled_in(),
)
RATIOS = TableLayout(
    Path(__file__).with_name("pinilla_ramos_crustal_ratio.csv"),
    keys={"x": END_PERCENTAGES},
    columns=("c_med", "k0", "k_r", "k_v", "sigma_c", "rho_c"),
)


def _source_duration(c: Coefficients, magnitude: Array, distance: Array) -> Array:
    slopes = [c[f"c2_at_{knot}km"] for knot in _SLOPE_DISTANCES]
    last_gradient = (slopes[-1] - slopes[-2]) / (_SLOPE_DISTANCES[-1] - _SLOPE_DISTANCES[-2])
    beyond_the_table = np.maximum(distance - _SLOPE_DISTANCES[-1], 0)
    large_slope = np.interp(distance, _SLOPE_DISTANCES, slopes) + last_gradient * beyond_the_table
    slope = np.where(magnitude < c["m_hinge"], c["c2_small"], large_slope)
    return c["c1"] * 10 ** (slope * (magnitude - c["m_hinge"]))


def _crustal_path_duration(c: Coefficients, distance: Array) -> Array:
    near = c["c31"] * np.minimum(distance, c["r1"])
    middle = c["c32"] * np.clip(distance - c["r1"], 0, c["r2"] - c["r1"])
    far = c["c33"] * np.maximum(distance - c["r2"], 0)
    return c["c3"] * distance + near + middle + far


def _site_duration(c: Coefficients, vs30: Array) -> Array:
    knots = np.log([c["v1"], c["v2"], c["v_taper"], c["v3"]])
    site_scatter = np.interp(np.log(vs30), knots, (c["phi_site_soft"], c["phi_site"], c["phi_site"], 0))
    return c["c4"] * np.log(vs30 / c["v3"]) * np.exp(c["s1"] * site_scatter)


def _crustal_sigma(c: Coefficients, magnitude: Array, distance: Array, vs30: Array) -> Array:
    """The standard deviation of D5-75 (s) raised to the model's power, for a distance in km and a Vs30 in m/s."""
    by_distance = c["a1"] * (distance / _SIGMA_DISTANCE) + c["a2"] * (distance / _SIGMA_DISTANCE) ** 2
    by_magnitude = c["b1"] * magnitude + c["b2"] * magnitude**2
    by_site = np.minimum(c["d1"] * (c["v4"] / vs30) ** c["d2"], c["d3"])
    return c["a0"] + by_distance + by_magnitude + by_site


@dataclass(frozen=True, kw_only=True)
class PinillaRamos2024(SignificantDuration):
    """D5-10, D5-15, ... D5-95. The duration to the power 0.3 is normal, with a total residual only.

    Above 2000 m/s, where the site duration would turn negative, `vs30` is taken as 2000.

    Parameters:
        duration: "D5-10", "D5-15", ... or "D5-95".
        coefficients: the path of a table whose rows replace the shipped ones.
        ln_shift: multiplies the duration by exp(ln_shift), as a branch of a logic tree does.
        sigma_factor: multiplies the scatter: sigma, tau and phi.

    >>> p = PinillaRamos2024().predict(magnitude=6.5, rupture_distance=20, vs30=300)
    >>> print(f"{p.median:.2f} {p.ppf(0.8413447):.2f}")
    6.17 11.62
    """

    citation = (
        "Pinilla-Ramos, Abrahamson, Phung, Kayen and Castellanos-Nash (2024). Bulletin of the Seismological Society "
        "of America, doi:10.1785/0120230139."
    )
    evidence = "one public implementation; only the abstract of the paper was read"
    region = "active regions"
    setting = Setting.ACTIVE_CRUST
    durations = EVERY_D5_X
    needs = ("magnitude", "rupture_distance", "vs30")
    inputs = (*needs, "depth")
    # Beyond 200 km the published medians can stop rising with X.
    ranges: ClassVar = {"magnitude": (4, 8), "rupture_distance": (0, 200), "vs30": (150, 2000), "depth": CRUSTAL_DEPTHS}
    layouts = (LAYOUT, RATIOS)

    def rows(self, channel: str | None) -> Sequence[Row]:
        return [*self._table.values(), RATIOS.shipped[(self.end_percentage(channel),)]]

    def evaluate(self, values: Values, channel: str | None) -> tuple[Array, Distribution]:
        c = {str(name): row["value"] for (name,), row in self._table.items()}
        magnitude, distance = values["magnitude"], values["rupture_distance"]
        vs30 = np.minimum(values["vs30"], c["v3"])
        source = _source_duration(c, magnitude, distance)
        median_75 = source + _crustal_path_duration(c, distance) + _site_duration(c, vs30)
        sigma_75 = _crustal_sigma(c, magnitude, distance, vs30)

        def ratio(row: Row) -> Array:
            return row["c_med"] + row["k0"] + row["k_r"] * distance + row["k_v"] * np.log(vs30 / _CRUSTAL_RATIO_VS30)

        return scaled(median_75, sigma_75, c["n"], RATIOS.shipped, ratio, self.end_percentage(channel))


# The models for earthquakes on a subduction interface and in a slab, which differ in their source duration.

_REGIONS = ("japan", "new_zealand", "south_america")
_AS_PUBLISHED = "published"
_UNIT_DISTANCE = 100  # km; the unit of distance in the equations of sigma and of the ratio of D5-X to D5-75
_SUBDUCTION_RATIO_VS30 = 3100  # m/s; that ratio has no site term here
_COLUMNS = ("n", "c1", "c2", "m_ref", "c3", "c31", "c32", "r1", "c4", "v_ref", "a0", "a1", "a2", "b1", "b2", "e1")


def _layouts(event: str, regions: tuple[str, ...], more_columns: tuple[str, ...] = ()) -> tuple[TableLayout, ...]:
    coefficients = TableLayout(
        Path(__file__).with_name(f"pinilla_ramos_{event}.csv"),
        keys={"region": regions},
        columns=(*_COLUMNS, *more_columns, "rho_pga"),
        check=filled_in(positive=("n", "v_ref")),
    )
    ratios = TableLayout(
        Path(__file__).with_name(f"pinilla_ramos_{event}_ratio.csv"),
        keys={"x": END_PERCENTAGES},
        columns=("c_med", "k0", "k_m", "k_r100", "k_v", "sigma_c", "rho_c"),
    )
    return coefficients, ratios


def _subduction_path_duration(c: Row, distance: Array) -> Array:
    near = c["c31"] * np.minimum(distance, c["r1"])
    far = c["c32"] * np.maximum(distance - c["r1"], 0)
    return c["c3"] * distance + near + far


def _subduction_sigma(c: Row, magnitude: Array, distance: Array, vs30: Array) -> Array:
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
        self._choose("region", map(str, self.layouts[0].keys["region"]))
        self._choose("ln_shift_of", ("median", "duration"), optional=True)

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
        median_75 = self._source_duration(c, magnitude) + _subduction_path_duration(c, distance) + site
        median_75 = median_75 * math.exp(self.ln_shift or 0)
        sigma_75 = _subduction_sigma(c, magnitude, distance, vs30)

        def ratio(row: Row) -> Array:
            by_distance = row["k_r100"] * (distance / _UNIT_DISTANCE)
            trend = row["k_m"] * magnitude + by_distance + row["k_v"] * np.log(vs30 / _SUBDUCTION_RATIO_VS30)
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
        self._choose("great_earthquakes", (_AS_PUBLISHED, *DATA_SETS), optional=True)

    def range_words(self, names: Sequence[str]) -> str:
        words = super().range_words(names)
        may_be_short = "magnitude" in names and self.great_earthquakes is None
        return f"{words}; {shortfall_words()}" if may_be_short else words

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
