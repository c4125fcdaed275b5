"""Merged against direct sums, for every GSIM of the engine, over shallow, deep and dipping sources.

    python benchmarks/merging.py [PATTERN]

PATTERN is a regular expression that a GSIM's name must contain. Each kind of source is built once, and its contexts
serve every GSIM. Compared are the 475- and 2,475-year values of two measures, and the mean duration given each.
Where the self-check would refine the cells, so does the benchmark. It fails if a result is left over 1% off.
"""

import logging
import os
import re
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from common import report

WORK = tempfile.TemporaryDirectory(prefix="hazdur-merging-")
os.environ.update(OQ_DATADIR=WORK.name, OQ_DISTRIBUTE="no")  # the engine reads these when it is imported

from merging_jobs import SITE_VALUES, SOURCES, write_job  # noqa: E402
from openquake.hazardlib import valid  # noqa: E402
from openquake.hazardlib.gsim import get_available_gsims  # noqa: E402
from openquake.hazardlib.gsim.base import gsim_aliases  # noqa: E402

from hazdur.calculator import workers  # noqa: E402
from hazdur.calculator.groups import site_groups  # noqa: E402
from hazdur.calculator.job.job import open_job  # noqa: E402
from hazdur.calculator.model_setup import ModelSetup  # noqa: E402
from hazdur.calculator.ruptures import merging  # noqa: E402
from hazdur.calculator.ruptures.arrays import OF_CONTEXTS, Requirements  # noqa: E402
from hazdur.calculator.ruptures.contexts import Contexts, SiteArrays  # noqa: E402
from hazdur.calculator.ruptures.gsims import GsimModel  # noqa: E402
from hazdur.calculator.self_check import checked_sum, site_errors  # noqa: E402
from hazdur.calculator.sources.job_ruptures import JobRuptures  # noqa: E402
from hazdur.distributions.composite import cut_probability  # noqa: E402
from hazdur.plugin.gsims import Adapter  # noqa: E402
from hazdur.sums.logic_tree import LogicTree  # noqa: E402
from hazdur.sums.site_hazard import BranchHazard, SiteHazard  # noqa: E402

CUT = cut_probability(3.0)
POES = -np.expm1(-1 / np.array([475, 2475]))
ONE_BRANCH = LogicTree(np.ones((1, 1)), np.ones((1, 2)), time=1.0)
MEASURES = ("PGA", "SA(1.0)", "SA(0.2)", "PGV", "MMI", "JMA", "IA", "CAV", "PGD", "RSD575", "RSD595", "AvgSA(1.0)")
MEASURES += ("EAS(1.0)", "FAS(1.0)", "DRVT(1.0)")
DURATION_SHIFT = -0.2  # of ln(duration), for each standard deviation of the amplitude


def log_duration(contexts: Contexts) -> np.ndarray:
    """A stand-in for a duration model: a source's and a path's part. It reads nothing that would split more cells."""
    return np.log(2 * 10 ** (0.5 * (contexts.values["mag"] - 6)) + 0.1 * contexts.values["rrup"])


@dataclass
class Case:
    """One kind of source at its sites, with the contexts and cells that have been listed so far."""

    name: str
    _listed: dict[Any, tuple[Contexts, np.ndarray]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        path = write_job(Path(WORK.name) / self.name, SOURCES[self.name])
        with workers.watched() as watch, open_job(path, "run") as job:
            job_ruptures = JobRuptures(job, watch, cache=False)
            [group] = site_groups(job_ruptures)
            setup = ModelSetup(labels={*merging.MEANS, "rvolc"}, direct=True)
            [rupture_group], sites = setup.rupture_groups(job_ruptures, group.source_groups, group.sites)
            self.oq = job.oq
        self.ruptures = rupture_group.ruptures
        more = {name: np.resize(values, len(sites)) for name, values in SITE_VALUES.items()}
        self.sites = SiteArrays({**sites.columns, **more})

    def listed(self, model: GsimModel, refinement: int | None) -> tuple[Contexts, np.ndarray]:
        """The model's cells, or the contexts themselves, with each one's ln(duration)."""
        key = None if refinement is None else (model.requires & OF_CONTEXTS, model.one_magnitude_a_call, refinement)
        if key not in self._listed:
            ruptures = self.ruptures
            if refinement is not None:
                ruptures = replace(ruptures, requirements=Requirements(model.requires))
                ruptures = ruptures.with_merging(model.one_magnitude_a_call, refinement)
            contexts = ruptures.contexts(self.sites)
            self._listed[key] = contexts, log_duration(contexts)
        return self._listed[key]

    def results(self, model: GsimModel, refinement: int | None) -> dict[str, np.ndarray]:
        """The levels and the geometric mean durations given them, as (sites, measures and return periods)."""
        contexts, durations = self.listed(model, refinement)
        branch = BranchHazard(0, "*", contexts.site, contexts.rate, contexts.values, model.ground_motions(contexts))
        levels, seconds = [], []
        for measure, distribution in branch.ground_motions.distributions.items():
            hazard = SiteHazard.of([branch], ONE_BRANCH, measure, len(self.sites), CUT)
            mean, sigma = distribution.columns(len(branch.site))
            for poe in POES:
                levels.append(hazard.levels_at(poe))
                epsilon = (distribution.transform(levels[-1])[branch.site] - mean) / sigma
                weight = branch.rate * branch.share_within(epsilon, CUT) * np.exp(-0.5 * epsilon**2) / sigma
                given = durations[branch.ground_motions.context] + DURATION_SHIFT * epsilon
                seconds.append(np.exp(np.bincount(branch.site, weight * given) / np.bincount(branch.site, weight)))
        return {"level": np.transpose(levels), "duration": np.transpose(seconds)}


class Outcome(NamedTuple):
    """The largest errors over all sites: with the first cells, and after whatever the self-check does."""

    gsim: str
    case: str
    first: float
    measured: float  # of the first cells, by the self-check
    last: float
    refinement: int | None  # None if it ends with the direct sum


def outcome(name: str, gsim: Any, case: Case) -> Outcome | str:
    """Or why the GSIM cannot be compared."""
    try:
        model = ready_model(gsim, case)
        if isinstance(model, str):
            return model
        results = cache(partial(case.results, model))
        results(None)
    except Exception as error:  # as for a depth or a magnitude that it does not cover
        print(f"{name}, {case.name}: {type(error).__name__}: {error!s:.100}", flush=True)
        return "fail in the direct sum too"

    def summation(sites: np.ndarray, refinement: int | None) -> dict[str, np.ndarray]:
        return {name: values[sites] for name, values in results(refinement).items()}

    final, check = checked_sum(summation, dict, case.sites, may_be_direct=True)
    first, last = (site_errors(own, results(None)).max() for own in (results(0), final))
    return Outcome(name, case.name, first, check.first_error, last, check.refinement)


def ready_model(gsim: Any, case: Case) -> GsimModel | str:
    """The GSIM for the first two measures that it gives, or why it cannot be compared."""
    requires = GsimModel(gsim, [], "*", {0: "PGA"}, case.oq).requires
    if not merging.can_merge(Requirements(requires)):
        return "always summed directly"
    contexts, _ = case.listed(None, None)
    few = replace(contexts, site=contexts.site[::997], rate=contexts.rate[::997])
    few = replace(few, values={name: values[::997] for name, values in contexts.values.items()})
    measures = []
    declared = {kind.__name__ for kind in gsim.DEFINED_FOR_INTENSITY_MEASURE_TYPES}
    for measure in (name for name in MEASURES if name.partition("(")[0] in declared):
        try:
            GsimModel(gsim, [], "*", {0: measure}, case.oq).ground_motions(few)
        except Exception:  # the engine's GSIMs refuse in many ways
            continue
        measures.append(measure)
        if len(measures) == 2:
            break
    if not measures:
        return "give none of the measures, no sigma, or nothing for these sources and sites"
    model = GsimModel(gsim, [], "*", dict(enumerate(measures)), case.oq)
    model.probe(few, np.unique(contexts.values["mag"]))
    return model


def engine_gsims(pattern: str, left_out: Counter[str]) -> Iterator[tuple[str, Any]]:
    """Every GSIM and alias of the engine that can be made from its name alone."""
    for name in sorted({*get_available_gsims(), *gsim_aliases}):
        if re.search(pattern, name):
            try:
                gsim = valid.gsim(name)
            except Exception:
                left_out["need arguments or files"] += 1
                continue
            if not isinstance(gsim, Adapter):
                yield name, gsim


def outcomes(pattern: str, left_out: Counter[str]) -> Iterator[Outcome]:
    cases = [Case(name) for name in SOURCES]
    for name, gsim in engine_gsims(pattern, left_out):
        rupture_group = [outcome(name, gsim, case) for case in cases]
        yield from (own for own in rupture_group if isinstance(own, Outcome))
        if all(isinstance(own, str) for own in rupture_group):
            left_out[rupture_group[0]] += 1


def summary(rupture_group: list[Outcome], left_out: Counter[str]) -> bool:
    print(f"{len({own.gsim for own in rupture_group})} GSIMs compared. Left out: {dict(left_out)}")
    for case in SOURCES:
        own = [one for one in rupture_group if one.case == case]
        first, last = 100 * np.array([(one.first, one.last) for one in own]).T
        ends = Counter(one.refinement for one in own)
        print(
            f"{case}: {len(own)} GSIMs. First cells: median {np.median(first):.2f}%, worst {first.max():.2f}%, "
            f"{(first > 1).sum()} over 1%. Refined {len(own) - ends[0] - ends[None]}, direct {ends[None]}. "
            f"In the end: worst {last.max():.2f}%"
        )
    for one in sorted(rupture_group, key=lambda one: -one.first)[:10]:
        print(f"  {one.gsim}, {one.case}: {one.first:.2%}, in the end {one.last:.2%}")
    worst = 100 * max(one.last for one in rupture_group)
    return report("largest difference from the direct sum in %", worst, "under 1", worst < 1)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    skipped: Counter[str] = Counter()
    sys.exit(not summary(list(outcomes(sys.argv[1] if sys.argv[1:] else "", skipped)), skipped))
