"""The points of a job's hazard curves that a result is for: levels, or return periods."""

import warnings
from collections.abc import Sequence

import numpy as np

from hazdur.base.arguments import numbers
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.calculator.job.describe import describe_imt
from hazdur.calculator.job.job import Job
from hazdur.calculator.labels import return_period_coords
from hazdur.calculator.task import HazardPoint
from hazdur.sums.maps import target_poes


def asked_targets(
    job: Job, names: Sequence[str], level: float | Sequence[float] | None, return_period: float | Sequence[float] | None
) -> tuple[list[HazardPoint], list[float] | None]:
    """The points asked for on the curves of the types `names`, and their return periods unless levels were given.

    With neither, it is the job's first probability, or failing that its iml_disagg.
    """
    if level is not None and return_period is not None:
        raise HazdurError("give a level or a return period, not both")
    if level is None and return_period is None and not len(job.oq.poes):
        if not job.disagg_levels.keys() >= set(names):
            raise HazdurError(f"{job.path}: has no poes; give a level or a return period")
        level = [job.disagg_levels[name] for name in names]
    if level is not None:
        levels = np.array(numbers("level", level, describe_imt(names[0]).units))
        if len(levels) != len(names):
            raise HazdurError(f"there are {len(levels)} levels for {len(names)} amplitude(s); give one for each")
        if not np.all((levels > 0) & (levels < np.inf)):
            raise HazdurError(f"level is {level}; give a positive number")
        by_name = dict(zip(names, levels.tolist(), strict=True))
        return [HazardPoint(None, [by_name.get(name, np.nan) for name in job.oq.imtls])], None
    time = job.oq.investigation_time
    if return_period is None:
        poes = np.array(job.oq.poes[:1], float)
        if not 0 < poes[0] < 1:
            raise HazdurError(f"{job.path}: poes must be between 0 and 1, such as 0.1 0.02")
        years = return_period_coords(poes, time)["return_period"][1].tolist()
        _warn_of_other_targets(job, names, years[0])
        return [HazardPoint(float(poes[0]))], years
    periods = sorted(set(numbers("return_period", return_period, "year")))
    return [HazardPoint(poe) for poe in target_poes(periods, time).tolist()], periods


def _warn_of_other_targets(job: Job, names: Sequence[str], years: float) -> None:
    """Name what else a job asks for, when only its first probability is taken. That one's return period is `years`."""
    first, *rest = dict.fromkeys(job.oq.poes)
    used = f"{job.path}: only the first of its poes is used, {first:g} ({years:,.0f} years)"
    others = np.array([poe for poe in rest if 0 < poe < 1])
    if len(others):
        periods = return_period_coords(others, job.oq.investigation_time)["return_period"][1]
        listed = ", ".join(f"{period:.0f}" for period in periods)
        warnings.warn(f"{used}; ask for the rest ({listed} years) with --return-period", HazdurWarning, stacklevel=4)
    if job.disagg_levels.keys() & set(names):
        warnings.warn(f"{used}, and not its iml_disagg; ask for that with --level", HazdurWarning, stacklevel=4)
