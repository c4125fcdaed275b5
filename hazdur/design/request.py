"""What can be asked of `hazdur conditional`."""

from collections.abc import Sequence, Set
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from hazdur.base.arguments import numbers, whole_number
from hazdur.base.errors import HazdurError
from hazdur.base.options import Option
from hazdur.base.typed import typed_decimals, typed_words
from hazdur.calculator.request import DurationOptions, JobRequest, checked_seed

if TYPE_CHECKING:
    from hazdur.distributions.scores import Seed

_MOST_PERIODS = 120


def _amplitudes(name: str, given: Any) -> list[str]:
    amplitudes = [str(word) for word in np.ravel(list(given) if isinstance(given, Set) else given).tolist()]
    if not amplitudes:
        raise HazdurError(f'{name} is empty; give each amplitude once, such as PGA, PGV or "SA(1.0)"')
    return amplitudes


def _quantiles(name: str, value: Any) -> list[float]:
    quantiles = sorted(set(numbers(name, value)))
    if not all(0 < quantile < 1 for quantile in quantiles):
        raise HazdurError(f"{name} must lie strictly between 0 and 1")
    return quantiles


def _count(name: str, value: Any) -> int:
    if (count := whole_number(name, value)) < 0:
        raise HazdurError(f"{name} must not be negative")
    return count


def _periods(name: str, value: Any) -> list[float]:
    periods = sorted(set(numbers(name, value, "s")))
    if len(periods) > _MOST_PERIODS:
        raise HazdurError(f"{len(periods)} periods are asked for; give at most {_MOST_PERIODS}")
    return periods


def _typed_periods(flag: str, texts: list[str]) -> list[float]:
    """Periods with commas between. Unlike other lists of numbers, "1.0,2" and "10,0.5" are each taken for two."""
    words = [word for text in texts for word in text.replace(",", " ").split()]
    if not words or "0" in words:
        raise HazdurError(f"{flag}: give periods above 0 in s, with a point in decimals: 0.1,0.2,0.5,2,3")
    return typed_decimals(flag, words)


@dataclass(frozen=True)
class DesignRequest(JobRequest, DurationOptions):
    """A design amplitude, and what is wanted of the durations and spectra that go with it."""

    given: Annotated[
        str | Sequence[str],
        Option('The amplitude: PGA, PGV or "SA(1.0)"; or several.', check=_amplitudes, parse=typed_words, repeat=True),
    ]
    _: KW_ONLY
    return_period: Annotated[
        float | Sequence[float] | None,
        Option(
            "The return periods of that amplitude, such as 475,2475. The default is the first of the job's poes.",
            unit="years",
            synonym="return_periods",
            parse=typed_decimals,
            repeat=True,
        ),
    ] = None
    level: Annotated[
        float | Sequence[float] | None,
        Option(
            "In place of a return period, a level for each amplitude: in g, or cm/s for PGV.",
            parse=typed_decimals,
            repeat=True,
        ),
    ] = None
    duration: Annotated[
        str | Sequence[str] | None,
        Option(
            "The duration: D5-75, D5-95, another D5-X or several, D20-80, DBRACKET or DUR(f). The default, DUR, is "
            "every channel.",
            in_python='A model object brings its own default. Several durations add the dimension "measure".',
            repeat=True,
        ),
    ] = None
    periods: Annotated[
        Sequence[float] | None,
        Option(
            "Add the conditional spectrum at these periods, from 0.01 to 10, such as 0.1,0.2,0.5,2,3. It follows the "
            "job's cross_correlation and its weights by period.",
            unit="s",
            check=_periods,
            parse=_typed_periods,
            repeat=True,
        ),
    ] = None
    quantiles: Annotated[
        Sequence[float], Option("The quantiles of duration to give.", check=_quantiles, parse=typed_decimals)
    ] = (0.16, 0.5, 0.84)
    draws: Annotated[
        int, Option("Add this many random durations; with `periods`, as many are drawn with spectra.", check=_count)
    ] = 0
    seed: Annotated[
        "Seed",
        Option(
            "The seed of those draws, of the drawn spectra and of any sample of the trees. Without it, `draws` take a "
            "fresh one, which the result records, and a run that has none is the same every time.",
            in_python="Give a whole number or a NumPy Generator.",
            check=checked_seed,
            typed_as=int,
        ),
    ] = None
    joint: Annotated[bool, Option("Add the rate of exceeding both an amplitude and a duration.")] = False

    def check(self) -> None:
        if self.joint and len(self.given) > 1:
            raise HazdurError("the joint rate is of one amplitude; give one, or leave joint out")
