"""What can be asked of `hazdur risk`."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

from hazdur.base.arguments import one_number
from hazdur.base.errors import HazdurError
from hazdur.base.options import Option
from hazdur.base.text import PathLike
from hazdur.calculator.request import DurationOptions, JobRequest

YEARS = 50  # of every probability of collapse
USUAL_TARGET_RISK = 0.01


def _finite(name: str, value: Any) -> float:
    number = one_number(name, value)
    if number is None or not math.isfinite(number):
        raise HazdurError(f"{name} is {value}; give a number")
    return number


def _positive(name: str, value: Any) -> float:
    if (number := _finite(name, value)) <= 0:
        raise HazdurError(f"{name} is {number:g}; give a number above 0")
    return number


def _slope(name: str, value: Any) -> float:
    if abs(number := _finite(name, value)) > 3:
        raise HazdurError(f"{name} is {number:g}; it is an exponent, not a percentage, so give one from -3 to 3")
    return number


def _beta(name: str, value: Any) -> float:
    if not 0 <= (number := _finite(name, value)) <= 2:
        raise HazdurError(f"{name} is {number:g}; give the standard deviation of ln capacity, from 0 to 2")
    return number


def _probability(name: str, value: Any) -> float:
    if not 0 < (number := _finite(name, value)) < 1:
        raise HazdurError(f"{name} is {number:g}; give a probability between 0 and 1, such as 0.01 for 1%")
    return number


@dataclass(frozen=True)
class RiskRequest(JobRequest, DurationOptions):
    """A structure, given by its capacity or by a table to fit that to, and the job whose earthquakes shake it."""

    given: Annotated[
        str, Option('The amplitude of the capacity: SA at the period of the structure, as "SA(1.71)"; or PGA or PGV.')
    ]
    _: KW_ONLY
    capacity: Annotated[
        float | None,
        Option(
            "The median capacity at the `reference_duration` and a SaRatio of 1: in g, or cm/s for PGV. Without it or "
            "`ida`, the structure is scaled at each site to the `target_risk`.",
            check=_positive,
        ),
    ] = None
    duration_slope: Annotated[
        float | None,
        Option(
            "The slope of ln capacity against ln duration, negative if long shaking is worse. It belongs to the "
            "structure, so it has no default.",
            check=_slope,
        ),
    ] = None
    shape_slope: Annotated[
        float | None,
        Option(
            "The slope of ln capacity against ln SaRatio, which is SA(T) over the geometric mean of SA from 0.2 T to "
            "3 T. The default is 0.",
            check=_slope,
        ),
    ] = None
    beta: Annotated[
        float | None,
        Option(
            "The standard deviation of ln capacity, once duration and shape are known. With `ida` it replaces the "
            "fitted one, which holds no modelling uncertainty.",
            check=_beta,
        ),
    ] = None
    reference_duration: Annotated[
        float | None,
        Option(
            'The duration that "without duration" means, such as that of the records for which the structure was '
            "designed. It is required; with `ida`, the default is the geometric mean of the table's.",
            unit="s",
            check=_positive,
        ),
    ] = None
    ida: Annotated[
        PathLike | None,
        Option(
            "Fit the capacity to this table from an incremental dynamic analysis. It has a row for each record, and "
            "the columns sa_collapse_g, d575_s and optionally sa_ratio."
        ),
    ] = None
    target_risk: Annotated[
        float | None,
        Option(
            "Scale the structure at each site to this probability of collapse in 50 years under the "
            "`reference_duration`. With no `capacity` and no `ida`, the default is 0.01.",
            check=_probability,
        ),
    ] = None
    duration: Annotated[str, Option("The duration that the capacity depends on, such as D5-75 or D5-95.")] = "D5-75"

    def check(self) -> None:
        if not isinstance(self.given, str) or not isinstance(self.duration, str):
            raise HazdurError('a capacity has one amplitude and one duration; give each as text, such as "SA(1.71)"')
        if self.ida is not None:
            for name in ("capacity", "duration_slope", "shape_slope"):
                if getattr(self, name) is not None:
                    raise HazdurError(f"{_both(name)} is fitted to the table of --ida; give one or the other")
            return
        wanted = {
            "duration_slope": "it belongs to the structure, so there is no default",
            "reference_duration": 'it says what "without duration" means, in s, and changes the answer greatly',
            "beta": "it is the standard deviation of ln capacity",
        }
        for name, why in wanted.items():
            if getattr(self, name) is None:
                raise HazdurError(f"{_both(name)} is missing: {why}; give it, or a table to fit with --ida")

    @property
    def target(self) -> float | None:
        """The probability of collapse to which the structure is scaled; None if it is taken as it is."""
        if self.target_risk is None and self.capacity is None and self.ida is None:
            return USUAL_TARGET_RISK
        return self.target_risk


def _both(name: str) -> str:
    """An option by its flag and by its name in Python."""
    return f"--{name.replace('_', '-')} ({name})"
