"""Duration models set beside the amplitude models of a job, as `conditional` and `run --min-shaking` need them."""

import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.hazard.duration_branch import Coupling
from hazdur.jobs import parallel
from hazdur.jobs.calculator import Calculator
from hazdur.jobs.correlations import correlation_for
from hazdur.jobs.describe import describe_imt, gsim_label, model_attrs, normal_imt
from hazdur.jobs.duration_gsims import WeightedGsim
from hazdur.jobs.durations import Durations
from hazdur.jobs.layout import DurationGsim, Layout
from hazdur.jobs.reach import reaches_a_site
from hazdur.jobs.uncertainty import no_spread_attrs

WORKER_MODULES = ("hazdur.ruptures.gsims", "hazdur.jobs.tiles.design")
_BRACKET = 0.05  # g; DBRACKET is the time between the first and last peaks of this size


class Pairing(NamedTuple):
    """Each region's duration branches, the layout that holds them, and the attributes that state the choices."""

    by_region: Mapping[str, Sequence[WeightedGsim]]
    layout: Layout
    attrs: dict[str, Any]


def amplitude_name(given: str) -> str:
    """An amplitude as the engine writes it."""
    name = normal_imt(given)
    if describe_imt(name).units == "s":
        raise HazdurError(f"{name} is a duration; condition on an amplitude such as PGA, PGV or SA(1.0)")
    return name


def paired(
    calculator: Calculator,
    watch: parallel.Watch,
    given: Sequence[str],
    durations: Durations,
    correlation: float | str | None,
    direct: bool,
) -> Pairing:
    """Choose the duration models of each region, and how they go with the amplitudes that are `given`."""
    job = calculator.job
    amplitudes = list(job.oq.imtls)
    by_region = durations.by_region(calculator.gsims, partial(reaches_a_site, job, watch=watch))
    gsims = list({id(branch.gsim): branch.gsim for branches in by_region.values() for branch in branches}.values())
    job.require_site_inputs(gsims)
    calculator.state_equivalent_rates()

    # For each model: a correlation and its source, by amplitude and channel.
    found = {
        id(gsim): [[correlation_for(gsim, own, name, correlation) for own in durations.names] for name in amplitudes]
        for gsim in gsims
    }
    correlations = {key: np.array([[r for r, _ in row] for row in rows]) for key, rows in found.items()}
    thresholds = [_threshold(durations.kind, name) for name in amplitudes]
    models = {
        region: [
            DurationGsim(
                branch.weight, Coupling(correlations[id(branch.gsim)], thresholds, branch.ln_shift), branch.gsim
            )
            for branch in branches
        ]
        for region, branches in by_region.items()
    }
    attrs = model_attrs(gsims, durations.names) | {
        "amplitude_models": ", ".join(dict.fromkeys(gsim_label(g) for own in calculator.gsims.values() for g in own)),
        "duration_measure": durations.kind,
        "models_by_region": "; ".join(f"{region}: {_weighted_labels(own)}" for region, own in by_region.items() if own),
    }
    sources = [source for rows in found.values() for row in rows for _, source in row]
    attrs |= _correlation_attrs(by_region, correlations, sources, amplitudes, given)
    attrs |= _tree_attrs(durations, by_region)
    return Pairing(by_region, Layout(models, durations.names, labels=("mag", "rrup"), direct=direct), attrs)


def _threshold(kind: str, amplitude: str) -> float:
    """The level of an amplitude under which the duration is zero by its definition, and above which it never is."""
    if kind != "DBRACKET":
        return 0.0
    if amplitude == "PGA":
        message = (
            f"bracketed duration is 0 if PGA is under {_BRACKET:g} g, and otherwise above 0; how much longer it gets "
            "as PGA rises further is not published, so it is likely too short for strong shaking"
        )
    else:
        message = (
            f"bracketed duration is 0 unless PGA reaches {_BRACKET:g} g, and that chance does not follow the given "
            f"{amplitude}, so it is too short for strong shaking and too long for weak; give PGA instead"
        )
    warnings.warn(message, HazdurWarning, stacklevel=4)
    return _BRACKET if amplitude == "PGA" else 0.0


def _correlation_attrs(
    by_region: Mapping[str, Sequence[WeightedGsim]],
    correlations: Mapping[int, np.ndarray],
    sources: Sequence[str],
    amplitudes: Sequence[str],
    given: Sequence[str],
) -> dict[str, Any]:
    """The "correlation" is one number if it can be, or one for each amplitude `given`.

    It is NaN where regions, models or channels differ.
    """
    values = np.concatenate([own.T for own in correlations.values()])
    shared = np.where(np.ptp(values, axis=0) == 0, values[0], np.nan)[[amplitudes.index(name) for name in given]]
    cited = dict.fromkeys(sources)
    distinct = [source for source in cited if not any(other.startswith(f"{source},") for other in cited)]
    attrs = {
        "correlation": float(shared[0]) if len(given) == 1 or np.ptp(values) == 0 else shared,
        "correlation_source": "; ".join(distinct),
    }
    if np.ptp(values) > 0:
        entries = (
            f"{region}, {gsim_label(branch.gsim)}, {name}: {r:.3g}"
            for region, branches in by_region.items()
            for branch in branches
            for name, by_channel in zip(amplitudes, correlations[id(branch.gsim)], strict=True)
            for r in by_channel
        )
        attrs["correlation_by_region"] = "; ".join(dict.fromkeys(entries))
    return attrs


def _tree_attrs(durations: Durations, by_region: Mapping[str, Sequence[WeightedGsim]]) -> dict[str, Any]:
    """The tree's branches in full, one a line, and whether any region has but one."""
    counts = {region: len(branches) for region, branches in by_region.items()}
    attrs = no_spread_attrs(counts, "add branches to the tree" if durations.tree else "add --duration-tree standard")
    if durations.tree is None:
        return attrs
    lines = (
        f"{region}: {branch.weight:.6g} {gsim_label(branch.gsim)} {dict(branch.options)}"
        for region, branches in by_region.items()
        for branch in branches
    )
    return attrs | {"duration_tree": Path(durations.tree.source).name, "duration_branches": "\n".join(lines)}


def _weighted_labels(branches: Sequence[WeightedGsim]) -> str:
    weights: dict[str, float] = {}
    for branch in branches:
        weights[gsim_label(branch.gsim)] = weights.get(gsim_label(branch.gsim), 0) + branch.weight
    if len(weights) == 1:
        return next(iter(weights))
    return ", ".join(f"{label} ({weight:.3g})" for label, weight in weights.items())
