"""A user's accelerograms against a stored target."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import xarray as xr

from hazdur.accelerograms import remarks
from hazdur.accelerograms.batch import Source, measure_files
from hazdur.base.arguments import numbers
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.base.text import PathLike
from hazdur.io.record_list import sources_of
from hazdur.records.settings import Settings
from hazdur.records.stations import ROTD50
from hazdur.suites.check import checked
from hazdur.suites.from_result import target_of
from hazdur.suites.measured import fractions_for, horizontal_for, periods_for, variable_of
from hazdur.suites.stored import component_and_motion, one_case
from hazdur.suites.suite import SIGNIFICANCE, Suite, announced, check_significance
from hazdur.workflows.suite_selection import Paths, open_target, path_list

_SPECTRUM_VARIABLES = ["spectrum_median", "spectrum_cdf", "drawn_spectrum"]


def check_records(
    target: xr.Dataset | PathLike,
    files: Paths,
    *,
    site: int | str | None = None,
    given: str | None = None,
    return_period: float | None = None,
    region: str = "all",
    scale: float | Sequence[float] | None = None,
    scale_to_level: bool = False,
    horizontal: str | None = None,
    significance: float = SIGNIFICANCE,
    dt: float | None = None,
    units: str | None = None,
    inventory: PathLike | None = None,
    column: str | None = None,
    start: float | None = None,
    end: float | None = None,
    auto_window: bool = False,
    remove_mean: bool = False,
    detrend: bool = False,
    band_pass: tuple[float, float] | None = None,
) -> Suite:
    """Measure a suite of accelerograms, and judge their durations and spectra as `hazdur.select` judges its own.

    Parameters:
        target: a result of `hazdur.jobs.conditional`, or its file or folder.
        files: accelerograms, or folders, zip archives or lists of them. One that cannot be read stops the test.
        site: a number or a name, if the target has several.
        given: the amplitude, likewise.
        return_period: in years, likewise.
        region: a tectonic region, to test against its own distribution.
        scale: one factor for all, or one for each of `files`, in place of any in a list or in PEER's search results.
        scale_to_level: scale each station's spectrum to the given amplitude, after any such factors.
        horizontal: how a station's two durations count: "geometric-mean", "rotd50" or "each". By default it is as
            the target's model predicts. Spectra are always RotD50.
        significance: the level of the tests.
        dt: the time step (s) of files that state none. It and the next three are as in `hazdur.read_records`.
        units: their units, likewise.
        inventory: StationXML that calibrates counts.
        column: one component of each file.
        start: measure from this time (s). It and the rest are as in `hazdur.measure`.
        end: measure up to this time (s).
        auto_window: measure only each record's strongest event.
        remove_mean: subtract each record's mean.
        detrend: subtract its linear trend.
        band_pass: filter it between two corners (Hz).

    Returns:
        A Suite, as from `hazdur.select`. A poor one also draws a warning for each of its `problems`.
    """
    check_significance(significance)
    case = one_case(open_target(target), site=site, given=given, return_period=return_period)
    direction, motion = component_and_motion(case)
    if direction == "vertical":  # the spectrum is of the horizontals
        case = case.drop_vars(_SPECTRUM_VARIABLES, errors="ignore")
    wanted = target_of(case, region)
    horizontal = horizontal_for(case.attrs, horizontal)
    periods = periods_for([wanted.given, *wanted.amplitudes]) if wanted.amplitudes else []
    settings = Settings(
        motion,
        fractions_for(wanted.durations),
        periods=periods,
        start=start,
        end=end,
        auto_window=auto_window,
        remove_mean=remove_mean,
        detrend=detrend,
        band_pass=band_pass,
    )

    sources = _sources(path_list(files), numbers("scale", scale))
    batch = measure_files(
        [source for source in sources if source.orientation in ("", direction)],
        dt=dt,
        units=units,
        inventory=inventory,
        column=column,
        settings=settings,
        keep=direction,
        rotd50=horizontal == ROTD50 or bool(periods),
    )
    for caveat in remarks.caveats(batch):
        warnings.warn(caveat, HazdurWarning, stacklevel=2)
    if batch.failures:  # a test of what is left would not be a test of the suite
        raise HazdurError("; ".join(batch.failures))
    measures = batch.measures
    if not measures.sizes["record"]:
        raise HazdurError(f"the target is for {direction} motion, but no record is {direction}; give those components")
    if measures[variable_of(wanted.durations[0])].isnull().all():
        raise HazdurError(f"no record gives {wanted.durations[0]}; check their units, length and time step")

    suite = checked(wanted, measures, horizontal, significance, scale_to_level)
    notes = [
        *remarks.left_out(batch),
        *remarks.processing(measures),
        *remarks.stations(measures, horizontal, direction),
    ]
    settled = {"horizontal": horizontal if direction == "horizontal" else direction}
    return announced(replace(suite, notes=[*notes, *suite.notes], settings=settled))


def _sources(files: list[Path], scales: list[float]) -> list[Source]:
    """The suite's files, each once, with the user's factors in place of any that a list gives."""
    if len(scales) not in (0, 1, len(files)):
        raise HazdurError(f"--scale has {len(scales)} factors for {len(files)} files; give one, or one for each")
    if len(scales) > 1:
        scaled = zip(files, scales, strict=True)
        sources = [replace(source, scale=factor) for file, factor in scaled for source in sources_of([file])]
    elif scales:
        sources = [replace(source, scale=scales[0]) for source in sources_of(files)]
    else:
        sources = sources_of(files, scale_downloads=True)
    different = list(dict.fromkeys(sources))
    if len(different) < len(sources):
        message = f"{len(sources) - len(different)} files were given twice, and are counted once"
        warnings.warn(message, HazdurWarning, stacklevel=3)
    return different
