"""Afshari & Stewart (2016): significant duration in active crust, as a source and a path duration and a site factor."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np

from hazdur.distributions.distribution import Array, Distribution
from hazdur.distributions.families import Lognormal
from hazdur.models.model import Horizontal, Setting, SignificantDuration
from hazdur.models.model.significant import brune_duration
from hazdur.models.prediction.coefficients import Row, TableLayout, filled_in
from hazdur.models.prediction.inputs import UNKNOWN, Values
from hazdur.models.prediction.settings import CRUSTAL_DEPTHS

_DURATIONS = ("D5-75", "D5-95", "D20-80")
_MECHANISMS = ("normal", "reverse", "strike_slip", "unknown")
_BASIN_REGIONS = ("California", "Japan", "none")
_SOURCE_COLUMNS = ("m1", "m2", *(f"{b}_{mechanism}" for b in ("b0", "b1") for mechanism in _MECHANISMS), "b2", "b3")
LAYOUT = TableLayout(
    Path(__file__).with_suffix(".csv"),
    keys={"measure": _DURATIONS},
    columns=(*_SOURCE_COLUMNS, "c1", "c2", "c3", "c4", "c5", "v_ref", "tau1", "tau2", "phi1", "phi2"),
    check=filled_in(positive=("v_ref", "tau1", "tau2", "phi1", "phi2")),
)

_REFERENCE_MAGNITUDE = 6  # at which the ln stress parameter is b1
_DIP_SLIP_RAKES = 30, 150  # degrees; with an absolute rake between these, faulting is normal or reverse
_NEAR_HINGE, _FAR_HINGE = 10, 50  # km; the rupture distances at which the path duration changes its slope
_STIFFEST_VS30 = 600  # m/s; the site factor is constant above this
_MOST_EXTRA_DEPTH = 200  # m; the basin term is constant where z1pt0 exceeds its usual value by more
_TAU_MAGNITUDES = 6.5, 7.0  # tau runs linearly from tau1 to tau2 between these
_PHI_MAGNITUDES = 5.5, 5.75  # and phi from phi1 to phi2 between these


class _DepthRelation(NamedTuple):
    """The usual z1pt0 in m is ((vs30^power + corner^power) / (1360^power + corner^power))^(-slope / power)."""

    power: int
    corner: float  # m/s
    slope: float


_CALIFORNIA = _DepthRelation(power=4, corner=570.94, slope=7.15)
_JAPAN = _DepthRelation(power=2, corner=412.39, slope=5.23)
_VS30_AT_ONE_METRE = 1360.0  # m/s; both relations give a depth of 1 m here


def _by_mechanism(row: Row, name: str, rake: Array | None) -> Array:
    """A coefficient for each rake. Within 30 degrees of the horizontal, faulting is strike-slip."""
    if rake is None:
        return row[f"{name}_unknown"]
    dip_slip = np.where(rake > 0, row[f"{name}_reverse"], row[f"{name}_normal"])
    least, most = _DIP_SLIP_RAKES
    is_dip_slip = (np.abs(rake) > least) & (np.abs(rake) < most)
    known = np.where(is_dip_slip, dip_slip, row[f"{name}_strike_slip"])
    return np.where(np.isnan(rake), row[f"{name}_unknown"], known)


def source_duration(row: Row, magnitude: Array, rake: Array | None) -> Array:
    """The part of a duration, in s, that the source gives."""
    below_hinge = row["b2"] * (np.minimum(magnitude, row["m2"]) - _REFERENCE_MAGNITUDE)
    above_hinge = row["b3"] * np.maximum(magnitude - row["m2"], 0)
    ln_stress = _by_mechanism(row, "b1", rake) + below_hinge + above_hinge
    return np.where(magnitude <= row["m1"], _by_mechanism(row, "b0", rake), brune_duration(ln_stress, magnitude))


def path_duration(row: Row, distance: Array) -> Array:
    """The part of a duration, in s, that the rupture distance in km adds."""
    near = row["c1"] * np.minimum(distance, _NEAR_HINGE)
    middle = row["c2"] * np.clip(distance - _NEAR_HINGE, 0, _FAR_HINGE - _NEAR_HINGE)
    far = row["c3"] * np.maximum(distance - _FAR_HINGE, 0)
    return near + middle + far


def mean_z1pt0(vs30: Array, region: str) -> Array:
    """The usual depth in m at which shear waves reach 1 km/s, in "California" or "Japan".

    >>> print(f"{mean_z1pt0(300, 'California'):.0f}")
    459
    """
    power, corner, slope = _JAPAN if region == "Japan" else _CALIFORNIA
    return ((vs30**power + corner**power) / (_VS30_AT_ONE_METRE**power + corner**power)) ** (-slope / power)


@dataclass(frozen=True, kw_only=True)
class AfshariStewart2016(SignificantDuration):
    """D5-75, D5-95 or D20-80, lognormal, with between- and within-event parts.

    Without `rake` the mechanism is unknown. Without `z1pt0` (m), or where it is -999, there is no basin term.

    Parameters:
        duration: "D5-75", "D5-95" or "D20-80".
        coefficients: the path of a table whose rows replace the shipped ones.
        basin_region: "California" or "Japan", which says what depth is usual for a Vs30; elsewhere use "none".
        ln_shift: multiplies the duration by exp(ln_shift), as a branch of a logic tree does.
        sigma_factor: multiplies the scatter: sigma, tau and phi.

    >>> p = AfshariStewart2016().predict(magnitude=7, rupture_distance=20, vs30=300, rake=0, duration="D5-95")
    >>> print(f"{p.median:.2f}")
    17.19
    """

    basin_region: str | None = "California"

    citation = (
        "Afshari, K. and Stewart, J. P. (2016). Physically parameterized prediction equations for significant "
        "duration in active crustal regions. Earthquake Spectra 32(4), 2057-2081."
    )
    evidence = "five public implementations, at least three of them transcribed separately; the paper was not read"
    region = "active regions worldwide"
    setting = Setting.ACTIVE_CRUST
    horizontal_component = Horizontal.GEOMETRIC_MEAN
    gsim_name = "HazdurAfshariStewart2016"
    durations = _DURATIONS
    needs = ("magnitude", "rupture_distance", "vs30")
    inputs = (*needs, "rake", "z1pt0", "depth")
    ranges: ClassVar = {
        "magnitude": (3, 8),
        "rupture_distance": (0, 300),
        "vs30": (150, 1500),
        "z1pt0": (0, 3000),
        "depth": CRUSTAL_DEPTHS,
    }
    layouts = (LAYOUT,)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._choose("basin_region", _BASIN_REGIONS)

    @property
    def optional(self) -> tuple[str, ...]:
        return ("rake",) if self.basin_region == "none" else ("rake", "z1pt0")

    def rows(self, channel: str | None) -> Sequence[Row]:
        return [self._table[(self.duration_of(channel),)]]

    def _ln_basin_factor(self, row: Row, values: Values) -> Array:
        if "z1pt0" not in values or self.basin_region == "none":
            return 0.0
        extra_depth = values["z1pt0"] - mean_z1pt0(values["vs30"], str(self.basin_region))  # m
        return np.where(values["z1pt0"] == UNKNOWN, 0.0, row["c5"] * np.minimum(extra_depth, _MOST_EXTRA_DEPTH))

    def tau_phi(self, values: Values, channel: str | None) -> tuple[Array, Array]:
        [row] = self.rows(channel)
        tau = np.interp(values["magnitude"], _TAU_MAGNITUDES, (row["tau1"], row["tau2"]))
        phi = np.interp(values["magnitude"], _PHI_MAGNITUDES, (row["phi1"], row["phi2"]))
        return tau, phi

    def evaluate(self, values: Values, channel: str | None) -> tuple[Array, Distribution]:
        [row] = self.rows(channel)
        source = source_duration(row, values["magnitude"], values.get("rake"))
        path = path_duration(row, values["rupture_distance"])
        ln_site_factor = row["c4"] * np.log(np.minimum(values["vs30"], _STIFFEST_VS30) / row["v_ref"])
        ln_median = np.log(source + path) + ln_site_factor + self._ln_basin_factor(row, values)
        tau, phi = self.tau_phi(values, channel)
        return np.exp(ln_median), Lognormal(ln_median, np.sqrt(tau**2 + phi**2))
