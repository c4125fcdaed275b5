"""What can be asked of `hazdur run`."""

from collections.abc import Sequence, Set
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from hazdur.base import limits
from hazdur.base.arguments import numbers, whole_number
from hazdur.base.errors import HazdurError
from hazdur.base.options import Option
from hazdur.base.text import to_number
from hazdur.base.typed import typed_numbers
from hazdur.calculator.request import DurationOptions, JobRequest, checked_fractiles


def amplitude_and_level(min_shaking: str) -> tuple[str, float]:
    """The two halves of a floor on shaking.

    >>> amplitude_and_level("PGA=0.1")
    ('PGA', 0.1)
    """
    name, equals, number = min_shaking.partition("=")
    try:
        level = to_number(number, ".") if equals else 0.0
    except HazdurError as error:
        raise HazdurError(f"min_shaking: {error}") from None
    if not level > 0:
        raise HazdurError(
            f'min_shaking is {min_shaking!r}; give an amplitude and a positive level, as "PGA=0.1" (in g)'
        )
    return name, level


def _min_shaking(_: str, text: str) -> str:
    amplitude_and_level(text)
    return text


def _intensity(word: str) -> float:
    """An intensity from a number or a Roman numeral."""
    from hazdur.models.prediction.inputs import INPUTS  # its package is slow to load

    return INPUTS["intensity"].parse(word)


def _floors(name: str, value: Any) -> list[float]:
    listed = np.ravel(list(value) if isinstance(value, Set) else value).tolist()
    floors = numbers(name, [_intensity(one) if isinstance(one, str) else one for one in listed])
    if not all(0 <= floor <= 12 for floor in floors):
        raise HazdurError(f"{name} must be intensities from 0 to 12")
    return sorted(set(floors))


def _coefficient_draws(name: str, value: Any) -> int:
    count = whole_number(name, value)
    if count < 0 or count == 1:
        raise HazdurError(f"{name} is {count}; give 2 or more")
    limits.check(count, limits.COEFFICIENT_DRAWS, "coefficient draws", "a few hundred are enough")
    return count


@dataclass(frozen=True, kw_only=True)
class HazardRequest(JobRequest, DurationOptions):
    """The maps that are wanted of a job. The options of duration models go with `min_shaking`."""

    return_periods: Annotated[
        Sequence[float],
        Option(
            "Map these return periods, such as 475,2475, in place of the job's poes.",
            unit="years",
            synonym="return_period",
            check=lambda name, value: numbers(name, value, "year"),
            flags=["--return-period"],
            parse=typed_numbers,
            repeat=True,
        ),
    ] = ()
    min_shaking: Annotated[
        str | None,
        Option(
            'From an amplitude job, give the hazard of a `duration`, counting only shaking above this: "PGA=0.1", say. '
            "The level is in g, or cm/s for PGV. The options of duration models go with it.",
            check=_min_shaking,
        ),
    ] = None
    duration: Annotated[
        str | None,
        Option("With `min_shaking`, the duration: D5-75, D5-95, another D5-X, D20-80, DBRACKET, DUR(f) or DUR."),
    ] = None
    floors: Annotated[
        Sequence[float],
        Option(
            "Add a map with each of these Modified Mercalli intensities as the floor, such as VI,VII. It needs the "
            "fast path.",
            check=_floors,
            parse=lambda flag, texts: typed_numbers(flag, texts, _intensity),
            repeat=True,
        ),
    ] = ()
    coefficient_draws: Annotated[
        int,
        Option(
            "Add `fractiles` of the map from this many draws of the model's coefficients. It needs the fast path.",
            check=_coefficient_draws,
        ),
    ] = 0
    fractiles: Annotated[
        Sequence[float] | None,
        Option(
            "Fractiles such as 0.05,0.95: over the `coefficient_draws`, or with `min_shaking` over the logic trees. "
            "With neither, they are added to the quantiles of a classical job.",
            check=checked_fractiles,
            parse=typed_numbers,
        ),
    ] = None
    engine: Annotated[bool, Option("Use the engine's own calculator, and not the fast path.")] = False

    @property
    def needs_fast_path(self) -> bool:
        """Whether it asks for maps that the engine's calculator cannot make."""
        return bool(self.floors or self.coefficient_draws)

    def check(self) -> None:
        of_durations = (self.duration, self.duration_model, self.duration_tree, self.model_options)
        if self.min_shaking is not None:
            if self.engine or self.needs_fast_path:
                raise HazdurError(
                    "--min-shaking goes with none of --engine, --floors and --coefficient-draws; leave them out"
                )
        elif any(of_durations) or self.correlation is not None:
            raise HazdurError(
                "a duration from an amplitude job needs a floor on shaking, or it grows with maximum_distance; "
                'give one, as --min-shaking "PGA=0.1"'
            )
        elif self.tree_samples is not None or self.seed is not None:
            raise HazdurError(
                "--tree-samples and --seed go with --min-shaking; otherwise the job has its own random_seed"
            )
