"""Fit how durations correlate with amplitudes and with each other: python studies/fit_amplitude_correlation.py

It writes hazdur/models/correlation/fitted_amplitude.csv, prints the constants of hazdur/models/correlation/channels.py,
and judges the table on earthquakes left out. Amplitudes are a station's geometric means, and their residuals are those
of Boore et al. (2014). Significant durations are geometric means too, and a channel's duration is that of one
component, as in the models.
"""

import itertools

import numpy as np
import pandas as pd
import worldwide
from openquake.hazardlib import imt, valid
from scipy import optimize

import hazdur
from hazdur.base.atomic import atomic_file
from hazdur.base.names import engine_spelling, percentages
from hazdur.models.correlation import amplitude, channels
from hazdur.models.model.significant import END_PERCENTAGES, EVERY_D5_X
from hazdur.records.residuals.statistics import fit_event_terms

# The kind and the period of each amplitude.
AMPLITUDES = {"PGA": ("PGA", None), "PGV": ("PGV", None)} | {f"SA({t:g})": ("SA", t) for t in worldwide.PERIODS}
# In the within-event part, an earthquake counts for at most this many components. Chi-Chi would otherwise be a third
# of the data. Of the caps that `caps_against_published` tries, this one comes nearest to the published correlations.
MOST_PER_EARTHQUAKE = 100
_LOWEST_CHANNEL = 0.12  # Hz; only five earthquakes have records long enough for the one below


def _geometric_mean(rows: pd.DataFrame, name: str) -> pd.Series:
    return np.exp(np.log(rows[name]).groupby(rows["station"]).transform("mean"))


def epsilons(rows: pd.DataFrame) -> pd.DataFrame:
    """The normalised residual of each amplitude; NaN beyond a record's usable period."""
    columns = {"mag": "magnitude", "rake": "rake", "rjb": "rjb_km", "vs30": "vs30"}
    contexts = np.rec.fromarrays([rows[name].to_numpy(float) for name in columns.values()], names=list(columns))
    types = [imt.from_string(name) for name in AMPLITUDES]
    mean, sigma, *_ = parts = np.zeros((4, len(types), len(rows)))
    valid.gsim("BooreEtAl2014").compute(contexts, types, *parts)
    table = {}
    for k, name in enumerate(AMPLITUDES):
        usable = types[k].period * rows["min_usable_hz"] <= 1
        table[name] = ((np.log(_geometric_mean(rows, name)) - mean[k]) / sigma[k]).where(usable)
    return pd.DataFrame(table)


def duration_scores(rows: pd.DataFrame) -> pd.DataFrame:
    """The normal scores, with a column for each residual and duration."""
    table = {}
    for name in worldwide.SPANS:
        model = hazdur.AnchoredD5X(duration=name) if name in EVERY_D5_X else hazdur.AfshariStewart2016(duration=name)
        scores = worldwide.normal_scores(worldwide.predicted(model, rows), _geometric_mean(rows, name))
        table[amplitude.SIGNIFICANT, engine_spelling(name)] = scores
    for model in hazdur.NovikovaTrifunac1994(equation="3.2"), hazdur.DurationSpectrum2026():
        for frequency in (frequency for frequency in model.channels if frequency >= _LOWEST_CHANNEL):
            prediction = worldwide.predicted(model, rows, frequency=frequency)
            scores = worldwide.normal_scores(prediction, rows[worldwide.channel_name(frequency)])
            table[model.spectrum_residual.name, frequency] = scores
    return pd.DataFrame(table)


def split(values: pd.Series, events: pd.Series) -> pd.DataFrame:
    """Each value's event `term` and `within`-event part, scaled so that their variances are their shares of 1."""
    values = values.dropna()
    events = events[values.index]
    fit = fit_event_terms(values.to_numpy(), events.to_numpy())
    total = np.hypot(fit.tau, fit.phi)
    parts = {"event": events, "term": fit.term, "within": fit.within, "tau": fit.tau / total, "phi": fit.phi / total}
    return pd.DataFrame(parts, values.index)


def correlation(first: pd.DataFrame, second: pd.DataFrame, most: float = MOST_PER_EARTHQUAKE) -> float:
    """The correlation of two `split` residuals: that of their event terms and that of the rest, by their shares."""
    first, second = first.align(second, join="inner", axis=0)
    weights = worldwide.earthquake_weights(first["event"], most)
    covariance = np.cov(first["within"], second["within"], aweights=weights)
    within = covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])
    tau_product, phi_product = (first[name].iloc[0] * second[name].iloc[0] for name in ("tau", "phi"))
    once = ~first["event"].duplicated()
    between = np.corrcoef(first["term"][once], second["term"][once])[0, 1] if tau_product else 0.0
    return tau_product * between + phi_product * within


def correlations(
    scores: pd.DataFrame, others: pd.DataFrame, events: pd.Series, most: float = MOST_PER_EARTHQUAKE
) -> pd.DataFrame:
    """A row for each column of `scores`, and a column for each of `others`."""
    rows, columns = ({name: split(table[name], events) for name in table} for table in (scores, others))
    values = [[correlation(row, column, most) for column in columns.values()] for row in rows.values()]
    return pd.DataFrame(values, scores.columns, others.columns)


def caps_against_published(scores: pd.DataFrame, epsilon: pd.DataFrame, events: pd.Series) -> None:
    """Our D5-75 and D5-95 against Baker and Bradley's (2017), who had far more earthquakes."""
    own = scores[amplitude.SIGNIFICANT][["RSD575", "RSD595"]]
    given = AMPLITUDES.values()
    published = [[amplitude.published_correlation(name, *pair, "BakerBradley2017") for pair in given] for name in own]
    for most in (12, 30, 100, 300, np.inf):
        excess = correlations(own, epsilon, events, most).to_numpy() - published
        print(f"cap {most}: ours less the published, mean {excess.mean():+.3f}, rms {np.sqrt(np.mean(excess**2)):.3f}")


def judge_left_out(scores: pd.DataFrame, epsilon: pd.DataFrame, events: pd.Series) -> None:
    """How much better each earthquake's scores are predicted with the others' correlation than with none."""
    gains, remainders = {}, {}
    for event in events.unique():
        own = events == event
        table = correlations(scores[~own], epsilon[~own], events)
        for duration, given in itertools.product(scores, epsilon):
            r, z = table.loc[duration, given], scores.loc[own, duration]
            remainder = (z - r * epsilon.loc[own, given]) / np.sqrt(1 - r**2)
            remainders[*duration, given, event] = remainder
            gains[*duration, given, event] = (z**2 - remainder**2 - np.log(1 - r**2)) / 2
    print("on earthquakes left out, weighted as in the fit: log-likelihood gained, and the remainder's mean and rms")
    weights = pd.Series(worldwide.earthquake_weights(events, MOST_PER_EARTHQUAKE), events.index)
    for duration, given in itertools.product(scores, epsilon):
        gain, remainder = (
            pd.concat(table[*duration, given, event] for event in events.unique()).dropna()
            for table in (gains, remainders)
        )
        gained, mean, square = (np.average(x, weights=weights[x.index]) for x in (gain, remainder, remainder**2))
        print(f"  {duration[0]} {duration[1]} given {given}: {gained:+.3f}, {mean:+.2f}, {np.sqrt(square):.2f}")


def fit_between_channels(scores: pd.DataFrame, events: pd.Series) -> None:
    observed = correlations(scores, scores, events).to_numpy()
    logs = np.log(scores.columns.to_numpy(float))
    first, second = np.triu_indices(len(logs), 1)
    best = optimize.least_squares(
        lambda x: channels.fitted(logs[second] - logs[first], *x) - observed[first, second], (0.3, 1)
    )
    misfit = np.sqrt(np.mean(best.fun**2))
    print(f"channels of DurationSpectrum2026: shared {best.x[0]:.2f}, length {best.x[1]:.2f}, rms misfit {misfit:.3f}")


def check_between_ends(scores: pd.DataFrame, events: pd.Series) -> None:
    observed = correlations(scores, scores, events).to_numpy()
    ends = np.array([percentages(name)[1] for name in scores])
    first, second = np.triu_indices(len(ends), 1)
    misfit = channels.between_ends(ends[first], ends[second]) - observed[first, second]
    print(f"D5-X with D5-Y: rms misfit {np.sqrt(np.mean(misfit**2)):.3f}")


def smoothed(table: pd.DataFrame) -> pd.DataFrame:
    """The table with a cubic in X through each amplitude's D5-X, so that no step between neighbours is noise."""
    rows = [(amplitude.SIGNIFICANT, engine_spelling(name)) for name in EVERY_D5_X]
    powers = np.vander(END_PERCENTAGES, 4)
    result = table.copy()
    result.loc[rows] = powers @ np.linalg.lstsq(powers, table.loc[rows].to_numpy())[0]
    return result


def write(table: pd.DataFrame) -> None:
    lines = [(*duration, *AMPLITUDES[given], r) for duration, row in table.iterrows() for given, r in row.items()]
    long = pd.DataFrame(lines, columns=["residual", "duration", "given", "period", "correlation"])
    with atomic_file(amplitude.FITTED_TABLE, overwrite=True) as staged:
        long.round({"correlation": 3}).to_csv(staged, index=False)


def main() -> None:
    rows = worldwide.in_nga_west2(worldwide.crustal(), ["rjb_km", "min_usable_hz"])
    events, scores, epsilon = rows["event"], duration_scores(rows), epsilons(rows)
    print(f"{len(rows)} components at {rows['station'].nunique()} stations, of {events.nunique()} earthquakes")
    write(smoothed(correlations(scores, epsilon, events)))

    caps_against_published(scores, epsilon, events)
    fit_between_channels(scores[channels.OF_2026.name], events)
    check_between_ends(scores[amplitude.SIGNIFICANT].drop(columns="RSD2080"), events)
    spectra = itertools.product((channels.OF_1994.name, channels.OF_2026.name), (0.37, 1.1, 4.2))
    judged = [(amplitude.SIGNIFICANT, name) for name in ("RSD525", "RSD550", "RSD590", "RSD2080")] + list(spectra)
    judge_left_out(scores[judged], epsilon[["PGA", "SA(1)"]], events)


if __name__ == "__main__":
    main()
