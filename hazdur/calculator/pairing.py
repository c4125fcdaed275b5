"""Duration models set beside the amplitude models of a job, as `conditional` and `run --min-shaking` need them."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from hazdur.base.engine_types import Gsim
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.calculator.calculator import Calculator
from hazdur.calculator.durations.by_region import Durations
from hazdur.calculator.durations.correlations import JobCorrelations
from hazdur.calculator.durations.duration_gsims import WeightedGsim
from hazdur.calculator.durations.uncertainty import no_spread_attrs
from hazdur.calculator.job.checks import warn_of_basin_term
from hazdur.calculator.job.describe import describe_imt, gsim_label, model_attrs, normal_imt
from hazdur.calculator.model_setup import ModelSetup
from hazdur.plugin.gsims import Adapter
from hazdur.sums.site_hazard import DurationBranch

_BRACKET = 0.05  # g; DBRACKET is the time between the first and last peaks of this size


class Pairing(NamedTuple):
    """Each region's duration branches, the setup that holds them, and what a result records of the choices."""

    by_region: Mapping[str, Sequence[WeightedGsim]]
    setup: ModelSetup
    attrs: dict[str, Any]
    correlations: xr.DataArray


def amplitude_name(given: str) -> str:
    """An amplitude as the engine writes it."""
    name = normal_imt(given)
    if describe_imt(name).units == "s":
        raise HazdurError(f"{name} is a duration; condition on an amplitude such as PGA, PGV or SA(1.0)")
    return name


def paired(
    calculator: Calculator, given: Sequence[str], durations: Durations, correlation: float | str | None, direct: bool
) -> Pairing:
    """Choose the duration models of each region, and how they go with the amplitudes that are `given`."""
    job = calculator.job
    amplitudes = list(job.oq.imtls)
    by_region = durations.by_region(calculator.gsims, calculator.job_ruptures.reaches_a_site)
    gsims = list({id(branch.gsim): branch.gsim for branches in by_region.values() for branch in branches}.values())
    job.require_site_inputs(gsims)
    warn_of_basin_term(job, gsims)
    calculator.state_equivalent_rates()

    correlations = JobCorrelations(by_region, amplitudes, durations.names, correlation)
    thresholds = [_threshold(durations.kind, name) for name in amplitudes]
    models = {
        region: [
            DurationBranch(branch.weight, branch.gsim, correlations.of(branch.gsim), thresholds, branch.ln_shift)
            for branch in branches
        ]
        for region, branches in by_region.items()
    }
    labels = {region: _weighted_labels(of_region) for region, of_region in by_region.items() if of_region}
    attrs = model_attrs(gsims, durations.names) | {
        "amplitude_models": ", ".join(
            dict.fromkeys(gsim_label(g) for of_region in calculator.gsims.values() for g in of_region)
        ),
        "duration_measure": ", ".join(durations.kinds),
        "duration_model_names": "; ".join(dict.fromkeys(map(_model_name, gsims))),
        "models_by_region": "; ".join(f"{region}: {of_region}" for region, of_region in labels.items()),
        "models_differ_by_region": int(len(set(labels.values())) > 1),
    }
    attrs |= correlations.attrs(given)
    attrs |= _tree_attrs(durations, by_region)
    setup = ModelSetup(models, durations.names, labels=("mag", "rrup"), direct=direct)
    return Pairing(by_region, setup, attrs, correlations.variable())


def _model_name(gsim: Gsim) -> str:
    """The name of one of our models, or of the engine's GSIM, without any options."""
    return gsim.floored.model.name if isinstance(gsim, Adapter) else gsim_label(gsim)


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
