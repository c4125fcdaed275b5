"""The worldwide records as hazdur measures them, for the scripts that fit to them.

Measuring takes about a minute, so its tables are kept in the system's temporary folder. Delete them to measure again.
"""

import tempfile
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from public_data import DATA

from hazdur import RangeWarning
from hazdur.base.atomic import atomic_file
from hazdur.base.sphere import EARTH_RADIUS
from hazdur.models.model import Model
from hazdur.models.model.significant import END_PERCENTAGES
from hazdur.models.prediction.prediction import Prediction
from hazdur.records import broadband
from hazdur.records.broadband import tail_share
from hazdur.records.channels import CHANNELS, band_pass, measure_band
from hazdur.records.spectra import response_spectrum

FOLDER = DATA / "records" / "worldwide"
CACHE = Path(tempfile.gettempdir()) / "hazdur-worldwide"
SPANS = {f"D5-{end:g}": (0.05, end / 100) for end in END_PERCENTAGES} | {"D20-80": (0.2, 0.8)}
PERIODS = (0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7.5, 10)
SLAB_EARTHQUAKE = "Nisqually 2001"
_CUT_SHORT = 0.05  # a channel with more than this share of its energy in the record's last tenth is left out
_SAME_STATION = 3.0  # km
_RAKES = {1: 0, 2: -90, 3: 90, 4: -45, 5: 45}  # for the index's codes of mechanism
_INDEX_NAMES = {
    "mw": "magnitude",
    "rrup_km": "rupture_distance",
    "repi_km": "epicentral_distance",
    "pgv_cm_s": "PGV",
}


def index() -> pd.DataFrame:
    """A row for each horizontal component, as it was distributed."""
    return pd.read_csv(FOLDER / "index.csv").rename(columns=_INDEX_NAMES)


def components() -> pd.DataFrame:
    """A row for each horizontal component that has a rupture distance: the models' inputs, and what was measured.

    Durations are in s, under names such as "D5-75" and "DUR(1.1)". PGA and SA are in g, and PGV, the index's, in cm/s.
    """
    measures = _measured("durations", _durations), _measured("amplitudes", _amplitudes)
    table = pd.concat([index(), *measures], axis=1).copy()
    table["rake"] = table["mech_code"].map(_RAKES)
    table["depth"] = np.sqrt(np.maximum(table["rhyp_km"] ** 2 - table["epicentral_distance"] ** 2, 0))
    instrument = table["record"].str.rpartition("-")[0]
    table["station"] = table.groupby(["event", "lat", "lon", instrument]).ngroup()
    for channel in CHANNELS:
        name = channel_name(channel.frequency)
        table[name] = table[name].where(table[f"tail of {name}"] <= _CUT_SHORT)
    return table.filter(regex="^(?!tail of)").dropna(subset="rupture_distance").reset_index(drop=True).copy()


def crustal() -> pd.DataFrame:
    """The components of the crustal earthquakes."""
    return components().query("event != @SLAB_EARTHQUAKE").reset_index(drop=True)


def in_nga_west2(components: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """The components that are in NGA-West2, with some of its columns."""
    catalogue = pd.read_csv(DATA / "selection" / "catalogues" / "nga_west2_all.csv.gz")
    matches = {}
    for row in components.itertuples():
        same_size = (catalogue["mag"] - row.magnitude).abs() < 0.25
        records = catalogue[same_size & (catalogue["year"] == int(row.event[-4:]))]
        east = (records["sta_lon"] - row.lon) * np.cos(np.radians(row.lat))
        apart = EARTH_RADIUS * np.radians(np.hypot(east, records["sta_lat"] - row.lat))
        mismatch = apart + (records["repi_km"] - row.epicentral_distance).abs()
        if mismatch.min() < _SAME_STATION:
            matches[row.Index] = records.loc[mismatch.idxmin(), columns].astype(float)
    return components.join(pd.DataFrame(matches).T, how="inner")


def channel_name(frequency: float) -> str:
    return f"DUR({frequency:g})"


def earthquake_weights(events: pd.Series, most: float) -> np.ndarray:
    """A weight for each row, such that an earthquake counts for under `most` independent rows, however many it has."""
    counts = events.map(events.value_counts()).to_numpy()
    return 1 / (1 + counts / most)


def predicted(model: Model, rows: pd.DataFrame, **options: object) -> Prediction:
    """A model's prediction for each row."""
    inputs = {name: rows[name].to_numpy(float) for name in model.inputs if name in rows}
    with warnings.catch_warnings(action="ignore", category=RangeWarning):
        return model.predict(**inputs, **options)


def normal_scores(prediction: Prediction, seconds: pd.Series) -> pd.Series:
    """The normal score of each observed duration; NaN where there is none."""
    scores = prediction.score(xr.DataArray(seconds.fillna(1).to_numpy(), dims="scenario"))
    return pd.Series(scores.values, seconds.index).where(seconds.notna())


def _measured(name: str, measures: Callable[[np.ndarray, float], dict[str, float]]) -> pd.DataFrame:
    """The measures of each component of the index, from the cache if they are there."""
    path = CACHE / f"{name}.csv"
    if not path.exists():
        rows = []
        for component in pd.read_csv(FOLDER / "index.csv").itertuples():
            archive, _, member = component.file.partition("/")
            with zipfile.ZipFile(FOLDER / archive) as opened:
                acceleration = np.array(opened.read(member).split(), float)
            rows.append(measures(acceleration, component.dt))
        CACHE.mkdir(exist_ok=True)
        with atomic_file(path, overwrite=True) as staged:
            pd.DataFrame(rows).to_csv(staged, index=False)
    return pd.read_csv(path)


def _durations(acceleration: np.ndarray, dt: float) -> dict[str, float]:
    """Each duration in s, and the share of each channel's energy that lies in the record's last tenth."""
    buildup = broadband.energy_buildup(acceleration, dt)
    row = {name: broadband.significant_duration(buildup, dt, *span) for name, span in SPANS.items()}
    for channel in CHANNELS:
        band = measure_band(acceleration, dt, channel)
        if not band.reason:
            name = channel_name(channel.frequency)
            row[name] = band.duration
            row[f"tail of {name}"] = tail_share(np.cumsum(band_pass(acceleration, dt, channel) ** 2))
    return row


def _amplitudes(acceleration: np.ndarray, dt: float) -> dict[str, float]:
    spectrum = zip(PERIODS, response_spectrum(acceleration, dt, PERIODS), strict=True)
    return {"PGA": np.abs(acceleration).max()} | {f"SA({period:g})": value for period, value in spectrum}
