"""Fit DurationSpectrum2026 to the worldwide records, and write its tables: python studies/fit_spectrum.py

The estimate is fitted by weighted least squares on ln(duration), in all channels at once. The residual's distribution
is then fitted in each channel by weighted maximum likelihood. check_spectrum.py judges the result on earthquakes left
out.
"""

import numpy as np
import pandas as pd
import worldwide
from scipy import optimize

from hazdur.base.atomic import atomic_file
from hazdur.distributions.ratio import RatioResidual
from hazdur.models import duration_spectrum_2026 as model
from hazdur.models.duration_spectrum_2026 import equation
from hazdur.records.residuals.refit import fit_residual
from hazdur.records.residuals.statistics import fit_event_terms

# Records of one earthquake share its event term. With phi / tau near 2.5, any number of them say as much of the mean
# as six independent ones.
MOST_PER_EARTHQUAKE = 6
RESAMPLES = 400
SEED = 2026


def observations(components: pd.DataFrame) -> pd.DataFrame:
    """A row for each channel of each component that was measured, with its `seconds` and its `weight` in the fit."""
    channels = []
    for frequency in equation.FREQUENCIES:
        rows = components.assign(frequency=frequency, seconds=components[worldwide.channel_name(frequency)])
        rows = rows.dropna(subset="seconds")
        channels.append(rows.assign(weight=worldwide.earthquake_weights(rows["event"], MOST_PER_EARTHQUAKE)))
    return pd.concat(channels, ignore_index=True)


def broadband_of(rows: pd.DataFrame) -> equation.Broadband:
    names = ("magnitude", "rupture_distance", "vs30", "rake")
    return equation.Broadband.of({name: rows[name].to_numpy(float) for name in names if name in rows})


def estimates(coefficients: np.ndarray, rows: pd.DataFrame) -> np.ndarray:
    return equation.estimate(coefficients, rows["frequency"].to_numpy(), broadband_of(rows))


def fit_estimate(rows: pd.DataFrame, start: np.ndarray | None = None) -> np.ndarray:
    """The coefficients of the equation."""
    frequency, seconds, weight = (rows[name].to_numpy() for name in ("frequency", "seconds", "weight"))
    broadband = broadband_of(rows)

    def misfit(coefficients: np.ndarray) -> np.ndarray:
        return np.sqrt(weight) * np.log(seconds / equation.estimate(coefficients, frequency, broadband))

    return optimize.least_squares(misfit, np.zeros(len(equation.COEFFICIENTS)) if start is None else start).x


def fit_distribution(channel: pd.DataFrame) -> RatioResidual:
    """The distribution of one channel's `ratio`, observed over estimate."""
    return fit_residual(channel["ratio"].to_numpy(), channel["weight"].to_numpy())


def residual_row(channel: pd.DataFrame) -> dict[str, float]:
    """The distribution of a channel, and the split of its ln standard deviation that a random-effects fit finds."""
    distribution = fit_distribution(channel)
    parts = fit_event_terms(np.log(channel["ratio"].to_numpy()), channel["event"].to_numpy())
    ln_deviation = np.log(distribution.ppf((np.arange(100_000) + 0.5) / 100_000)).std()
    scale = ln_deviation / np.hypot(parts.tau, parts.phi)
    counts = {"components": len(channel), "earthquakes": parts.events}
    return {
        "a": distribution.a,
        "b": distribution.b,
        "c": distribution.c,
        "tau": scale * parts.tau,
        "phi": scale * parts.phi,
    } | counts


def resampled(rows: pd.DataFrame, start: np.ndarray) -> pd.DataFrame:
    """The coefficients for sets of as many earthquakes, drawn from ours with replacement."""
    generator = np.random.default_rng(SEED)
    events = rows["event"].unique()
    fits = []
    for _ in range(RESAMPLES):
        times_drawn = pd.Series(generator.choice(events, len(events))).value_counts()
        drawn = rows.assign(weight=rows["weight"] * rows["event"].map(times_drawn)).dropna(subset="weight")
        fits.append(fit_estimate(drawn, start))
    return pd.DataFrame(fits, columns=equation.COEFFICIENTS)


def main() -> None:
    rows = observations(worldwide.crustal())
    coefficients = fit_estimate(rows)
    rows["ratio"] = rows["seconds"] / estimates(coefficients, rows)
    by_channel = [{"frequency": frequency} | residual_row(channel) for frequency, channel in rows.groupby("frequency")]
    tables = {
        model.ESTIMATE.path: pd.DataFrame({"name": equation.COEFFICIENTS, "value": coefficients}),
        model.RESIDUAL.path: pd.DataFrame(by_channel),
        model.RESAMPLED: resampled(rows, coefficients),
    }
    for path, table in tables.items():
        with atomic_file(path, overwrite=True) as staged:
            table.to_csv(staged, index=False, float_format="%.4g")
        print(f"wrote {path.name}: {len(table)} rows")


if __name__ == "__main__":
    main()
