"""The basin depths that are usual for a Vs30, by the engine's own relations."""

from openquake.hazardlib import site as engine_site

# Each takes arrays of Vs30 in m/s and of country codes. z1pt0 is in m, and z2pt5 in km.
DEPTH_FROM_VS30 = {"z1pt0": engine_site.calculate_z1pt0, "z2pt5": engine_site.calculate_z2pt5}
