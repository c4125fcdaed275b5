"""Planning the conditional spectrum of a job: its periods, its correlations, and how much of it is kept."""

import itertools
import logging
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from openquake.hazardlib import cross_correlation
from openquake.hazardlib import imt as engine_imt

from hazdur.base.engine_types import Gsim
from hazdur.base.errors import HazdurError, HazdurWarning, choose, first_few
from hazdur.calculator.calculator import Calculator
from hazdur.calculator.durations.by_region import Durations
from hazdur.calculator.durations.correlations import correlation_for
from hazdur.calculator.durations.duration_gsims import WeightedGsim
from hazdur.calculator.job.describe import gsim_label
from hazdur.calculator.job.job import Job
from hazdur.design.request import DesignRequest
from hazdur.design.spectrum import DEVIATES, SpectrumPlan
from hazdur.models.correlation import spectral
from hazdur.models.correlation.amplitude import DEFAULT_TABLE, is_covered
from hazdur.plugin import gsims, imts, vetting

log = logging.getLogger("hazdur")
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
        """The result with its periods. It warns of any gap that weights by period leave."""
        result = result.assign_coords(self.coords)
        gaps = result["spectrum_median"].isnull() & (result["share"] > 0)
        if gaps.any():
            regions, periods = (gaps.sum(set(gaps.dims) - {name}).to_series() for name in ("region", "period"))
            _warn(
                f"the spectrum of {first_few(list(map(repr, regions.index[regions > 0])), 3)} is NaN at "
                f"{first_few(sa_names(periods.index[periods > 0]), 4)} at some site: none of the GSIMs that "
                "have weight there can give the level within the truncation_level"
            )
        return result


def check_periods(periods: Sequence[float], given: Sequence[str]) -> None:
    """Refuse a spectrum unless correlations are published for its periods (s) and for the amplitudes that are given."""
    covered = f"{spectral.SHORTEST_PERIOD:g} to {spectral.LONGEST_PERIOD:g} s"
    for period in periods:
        if not is_covered("SA", period):
            raise HazdurError(f"periods: {period:g} is not from {covered}, for which the correlations are published")
    for name in given:
        if not is_covered(imts.family(name), imts.channel(name)):
            raise HazdurError(f"a spectrum can be given PGA, PGV, or SA from {covered}, but not {name}")


def plan_spectra(
    request: DesignRequest,
    calculator: Calculator,
    durations: Durations,
    duration_gsims: Mapping[str, Sequence[WeightedGsim]],
    *,
    cases: int,
    seed: int,
) -> Spectra:
    """Plan the spectra given each of the job's amplitudes, for so many `cases` of site, amplitude and target."""
    periods = np.array(request.periods)
    for gsim in itertools.chain(*calculator.gsims.values()):
        if isinstance(gsim, gsims.Adapter):
            raise HazdurError(
                f"a conditional spectrum needs lognormal GSIMs, and {gsim_label(gsim)} is not; leave out periods"
            )
    table = request.correlation if isinstance(request.correlation, str) else None
    matrices, source = amplitude_correlations(calculator.job, periods, table)
    calculator.weigh_periods(sa_names(periods))
    roots, repair = _remaining_roots(matrices, periods, durations, duration_gsims, table)
    with_given = np.clip([matrix[0, 1:] for matrix in matrices.values()], -1, 1)

    draws = request.draws or _USUAL_DRAWS
    if cases > _MOST_DRAWN_CASES:
        log.info("of so many spectra only the median and sigma are kept; to select records, run one site (--site)")
        draws = 0
    settings = [", ".join(sorted(vetting.possible_settings(*of_region))) for of_region in calculator.gsims.items()]
    coords = {"period": ("period", periods, {"units": "s"}), "region_setting": ("region", ["", *settings])}
    coords |= {"deviate": ("deviate", DEVIATES, {"units": "1"})} if draws else {}
    attrs = {"spectrum_correlation_source": source, "spectrum_correlation_repair": round(repair, 4)}
    return Spectra(SpectrumPlan(periods, with_given, roots, draws, seed, request.direct), coords, attrs)


def amplitude_correlations(job: Job, periods: np.ndarray, table: str | None) -> tuple[dict[str, np.ndarray], str]:
    """For each of the job's amplitudes, the correlation matrix of it and SA at the periods; and where they are from."""
    table = choose("correlation", table or DEFAULT_TABLE, spectral.SOURCES)
    at_periods = [spectral.Amplitude("SA", period) for period in periods.tolist()]
    matrices = {}
    for name in job.oq.imtls:
        given = spectral.Amplitude(imts.family(name), imts.channel(name) or 0.0)
        matrices[name] = spectral.amplitude_correlations([given, *at_periods], table)
    model = _job_model(job, table)
    if not model:
        return matrices, spectral.SOURCES[table]
    for name, matrix in matrices.items():
        _overwrite(matrix, [name, *sa_names(periods)], model)
    for_pgv = ", and Bradley (2012) for PGV" if "PGV" in matrices else ""
    return matrices, f"{_JOB_MODELS[model]}, the job's cross_correlation{for_pgv}"


def _remaining_roots(
    matrices: Mapping[str, np.ndarray],
    periods: np.ndarray,
    durations: Durations,
    duration_gsims: Mapping[str, Sequence[WeightedGsim]],
    table: str | None,
) -> tuple[dict[tuple[str, int], np.ndarray], float]:
    """By region and branch, a root of the correlation that SA and duration keep once each amplitude is given.

    Also returns the largest repair that any matrix needed to be a valid one.
    """
    roots, largest_repair = {}, 0.0
    by_gsim: dict[int, np.ndarray] = {}
    for region, branches in duration_gsims.items():
        for number, gsim in enumerate(branch.gsim for branch in branches):
            if id(gsim) not in by_gsim:
                whole = [
                    _with_durations(matrix, [name, *sa_names(periods)], gsim, durations, table)
                    for name, matrix in matrices.items()
                ]
                of_gsim, repairs = zip(*map(spectral.remaining_root, whole), strict=True)
                by_gsim[id(gsim)] = np.array(of_gsim)
                largest_repair = max(largest_repair, *repairs)
            roots[region, number] = by_gsim[id(gsim)]
    return roots, largest_repair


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


def sa_names(periods: Iterable[float]) -> list[str]:
    """The engine's type for each period in s."""
    return [f"SA({float(period)})" for period in periods]


def _with_durations(
    matrix: np.ndarray, amplitudes: Sequence[str], gsim: Gsim, durations: Durations, table: str | None
) -> np.ndarray:
    """The correlation matrix of some amplitudes, with a row and a column added for each of a model's durations.

    These are the published correlations. A number that the user gives moves only the distribution of duration.
    """
    across = np.array(
        [[correlation_for(gsim, duration, name, table).value for duration in durations.names] for name in amplitudes]
    )
    root = durations.root()
    return np.block([[matrix, across], [across.T, root @ root.T]])
