"""The standard tree's weights, shifts and factors follow from the rule in docs/standard-tree.md."""

import math
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import hazdur
from hazdur.models.great_earthquakes import RECORDED_RATIOS
from hazdur.models.model import Setting
from hazdur.models.trees.tree import duration_tree

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.RangeWarning")

THREE_POINTS = {-1.645: 0.185, 0: 0.63, 1.645: 0.185}
# What the records give. The tests that take `data` work these out again, without the scripts that made the tree.
CRUSTAL_WEIGHTS = {"AfshariStewart2016": 0.344, "PinillaRamos2024": 0.334, "KemptonStewart2006": 0.322}
BETWEEN_MODELS, DOUBT_OF_SCATTER = 0.132, 0.182
DOUBT_OF_MEDIAN = {"crustal": 0.083, "interface": 0.165, "slab": 0.279}
LN_SCATTER = {
    "crustal": 0.02,
    "interface": None,
    "slab": 0.32,
}  # of records over the model's; None if they scatter less
# Mean ln residuals of D5-75 under the branches "published", "tohoku" and "simulations".
GREAT = {"Maule": (-0.13, -0.49, -0.79), "Tohoku": (0.40, -0.04, -0.49), "Illapel": (0.51, 0.37, 0.24)}
TAU = 0.32

# For each part of the tree: its models' weights, and the standard deviation of its shift, and its middle ln factor.
PARTS = {
    (Setting.ACTIVE_CRUST, "D5-75"): (CRUSTAL_WEIGHTS, 0.1, LN_SCATTER["crustal"] / 2),
    (Setting.ACTIVE_CRUST, "D5-95"): (CRUSTAL_WEIGHTS, 0.1, LN_SCATTER["crustal"] / 2),
    (Setting.INTERFACE, "D5-75"): ({"PinillaRamosInterface": 1}, DOUBT_OF_MEDIAN["interface"], 0),
    (Setting.SLAB, "D5-75"): ({"PinillaRamosSlab": 1}, DOUBT_OF_MEDIAN["slab"], LN_SCATTER["slab"] / 2),
    (Setting.STABLE_CRUST, "D5-75"): ({"LeeGreen2014": 0.5, "StablePath2026": 0.5}, BETWEEN_MODELS, 0),
    (Setting.ACTIVE_CRUST, "D20-80"): ({"AfshariStewart2016": 1}, BETWEEN_MODELS, 0),
    (Setting.ACTIVE_CRUST, "DUR(1.1)"): ({"NovikovaTrifunac1994": 0.5, "DurationSpectrum2026": 0.5}, BETWEEN_MODELS, 0),
    (Setting.SLAB, "DUR(1.1)"): ({"NovikovaTrifunac1994": 1}, BETWEEN_MODELS, 0),
    (Setting.STABLE_CRUST, "DBRACKET"): ({"LeeGreenBracketed": 1}, BETWEEN_MODELS, 0),
}


def weights_of(choice, setting, duration="D5-75"):
    weights = Counter()
    for branch in duration_tree("standard").branches(None, setting, duration):
        weights[branch.name if choice == "model" else branch.options[choice]] += branch.weight
    return dict(weights)


def shifts(doubt):
    return {round(z * doubt, 2): weight for z, weight in THREE_POINTS.items()}


def factors(middle):
    return {round(math.exp(middle + z * DOUBT_OF_SCATTER), 2): weight for z, weight in THREE_POINTS.items()}


@pytest.mark.parametrize(("setting", "duration"), PARTS)
def test_each_part_has_the_weights_shifts_and_factors_of_the_rule(setting, duration):
    models, doubt, middle = PARTS[setting, duration]
    assert weights_of("model", setting, duration) == pytest.approx(models)
    assert weights_of("ln_shift", setting, duration) == pytest.approx(shifts(doubt))
    assert weights_of("sigma_factor", setting, duration) == pytest.approx(factors(middle))


def test_each_great_earthquake_has_one_vote():
    likelihoods = np.exp(-0.5 * (np.array(list(GREAT.values())) / TAU) ** 2)
    votes = (likelihoods / likelihoods.sum(axis=1, keepdims=True)).mean(axis=0)
    expected = dict(zip(("published", "tohoku", "simulations"), votes.round(2), strict=True))
    assert weights_of("great_earthquakes", Setting.INTERFACE) == pytest.approx(expected)
    assert {name: round(math.exp(own[0]), 1) for name, own in GREAT.items()} == RECORDED_RATIOS


def test_a_prediction_is_the_weighted_sum_of_shifted_and_widened_distributions():
    scenario = {"magnitude": 6.5, "rupture_distance": 30, "vs30": 400, "rake": 0, "duration": "D20-80"}
    alone = hazdur.AfshariStewart2016().predict(**scenario)
    median = alone.median.item()
    sigma = math.log(alone.ppf(stats.norm.cdf(1)).item() / median)
    tree = hazdur.tree_model(duration=scenario.pop("duration")).predict(**scenario)
    for seconds in (0.3 * median, 1.2 * median, 3 * median):
        expected = sum(
            shift_weight * factor_weight * stats.norm.sf(math.log(seconds / median), shift, factor * sigma)
            for shift, shift_weight in shifts(BETWEEN_MODELS).items()
            for factor, factor_weight in factors(0).items()
        )
        assert tree.sf(seconds).item() == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("setting", "doubt"), [(name, DOUBT_OF_MEDIAN[name]) for name in ("interface", "slab")])
def test_in_subduction_a_shift_moves_every_percentile_alike(setting, doubt):
    models = hazdur.tree_model(setting=setting).models
    high = {
        (model.sigma_factor, model.ln_shift): model.predict(magnitude=7, rupture_distance=80, vs30=400).ppf(0.95).item()
        for model in models
    }
    assert {shift for _, shift in high} == set(shifts(doubt))
    for (factor, shift), seconds in high.items():
        assert seconds == pytest.approx(high[factor, 0] * math.exp(shift))


def predict(name, records, **options):
    model = getattr(hazdur, name)(**options)
    columns = {"magnitude": "mag", "rupture_distance": "rrup_km", "vs30": "vs30", "rake": "rake"}
    return model.predict(**{key: records[column].values for key, column in columns.items() if key in model.inputs})


def records_of(kind, data):
    folder = data / "selection" / "catalogues"
    records = pd.read_csv(folder / "new_zealand.csv.gz").query("late_trigger == 0 and tectonic == @kind")
    records = records.assign(event=records.event_id.astype(str) + " of GeoNet", region="New Zealand")
    if kind == "crustal":
        peer = pd.read_csv(folder / "nga_west2_all.csv.gz", index_col="rsn")
        means = pd.read_csv(folder / "nga_west2_geometric_means.csv.gz", index_col="rsn").d575_s
        means = means.drop([434, 435, 440, 441]).reindex(peer.index)  # those of Borah Peak are ten times too short
        peer["d575_s"] = means.fillna(peer.d575_s * np.exp(np.log(means / peer.d575_s).mean()))
        boxes = {"America": (-160, -100, 20, 70), "Europe": (-10, 70, 20, 50), "Taiwan": (119, 123, 21, 26)}
        boxes |= {"Japan": (128, 147, 30, 46), "in GeoNet's table": (165, 180, -48, -34)}
        inside = [peer.hypo_lon.between(*box[:2]) & peer.hypo_lat.between(*box[2:]) for box in boxes.values()]
        peer["region"] = np.select(inside, list(boxes), "elsewhere")
        records = pd.concat([records, peer[peer.region != "in GeoNet's table"]])
    return records.query("mag >= 5 and rrup_km <= 200").reset_index(drop=True)


@pytest.mark.parametrize(
    ("kind", "names"),
    [("crustal", list(CRUSTAL_WEIGHTS)), ("interface", ["PinillaRamosInterface"]), ("slab", ["PinillaRamosSlab"])],
)
def test_the_records_give_the_weights_and_doubts(kind, names, data):
    records = records_of(kind, data)
    seen = xr.DataArray(records.d575_s.values, dims="scenario")
    each = [predict(name, records) for name in names]
    densities = pd.DataFrame([np.log(one.pdf(seen).values) for one in each]).T
    weights = np.exp(densities.groupby(records.event).mean().mean()).to_numpy()
    weights = weights / weights.sum()
    residuals = np.log([seen.values / one.median.values for one in each])
    records["residual"] = weights @ residuals
    records["disagreement"] = weights @ (residuals - weights @ residuals) ** 2
    records["score"] = weights @ [one.score(seen).values for one in each]

    found = []
    for (region, *_), group in records.groupby(
        ["region", records.mag >= 6, records.rrup_km >= 30, records.rrup_km >= 100]
    ):
        events = group.groupby("event")[["residual", "disagreement", "score"]].mean()
        if region != "elsewhere" and len(events) >= 4:
            squares = ((group.score - events.score.mean()) ** 2).groupby(group.event).mean()
            variance = squares.mean() + events.score.sem() ** 2
            true_square = events.residual.mean() ** 2 - events.residual.sem() ** 2
            found.append((true_square, events.disagreement.mean(), np.log(variance) / 2, squares.sem() / variance / 2))
    true_square, disagreement, ln_scatter, error = np.array(found).T

    assert np.sqrt(true_square.mean()) == pytest.approx(DOUBT_OF_MEDIAN[kind], abs=0.001)
    assert (ln_scatter.mean() if ln_scatter.mean() > 0 else None) == pytest.approx(LN_SCATTER[kind], abs=0.01)
    doubt_of_scatter = math.sqrt(max(ln_scatter.var() - np.mean(error**2), 0))
    if kind == "crustal":
        assert weights == pytest.approx(list(CRUSTAL_WEIGHTS.values()), abs=0.001)
        assert np.sqrt(disagreement.mean()) == pytest.approx(BETWEEN_MODELS, abs=0.001)
        assert doubt_of_scatter == pytest.approx(DOUBT_OF_SCATTER, abs=0.001)
    else:
        assert doubt_of_scatter < DOUBT_OF_SCATTER  # so that of active crust applies


def test_the_records_give_the_great_earthquakes_residuals(data):
    tohoku = pd.read_csv(data / "selection" / "catalogues" / "tohoku.csv.gz").assign(event="Tohoku")
    records = pd.concat([tohoku, pd.read_csv(data / "records" / "great" / "south_america.csv")])
    records = records.query("mag > 8 and rrup_km <= 300")
    for place, branch in enumerate(("published", "tohoku", "simulations")):
        residuals = np.log(
            records.d575_s / predict("PinillaRamosInterface", records, great_earthquakes=branch).median.values
        )
        means = residuals.groupby(records.event.str.split().str[0].values).mean()
        assert means.to_dict() == pytest.approx({name: own[place] for name, own in GREAT.items()}, abs=0.005)
