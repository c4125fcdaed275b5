"""Selecting a suite of records for a conditional target, and checking a suite that the user has chosen."""

import warnings
from dataclasses import fields, replace
from functools import partial

import numpy as np
import xarray as xr

from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.base.options import takes
from hazdur.base.repeat import repeat_attrs
from hazdur.records.flatfiles.accelerograms import Measurer
from hazdur.records.flatfiles.reading import read_catalogue
from hazdur.records.flatfiles.record_list import AccelerogramFinder
from hazdur.records.names import spelt
from hazdur.records.request import MeasureOptions, ReadingOptions
from hazdur.suites.accelerograms import read_accelerograms
from hazdur.suites.check import check_files, check_measures
from hazdur.suites.request import CheckRequest, EachRequest, MeasuresRequest, SelectRequest, TargetOptions, path_list
from hazdur.suites.result import Severity, Suite, as_dataset, with_findings
from hazdur.suites.rotd100 import in_requested_component
from hazdur.suites.scores import measure_weights
from hazdur.suites.selection import check_selectable, choose_records
from hazdur.suites.spectrum import with_requested_spectrum
from hazdur.suites.target import Target, amplitudes_given, one_case, open_target, target_of
from hazdur.suites.verticals import Verticals

_SPECTRUM_VARIABLES = ["spectrum_median", "spectrum_cdf", "drawn_spectrum"]


@takes(SelectRequest)
def select(request: SelectRequest) -> Suite:
    """Choose and scale records so that their spectra and durations are distributed as a conditional target's.

    This is the GCIM selection of Bradley (2012), with the greedy optimization of Baker and Lee (2018). Each record is
    scaled to the target's level, and each tectonic region gets its share of the records. The search makes small

        R = sum over measures j of w_j D_j^2,    D_j = max over x of |F_suite(x) - F_target(x)|

    with the errors of the suite's means, sigmas and correlations. docs/selection.md has the method, and
    docs/input-files.md the layouts of the catalogues.

    Returns:
        A Suite, with the tables `records`, `scores` and `regions`, the scaled `traces`, and `problems`, which is empty
        unless the suite is poor. `cautions` has the records' defects, and `unchecked` what the verdict does not cover.
        Each problem and caution draws a warning. `hazdur.write_suite` stores it.
    """
    return _with_warnings(_selected(request, _target_to_select(open_target(request.target), request)))


@takes(EachRequest)
def select_each(request: EachRequest) -> dict[str, Suite]:
    """Choose a suite for each amplitude that a target is given, such as several conditioning periods.

    Each is the suite that `hazdur.select` gives for that amplitude, so a record may be in more than one.

    Returns:
        The Suites by their amplitudes, such as "SA(1.0)". `hazdur.write_suite` stores each in a folder of its own.
    """
    result = open_target(request.target)
    asked = [request.given] if isinstance(request.given, str) else request.given
    options = {field.name: getattr(request, field.name) for field in fields(request) if field.name != "given"}
    requests = {spelt(given): SelectRequest(**options, given=given) for given in asked or amplitudes_given(result)}
    targets = {given: _target_to_select(result, one) for given, one in requests.items()}
    suites = {}
    for given, one in requests.items():
        whose = f"{given}: " if len(requests) > 1 else ""
        try:
            suites[given] = _with_warnings(_selected(one, targets[given]), whose)
        except HazdurError as error:
            raise HazdurError(f"{whose}{error}") from None
    return suites


def _target_to_select(result: xr.Dataset, request: SelectRequest) -> Target:
    """The target, after the refusals that need no catalogue."""
    target = _requested_target(one_case(result, request), request)
    check_selectable(target)
    measure_weights(target, request.weights)
    return target


def _requested_target(case: xr.Dataset, request: TargetOptions) -> Target:
    return in_requested_component(with_requested_spectrum(target_of(case, request.region), request), request)


def _selected(request: SelectRequest, target: Target) -> Suite:
    # The given amplitude is needed to scale by, or to judge the level of a user's spectrum that lacks it.
    measures = target.measures
    if np.isnan(target.spectrum_level) and target.given not in measures:
        measures = [*measures, target.given]
    paths, folders = path_list(request.catalogue), path_list(request.accelerograms)
    measurer = Measurer(MeasureOptions.of(request, motion=target.attrs["motion"]), ReadingOptions.of(request))
    read = partial(
        read_accelerograms,
        measures=measures,
        component=request.component,
        finder=AccelerogramFinder(folders, also=paths),
        measurer=measurer,
        verticals=Verticals([*paths, *folders]),
    )
    catalogue = read_catalogue(paths, measures, request.component, measurer, folders)
    suite = choose_records(target, catalogue, request.n, request, read)
    return replace(suite, repeat=repeat_attrs(request, "select", "select", "write_suite", seed=suite.settings["seed"]))


@takes(CheckRequest)
def check_records(request: CheckRequest) -> Suite:
    """Measure a suite of accelerograms, and judge their durations and spectra as `hazdur.select` judges its own.

    Each measure has a Kolmogorov-Smirnov test against the target, and tests of its mean, its sigma and its tails.
    Spectra are RotD50, unless `component` is "rotd100".

    Returns:
        A Suite, as from `hazdur.select`. Each of its `problems` and `cautions` draws a warning.
    """
    case = one_case(open_target(request.target), request)
    if case.attrs["component"] == "vertical":  # the spectrum is of the horizontals
        if request.spectrum is not None or request.component == "rotd100":
            raise HazdurError("the target is for the vertical, whose spectra are not judged; leave out those options")
        case = case.drop_vars(_SPECTRUM_VARIABLES, errors="ignore")
    suite = check_files(_requested_target(case, request), request)
    return _with_warnings(replace(suite, repeat=repeat_attrs(request, "check-suite", "check_records", "write_suite")))


@takes(MeasuresRequest)
def check_suite(request: MeasuresRequest) -> xr.Dataset:
    """Test measured records against a `conditional` result. `hazdur.check_records` does so from their files.

    Returns:
        For each duration: the test's `ks_distance`, `critical`, `p_value` and `passes`; the `finding`, which says
        which way the suite is wrong; the `observed` values (s) with their `record_percentile`; and the target's `cdf`.
        A channel that a record cannot support is left out of that channel's test. `wanted` is the count of records
        for each `target_region`. `spectrum_ks_distance` and its like are over "period". The attribute `problems` has
        a line for each way in which the suite is poor, and is empty for a good one. `cautions` lists the records'
        defects likewise, and `unchecked` what the verdict does not cover.
    """
    measures = request.measures
    if not isinstance(measures, xr.Dataset):
        measures = xr.concat(list(measures), "record", data_vars="all", coords="different", compat="equals")
    case = one_case(request.target, request)
    target = _requested_target(case, request)
    unseen = "late triggers, repeated records and kinds of earthquake, which `check_records` tells from files and lists"
    suite = with_findings(check_measures(target, measures, request), [(Severity.UNCHECKED, unseen)])
    return as_dataset(suite, case["cdf"].sel(region=target.about["region"]), measures)


def _with_warnings(suite: Suite, whose: str = "") -> Suite:
    """The suite, after a warning of each of its problems and cautions."""
    for words in [*suite.problems, *suite.cautions]:
        warnings.warn(whose + words, HazdurWarning, stacklevel=3)
    return suite
