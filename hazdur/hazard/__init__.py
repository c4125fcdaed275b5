"""Hazard curves, maps, disaggregation and conditional targets. Arrays in, arrays out; no OpenQuake needed.

The modules here share some words. A *pair* is one rupture as seen from one site. A *term* is one distribution of the
motion of a pair; most pairs have one. A *distribution* is a distribution, and a normal *score* is the standard normal
value with the same probability below it. `cut` is the probability that truncation removes from each tail. A *branch* is
one source group under one model.
"""

from typing import TYPE_CHECKING

from hazdur.base.lazy import lazy_names

# Loaded on first use: workers import this package for its kernels alone, and start sooner without xarray.
_HOMES = {
    "integrate": "hazdur.hazard.integrate_arrays",
    "check_suite": "hazdur.suites.check",
}

if TYPE_CHECKING:
    from hazdur.hazard.integrate_arrays import integrate as integrate
    from hazdur.suites.check import check_suite as check_suite
else:
    __all__ = [*_HOMES]
    __getattr__, __dir__ = lazy_names(__name__, _HOMES)
