"""A user's accelerograms against a stored target."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from hazdur.base.arguments import numbers
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.base.inputs import keeps_inputs
from hazdur.base.site_choice import SiteChoice
from hazdur.base.tables import Table
from hazdur.base.text import PathLike
from hazdur.records.batch import measure_files
from hazdur.records.flatfiles import record_table
from hazdur.records.flatfiles.accelerograms import Measurer
from hazdur.records.flatfiles.flatfile import described, listing_of
from hazdur.records.flatfiles.reading import read_catalogue
from hazdur.records.flatfiles.record_list import TABLE_SUFFIXES, by_file, listed_sources, sources_of
from hazdur.records.flatfiles.record_table import duration_columns, read_record_table, texts
from hazdur.records.formats import remarks
from hazdur.records.formats.sources import RecordSource
from hazdur.records.measured import fractions_for, horizontal_for, periods_for, variable_of
from hazdur.records.residuals.stations import EACH, ROTD50
from hazdur.records.settings import Settings
from hazdur.suites import provisos
from hazdur.suites.check import checked, checked_as_listed, of_stations
from hazdur.suites.compute import Paths, open_target, path_list
from hazdur.suites.from_result import target_of
from hazdur.suites.samples import Samples
from hazdur.suites.stored import component_and_motion, one_case
from hazdur.suites.suite import SIGNIFICANCE, Suite, announced, check_significance, with_findings
from hazdur.suites.target import Target

# What a table may say of a component, and how a station's two combine.
_FACTS = {"kind": "max", "late_trigger": "max", "longest_period": "min"}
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
        files: accelerograms, or folders, zip archives or tables of them. One that cannot be read stops the test.
            A flatfile whose accelerograms are absent is judged on the values that it lists.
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
    needs_samples = any([horizontal, start, end, auto_window, remove_mean, detrend, band_pass])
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

    paths, scales = path_list(files), numbers("scale", scale)
    if direction == "horizontal" and not needs_samples and (table := _without_accelerograms(paths, wanted)):
        suite = _as_listed(wanted, table, scales, significance, scale_to_level)
        return announced(with_findings(suite, provisos.of_kinds(suite, suite.records["kind"], any_kind)))

    sources = _sources(paths, scales)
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
    facts = _facts(paths, [sources[place] for place in measures["source"].values], measures)
    found = [
        *of_stations(measures, traces, single=direction == "vertical" or horizontal == EACH),
        *provisos.of_late_triggers(facts, "choose others"),
        *provisos.of_filters(facts, wanted),
        *provisos.of_kinds(suite, facts["kind"], any_kind),
    ]
    return announced(with_findings(suite, found))


def _facts(paths: Sequence[Path], sources: Sequence[RecordSource], measures: xr.Dataset) -> pd.DataFrame:
    """For each station: its first file as its `record`, and what any table says of it."""
    said: dict[RecordSource, tuple[str, float, float]] = {}
    for path in (path for path in paths if sources_of([path], scale_downloads=True) != [RecordSource(path)]):
        with suppress(HazdurError):  # a folder with several searches has no one table
            table = by_file(read_record_table(path))
            rows = described(table)[list(_FACTS)].itertuples(index=False)
            said |= {replace(source, scale=None): row for source, row in zip(listed_sources(table), rows, strict=True)}
    rows = [said.get(replace(source, scale=None), ("", np.nan, np.nan)) for source in sources]
    components = pd.DataFrame(rows, columns=list(_FACTS)).assign(record=measures["file"].values)
    return components.groupby(measures["station"].values).agg({"record": "first", **_FACTS})


def _without_accelerograms(paths: Sequence[Path], target: Target) -> Table | None:
    """The one table among `paths`, if it lists the target's duration and none of its accelerograms is there."""
    if len(paths) != 1 or paths[0].suffix.lower() not in TABLE_SUFFIXES:
        return None
    try:
        table = read_record_table(paths[0])
    except HazdurError:  # reading it as an accelerogram will say what is wrong
        return None
    if "file" in table or target.durations[0] not in duration_columns(table) or "DBRACKET" in target.durations:
        return None
    has_files = texts(table, "file_h1").any() and texts(by_file(table), "found at").any()
    return None if has_files else table


def _as_listed(target: Target, table: Table, scales: list[float], significance: float, to_level: bool) -> Suite:
    """A flatfile's records, with the user's factors in place of any that it gives."""
    measures = list(dict.fromkeys([*target.measures, target.given])) if target.amplitudes else target.measures
    catalogue = read_catalogue([Path(table.source)], measures, "rotd50", Measurer(Settings(), {}))
    names = listing_of(table, [], "rotd50").table["record"]
    if len(scales) not in (0, 1, len(table)):
        raise HazdurError(f"--scale has {len(scales)} factors for {len(table)} rows; give one, or one for each")
    by_row = np.resize(scales, len(table)) if scales else np.nan_to_num(record_table.numbers(table, "scale"), nan=1.0)
    if not (by_row > 0).all():
        raise HazdurError(f"{table.source}: a scale factor is {by_row.min():g}; give factors above 0")
    factors = catalogue.table["record"].map(dict(zip(names, by_row, strict=True))).fillna(1.0).to_numpy()
    if (repeats := len(table) - len(catalogue.table)) and len(set(record_table.components(table))) == 1:
        twice = f"{table.source}: {repeats} of its rows repeat another, so a record is in the suite twice; keep one"
        catalogue = replace(catalogue, problems=[*catalogue.problems, twice])
    return checked_as_listed(target, catalogue, factors, significance, to_level)


def _sources(files: list[Path], scales: list[float]) -> list[RecordSource]:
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
