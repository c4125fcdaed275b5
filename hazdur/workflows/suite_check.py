"""A user's accelerograms against a stored target."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.accelerograms import remarks
from hazdur.accelerograms.batch import Source, measure_files
from hazdur.base.arguments import numbers
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.base.inputs import keeps_inputs
from hazdur.base.site_choice import SiteChoice
from hazdur.base.text import PathLike
from hazdur.io.record_list import sources_of
from hazdur.records.settings import Settings
from hazdur.records.stations import EACH, ROTD50
from hazdur.suites import provisos
from hazdur.suites.check import checked
from hazdur.suites.from_result import target_of
from hazdur.suites.measured import fractions_for, horizontal_for, periods_for, variable_of
from hazdur.suites.samples import Samples, abrupt_start, are_identical, repeated
from hazdur.suites.stored import component_and_motion, one_case
from hazdur.suites.suite import SIGNIFICANCE, Finding, Rank, Suite, announced, check_significance, with_findings
from hazdur.workflows.suite_selection import Paths, open_target, path_list

_SPECTRUM_VARIABLES = ["spectrum_median", "spectrum_cdf", "drawn_spectrum"]


@keeps_inputs
def check_records(
    target: xr.Dataset | PathLike,
    files: Paths,
    *,
    site: SiteChoice | None = None,
    given: str | None = None,
    return_period: float | None = None,
    region: str = "all",
    scale: float | Sequence[float] | None = None,
    scale_to_level: bool = False,
    horizontal: str | None = None,
    any_kind: bool = False,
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
        site: a number, a name or (lon, lat), if the target has several.
        given: the amplitude, likewise.
        return_period: in years, likewise.
        region: a tectonic region, to test against its own distribution.
        scale: one factor for all, or one for each of `files`, in place of any in a list or in PEER's search results.
        scale_to_level: scale each station's spectrum to the given amplitude, after any such factors.
        horizontal: how a station's two durations count: "geometric-mean", "rotd50" or "each". By default it is as
            the target's model predicts. Spectra are always RotD50.
        any_kind: do not ask that each region's kind of earthquake is among the records.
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
        A Suite, as from `hazdur.select`. Each of its `problems` and `cautions` draws a warning.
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
    sources = [source for source in sources if source.orientation in ("", direction)]
    traces: list[Samples] = []
    batch = measure_files(
        sources,
        dt=dt,
        units=units,
        inventory=inventory,
        column=column,
        settings=settings,
        keep=direction,
        rotd50=horizontal == ROTD50 or bool(periods),
        each=lambda record, processed, _: traces.append((processed.trace, record.dt)),
    )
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
    suite = replace(suite, notes=[*notes, *suite.notes], settings=settled)
    stations = _stations(measures, sources)
    found = [
        *(
            (Rank.CAUTION, f"{file}: {words}")
            for file, samples in zip(measures["file"].values, traces, strict=True)
            for words in abrupt_start(*samples)
        ),
        *_repeats(stations, measures["station"].values, traces),
        *(_lone(stations) if direction == "horizontal" and horizontal != EACH else ()),
        *provisos.of_late_triggers(stations, "choose others"),
        *provisos.of_kinds(suite, stations["kind"], any_kind),
    ]
    return announced(with_findings(suite, found))


def _stations(measures: xr.Dataset, sources: Sequence[Source]) -> pd.DataFrame:
    """A row for each station, with its first file as its `record`, and what a table has said of it."""
    components = pd.DataFrame(
        {
            "record": measures["file"].values,
            "kind": "",
            "late_trigger": np.nan,
        }
    )
    by_station = components.groupby(measures["station"].values)
    return by_station.agg({"record": "first", "kind": "max", "late_trigger": "max"}).assign(
        horizontals=by_station.size()
    )


def _repeats(stations: pd.DataFrame, numbers: np.ndarray, traces: Sequence[Samples]) -> Iterator[Finding]:
    by_station = {number: [traces[place] for place in np.flatnonzero(numbers == number)] for number in stations.index}
    for copy, first in repeated(by_station).items():
        same = f"{stations['record'][copy]} is the same record as {stations['record'][first]}"
        yield Rank.PROBLEM, f"{same}, so it is in the suite twice; keep one"
    for number, own in by_station.items():
        if are_identical(own):
            yield (
                Rank.PROBLEM,
                f"{stations['record'][number]}: its two horizontals are the same trace; mend their files",
            )


def _lone(stations: pd.DataFrame) -> Iterator[Finding]:
    """A suite of single horizontals is taken to be meant so. Among pairs, one is a slip."""
    lone = stations["horizontals"] == 1
    words = f"only one horizontal stands for the pair in {provisos.names(stations, lone)}"
    if lone.any():
        remedy = "give the other too, or judge single components with --horizontal each"
        yield Rank.CAUTION if lone.all() else Rank.PROBLEM, f"{words}; {remedy}"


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
