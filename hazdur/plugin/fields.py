"""Exact draws inside the engine's scenario and event-based calculators."""

import zlib
from collections.abc import Callable
from contextvars import ContextVar
from functools import lru_cache
from typing import Any

import numpy as np
from openquake.hazardlib import const

from hazdur.base.engine_types import Cmaker, FieldComputer
from hazdur.distributions.composite import cut_probability
from hazdur.distributions.scores import EVENTS, matrix_root, stream
from hazdur.models.correlation.channels import correlation_matrix
from hazdur.models.correlation.spatial import DuNingCorrelation, SiteCorrelation, borrowing
from hazdur.models.prediction.derived import derive
from hazdur.models.prediction.settings import Setting
from hazdur.plugin.checks import refuse, warn_of_range, warn_once
from hazdur.plugin.events import draw_events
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
        for contexts in gsim.floored.terms(given, len(ctx), cut=0.5):
            tally.add(contexts)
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


def _has_parts(gsim: Adapter) -> bool:
    return const.StdDev.INTER_EVENT in gsim.DEFINED_FOR_STANDARD_DEVIATION_TYPES


def _across_sites(gsim: Adapter, ctx: np.recarray, imts: tuple[str, ...]) -> _AcrossSites | None:
    if gsim.site_range is None and gsim.spatial_correlation is None:
        return None
    active_crust = gsim.floored.model.setting is Setting.ACTIVE_CRUST
    if gsim.spatial_correlation and (text := borrowing(imts, has_parts=_has_parts(gsim), active_crust=active_crust)):
        warn_once(text, text)
    return _site_correlation(ctx["lon"].tobytes(), ctx["lat"].tobytes(), gsim.site_range, imts)


def _draw_every_type(computer: FieldComputer, gsim: Adapter, events: np.ndarray) -> np.ndarray:
    """The draws (types, sites, events). The between-event residuals go where the engine stores its own."""
    ctx, cmaker, model = computer.ctx, computer.cmaker, gsim.floored.model
    picked = list(channels(gsim, cmaker.imtls, weighted=False).values())
    matrix, words = correlation_matrix(gsim.channel_correlation, picked, model.measure.imt, [model.spectrum_residual])
    if "borrowed" in words:
        warn_once(words, f"the correlation between channels is {words}")
    root = matrix_root(matrix)
    values = context_values(gsim, ctx)
    seed, gsim_key = int(computer.seed), zlib.crc32(repr(gsim).encode())
    cut = cut_probability(cmaker.truncation_level)

    between = None
    computer.sig[events] = np.nan  # as for any model with only a total residual
    if _has_parts(gsim):
        # Keyed without the sites, so that every block of sites has the same earthquake.
        between = stream(seed, EVENTS, gsim_key, 0).standard_normal((len(events), len(picked))) @ root.T
        stored = computer.between_eps if hasattr(computer, "between_eps") else computer.eps  # engine 3.26, or 3.25
        stored[events] = between if cut < 0.5 else 0
        for m, channel in enumerate(picked):
            tau, _ = model.tau_phi(gsim.floored.complete(values), channel) or (np.nan, np.nan)
            computer.sig[events, m] = np.max(tau)

    generator = stream(seed, gsim_key, int(ctx.sids[0]))
    across = _across_sites(gsim, ctx, tuple(cmaker.imtls))
    return draw_events(gsim.floored, values, picked, (len(ctx), len(events)), generator, cut, root, across, between)


def field(computer: FieldComputer, m: int, gsim: Adapter, events: np.ndarray) -> np.ndarray:
    """The draws (sites, events) of the m-th type. All types are drawn together when the first is asked for.

    They come from a stream of our own, so other GSIMs get the random numbers that they would have had.
    """
    if m == 0:
        computer.hazdur_draws = _draw_every_type(computer, gsim, events)
    return computer.hazdur_draws[m]
