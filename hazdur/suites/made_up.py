"""A catalogue of records that never happened, for trying `hazdur select`. Real ones are not ours to ship."""

import numpy as np
import pandas as pd

from hazdur.distributions.scores import matrix_root
from hazdur.models.correlation.spectral import Amplitude, amplitude_correlations

LABEL = "MADE UP: random numbers for trying hazdur select. No row is a real record. Never design with it."
_PERIODS = np.array([0.01, 0.05, 0.1, 0.2, 0.3, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0])
_EARTHQUAKES, _STATIONS = 60, 15


def made_up_catalogue() -> pd.DataFrame:
    """Crustal records in our plain layout, the same every time. The formulas only look plausible; they are no model."""
    random = np.random.default_rng(1)
    count = _EARTHQUAKES * _STATIONS
    magnitude = np.repeat(random.uniform(5.3, 8.0, _EARTHQUAKES), _STATIONS)
    distance = np.exp(random.uniform(np.log(2), np.log(100), count))
    peak = 0.3 * np.exp(0.5 * (magnitude - 6.5)) * 15 / np.hypot(distance, 12)
    corner = 0.45 * np.exp(0.55 * (magnitude[:, None] - 6.5))  # s; the spectrum falls beyond it
    shape = (1 + 1.6 * _PERIODS**2 / (_PERIODS**2 + 0.07**2)) / (1 + (_PERIODS / corner) ** 1.4)
    root = matrix_root(amplitude_correlations([Amplitude("SA", period) for period in _PERIODS.tolist()]))
    spectra = peak[:, None] * shape * np.exp(0.65 * random.standard_normal((count, len(_PERIODS))) @ root.T)
    d5_75 = (3 * np.exp(0.9 * (magnitude - 6.5)) + 0.08 * distance) * np.exp(0.5 * random.standard_normal(count))
    columns = {
        "record": [f"MADE-UP-{number}" for number in range(1, count + 1)],
        "event": [f"made-up earthquake {number // _STATIONS + 1}" for number in range(count)],
        "tectonic": "crustal",
        "mag": magnitude.round(1),
        "rrup_km": distance.round(1),
        "vs30": random.integers(200, 900, count),
        "d575_s": d5_75.round(2),
        "d595_s": (d5_75 * (1 + 1.1 * np.exp(0.4 * random.standard_normal(count)))).round(2),
        "pga_g": spectra[:, 0].round(5),
    }
    return pd.DataFrame(columns | {f"rotd50_{period}_g": spectra[:, k].round(6) for k, period in enumerate(_PERIODS)})
