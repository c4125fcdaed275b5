"""The step from rupture-site pairs to hazard curves, three ways on the same pairs: python benchmarks/integration.py"""

import sys
import warnings

import numpy as np
from common import CHEAP_GSIM, FREQUENCIES, PERIODS, best, report
from openquake.hazardlib import valid
from openquake.hazardlib.contexts import ContextMaker

import hazdur
import hazdur.plugin

SITES, RUPTURES = 100, 4000


def engine_step(gsim: str, levels: dict[str, np.ndarray], pairs: dict[str, np.ndarray]) -> float:
    """Seconds for the engine's loop over contexts, which is what a classical task runs."""
    cmaker = ContextMaker("*", [valid.gsim(gsim)], {"imtls": levels, "truncation_level": 3, "investigation_time": 50})
    cmaker.defaultdict["probs_occur"] = np.zeros(0)
    ctx = cmaker.new_ctx(SITES * RUPTURES)
    for name in set(ctx.dtype.names) & pairs.keys():
        ctx[name] = np.broadcast_to(pairs[name], (SITES, RUPTURES)).ravel()
    cmaker.get_pmap(ctx[:1000])
    return best(lambda: cmaker.get_pmap(ctx), 2)


def main() -> bool:
    random, durations = np.random.default_rng(1), np.geomspace(1, 300, 45)
    magnitude, distance = (
        random.choice(np.arange(5.05, 7.5, 0.1), RUPTURES),
        200 * random.random((SITES, RUPTURES)) ** 0.5,
    )
    rate = 10 ** (1 - magnitude)
    pairs = {"mag": magnitude, "repi": distance, "rrup": np.hypot(distance, 8), "hypo_depth": np.array(8.0)}
    pairs |= {"occurrence_rate": rate, "vs30": np.array(760.0), "sids": np.arange(SITES)[:, None]}
    ruptures = {"rate": rate, "magnitude": magnitude, "epicentral_distance": distance, "depth": 8}

    lognormal = engine_step(CHEAP_GSIM, {f"SA({t})": np.geomspace(0.005, 2, 45) for t in PERIODS}, pairs)
    # No floor, so that every pair is integrated, as it is for the lognormal.
    plugin = engine_step(
        "[NovikovaTrifunac1994]\nmin_intensity = 0", {f"DUR({float(f)})": durations for f in FREQUENCIES}, pairs
    )
    model = hazdur.NovikovaTrifunac1994("3.2")
    binned = best(lambda: hazdur.hazard.integrate(model, ruptures, durations, truncation_level=3, min_intensity=0), 5)
    print(f"{SITES * RUPTURES:,} pairs: lognormal {lognormal:.2f} s, plugin {plugin:.2f} s, binned {binned:.3f} s")
    met = report("plugin / engine's lognormal", plugin / lognormal, "1 or less", plugin <= lognormal)
    return met & report(
        "engine's lognormal / hazdur.hazard", lognormal / binned, "50 or more", lognormal >= 50 * binned
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", hazdur.RangeWarning)
    sys.exit(not main())
