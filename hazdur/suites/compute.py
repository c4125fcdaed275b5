"""From a stored target and a user's catalogues to a suite of records."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hazdur.base.arguments import numbers, one_number, pair, whole_number
from hazdur.base.errors import HazdurError, choose
from hazdur.base.inputs import keeps_inputs
from hazdur.base.site_choice import SiteChoice
from hazdur.base.synonyms import also_takes
from hazdur.base.text import PathLike
from hazdur.distributions.scores import Seed
from hazdur.output.netcdf import open_result
from hazdur.records.flatfiles.accelerograms import Measurer
from hazdur.records.flatfiles.reading import read_catalogue
from hazdur.records.flatfiles.record_list import Shelf
from hazdur.records.measured import SPECTRA_FOR
from hazdur.records.settings import Settings
from hazdur.suites.candidates import Limits, Range
from hazdur.suites.from_result import target_of
from hazdur.suites.own_spectrum import Spectrum, with_spectrum, within_periods
from hazdur.suites.accelerograms import recorded
from hazdur.suites.selection import check_selectable, choose_records
from hazdur.suites.spectrum import checked_spectrum, read_spectrum
from hazdur.suites.stored import component_and_motion, one_case
from hazdur.suites.suite import SIGNIFICANCE, Suite, announced, check_significance
from hazdur.suites.weights import measure_weights

Paths = PathLike | Sequence[PathLike]
_MOST_RECORDS = 1000


@also_takes(count="n")
@keeps_inputs
def select(
    target: xr.Dataset | PathLike,
    catalogue: Paths,
    n: int = 11,
    *,
    site: SiteChoice | None = None,
    given: str | None = None,
    return_period: float | None = None,
    region: str = "all",
    max_scale: float = 4.0,
    min_scale: float | None = None,
    magnitude: Range | None = None,
    distance: Range | None = None,
    vs30: Range | None = None,
    causal_bounds: bool = False,
    max_per_event: int | None = None,
    any_kind: bool = False,
    keep: Sequence[str | int] = (),
    bar: Sequence[str | int] = (),
    weights: Mapping[str, float] | None = None,
    spectrum: PathLike | Sequence[Sequence[float]] | None = None,
    period_range: Range | None = None,
    component: str = "rotd50",
    seed: Seed = 0,
    significance: float = SIGNIFICANCE,
    accelerograms: Paths = (),
    dt: float | None = None,
    units: str | None = None,
    inventory: PathLike | None = None,
    column: str | None = None,
    remove_mean: bool = False,
    detrend: bool = False,
    band_pass: tuple[float, float] | None = None,
) -> Suite:
    """Choose and scale records so that their spectra and durations are distributed as a conditional target's.

    docs/selection.md has the method, and docs/input-files.md the layouts of the catalogues.

    Parameters:
        target: a result of `hazdur.jobs.conditional`, best made with `periods`; or its file or folder.
        catalogue: one path or several: flatfiles, tables of durations, and lists, folders or zips of accelerograms.
        n: how many records to choose. A station's two horizontals are one record.
        count: another name for `n`.
        site: a number, a name or (lon, lat), if the target has several.
        given: the amplitude, likewise.
        return_period: in years, likewise.
        region: one tectonic region to select for. By default each gets its share of the records.
        max_scale: the largest scale factor.
        min_scale: the smallest; by default 1 / `max_scale`.
        magnitude: the lowest and highest that a record may have.
        distance: likewise, in km from the rupture.
        vs30: likewise, in m/s.
        causal_bounds: limit those three to around each region's own earthquakes and the site's Vs30.
        max_per_event: the most records from one earthquake.
        any_kind: let a record stand for a region whatever its kind of earthquake.
        keep: records that must be in the suite, by the catalogue's own number or name.
        bar: records that must not.
        weights: the shares of "spectrum" and "duration", by default 0.7 and 0.3; and for any measure, such as
            "SA(0.2)", its weight against the 1 of the others in its group.
        spectrum: your own, in place of the target's: a table with the columns period (s), sa (g) and optionally sigma;
            an export of `oq`; or (periods, accelerations) with optional sigmas. Records are then scaled to fit it.
        period_range: the shortest and longest period (s) to match.
        component: the records' spectra that are matched, "rotd50" or "rotd100".
        seed: of the search; a whole number or a NumPy Generator. Another gives another suite, about as good.
        significance: the level of the tests of the suite.
        accelerograms: folders or zips in which to find the files that a flatfile names.
        dt: the time step (s) of accelerograms that state none. It and the next three are as in `hazdur.read_records`.
        units: their units, likewise.
        inventory: StationXML that calibrates counts.
        column: one component of each file.
        remove_mean: subtract each accelerogram's mean. It and the next two are as in `hazdur.measure`.
        detrend: subtract its linear trend.
        band_pass: filter it between two corners (Hz).

    Returns:
        A Suite, with the tables `records`, `scores` and `regions`, the scaled `traces`, and `problems`, which is empty
        unless the suite is poor. `cautions` has the records' defects, and `unchecked` what the verdict does not cover.
        Each problem and caution draws a warning. `hazdur.write_suite` stores it.
    """
    count = whole_number("n", n)
    if not 1 <= count <= _MOST_RECORDS:
        raise HazdurError(f"n is {count}; ask for 1 to {_MOST_RECORDS:,} records")
    check_significance(significance)
    component = choose("component", component, SPECTRA_FOR)
    ranges = {"magnitude": magnitude, "distance": distance, "vs30": vs30}
    limits = Limits(
        scale=_scale_range(min_scale, max_scale),
        ranges={name: _range(name, ends) for name, ends in ranges.items() if ends is not None},
        per_event=_per_event(max_per_event),
        keep=_record_names(keep),
        bar=_record_names(bar),
        causal=causal_bounds,
        any_kind=any_kind,
    )

    stored = open_target(target)
    wanted = target_of(one_case(stored, site=site, given=given, return_period=return_period), region)
    direction, motion = component_and_motion(stored)
    periods = None if period_range is None else _range("period_range", period_range)
    if spectrum is not None:
        wanted = with_spectrum(wanted, _spectrum(spectrum, wanted.about), periods)
    elif periods:
        wanted = within_periods(wanted, periods)
    check_selectable(wanted, direction)
    measure_weights(wanted, weights)  # so that a wrong name shows before the catalogues are read

    paths, folders = path_list(catalogue), path_list(accelerograms)
    shelf = Shelf(folders, also=paths)
    settings = Settings(motion, remove_mean=remove_mean, detrend=detrend, band_pass=band_pass)
    measurer = Measurer(settings, {"dt": dt, "units": units, "inventory": inventory, "column": column})
    # The given amplitude is needed to scale by, or to judge the level of a user's spectrum that lacks it.
    measures = list(dict.fromkeys([*wanted.measures, wanted.given])) if np.isnan(wanted.own_level) else wanted.measures
    records = read_catalogue(paths, measures, component, measurer, folders)
    read = partial(recorded, measures=measures, component=component, shelf=shelf, measurer=measurer)
    suite = choose_records(
        wanted,
        records,
        count,
        limits,
        weights=weights,
        seed=seed,
        significance=significance,
        component=component,
        read=read,
    )
    return announced(suite)


def open_target(target: xr.Dataset | PathLike) -> xr.Dataset:
    """A conditional result as it is, or from its file or folder."""
    if isinstance(target, xr.Dataset):
        return target
    if not isinstance(target, str | os.PathLike):
        raise HazdurError(
            f"the target is a {type(target).__name__}; give the whole result of `conditional`, or its file"
        )
    return open_result(Path(target, "conditional.nc") if Path(target).is_dir() else target)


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


def _scale_range(min_scale: float | None, max_scale: float) -> Range:
    high = one_number("max_scale", max_scale) or 0.0
    low = one_number("min_scale", min_scale)
    if low is None and not high > 1:
        raise HazdurError(f"max_scale is {high:g}; give more than 1, or give min_scale (--min-scale) too")
    low = 1 / high if low is None else low
    if not 0 <= low < high:
        raise HazdurError(f"scale factors are to run from {low:g} to {high:g}; give 0 <= min_scale < max_scale")
    return low, high


def _per_event(most: int | None) -> int | None:
    if most is not None and whole_number("max_per_event", most) < 1:
        raise HazdurError(f"max_per_event is {most}; give 1 or more, or leave it out")
    return None if most is None else int(most)


def _record_names(names: Any) -> list[str]:
    return [str(name) for name in ([names] if isinstance(names, str | int | np.integer) else names)]


def _spectrum(spectrum: PathLike | Sequence[Sequence[float]], about: Mapping[str, Any]) -> Spectrum:
    if isinstance(spectrum, str | os.PathLike):
        site = (about["lon"], about["lat"]) if "lon" in about else None
        return read_spectrum(spectrum, site=site, return_period=about.get("return_period"))
    if not isinstance(spectrum, list | tuple) or len(spectrum) not in (2, 3) or np.ndim(spectrum[0]) != 1:
        raise HazdurError("spectrum: give a file, or (periods, accelerations), or (periods, accelerations, sigmas)")
    periods, accelerations, *sigmas = (
        np.array(numbers("spectrum", values, unit)) for values, unit in zip(spectrum, ("s", "g", "1"), strict=False)
    )
    return checked_spectrum(periods, accelerations, sigmas[0] if sigmas else None, "spectrum")
