"""Exact draws inside the engine's scenario and event-based calculators."""

import zlib
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from functools import lru_cache
from typing import Any

import numpy as np
from openquake.hazardlib import const

from hazdur.base.engine_types import Cmaker, FieldComputer
from hazdur.distributions.composite import cut_probability, truncate_scores
from hazdur.distributions.scores import EVENTS, matrix_root, stream, total_score
from hazdur.models.correlation.channels import correlation_matrix, is_borrowed
from hazdur.models.correlation.spatial import DuNingCorrelation, SiteCorrelation, borrowing
from hazdur.models.model import Channel
from hazdur.models.prediction.derived import derive
from hazdur.models.prediction.floored import FlooredModel
from hazdur.models.prediction.inputs import Values
from hazdur.models.prediction.order import evaluate_in_order, put_in_order
from hazdur.models.prediction.settings import Setting
from hazdur.plugin.checks import refuse, warn_of_range, warn_once
from hazdur.plugin.gsims import Adapter, channels, context_values
from hazdur.sums.ranges import RangeTally

_AcrossSites = Callable[[np.ndarray], None]
_DRAWING = ContextVar("drawing", default=False)


def compute_all(original: Callable[..., Any], computer: FieldComputer, *args: Any, **kwargs: Any) -> Any:
    """Run the engine's loop over GSIMs, during which alone it may ask ours for their medians."""
    cmaker = computer.cmaker
    if computer.correlation_model or type(computer.cross_correl).__name__ != "NoCrossCorrelation":
        refuse("the engine's correlation models treat every measure as an acceleration", "use the GSIM's own options")
    if computer.amplifier:
        refuse("site amplification scales every measure as an acceleration", "remove the amplification file")
    for name in ("truncation_level_between", "truncation_level_within"):
        if getattr(cmaker, name, cmaker.truncation_level) != cmaker.truncation_level:
            refuse(f"{name} cuts the between- and within-event residuals apart", "set truncation_level alone")
    token = _DRAWING.set(True)
    try:
        return original(computer, *args, **kwargs)
    finally:
        _DRAWING.reset(token)


def is_drawing() -> bool:
    """Whether the caller is the field calculator."""
    return _DRAWING.get()


def log_medians(cmaker: Cmaker, ctx: np.recarray, gsim: Adapter) -> np.ndarray:
    """The engine's (mean, sigma, tau, phi) array. It reads only the first, as the cap for `extreme_gmv`."""
    out = np.full((4, len(cmaker.imtls), len(ctx)), np.nan)
    model = gsim.floored.model
    given = context_values(gsim, ctx)
    values = derive(gsim.floored.complete(given), model.needs)
    if not getattr(cmaker.oq, "ranges_are_judged", False):  # hazdur's own commands give outside_share instead
        tally = RangeTally()
        for inputs in gsim.floored.components(given, len(ctx), tail_mass=0.5):
            tally.add(inputs)
        warn_of_range(model, tally)
    for m, channel in channels(gsim, cmaker.imtls, weighted=False).items():
        _, distribution = model.evaluate(values, channel)
        out[0, m] = np.log(np.maximum(distribution.from_score(np.zeros(1)), 1e-30))
    return out


@lru_cache(maxsize=1)
def _site_correlation(lon: bytes, lat: bytes, site_range: float | None, imts: tuple[str, ...]) -> _AcrossSites:
    if site_range is None:
        return DuNingCorrelation(np.frombuffer(lon), np.frombuffer(lat), imts)
    return SiteCorrelation(np.frombuffer(lon), np.frombuffer(lat), site_range)


def _has_tau_phi(gsim: Adapter) -> bool:
    return const.StdDev.INTER_EVENT in gsim.DEFINED_FOR_STANDARD_DEVIATION_TYPES


def _across_sites(gsim: Adapter, ctx: np.recarray, imts: tuple[str, ...]) -> _AcrossSites | None:
    if gsim.site_range is None and gsim.spatial_correlation is None:
        return None
    active_crust = gsim.floored.model.setting is Setting.ACTIVE_CRUST
    text = gsim.spatial_correlation and borrowing(imts, has_tau_phi=_has_tau_phi(gsim), active_crust=active_crust)
    if text:
        warn_once(text, text)
    return _site_correlation(ctx["lon"].tobytes(), ctx["lat"].tobytes(), gsim.site_range, imts)


def _draw_every_type(computer: FieldComputer, gsim: Adapter, events: np.ndarray) -> np.ndarray:
    """The draws (types, sites, events). The between-event residuals go where the engine stores its own."""
    ctx, cmaker, model = computer.ctx, computer.cmaker, gsim.floored.model
    picked = list(channels(gsim, cmaker.imtls, weighted=False).values())
    matrix, words = correlation_matrix(gsim.channel_correlation, picked, model.measure.imt, [model.spectrum_residual])
    if is_borrowed(gsim.channel_correlation, picked, model.measure.imt):
        warn_once(words, f"the correlation between channels is {words}")
    root = matrix_root(matrix)
    values = context_values(gsim, ctx)
    seed, gsim_key = int(computer.seed), zlib.crc32(repr(gsim).encode())
    tail_mass = cut_probability(cmaker.truncation_level)

    between = None
    computer.sig[events] = np.nan  # as for any model with only a total residual
    if _has_tau_phi(gsim):
        # Keyed without the sites, so that every block of sites has the same earthquake.
        between = stream(seed, EVENTS, gsim_key, 0).standard_normal((len(events), len(picked))) @ root.T
        stored = computer.between_eps if hasattr(computer, "between_eps") else computer.eps  # engine 3.26, or 3.25
        stored[events] = between if tail_mass < 0.5 else 0
        for m, channel in enumerate(picked):
            tau, _ = model.tau_phi(gsim.floored.complete(values), channel) or (np.nan, np.nan)
            computer.sig[events, m] = np.max(tau)

    generator = stream(seed, gsim_key, int(ctx.sids[0]))
    across = _across_sites(gsim, ctx, tuple(cmaker.imtls))
    shape = len(ctx), len(events)
    return draw_events(gsim.floored, values, picked, shape, generator, tail_mass, root, across, between)


def field(computer: FieldComputer, m: int, gsim: Adapter, events: np.ndarray) -> np.ndarray:
    """The draws (sites, events) of the m-th type. All types are drawn together when the first is asked for.

    They come from a stream of our own, so other GSIMs get the random numbers that they would have had.
    """
    if m == 0:
        computer.hazdur_draws = _draw_every_type(computer, gsim, events)
    return computer.hazdur_draws[m]


def draw_events(
    floored: FlooredModel,
    values: Values,
    channels: Sequence[Channel],
    shape: tuple[int, int],
    generator: np.random.Generator,
    tail_mass: float,
    root: np.ndarray,
    across_sites: _AcrossSites | None = None,
    between: np.ndarray | None = None,
) -> np.ndarray:
    """Draws of shape (channels, sites, events), where `shape` is (sites, events). Below the floor they are 0.

    `root` times its transpose is the correlation between channels. Intensity is drawn once per site and event,
    and correlated between sites like the residuals. `between` holds the between-event scores (events, channels) of a
    model that has such a part; `across_sites` then applies to the within-event part.
    """
    scores = generator.standard_normal((*shape, len(channels) + 1))
    scores[..., :-1] = scores[..., :-1] @ root.T
    if across_sites:
        across_sites(scores)
    model = floored.model
    inputs = {name: value[:, None] if np.ndim(value) else value for name, value in floored.complete(values).items()}
    if "intensity_sigma" in inputs:
        intensity_score = truncate_scores(scores[..., -1], tail_mass)
        inputs["intensity"] = inputs["intensity"] + inputs["intensity_sigma"] * intensity_score
    inputs = derive(inputs, model.needs)

    draws = np.empty((len(channels), *shape))
    for c, channel in enumerate(channels):
        score = scores[..., c]
        if between is not None and (deviations := model.tau_phi(inputs, channel)):
            score = total_score(between[:, c], score, *deviations)
        _, distribution = evaluate_in_order(model, inputs, channel)
        draws[c] = distribution.from_score(truncate_scores(score, tail_mass))  # the total is cut, as in a classical job
    put_in_order(draws, channels)
    return draws * (inputs["intensity"] >= floored.min_intensity) if floored.min_intensity else draws
