"""The measures of a record that a target can describe, under the names that users write."""

import re
from collections.abc import Sequence

import numpy as np

from hazdur.base.names import display_name, percentages
from hazdur.base.units import amplitude_units

_WITH_NUMBER = re.compile(r"(SA|DUR)\((\d*\.?\d+\.?)\)")
_MEASURED_AS = {"DUR": "duration", "DBRACKET": "bracketed"}
_SAME_PERIOD = 1e-3  # relative; GeoNet writes 3 s as 0.3333 Hz


def spelt(name: str) -> str:
    """The one spelling of a measure.

    >>> [spelt(name) for name in ("sa(1)", "RSD575", "pga", "dur(1.1)")]
    ['SA(1.0)', 'D5-75', 'PGA', 'DUR(1.1)']
    """
    name = name.upper().replace(" ", "")
    if match := _WITH_NUMBER.fullmatch(name):
        return f"{match[1]}({float(match[2])})"
    return display_name(name)


def sa_name(period: float) -> str:
    """The name of the spectral acceleration at a period in s."""
    return f"SA({float(period)})"


def period_of(name: str) -> float | None:
    """The period (s) of a spectral acceleration, or None for another measure."""
    match = _WITH_NUMBER.fullmatch(name)
    return float(match[2]) if match and match[1] == "SA" else None


def frequency_of(name: str) -> float | None:
    """The frequency (Hz) of a duration in one channel, or None for another measure."""
    match = _WITH_NUMBER.fullmatch(name)
    return float(match[2]) if match and match[1] == "DUR" else None


def periods_among(names: Sequence[str]) -> dict[str, float]:
    """The spectral accelerations among some measures, each with its period (s)."""
    return {name: period for name in names if (period := period_of(name))}


def is_duration(name: str) -> bool:
    """Whether a measure is a duration. Any other is an amplitude, and grows in step with the scale factor."""
    return bool(percentages(name) or frequency_of(name)) or name == "DBRACKET"


def units_of(name: str) -> str:
    """The units in which targets and catalogues hold a measure."""
    return "s" if is_duration(name) else amplitude_units(name)


def column_of(name: str) -> str:
    """The heading of a measure in hazdur's tables, which carries its unit.

    >>> [column_of(name) for name in ("SA(0.2)", "D5-75", "PGV", "DUR(1.1)")]
    ['sa_0.2_g', 'd575_s', 'pgv_cms', 'duration_1.1_s']
    """
    stem = re.sub(r"[-)]", "", name.lower()).replace("dur(", "duration_").replace("(", "_")
    return f"{stem}_{units_of(name).replace('/', '')}".rstrip("_")


def neighbours(periods: Sequence[float], period: float) -> list[float]:
    """The one of `periods` that equals `period`, or else the two around it. There are none beyond their ends."""
    if same := [known for known in periods if abs(known / period - 1) < _SAME_PERIOD]:
        return same[:1]
    shorter = [known for known in periods if known < period]
    longer = [known for known in periods if known > period]
    return [max(shorter), min(longer)] if shorter and longer else []


def interpolated(spectra: dict[float, np.ndarray], period: float) -> np.ndarray | None:
    """Spectra at a period, on straight lines in log-log. They are never extrapolated: None stands for that.

    >>> interpolated({1.0: np.array([0.4]), 4.0: np.array([0.1])}, 2.0)
    array([0.2])
    """
    around = neighbours(list(spectra), period)
    if len(around) < 2:
        return spectra[around[0]] if around else None
    shorter, longer = around
    fraction = np.log(period / shorter) / np.log(longer / shorter)
    return spectra[shorter] ** (1 - fraction) * spectra[longer] ** fraction


def measure_of(imt: str | None) -> str | None:
    """The variable of `hazdur.measure` that holds one of the engine's types, if one does.

    >>> measure_of("RSD595"), measure_of("DBRACKET"), measure_of("PGA")
    ('d5_95', 'bracketed', None)
    """
    span = percentages(imt or "")
    return "d{}_{}".format(*span) if span else _MEASURED_AS.get(imt or "")
