"""`hazdur run`: hazard curves, uniform-hazard maps and fields. `integrate` makes curves of arrays, without a job."""

from typing import TYPE_CHECKING

from hazdur.base.lazy import lazy_names

# Loaded on first use: workers import this package for its kernels alone, and start sooner without xarray.
if TYPE_CHECKING:
    from hazdur.hazard.integrate_arrays import integrate as integrate
    from hazdur.suites.compute import check_suite as check_suite
else:
    __all__, __getattr__, __dir__ = lazy_names(__name__)
