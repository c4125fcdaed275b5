"""Duration given shaking, from a user's amplitude job."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from openquake.hazardlib import site as engine_site
from openquake.hazardlib import valid

from hazdur.base import limits
from hazdur.base.errors import HazdurError, choose
from hazdur.base.text import PathLike
from hazdur.distributions.scores import SCORES, matrix_root, resolve_seed, stream
from hazdur.hazard.conditional import JOINT_DURATIONS, Conditional
from hazdur.hazard.result import site_coords
from hazdur.jobs import parallel
from hazdur.jobs.at_sites import SiteRuptures, as_classical, normal_imt, target_poe
from hazdur.jobs.describe import describe_imt, gsim_label, model_attrs
from hazdur.jobs.job import Job, engine_errors
from hazdur.models.bradley_2011 import published_correlation
from hazdur.models.channel_correlation import correlation_matrix
from hazdur.models.model import Model
from hazdur.models.registry import MODELS
from hazdur.plugin import checks, gsims, imts
from hazdur.plugin.inputs import gsims_for

DurationModel = str | Model


def _gsim(model: DurationModel, kind: str, options: Mapping[str, Any]) -> Any:
    """A duration model as a GSIM. Ours have no floor unless asked: the amplitude already says how hard it shakes."""
    name = choose(f"duration model for {kind}", model if isinstance(model, str) else model.name, gsims_for(kind))
    if name not in MODELS:
        return valid.gsim(name)
    own = {} if isinstance(model, str) else model.options
    own = {
        "coefficients_file" if key == "coefficients" else key: str(v) if key == "coefficients" else v
        for key, v in own.items()
    }
    return getattr(gsims, name)(**{"min_intensity": 0, **own, **options})


def _require_site_inputs(job: Job, models: Sequence[Any]) -> None:
    oq, columns = job.oq, checks.available_columns(job.oq)
    needed = set(oq.req_site_params)
    for gsim in models:
        needed |= checks.site_columns(oq, gsim) if isinstance(gsim, gsims.Adapter) else gsim.REQUIRES_SITES_PARAMETERS
        for name in gsim.REQUIRES_SITES_PARAMETERS - columns - {"vs30measured"}:
            setting = engine_site.param.get(name)
            if setting not in vars(oq):
                fix = f"set {setting} in it" if setting else "add that column to its site model"
                raise HazdurError(f"{job.path}: {type(gsim).__name__} needs {name}; {fix}")
    oq.req_site_params = sorted(needed)


def conditional(
    path: PathLike,
    given: str,
    *,
    level: float | None = None,
    return_period: float | None = None,
    duration: str = "DUR",
    duration_model: DurationModel | Mapping[str, DurationModel] = "NovikovaTrifunac1994",
    model_options: Mapping[str, Any] | None = None,
    correlation: float | None = None,
    site: tuple[float, float] | None = None,
    quantiles: Sequence[float] = (0.16, 0.5, 0.84),
    draws: int = 0,
    seed: int | None = None,
    joint: bool = False,
) -> xr.Dataset:
    """The distribution of `duration` when the amplitude `given`, such as "SA(1.0)", equals a level.

    `duration` is "RSD575", "RSD595", "DBRACKET", "DUR(f)", or "DUR" for the whole spectrum. `duration_model` may map
    tectonic regions to models, with "*" for the rest; `model_options` are GSIM options for hazdur's own. The
    `correlation` of the residuals defaults to Bradley's for RSD575 and RSD595, and to 0 otherwise. `joint` adds the
    rate of exceeding both an amplitude and a duration.
    """
    amplitude, spectrum = normal_imt(given), duration.strip().upper() == "DUR"
    kind = "DUR" if spectrum else imts.family(normal_imt(duration))
    if imts.family(amplitude) not in ("PGA", "PGV", "SA") or not (kind.startswith("RSD") or imts.is_ours(kind)):
        raise HazdurError("given must be PGA, PGV or SA(T), and duration RSD575, RSD595, DBRACKET, DUR or DUR(f)")
    shares = np.unique(quantiles)
    if not np.all((shares > 0) & (shares < 1)) or draws < 0:
        raise HazdurError("quantiles must lie strictly between 0 and 1, and draws must not be negative")
    asked = duration_model if isinstance(duration_model, Mapping) else {"*": duration_model}
    models = {region: _gsim(model, kind, model_options or {}) for region, model in asked.items()}
    ours = [gsim for gsim in models.values() if isinstance(gsim, gsims.Adapter)]
    if model_options and not ours:
        raise HazdurError("model options apply to hazdur's own models only; leave them out")
    spans: list[Any] = [gsim.branch.model.channels for gsim in ours]
    names = (
        [f"DUR({f})" for f in spans[0] if all(s[0] <= f <= s[-1] for s in spans)]
        if spectrum
        else [normal_imt(duration)]
    )
    published = (
        published_correlation(kind, imts.family(amplitude), imts.channel(amplitude)) if correlation is None else None
    )
    r = correlation if correlation is not None else published or 0.0
    source = (
        "given by the user"
        if correlation is not None
        else "none is published"
        if published is None
        else "Bradley (2011)"
    )
    root = (
        np.ones((1, 1))
        if len(names) == 1
        else matrix_root(
            correlation_matrix("fitted", [imts.channel(n) for n in names], ours[0].branch.model.measure)[0]
        )
    )
    seed = resolve_seed(seed)

    with parallel.watched() as watch, Job(path, as_classical(site, amplitude)) as job:
        poe = target_poe(job, level, return_period)
        _require_site_inputs(job, list(models.values()))
        limits.check(draws * len(names) * len(job.sites), limits.DRAWN_VALUES, "values drawn", "ask for fewer draws")
        regions = list(dict.fromkeys(group.trt for group in job.sources.src_groups))
        by_region = _by_region(models, regions)
        if job.oq.truncation_level < 1e-8:
            raise HazdurError(f"{job.path}: with truncation_level 0 the amplitude has no density; set it to 3, say")
        with engine_errors(job.path):
            described = model_attrs(models.values(), names)
        ruptures, results = SiteRuptures(job, watch, lambda region: [by_region[region]]), []
        for number, contexts in ruptures:
            hazard, used = ruptures.hazard(contexts, amplitude)
            at = float(level or 0) if poe is None else hazard.level_at(poe)
            if not (at and used):
                raise HazdurError(
                    f"{ruptures.place(number)}: no shaking is that frequent there; choose a longer return period"
                )
            regional = {id(ctx): (c.region, ctx) for c, ctx in zip(hazard.contributors, used, strict=True)}
            outcomes = {
                key: ruptures.outcomes(by_region[region], names, ctx, 0.0) for key, (region, ctx) in regional.items()
            }
            target = Conditional(hazard, [outcomes[id(ctx)] for ctx in used], r)
            result = target.distribution(at, regions, shares)
            if draws:
                result["draws"] = (
                    ("sample", "channel"),
                    target.draws(at, draws, root, stream(seed, SCORES, number)),
                    {"units": "s"},
                )
            if joint:
                levels = np.geomspace(1e-3, 10, 33) * (100 if amplitude == "PGV" else 1)
                result["joint_rate"] = (
                    ("channel", "joint_amplitude", "joint_duration"),
                    target.joint_rate(levels),
                    {"units": "1/year"},
                )
                result = result.assign_coords(
                    joint_amplitude=levels, joint_duration=("joint_duration", JOINT_DURATIONS, {"units": "s"})
                )
            results.append(result)
        amplitudes = dict.fromkeys(gsim_label(gsim) for group in ruptures.groups for gsim in group.gsims.values())
        attrs = job.provenance() | described | {"amplitude_models": ", ".join(amplitudes)}
        whole = xr.concat(results, "site", data_vars="all", join="exact").assign_coords(
            site_coords(job.sites.lons, job.sites.lats)
        )

    if kind == "DUR":
        whole = whole.rename(channel="frequency").assign_coords(
            frequency=("frequency", [imts.channel(n) for n in names], {"units": "Hz"})
        )
    else:
        whole = whole.isel(channel=0)
    for name in {"level", "joint_amplitude"} & whole.variables.keys():
        whole[name].attrs["units"] = describe_imt(amplitude).units
    attrs |= {"given": amplitude, "duration_measure": kind, "correlation": r, "correlation_source": source}
    attrs["models_by_region"] = "; ".join(f"{region}: {gsim_label(gsim)}" for region, gsim in by_region.items())
    return whole.assign_attrs(attrs | ({"seed": seed} if draws else {}))


def _by_region(models: Mapping[str, Any], regions: Sequence[str]) -> dict[str, Any]:
    named = {choose("tectonic region", region, regions): gsim for region, gsim in models.items() if region != "*"}
    for region in regions:
        if region not in named and "*" not in models:
            raise HazdurError(
                f'the region {region!r} has no duration model; add one, as --duration-model "{region}=NAME"'
            )
    return {region: named.get(region, models.get("*")) for region in regions}
