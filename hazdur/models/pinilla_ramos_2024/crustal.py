"""The model for active crust: source, path and site durations that add."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from hazdur.distributions.distribution import Array, Distribution
from hazdur.models.model import Setting, SignificantDuration
from hazdur.models.model.significant import END_PERCENTAGES, EVERY_D5_X
from hazdur.models.pinilla_ramos_2024.ratio import scaled
from hazdur.models.prediction.coefficients import Row, TableLayout, filled_in
from hazdur.models.prediction.inputs import Values
from hazdur.models.prediction.settings import CRUSTAL_DEPTHS

Coefficients = Mapping[str, float]

_SIGMA_DISTANCE = 100  # km; the unit of distance in the equation of sigma
_RATIO_VS30 = 2000  # m/s; the ratio of D5-X to D5-75 has no site term here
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


def _path_duration(c: Coefficients, distance: Array) -> Array:
    near = c["c31"] * np.minimum(distance, c["r1"])
    middle = c["c32"] * np.clip(distance - c["r1"], 0, c["r2"] - c["r1"])
    far = c["c33"] * np.maximum(distance - c["r2"], 0)
    return c["c3"] * distance + near + middle + far


def _site_duration(c: Coefficients, vs30: Array) -> Array:
    knots = np.log([c["v1"], c["v2"], c["v_taper"], c["v3"]])
    site_scatter = np.interp(np.log(vs30), knots, (c["phi_site_soft"], c["phi_site"], c["phi_site"], 0))
    return c["c4"] * np.log(vs30 / c["v3"]) * np.exp(c["s1"] * site_scatter)


def _sigma(c: Coefficients, magnitude: Array, distance: Array, vs30: Array) -> Array:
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
        median_75 = _source_duration(c, magnitude, distance) + _path_duration(c, distance) + _site_duration(c, vs30)
        sigma_75 = _sigma(c, magnitude, distance, vs30)

        def ratio(row: Row) -> Array:
            return row["c_med"] + row["k0"] + row["k_r"] * distance + row["k_v"] * np.log(vs30 / _RATIO_VS30)

        return scaled(median_75, sigma_75, c["n"], RATIOS.shipped, ratio, self.end_percentage(channel))
