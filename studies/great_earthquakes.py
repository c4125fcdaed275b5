"""Fit and weigh the interface model's branches for great earthquakes: `python studies/great_earthquakes.py`.

In each band of distance, the factor is the median of observed over predicted, with Japan's terms. `--write` replaces
the shipped table. The data are the records of Tohoku (NGA-Sub and NIED) and 30 simulated ruptures of Cascadia (the M9
Project), under $HAZDUR_DATA.

The branches are then weighed on every recorded earthquake above M 8, and standard_tree.py takes those weights.
"""

import sys
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from observed import great_interface, new_zealand, observed, predicted
from public_data import DATA
from scipy import stats

import hazdur
from hazdur.base.atomic import atomic_file
from hazdur.models.great_earthquakes import TABLE
from hazdur.models.model import Setting
from hazdur.records.residuals.statistics import fit_event_terms

# The published model ends at 300 km. Tohoku has one band, since several fit worse at stations that are left out.
DISTANCE_EDGES = {"tohoku": (0, 300), "simulations": (0, 25, 35, 50, 75, 100, 150, 200, 300)}
SIMULATED_VS30 = 600.0  # m/s. The table of simulations states none, so this is assumed.
STATION_FOLDS = 5  # Tohoku is one earthquake, so only stations can be left out: by bands of latitude
BRANCHES = ("published", "tohoku", "simulations")
TOHOKU = "Tohoku 2011"


def tohoku() -> pd.DataFrame:
    """Its table has no D5-95, so that takes the ratio of D5-75."""
    records = great_interface().query("event == @TOHOKU")
    ratio = ln_ratio(records["d575_s"], records["mag"], records["rrup_km"], records["vs30"], "D5-75")
    fold = pd.qcut(records["sta_lat"], STATION_FOLDS, labels=False)
    return pd.DataFrame({"distance": records["rrup_km"], "ln_ratio_75": ratio, "ln_ratio_95": ratio, "fold": fold})


def simulations() -> pd.DataFrame:
    records = pd.read_csv(DATA / "m9" / "m9_durations.csv.gz")
    result = pd.DataFrame({"distance": records["rrup_km"], "fold": records["rupture"]})
    for end in (75, 95):
        geometric_mean = np.sqrt(records[f"d5{end}_x_s"] * records[f"d5{end}_y_s"])
        result[f"ln_ratio_{end}"] = ln_ratio(geometric_mean, 9.0, records["rrup_km"], SIMULATED_VS30, f"D5-{end}")
    return result


def ln_ratio(seconds, magnitude, distance, vs30, duration: str) -> np.ndarray:
    inputs = {"magnitude": np.asarray(magnitude), "rupture_distance": np.asarray(distance), "vs30": np.asarray(vs30)}
    return np.log(np.asarray(seconds) / hazdur.PinillaRamosInterface(duration=duration).predict(**inputs).median.values)


def fit(records: pd.DataFrame, edges: tuple[float, ...]) -> pd.DataFrame:
    bands = records.drop(columns="fold").groupby(pd.cut(records["distance"], edges), observed=True)
    return bands.median().assign(records=bands.size()).reset_index(drop=True)


def left_out(records: pd.DataFrame, edges: tuple[float, ...]) -> pd.Series:
    """Each record's ln residual of D5-75 under a fit that did without its fold."""
    residuals = []
    for fold, own in records.groupby("fold"):
        table = fit(records[records["fold"] != fold], edges)
        residuals.append(own["ln_ratio_75"] - np.interp(own["distance"], table["distance"], table["ln_ratio_75"]))
    return pd.concat(residuals)


def ln_residuals(records: pd.DataFrame, branch: str) -> pd.Series:
    model = hazdur.PinillaRamosInterface(great_earthquakes=branch)
    return np.log(records["d575_s"] / predicted(model, records).median.values)


def mean_residuals() -> pd.DataFrame:
    """The mean ln residual of D5-75, with a row for each great earthquake and a column for each branch."""
    records = great_interface()
    return pd.DataFrame({branch: ln_residuals(records, branch) for branch in BRANCHES}).groupby(records["event"]).mean()


def between_earthquakes() -> float:
    """Tau, which the published model does not give, from the interface earthquakes of New Zealand."""
    records = new_zealand(Setting.INTERFACE)
    return fit_event_terms(ln_residuals(records, "published").values, records["event"].values).tau


def likelihoods(tau: float) -> pd.DataFrame:
    """How likely each earthquake's mean residual is under each branch."""
    return mean_residuals().apply(stats.norm(scale=tau).pdf)


def by_votes(likelihood: pd.DataFrame) -> pd.Series:
    """Each earthquake has one vote, which it shares among the branches in proportion to their likelihoods."""
    return likelihood.div(likelihood.sum(axis="columns"), axis="index").mean()


def by_product(likelihood: pd.DataFrame) -> pd.Series:
    """Bayes's rule, which supposes that one branch is right for every subduction zone."""
    return likelihood.prod() / likelihood.prod().sum()


def alike(likelihood: pd.DataFrame) -> pd.Series:
    return pd.Series(1 / likelihood.shape[1], likelihood.columns)


def branch_weights() -> dict[str, float]:
    """The weights of the standard tree."""
    return by_votes(likelihoods(between_earthquakes())).round(2).to_dict()


def gain_left_out(rule: Callable[[pd.DataFrame], pd.Series], likelihood: pd.DataFrame) -> pd.Series:
    """Each earthquake's gain in ln likelihood over the published model, with the weights that the others give.

    Without Tohoku there would be no branch fitted to it, so that branch is left out with it.
    """
    gains = {}
    for event, own in likelihood.iterrows():
        others = likelihood.drop(index=event, columns=["tohoku"] if event == TOHOKU else [])
        gains[event] = np.log(rule(others) @ own[others.columns] / own["published"])
    return pd.Series(gains)


def print_weights() -> None:
    residuals, tau = mean_residuals(), between_earthquakes()
    print(residuals.assign(records=great_interface()["event"].value_counts()).round(2).to_string())
    published = residuals["published"]
    print(f"published: mean residual {published.mean():+.2f} ± {published.sem():.2f}; tau is {tau:.2f}")
    likelihood = likelihoods(tau)
    for rule in (by_votes, by_product, alike):
        gains = gain_left_out(rule, likelihood)
        print(f"{rule.__name__}: {rule(likelihood).round(2).to_dict()}")
        print(f"  gain when left out: {gains.round(2).to_dict()}, mean {gains.mean():+.2f}")
    records = great_interface()
    cdf = predicted(hazdur.tree_model(setting="interface"), records).cdf(observed(records, "D5-75")).values
    inside = pd.Series(np.abs(cdf - 0.5) < 0.45).groupby(records["event"]).sum()
    print(f"records within the 5th to 95th percentiles of the shipped tree: {inside.to_dict()}")
    for other in (0.25, 0.5):
        print(f"by_votes, if tau were {other}: {by_votes(likelihoods(other)).round(2).to_dict()}")


def main() -> None:
    warnings.simplefilter("ignore", hazdur.RangeWarning)
    tables = []
    for name, records in {"tohoku": tohoku(), "simulations": simulations()}.items():
        tables.append(fit(records, DISTANCE_EDGES[name]).round(2).round({"distance": 0}).assign(data_set=name))
        for label, residuals in (
            ("published", records["ln_ratio_75"]),
            ("left out", left_out(records, DISTANCE_EDGES[name])),
        ):
            print(f"{name}, {label}: median ln residual {residuals.median():+.2f}, scatter {residuals.std():.2f}")
    table = pd.concat(tables)[["data_set", "distance", "ln_ratio_75", "ln_ratio_95", "records"]]
    print(table.to_string(index=False))
    if "--write" in sys.argv:
        with atomic_file(TABLE, overwrite=True) as file:
            table.to_csv(file, index=False, float_format="%g")
    print_weights()


if __name__ == "__main__":
    main()
