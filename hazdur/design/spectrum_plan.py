"""Planning the conditional spectrum of a job: its periods, its correlations, and how much of it is kept."""

import itertools
import logging
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from openquake.hazardlib import cross_correlation
from openquake.hazardlib import imt as engine_imt

from hazdur.base.arguments import numbers
from hazdur.base.engine_types import Gsim
from hazdur.base.errors import HazdurError, HazdurWarning, choose, first_few
from hazdur.calculator.calculator import Calculator
from hazdur.calculator.durations.by_region import Durations
from hazdur.calculator.durations.correlations import correlation_for
from hazdur.calculator.durations.duration_gsims import WeightedGsim
from hazdur.calculator.job.describe import gsim_label
from hazdur.calculator.job.job import Job
from hazdur.design.spectrum import DEVIATES, SpectrumPlan
from hazdur.models.correlation import spectral
from hazdur.models.correlation.amplitude import DEFAULT_TABLE, is_covered
from hazdur.plugin import gsims, imts, vetting

log = logging.getLogger("hazdur")
_MOST_PERIODS = 120
_USUAL_DRAWS = 500
_MOST_DRAWN_CASES = 200  # sites times amplitudes times return periods; each takes 0.2 MB with 20 periods
# The engine's models that correlate any two periods, by the job's word for each.
_JOB_MODELS = {
    "BakerJayaram2008": "Baker and Jayaram (2008)",
    "GodaAtkinson2009": "Goda and Atkinson (2009)",
    "NoCrossCorrelation": "no correlation",
    "FullCrossCorrelation": "full correlation",
}


class Spectra(NamedTuple):
    """The plan for the workers, and the coordinates and attributes that describe its result."""

    plan: SpectrumPlan
    coords: dict[str, Any]
    attrs: dict[str, Any]

    def values_per_region(self, channels: int) -> int:
        """How many numbers the result holds for each region of each site, amplitude and return period."""
        periods, draws = len(self.plan.periods), self.plan.draws
        return 2 * periods + bool(draws) * periods * len(DEVIATES) + draws * (periods + channels + 2)

    def label(self, result: xr.Dataset) -> xr.Dataset:
        """The result with its periods and attributes. It warns of any gap that weights by period leave."""
        result = result.assign_coords(self.coords).assign_attrs(self.attrs)
        gaps = result["spectrum_median"].isnull() & (result["share"] > 0)
        if gaps.any():
            regions, periods = (gaps.sum(set(gaps.dims) - {name}).to_series() for name in ("region", "period"))
            _warn(
                f"the spectrum of {first_few(list(map(repr, regions.index[regions > 0])), 3)} is NaN at "
                f"{first_few(sa_names(periods.index[periods > 0].to_numpy()), 4)} at some site: none of the GSIMs that "
                "have weight there can give the level within the truncation_level"
            )
        return result


def checked_periods(periods: Any, given: Sequence[str]) -> np.ndarray:
    """The periods (s) of a conditional spectrum in order, if correlations are known for them and for what is given."""
    values = np.unique(numbers("periods", periods, "s"))
    if len(values) > _MOST_PERIODS:
        raise HazdurError(f"{len(values)} periods are asked for; give at most {_MOST_PERIODS}")
    covered = f"{spectral.SHORTEST_PERIOD:g} to {spectral.LONGEST_PERIOD:g} s"
    for period in (period for period in values if not is_covered("SA", period)):
        raise HazdurError(f"periods: {period:g} is not from {covered}, for which the correlations are published")
    for name in given if len(values) else ():
        if not is_covered(imts.family(name), imts.channel(name)):
            raise HazdurError(f"a spectrum can be given PGA, PGV, or SA from {covered}, but not {name}")
    return values


def plan_spectra(
    periods: np.ndarray,
    calculator: Calculator,
    duration_gsims: Mapping[str, Sequence[WeightedGsim]],
    durations: Durations,
    *,
    correlation: float | str | None,
    cases: int,
    draws: int,
    seed: int,
    direct: bool,
) -> Spectra:
    """Plan the spectra given each of the job's amplitudes, for so many `cases` of site, amplitude and target."""
    amplitudes, amplitude_gsims = list(calculator.job.oq.imtls), calculator.gsims
    every_gsim = [gsim for of_region in amplitude_gsims.values() for gsim in of_region]
    for gsim in (gsim for gsim in every_gsim if isinstance(gsim, gsims.Adapter)):
        raise HazdurError(
            f"a conditional spectrum needs lognormal GSIMs, and {gsim_label(gsim)} is not; leave out periods"
        )
    stated = correlation if isinstance(correlation, str) else None
    table = choose("correlation", stated or DEFAULT_TABLE, spectral.SOURCES)
    at_periods = [spectral.Amplitude("SA", period) for period in periods.tolist()]
    given = [spectral.Amplitude(imts.family(name), imts.channel(name) or 0.0) for name in amplitudes]
    matrices = [spectral.amplitude_correlations([amplitude, *at_periods], table) for amplitude in given]
    source = spectral.SOURCES[table]
    if of_job := _job_model(calculator.job, table):
        for name, matrix in zip(amplitudes, matrices, strict=True):
            _overwrite(matrix, [name, *sa_names(periods)], of_job)
        source = f"{_JOB_MODELS[of_job]}, the job's cross_correlation"
        source += ", and Bradley (2012) for PGV" * ("PGV" in amplitudes)
    calculator.weigh_periods(sa_names(periods))

    roots, repair = {}, 0.0
    by_gsim: dict[int, np.ndarray] = {}
    for region, branches in duration_gsims.items():
        for number, gsim in enumerate(branch.gsim for branch in branches):
            if id(gsim) not in by_gsim:
                roots_and_repairs = [
                    spectral.remaining_root(
                        _with_durations(matrix, [name, *sa_names(periods)], gsim, durations, stated)
                    )
                    for name, matrix in zip(amplitudes, matrices, strict=True)
                ]
                by_gsim[id(gsim)] = np.array([root for root, _ in roots_and_repairs])
                repair = max(repair, *(change for _, change in roots_and_repairs))
            roots[region, number] = by_gsim[id(gsim)]

    if cases > _MOST_DRAWN_CASES:
        log.info("of so many spectra only the median and sigma are kept; to select records, run one site (--site)")
    count = 0 if cases > _MOST_DRAWN_CASES else draws or _USUAL_DRAWS
    with_given = np.clip([matrix[0, 1:] for matrix in matrices], -1, 1)
    settings = [
        ", ".join(sorted(vetting.possible_settings(region, of_region))) for region, of_region in amplitude_gsims.items()
    ]
    coords = {"period": ("period", periods, {"units": "s"}), "region_setting": ("region", ["", *settings])}
    attrs = {
        "spectrum_correlation_source": source,
        "spectrum_correlation_repair": round(repair, 4),
    }
    coords |= {"deviate": ("deviate", DEVIATES, {"units": "1"})} if count else {}
    return Spectra(SpectrumPlan(periods, with_given, roots, count, seed, direct), coords, attrs)


def _job_model(job: Job, table: str) -> str | None:
    """The job's cross_correlation, if it has one that can be used. A `table` other than the default comes first."""
    name = job.settings.get("cross_correlation", "yes")  # "yes" is the engine's default, and names no model
    if name in ("yes", ""):
        return None
    if name in _JOB_MODELS and table == DEFAULT_TABLE:
        if name in ("NoCrossCorrelation", "FullCrossCorrelation"):
            _warn(
                f"{job.path}: cross_correlation is {name}, so the spectra have {_JOB_MODELS[name]} between periods, "
                "unlike real records; remove that setting for a target to select records by"
            )
        return name
    if name in _JOB_MODELS:
        why = f"the correlations of {table} were asked for"
    else:
        why = (
            f"only {', '.join(_JOB_MODELS)} correlate every two periods, so the spectra take {spectral.SOURCES[table]}"
        )
    _warn(f"{job.path}: cross_correlation = {name} is ignored: {why}")
    return None


def _overwrite(matrix: np.ndarray, names: Sequence[str], model_name: str) -> None:
    """Put one of the engine's models in the correlation matrix of some types. PGV, which it takes for PGA, stays."""
    model = getattr(cross_correlation, model_name)()
    types = {place: engine_imt.from_string(name) for place, name in enumerate(names) if name != "PGV"}
    for row, column in itertools.product(types, types):
        matrix[row, column] = model.get_correlation(types[row], types[column])


def _warn(message: str) -> None:
    warnings.warn(message, HazdurWarning, stacklevel=5)


def sa_names(periods: np.ndarray) -> list[str]:
    """The engine's type for each period in s."""
    return [f"SA({period})" for period in periods.tolist()]


def _with_durations(
    matrix: np.ndarray, amplitudes: Sequence[str], gsim: Gsim, durations: Durations, table: str | None
) -> np.ndarray:
    """The correlation matrix of some amplitudes, with a row and a column added for each of a model's durations.

    A number that the user states moves the duration's own distribution, and leaves what remains as published.
    """
    across = np.array(
        [[correlation_for(gsim, duration, name, table).value for duration in durations.names] for name in amplitudes]
    )
    root = durations.root()
    return np.block([[matrix, across], [across.T, root @ root.T]])
