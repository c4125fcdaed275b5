"""What can be asked of `hazdur select` and `hazdur check-suite`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from hazdur.base.arguments import one_number, pair, whole_number
from hazdur.base.errors import HazdurError, choose
from hazdur.base.options import Option, Request
from hazdur.base.text import PathLike, to_number
from hazdur.base.typed import typed_decimals, typed_numbers, typed_words
from hazdur.records.request import HorizontalOption, ProcessingOptions, ReadingOptions, WindowOptions

if TYPE_CHECKING:
    import xarray as xr

    from hazdur.base.site_choice import SiteChoice
    from hazdur.distributions.scores import Seed

ALL = "all"  # the region that stands for all earthquakes together
ROTD50, ROTD100 = "rotd50", "rotd100"
Range = tuple[float, float]
Factors = float | Mapping[float, float]  # one for all periods, or one for each period (s)
Paths = PathLike | Sequence[PathLike]
_SPECTRUM = "The spectrum to match"  # a heading in --help
_MOST_RECORDS = 1000
_LARGEST_FACTOR = 2.0  # for RotD100, which is at most 1.42 times RotD50; a code may allow for more
_LARGEST_MIN_MEAN = 3.0  # more is surely a percentage


def path_list(paths: Paths) -> list[Path]:
    """One path or several, as a list."""
    listed: list[Any] = [paths] if isinstance(paths, str | os.PathLike) or hasattr(paths, "columns") else list(paths)
    if not all(isinstance(path, str | os.PathLike) for path in listed):
        raise HazdurError("catalogues and records are given as paths; write a table to a CSV file first")
    return [Path(path) for path in listed]


def _range(name: str, ends: Any) -> Range:
    low, high = pair(name, ends)
    if not low <= high:
        raise HazdurError(f"{name} runs from {low:g} to {high:g}; give its low end first")
    return low, high


def _per_event(name: str, value: Any) -> int:
    if (most := whole_number(name, value)) < 1:
        raise HazdurError(f"{name} is {value}; give 1 or more, or leave it out")
    return most


def _record_names(_: str, names: Any) -> list[Any]:
    return [names] if isinstance(names, str | int | np.integer) else list(names)


def _typed_weights(flag: str, texts: list[str], like: str = "duration=0.5") -> dict[str, float]:
    weights = {}
    for text in typed_words(flag, texts):
        name, equals, value = text.partition("=")
        if not equals:
            raise HazdurError(f"{flag}: write {text[:40]!r} like {like}, with a point in decimals")
        try:
            weights[name.strip()] = to_number(value, ".")
        except HazdurError as error:
            raise HazdurError(f"{flag}: {error}") from None
    return weights


def _typed_factors(flag: str, texts: list[str]) -> Factors:
    text = ",".join(texts)
    if "=" not in text and len(factors := typed_decimals(flag, text)) == 1:
        return factors[0]
    by_period = _typed_weights(flag, [text], "0.2=1.1,1=1.3")
    periods = typed_decimals(flag, list(by_period))
    if len(set(periods)) != text.count("="):
        raise HazdurError(f"{flag}: give each period once, like 0.2=1.1,1=1.3")
    return dict(zip(periods, by_period.values(), strict=True))


def _factors(name: str, value: Any) -> Factors:
    if not isinstance(value, Mapping):
        return _factor(name, value)
    by_period = {one_number(name, period) or 0.0: _factor(name, factor) for period, factor in value.items()}
    if not by_period or not all(0 < period < np.inf for period in by_period):
        raise HazdurError(f"{name} needs periods above 0 s, each with its factor")
    return dict(sorted(by_period.items()))


def _factor(name: str, value: Any) -> float:
    if not 1 <= (factor := one_number(name, value) or 0.0) <= _LARGEST_FACTOR:
        raise HazdurError(f"{name} has {factor:g}; give ratios of RotD100 to RotD50, from 1 to {_LARGEST_FACTOR:g}")
    return factor


def _share(name: str, value: Any) -> float:
    if not 0 < (share := one_number(name, value) or 0.0) <= _LARGEST_MIN_MEAN:
        raise HazdurError(f"{name} is {share:g}; give a share of the spectrum, such as 0.9 for 90%")
    return share


def _range_option(help: str, unit: str = "", group: str = "") -> Option:
    return Option(help, unit, check=_range, metavar="LOW HIGH", group=group)


TargetArgument = Annotated[
    "xr.Dataset | PathLike",
    Option(
        "The conditional.nc of a conditional run, or its folder. With periods, it is a target for the spectra too.",
        in_python="Or the result of `hazdur.jobs.conditional` itself.",
        argument="target",
    ),
]
AnyKindOption = Annotated[bool, Option("Let any kind of earthquake stand for any tectonic region.")]


@dataclass(frozen=True, kw_only=True)
class TargetOptions(Request):
    """Which of the targets in a `conditional` result is meant, in which spectrum, and how strictly it is tested."""

    site: Annotated[
        "SiteChoice | None",
        Option(
            "The target's site, by its number, its name or its longitude and latitude, if it has several.",
            typed_as=str,
            typed="Write a place as LON,LAT.",
        ),
    ] = None
    given: Annotated[str | None, Option('The target\'s amplitude, such as PGA or "SA(1.0)", if it has several.')] = None
    return_period: Annotated[
        float | None,
        Option(
            "The target's return period, if it has several.",
            "years",
            lambda name, value: one_number(name, value, "year"),
        ),
    ] = None
    region: Annotated[
        str, Option("One tectonic region, to take its own target. By default each has its share of the records.")
    ] = ALL
    significance: Annotated[float, Option("The significance level of the tests.")] = 0.1
    component: Annotated[
        str,
        Option(
            "The records' spectra that are matched: rotd50, or rotd100 for the maximum direction. A RotD50 target is "
            "then converted by Shahi and Baker (2014); your own `spectrum` is not.",
            check=lambda name, value: choose(name, value, (ROTD50, ROTD100)),
            group=_SPECTRUM,
        ),
    ] = ROTD50
    rotd100_factors: Annotated[
        Factors | None,
        Option(
            "Your own ratios of RotD100 to RotD50, such as a code's. They are interpolated in ln T, and held beyond "
            "their ends.",
            in_python="Give one number, or a mapping from periods, such as {0.2: 1.1, 1: 1.3}.",
            typed="Write one number, or periods with their factors, like 0.2=1.1,1=1.3.",
            check=_factors,
            parse=_typed_factors,
            group=_SPECTRUM,
            repeat=True,
        ),
    ] = None
    spectrum: Annotated[
        PathLike | Sequence[Sequence[float]] | None,
        Option(
            "Your own spectrum, in place of the target's: a table of period (s), sa (g) and optionally sigma, or an "
            "export of oq. Selected records are scaled to fit it.",
            in_python="Or (periods, accelerations), or (periods, accelerations, sigmas).",
            group=_SPECTRUM,
        ),
    ] = None
    period_range: Annotated[
        Range | None, _range_option("The shortest and longest period to match.", "s", _SPECTRUM)
    ] = None
    min_mean: Annotated[
        float | None,
        Option(
            "The least share of your `spectrum`, such as 0.9, that the suite's arithmetic and geometric means must "
            "reach at every period matched.",
            check=_share,
            group=_SPECTRUM,
        ),
    ] = None

    def check(self) -> None:
        super().check()
        if not 0 < self.significance < 1:
            raise HazdurError(f"significance is {self.significance}; give a probability such as 0.1")
        if self.rotd100_factors is not None and self.component != ROTD100:
            raise HazdurError("rotd100_factors convert a target to RotD100; give --component rotd100 too")
        if self.min_mean is not None and self.spectrum is None:
            raise HazdurError(
                "min_mean is a share of your own spectrum, so give that with --spectrum; without one, each record is "
                "scaled to the target's level"
            )


@dataclass(frozen=True, kw_only=True)
class SelectionOptions(TargetOptions):
    """Which of a catalogue's records may be chosen, and what the search matches."""

    max_scale: Annotated[float, Option("The largest scale factor.", check=one_number)] = 4.0
    min_scale: Annotated[
        float | None, Option("The smallest scale factor. The default is 1 over the largest.", check=one_number)
    ] = None
    magnitude: Annotated[Range | None, _range_option("The lowest and highest magnitude of a record.")] = None
    distance: Annotated[Range | None, _range_option("The least and greatest rupture distance of a record.", "km")] = (
        None
    )
    vs30: Annotated[Range | None, _range_option("The lowest and highest Vs30 of a record.", "m/s")] = None
    causal_bounds: Annotated[
        bool, Option("Keep magnitude, distance and Vs30 near those of each region's earthquakes and of the site.")
    ] = False
    max_per_event: Annotated[int | None, Option("The most records from one earthquake.", check=_per_event)] = None
    any_kind: AnyKindOption = False
    keep: Annotated[
        Sequence[str | int],
        Option(
            "Records that must be in the suite, by the catalogue's numbers or names, such as 753,1044.",
            check=_record_names,
            parse=typed_words,
            repeat=True,
        ),
    ] = ()
    bar: Annotated[
        Sequence[str | int],
        Option("Records that must not be in the suite.", check=_record_names, parse=typed_words, repeat=True),
    ] = ()
    weights: Annotated[
        Mapping[str, float] | None,
        Option(
            'The shares of "spectrum" and "duration", by default 0.7 and 0.3; and for any measure, its weight against '
            "the 1 of the others in its group.",
            in_python='Give a mapping, such as {"duration": 0.5, "SA(0.2)": 3}.',
            typed='Write each like duration=0.5 or "SA(0.2)=3".',
            flags=["--weight"],
            parse=_typed_weights,
            repeat=True,
        ),
    ] = None
    seed: Annotated[
        "Seed",
        Option(
            "The seed of the search. Another gives another suite, about as good.",
            in_python="Give a whole number or a NumPy Generator.",
            typed_as=int,
        ),
    ] = 0

    def check(self) -> None:
        super().check()
        if self.min_scale is None and not (self.max_scale or 0) > 1:
            raise HazdurError(
                f"max_scale is {self.max_scale or 0:g}; give more than 1, or give min_scale (--min-scale) too"
            )
        low, high = self.scale_range
        if not 0 <= low < high:
            raise HazdurError(f"scale factors are to run from {low:g} to {high:g}; give 0 <= min_scale < max_scale")

    @property
    def scale_range(self) -> Range:
        return 1 / self.max_scale if self.min_scale is None else self.min_scale, self.max_scale or 0.0

    @property
    def ranges(self) -> dict[str, Range]:
        """The limits that were given, by the catalogue's column."""
        ranges = {"magnitude": self.magnitude, "distance": self.distance, "vs30": self.vs30}
        return {name: ends for name, ends in ranges.items() if ends is not None}


@dataclass(frozen=True)
class SelectRequest(SelectionOptions, ReadingOptions, ProcessingOptions):
    """A target, and the catalogues from which to choose a suite for it."""

    target: TargetArgument
    catalogue: Annotated[
        Paths,
        Option(
            "Flatfiles, tables of durations, and lists, folders or zips of accelerograms.",
            in_python="Give one path or several.",
            argument="catalogues",
            repeat=True,
        ),
    ]
    n: Annotated[
        int,
        Option(
            "The number of records to choose. A station's two horizontals count as one.",
            check=whole_number,
            synonym="count",
            flags=["--count", "-n"],
        ),
    ] = 11
    _: KW_ONLY
    accelerograms: Annotated[
        Paths, Option("Folders or zips with the files that a flatfile names, to measure and write scaled.", repeat=True)
    ] = ()

    def check(self) -> None:
        super().check()
        if not 1 <= (self.n or 0) <= _MOST_RECORDS:
            raise HazdurError(f"n is {self.n}; ask for 1 to {_MOST_RECORDS:,} records")


@dataclass(frozen=True)
class EachRequest(SelectRequest):
    """The same, for a target that may be given several amplitudes."""

    _: KW_ONLY
    given: Annotated[
        str | Sequence[str] | None,
        Option(
            'Which of the target\'s amplitudes, such as PGA or "SA(1.0)". Each gets a suite; by default all do.',
            parse=typed_words,
            repeat=True,
        ),
    ] = None  # type: ignore[assignment]


@dataclass(frozen=True, kw_only=True)
class CheckOptions(TargetOptions):
    """How the records that a user has chosen are set against the target."""

    horizontal: HorizontalOption = None
    scale_to_level: Annotated[bool, Option("Scale each station's spectrum to the target's given amplitude.")] = False


@dataclass(frozen=True)
class CheckRequest(CheckOptions, ReadingOptions, WindowOptions, ProcessingOptions):
    """A target, and the files of a suite to test against it."""

    target: TargetArgument
    files: Annotated[
        Paths,
        Option(
            "Accelerograms, or folders, zips or lists of them. One that cannot be read stops the test. A flatfile "
            "whose accelerograms are absent is judged on the values that it lists.",
            argument="files",
            repeat=True,
        ),
    ]
    _: KW_ONLY
    scale: Annotated[
        float | Sequence[float] | None,
        Option(
            "Scale factors: one for all, or one for each file, such as 1.5,0.8. They replace any in a list or in "
            "PEER's search results, and come before `scale_to_level`.",
            parse=typed_numbers,
            repeat=True,
        ),
    ] = None
    any_kind: AnyKindOption = False


@dataclass(frozen=True)
class MeasuresRequest(CheckOptions):
    """A target, and records that have been measured already."""

    target: Annotated["xr.Dataset", Option("A result of `hazdur.jobs.conditional`.")]
    measures: Annotated[
        "xr.Dataset | Sequence[xr.Dataset]",
        Option(
            'Results of `hazdur.measure`, in a list or joined along "record". Records that share a coordinate '
            "`station` count once. If they were measured with `periods`, their spectra are tested too. For the RotD50 "
            "of a duration, measure with `other_horizontal`."
        ),
    ]
