"""A target in the maximum direction, which building codes ask for, from one in the median direction.

    RotD100(T) = RotD50(T) c(T)

ln c is the mean of Shahi and Baker (2014), Earthquake Spectra 30(3), Table 1, interpolated in ln T; or c is the user's.
The ratio's own sigma of 0.08 is left out, as it would widen a sigma of 0.5 by 1%. Durations stay as they are.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from hazdur.base.errors import HazdurError, first_few
from hazdur.base.tables import read_table
from hazdur.records.names import period_of
from hazdur.suites.request import ROTD100, Factors, TargetOptions
from hazdur.suites.target import LARGER_COMPONENTS, Conversion, RegionTarget, Target

_TABLE = Path(__file__).with_name("shahi_baker_2014_rotd100.csv")
_PGA_PERIOD = 0.01  # s; the ratio there stands for PGA's


def in_requested_component(target: Target, request: TargetOptions) -> Target:
    """The target for the records' RotD100, if that is asked for. The user's own spectrum is taken to be so already."""
    if request.component != ROTD100:
        return target
    target, factors = replace(target, component=ROTD100), request.rotd100_factors
    if factors is not None and "RotD100" in target.components:
        raise HazdurError(
            "the target's amplitude models predict RotD100 already, so rotd100_factors would convert it twice; "
            "leave out --rotd100-factors"
        )
    if factors is None and LARGER_COMPONENTS.keys() & set(target.components):
        return target
    of_spectrum = target.amplitudes if target.scaled_to_level else []
    ratios = {name: _ratio(name, factors) for name in [target.given, *of_spectrum]}
    if unknown := [name for name, ratio in ratios.items() if np.isnan(ratio)]:
        return replace(target, unconverted=first_few(unknown, 4))

    def converted(regional: RegionTarget) -> RegionTarget:
        marginals = {name: regional.marginals[name].times(ratios[name]) for name in of_spectrum}
        draws = regional.draws
        if draws is not None:
            draws = draws.assign(**{name: draws[name] * ratios[name] for name in of_spectrum if name in draws})
        return replace(regional, marginals={**regional.marginals, **marginals}, draws=draws)

    source = "Shahi and Baker (2014)" if factors is None else "your factors"
    return replace(
        target.in_each_region(converted),
        level=target.level * ratios[target.given],
        conversion=Conversion(source, ratios),
    )


def _ratio(name: str, factors: Factors | None) -> float:
    """RotD100 over RotD50 for an amplitude, or NaN. The user's factors hold beyond their ends; the table does not."""
    if factors is not None and not isinstance(factors, Mapping):
        return factors
    period = _PGA_PERIOD if name == "PGA" else period_of(name)
    if period is None:
        return np.nan
    if factors is not None:
        return float(np.interp(np.log(period), np.log(list(factors)), list(factors.values())))
    table = read_table(_TABLE, ["period_s", "ln_ratio", "sigma"], required=["period_s", "ln_ratio"])
    periods, logs = table.numbers("period_s"), table.numbers("ln_ratio")
    return float(np.exp(np.interp(np.log(period), np.log(periods), logs, left=np.nan, right=np.nan)))
