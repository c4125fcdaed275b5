"""A small conditional target of lognormals, written out by hand, and catalogues to select from."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

CRUST, INTERFACE = "Active Shallow Crust", "Subduction Interface"
LEVEL, SIGMA, PERIODS = 0.4, 0.5, [0.2, 3.0]
# For each region: its share, and the medians of D5-75, SA(0.2) and SA(3.0) given SA(1.0) = LEVEL.
REGIONS = {CRUST: (0.7, [4.0, 0.9, 0.07]), INTERFACE: (0.3, [30.0, 0.45, 0.12])}


def target(regions=REGIONS):
    seconds, deviates = np.append(0, np.geomspace(0.1, 1000, 321)), np.linspace(-5, 5, 41)
    shares, logs = np.array([own[0] for own in regions.values()]), np.log([own[1] for own in regions.values()])
    mixtures = np.vstack([shares, np.eye(len(shares))])
    mean = mixtures @ logs
    sigma = np.sqrt(mixtures @ logs**2 - mean**2 + SIGMA**2)
    at = mean[:, 1:, None] + sigma[:, 1:, None] * deviates
    variables = {
        "share": (("region",), [1, *shares]),
        "cdf": (("region", "duration"), mixtures @ stats.lognorm(SIGMA, scale=np.exp(logs[:, :1])).cdf(seconds)),
        "spectrum_median": (("region", "period"), np.exp(mean[:, 1:])),
        "spectrum_sigma": (("region", "period"), sigma[:, 1:]),
        "spectrum_cdf": (
            ("region", "period", "deviate"),
            np.einsum("rk,rkpd->rpd", mixtures, stats.norm.cdf(at[:, None], logs[:, 1:, None], SIGMA)),
        ),
        "level": LEVEL,
    }
    coords = {"region": ["all", *regions], "duration": seconds, "period": PERIODS, "deviate": deviates}
    attrs = {"duration_measure": "RSD575", "given": "SA(1.0)", "models": "AfshariStewart2016", "correlation": 0.0}
    result = xr.Dataset(variables, coords, attrs).expand_dims(site=[0])
    return result.assign_coords(lon=("site", [-122.0]), lat=("site", [47.0]))


def catalogue(count=600):
    """Records of both kinds, more scattered than the target and off its centre."""
    random = np.random.default_rng(1)
    is_interface = np.arange(count) % 2 == 1
    medians = np.where(is_interface[:, None], REGIONS[INTERFACE][1], REGIONS[CRUST][1])
    values = medians * np.exp(random.normal(0.3, 0.8, (count, 3)))
    size = np.exp(random.normal(-0.5, 1, count))
    columns = {"record": np.arange(1, count + 1), "event_id": np.arange(count) % 20}
    columns |= {"tectonic": np.where(is_interface, "Interface", "crustal"), "d575_s": values[:, 0]}
    columns |= {"sa_0.2_g": size * values[:, 1], "sa_1.0_g": size * LEVEL, "sa_3.0_g": size * values[:, 2]}
    columns |= {"mag": random.uniform(5, 9, count), "rrup_km": random.uniform(1, 200, count)}
    return pd.DataFrame(columns | {"vs30": random.uniform(200, 900, count)})
