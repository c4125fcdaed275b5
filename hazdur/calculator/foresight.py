"""What the GSIM logic tree tells of a run before its sources are read, which may take minutes.

A fault in one tectonic region does no harm if none of its ruptures reaches a site, and only the sources can tell that.
So a fault of every region is refused at once. Any other is announced at once, and refused when its reach is known.
"""

import logging
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

import numpy as np
from openquake.commonlib import readinput

from hazdur.base.engine_types import Gsim
from hazdur.base.errors import HazdurError, first_few
from hazdur.base.listener import PROGRESS
from hazdur.calculator.durations.by_region import Durations, lacking_words
from hazdur.calculator.job import sites
from hazdur.calculator.job.describe import gsim_label
from hazdur.calculator.job.job import Job
from hazdur.calculator.ruptures.contexts import Contexts, SiteArrays
from hazdur.calculator.ruptures.gsims import GsimModel
from hazdur.plugin import imts
from hazdur.plugin.gsims import Adapter

GsimsByRegion = Mapping[str, Sequence[Gsim]]

log = logging.getLogger("hazdur")
# The earthquake on which a GSIM is tried. Its distances, and whatever else a GSIM reads, are _OTHER_INPUTS.
_EARTHQUAKE = {"mag": 7.0, "rake": 90.0, "dip": 45.0, "ztor": 10.0, "hypo_depth": 20.0, "width": 20.0}
_OTHER_INPUTS = 60.0
_USUAL_PERIODS = (0.01, 0.02, 0.03, 0.04, 0.05, 0.075, 0.1, 0.2, 0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 7.5, 10.0)  # s
_MOST_NAMED = 3
_UNLESS_OUT_OF_REACH = "%s. The run will stop at that, unless no site is within reach of the region's sources"


def amplitude_faults(job: Job, periods: Sequence[float] = ()) -> dict[str, str]:
    """By region, what to say of the GSIMs that lack one of the job's amplitudes, or with `periods` (s), one of those.

    It refuses what is sure to fail. `refuse_in_reach` takes the rest.
    """
    own = [name for name in job.oq.imtls if imts.family(name) in ("PGA", "PGV", "SA")]
    names = [f"SA({period})" for period in periods] or own

    def faults(by_region: GsimsByRegion) -> dict[str, str]:
        return {
            region: _gap_words(job, region, gaps, gsims, bool(periods))
            for region, gsims in by_region.items()
            if (gaps := _gaps(job, region, gsims, names))
        }

    if not (names and faults(job.tree_gsims)):
        return {}
    by_region = _with_sources(job)
    messages = faults(by_region)
    # The engine refuses a period of the job's own in any region that has sources.
    is_own_period = not periods and all(imts.family(name) == "SA" for name in names)
    for message in messages.values():
        if is_own_period or len(messages) == len(by_region):
            raise HazdurError(message)
        log.info(_UNLESS_OUT_OF_REACH, message, extra=PROGRESS)
    return messages


def refuse_in_reach(faults: Mapping[str, str], reaches_a_site: Callable[[str], bool]) -> None:
    """Refuse the first of the `amplitude_faults` whose region counts."""
    for region, message in faults.items():
        if reaches_a_site(region):
            raise HazdurError(message)


def check_duration_models(job: Job, durations: Durations) -> None:
    """Refuse a job in which no region has a duration model that can run at its sites. Pairing refuses the others."""
    with suppress(HazdurError):  # a region may be misspelt only for a tree that names none
        if not any(_duration_faults(job, durations, job.tree_gsims)):
            return
    by_region = _with_sources(job)
    lacking, unfit = _duration_faults(job, durations, by_region)
    if by_region and sum(map(len, lacking.values())) + len(unfit) == len(by_region):
        raise HazdurError(lacking_words(lacking) if lacking else unfit[0])
    for message in [lacking_words(lacking), *unfit] if lacking else unfit:
        log.info(_UNLESS_OUT_OF_REACH, message, extra=PROGRESS)


def _duration_faults(
    job: Job, durations: Durations, by_region: GsimsByRegion
) -> tuple[dict[str, list[str]], list[str]]:
    """The regions that have no duration model, by the reason; and what to say of those that lack a site input."""
    if not by_region:
        return {}, []
    with warnings.catch_warnings(action="ignore"):  # pairing gives them, for the regions that count
        chosen, lacking = durations.foreseen(by_region)
    unfit = []
    for gsims in chosen.values():
        try:
            sites.required_inputs(job.oq, gsims, job.path)
        except HazdurError as error:
            unfit.append(str(error))
    return lacking, unfit


def _with_sources(job: Job) -> GsimsByRegion:
    """The GSIMs of the regions that have sources. The engine finds those by a scan of the files."""
    if not (job.tree_gsims and {"source_model", "source_model_logic_tree"} & job.oq.inputs.keys()):
        return {}
    with job.errors():
        regions = sorted(readinput.get_source_model_lt(job.oq).tectonic_region_types)
    if "*" in job.tree_gsims:
        return dict.fromkeys(regions, job.tree_gsims["*"])
    return {region: gsims for region, gsims in job.tree_gsims.items() if region in regions}


def _gaps(job: Job, region: str, gsims: Sequence[Gsim], names: Sequence[str]) -> dict[Gsim, list[str]]:
    """The measures that each GSIM lacks, of those for which it has weight."""
    gaps = {}
    for gsim in gsims:
        weight = getattr(gsim, "weight", None)
        if isinstance(gsim, Adapter) or (weight is not None and not any(weight[name] for name in job.oq.imtls)):
            continue
        needed = [name for name in names if weight is None or weight[name]]
        if not needed or gives(job, region, gsim, gsims, needed):
            continue
        if any(gives(job, region, gsim, gsims, [name]) for name in ("PGA", "SA(1.0)")):  # or the trial tells nothing
            gaps[gsim] = [name for name in needed if not gives(job, region, gsim, gsims, [name])]
    gaps = {gsim: lacking for gsim, lacking in gaps.items() if lacking}
    may_go_unused = job.oq.number_of_logic_tree_samples or job.oq.rlz_index is not None or job.oq.site_labels
    return {} if may_go_unused and len(gaps) < len(gsims) else gaps


def gives(job: Job, region: str, gsim: Gsim, others: Sequence[Gsim], names: Sequence[str]) -> bool:
    """Whether a GSIM gives some measures for a made-up earthquake at the first site."""
    columns = job.sites.array
    try:
        model = GsimModel(gsim, others, region, dict(enumerate(names)), job.oq)
        of_site = {name: columns[name][:1] for name in model.requires & set(columns.dtype.names)}
        values = {name: np.full(1, _EARTHQUAKE.get(name, _OTHER_INPUTS)) for name in model.requires} | of_site
        contexts = Contexts(np.zeros(1, np.intp), np.ones(1), values, SiteArrays(of_site))
        model.probe(contexts, values["mag"])
        with warnings.catch_warnings(action="ignore"), suppress(HazdurError):  # that is of this earthquake alone
            model.ground_motions(contexts)
    except Exception:  # a measure beyond its table raises any of several kinds
        return False
    return True


def _gap_words(job: Job, region: str, gaps: Mapping[Gsim, list[str]], others: Sequence[Gsim], of_spectrum: bool) -> str:
    """The GSIMs, what they lack, and the two ways round."""
    lacking = list(dict.fromkeys(name for names in gaps.values() for name in names))
    periods = [f"{imts.channel(name):g}" for name in lacking if imts.family(name) == "SA"]
    what = [name for name in lacking if imts.family(name) != "SA"] + [f"SA at {', '.join(periods)} s"] * bool(periods)
    fix = "choose an amplitude that every GSIM gives"
    if periods:
        covered = [p for p in _USUAL_PERIODS if all(gives(job, region, g, others, [f"SA({p})"]) for g in gaps)]
        span = f"from {covered[0]:g} to {covered[-1]:g} s" if covered else "that every GSIM gives"
        fix = f"ask for --periods {span}" if of_spectrum else f"choose SA at a period {span}"
    labels = list(dict.fromkeys(map(gsim_label, gaps)))
    verb, them = ("does", "it") if len(labels) == 1 else ("do", "them")
    place = "" if region == "*" else f" in the region {region!r}"
    return (
        f"{job.path}: {first_few(labels, _MOST_NAMED)} {verb} not give {' or '.join(what)}; "
        f"{fix}, or replace {them}{place}"
    )
