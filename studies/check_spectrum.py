"""Judge DurationSpectrum2026 on earthquakes left out of its fit: python studies/check_spectrum.py

Each crustal earthquake is predicted by the estimate and the distributions that were fitted to all the others. A
residual is ln(observed / median). The exit status is 1 if a target is missed.
"""

import sys

import fit_spectrum
import numpy as np
import pandas as pd
import worldwide
from scipy import stats

import hazdur
from hazdur.models.duration_spectrum_2026 import equation

LARGE = 6.9  # magnitude
JUDGED = slice(0.37, 7.2)  # Hz


def left_out(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows, each with its residual, normal scores and log-likelihoods from a fit without its earthquake."""
    start = fit_spectrum.fit_estimate(rows)
    without_rake = rows.drop(columns="rake")
    parts = []
    for event in rows["event"].unique():
        coefficients = fit_spectrum.fit_estimate(rows[rows["event"] != event], start)
        estimate = fit_spectrum.estimates(coefficients, rows)
        rake_effect = np.log(estimate / fit_spectrum.estimates(coefficients, without_rake))
        for _, channel in rows.assign(ratio=rows["seconds"] / estimate, rake_effect=rake_effect).groupby("frequency"):
            is_own = channel["event"] == event
            parts.append(_judged(channel[is_own], channel[~is_own]))
    return pd.concat(parts)


def _judged(own: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    distribution = fit_spectrum.fit_distribution(others)
    ln_ratios = np.log(others["ratio"])
    mean = np.average(ln_ratios, weights=others["weight"])
    deviation = np.sqrt(np.average((ln_ratios - mean) ** 2, weights=others["weight"]))
    ratio = own["ratio"].to_numpy()
    return own.assign(
        residual=np.log(ratio / distribution.median()),
        score=distribution.score(ratio),
        lognormal_score=(np.log(ratio) - mean) / deviation,
        gain=np.log(distribution.pdf(ratio)) - stats.lognorm(deviation, scale=np.exp(mean)).logpdf(ratio),
    )


def with_1994(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with the residual of Eq. 3.2 of Novikova and Trifunac, as `residual_1994`."""
    model = hazdur.NovikovaTrifunac1994(equation="3.2")
    parts = []
    for frequency, channel in rows.groupby("frequency"):
        median = worldwide.predicted(model, channel, frequency=frequency).median.values
        parts.append(channel.assign(residual_1994=np.log(channel["seconds"] / median)))
    return pd.concat(parts)


def figures(channel: pd.DataFrame, most_per_earthquake: float) -> pd.Series:
    """One channel's errors and coverage, where an earthquake counts for at most so many components."""
    weights = worldwide.earthquake_weights(channel["event"], most_per_earthquake)
    large = weights * (channel["magnitude"] >= LARGE)
    without_rake = channel["residual"] + channel["rake_effect"]
    values = {
        "rms, 1994": np.sqrt(np.average(channel["residual_1994"] ** 2, weights=weights)),
        "rms": np.sqrt(np.average(channel["residual"] ** 2, weights=weights)),
        "rms without rake": np.sqrt(np.average(without_rake**2, weights=weights)),
        "large bias, 1994": np.average(channel["residual_1994"], weights=large),
        "large bias": np.average(channel["residual"], weights=large),
        "large bias without rake": np.average(without_rake, weights=large),
        "in the 68% band": np.average(channel["score"].abs() <= 1, weights=weights),
        "log-likelihood over a lognormal's": np.average(channel["gain"], weights=weights),
    }
    return pd.Series(values)


def tails(rows: pd.DataFrame) -> pd.DataFrame:
    """The percentage of all channels' residuals that lies beyond some normal scores, under each distribution."""
    table = {}
    for edge in (-3, -2, -1, 1, 2, 3):
        table[edge] = {"expected": 100 * stats.norm.sf(abs(edge))}
        for distribution, column in (("q", "score"), ("lognormal", "lognormal_score")):
            table[edge][distribution] = 100 * np.average(rows[column] / edge > 1, weights=rows["weight"])
    return pd.DataFrame(table)


def slab_stand_in(components: pd.DataFrame) -> pd.DataFrame:
    """The slab earthquake's residuals, from the model as it is and with the slab's D5-95 in place of the crust's."""
    slab = hazdur.PinillaRamosSlab(duration="D5-95")
    coefficients = fit_spectrum.fit_estimate(fit_spectrum.observations(worldwide.crustal()))
    table = {}
    for frequency, channel in with_1994(fit_spectrum.observations(components)).groupby("frequency"):
        crustal = worldwide.predicted(hazdur.DurationSpectrum2026(), channel, frequency=frequency)
        # The equation has a site term of its own, so the broadband model is read on its reference ground.
        on_soil = channel.assign(vs30=equation.REFERENCE_VS30)
        source = worldwide.predicted(slab, on_soil.assign(rupture_distance=0)).median.values
        path = worldwide.predicted(slab, on_soil).median.values - source
        stand_in = equation.estimate(coefficients, frequency, equation.Broadband(source, path, channel["vs30"]))
        row = {("1994", "bias"): channel["residual_1994"].mean()}
        for name, seconds in (
            ("crustal", channel["seconds"]),
            ("slab", channel["seconds"] * crustal.estimate.values / stand_in),
        ):
            row[name, "bias"] = np.log(seconds / crustal.median.values).mean()
            row[name, "in the 68% band"] = (worldwide.normal_scores(crustal, seconds).abs() <= 1).mean()
        table[frequency] = row
    return pd.DataFrame(table)


def _show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.to_string(float_format='{:.2f}'.format)}")


def main() -> int:
    rows = with_1994(left_out(fit_spectrum.observations(worldwide.crustal())))
    met = []
    for title, most in (("each component counts once", np.inf), ("each earthquake counts once", 1e-9)):
        table = rows.groupby("frequency").apply(figures, most).T
        _show(title.capitalize(), table)
        judged = table.loc[:, JUDGED]
        error = (judged.loc["rms"] / judged.loc["rms, 1994"]).max()
        bias = judged.loc["large bias"].abs().max()
        coverage = judged.loc["in the 68% band"].mean()
        print(f"largest error over the 1994 model's: {error:.3g} (target 0.9)")
        print(f"largest bias from M {LARGE}: {bias:.3g} (target 0.1)")
        print(f"share in the 68% band: {coverage:.3g} (target 0.63-0.73)")
        met += [error <= 0.9, bias <= 0.1, 0.63 <= coverage <= 0.73]
    _show("Percentage beyond each normal score, weighted as in the fit", tails(rows))
    slab = worldwide.components().query("event == @worldwide.SLAB_EARTHQUAKE")
    _show(f"{worldwide.SLAB_EARTHQUAKE}, {len(slab)} components", slab_stand_in(slab))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
