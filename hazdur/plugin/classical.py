"""Exact probabilities of exceedance inside the engine's classical calculator."""

import copy
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from hazdur.base.engine_types import Cmaker
from hazdur.distributions.composite import cut_probability
from hazdur.plugin.checks import refuse, warn_of_range
from hazdur.plugin.gsims import Adapter, channels, context_values
from hazdur.sums.curves import Curves

_BLOCK = 1024  # contexts at a time


def generate_poes(original: Callable[..., Any], cmaker: Cmaker, ctx: np.recarray) -> Iterator[tuple[Any, ...]]:
    """What the engine's generator yields, block by block. The means and sigmas of our models are NaN."""
    gsims = list(cmaker.gsims)
    if cmaker.oq.af:
        refuse("site amplification assumes a lognormal residual", "remove the amplification file")
    levels = np.array([cmaker.imtls[name] for name in cmaker.imtls], float)
    tail_mass = cut_probability(cmaker.truncation_level)
    ours = {
        g: Curves(gsim.floored, channels(gsim, cmaker.imtls), levels, tail_mass)
        for g, gsim in enumerate(gsims)
        if isinstance(gsim, Adapter)
    }
    others = copy.copy(cmaker)
    others.gsims = [gsim for g, gsim in enumerate(gsims) if g not in ours]
    theirs = [g for g in range(len(gsims)) if g not in ours]
    for start in range(0, len(ctx), _BLOCK):
        block = ctx[start : start + _BLOCK]
        poes = np.empty((len(block), levels.size, len(gsims)), np.float32)
        moments = np.full((3, len(gsims), len(levels), len(block)), np.nan)
        for their_poes, *their_moments, rows in original(others, block.copy()) if theirs else ():
            poes[rows, :, theirs] = their_poes
            moments[:, theirs, :, rows] = their_moments
        with cmaker.poe_mon:
            for g, curves in ours.items():
                poes[..., g] = curves.probabilities(context_values(gsims[g], block), len(block)).reshape(len(block), -1)
        yield poes, *moments, slice(start, start + len(block))
    for curves in ours.values():
        warn_of_range(curves.floored.model, curves.tally)
