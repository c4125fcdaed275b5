"""Duration models set beside the amplitude models of a job, as `conditional` and `run --min-shaking` need them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.jobs.calculator import Calculator
from hazdur.jobs.correlations import correlation_for
from hazdur.jobs.describe import describe_imt, gsim_label, model_attrs, normal_imt
from hazdur.jobs.durations import Durations
from hazdur.jobs.layout import DurationGsim, Layout

WORKER_MODULES = ("hazdur.ruptures.gsims", "hazdur.jobs.tiles.design")


def amplitude_name(given: str) -> str:
    """An amplitude as the engine writes it."""
    name = normal_imt(given)
    if describe_imt(name).units == "s":
        raise HazdurError(f"{name} is a duration; condition on an amplitude such as PGA, PGV or SA(1.0)")
    return name


def paired(
    calculator: Calculator, given: Sequence[str], durations: Durations, correlation: float | str | None, direct: bool
) -> tuple[Layout, dict[str, Any]]:
    """The layout with each region's duration models, and the attributes that state the choices.

    "correlation" is one number if it can be, or one for each amplitude `given`: NaN where regions or models differ.
    """
    job = calculator.job
    amplitudes = list(job.oq.imtls)
    by_region = durations.by_region(calculator.gsims)
    gsims = [gsim for weighted in by_region.values() for _, gsim in weighted]
    job.require_site_inputs(gsims)
    calculator.state_equivalent_rates()

    found = {
        id(gsim): [correlation_for(gsim, durations.kind, name, correlation) for name in amplitudes] for gsim in gsims
    }
    models = {
        region: [DurationGsim(weight, [r for r, _ in found[id(gsim)]], gsim) for weight, gsim in weighted]
        for region, weighted in by_region.items()
    }
    values = np.array([[r for r, _ in own] for own in found.values()])
    shared = np.where(np.ptp(values, axis=0) == 0, values[0], np.nan)[[amplitudes.index(name) for name in given]]
    cited = dict.fromkeys(source for own in found.values() for _, source in own)
    sources = [source for source in cited if not any(other.startswith(f"{source},") for other in cited)]
    attrs = model_attrs(gsims, durations.names) | {
        "amplitude_models": ", ".join(dict.fromkeys(gsim_label(g) for own in calculator.gsims.values() for g in own)),
        "duration_measure": durations.kind,
        "models_by_region": "; ".join(f"{region}: {_weighted_labels(own)}" for region, own in models.items()),
        "correlation": float(shared[0]) if len(given) == 1 or np.ptp(values) == 0 else shared,
        "correlation_source": "; ".join(sources),
    }
    if np.ptp(values) > 0:
        attrs["correlation_by_region"] = "; ".join(
            f"{region}, {gsim_label(model.gsim)}, {name}: {r:.3g}"
            for region, own in models.items()
            for model in own
            for name, r in zip(amplitudes, model.correlations, strict=True)
        )
    return Layout(models, durations.names, labels=("mag", "rrup"), direct=direct), attrs


def _weighted_labels(models: Sequence[DurationGsim]) -> str:
    if len(models) == 1:
        return gsim_label(models[0].gsim)
    return ", ".join(f"{gsim_label(model.gsim)} ({model.weight:.3g})" for model in models)
