"""Derive the standard duration tree from records, and judge it on earthquakes left out.

`python studies/standard_tree.py` prints the tree and the test. `--write` replaces the shipped table. The rule is in
docs/standard-tree.md. Every earthquake counts once, however many records it has.
"""

import math
import sys
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from great_earthquakes import branch_weights
from observed import COLUMNS, by_earthquake, new_zealand, nga_west2, observed, predicted

import hazdur
from hazdur.base.atomic import atomic_file
from hazdur.models.model import Setting
from hazdur.models.registry import MODELS
from hazdur.models.trees import standard_tree
from hazdur.models.trees.standard_tree import Choices, every_combination

CANDIDATES = {
    Setting.ACTIVE_CRUST: ("AfshariStewart2016", "PinillaRamos2024", "KemptonStewart2006"),  # the default is first
    Setting.INTERFACE: ("PinillaRamosInterface",),
    Setting.SLAB: ("PinillaRamosSlab",),
}
MAGNITUDE_EDGES, DISTANCE_EDGES = (5, 6, 8), (0, 30, 100, 201)  # of the cells in each region
FEWEST_EARTHQUAKES = 4  # in a cell
THREE_POINTS = {-1.645: 0.185, 0.0: 0.63, 1.645: 0.185}  # these have the mean and the variance of a standard normal
LEAST_MEDIAN_WIDTH = 0.1  # what the authors of the subduction models are reported to advise
FOLDS = 5  # of earthquakes, in a setting whose records are all from one region


class Widths(NamedTuple):
    """Standard deviations of the ln median and of the ln scatter, and the centre of the ln scatter."""

    median: float
    scatter: float
    scatter_centre: float = 0.0

    def at_least(self, other: "Widths") -> "Widths":
        return Widths(max(self.median, other.median), max(self.scatter, other.scatter), self.scatter_centre)

    def choices(self) -> Choices:
        return {
            "ln_shift": {round(z * self.median, 2): weight for z, weight in THREE_POINTS.items()},
            "sigma_factor": {
                round(math.exp(self.scatter_centre + z * self.scatter), 2): weight for z, weight in THREE_POINTS.items()
            },
        }


class Fit(NamedTuple):
    """What one setting's records give. `between_models` is the standard deviation of the models' ln medians."""

    weights: dict[str, float]
    widths: Widths
    between_models: float

    def least_elsewhere(self) -> Widths:
        """The widths that active crust lends to the others. A lone model errs by as much as several differ, or more."""
        return Widths(max(self.widths.median, self.between_models), self.widths.scatter)

    def choices(self, least: Widths) -> Choices:
        """The shifts supply the width that the models' own differences leave."""
        widths = self.widths.at_least(least)
        rest = math.sqrt(max(widths.median**2 - self.between_models**2, LEAST_MEDIAN_WIDTH**2))
        return {"model": self.weights, **widths._replace(median=rest).choices()}


def records_of(setting: Setting) -> pd.DataFrame:
    """The records with their cells. New Zealand's earthquakes in NGA-West2 are left to GeoNet's table."""
    tables = [new_zealand(setting)]
    if setting is Setting.ACTIVE_CRUST:
        tables.append(nga_west2().query("region != 'New Zealand'"))
    records = pd.concat(tables, ignore_index=True)
    bands = np.digitize(records["mag"], MAGNITUDE_EDGES), np.digitize(records["rrup_km"], DISTANCE_EDGES)
    return records.assign(cell=records.groupby([records["region"], *bands]).ngroup())


def cells(records: pd.DataFrame) -> Iterator[np.ndarray]:
    """The mask of each cell that has enough earthquakes."""
    for cell, own in records[records["region"] != "elsewhere"].groupby("cell"):
        if own["event"].nunique() >= FEWEST_EARTHQUAKES:
            yield (records["cell"] == cell).values


def ln_scatter(scores: np.ndarray, events: pd.Series) -> tuple[float, float]:
    """The ln standard deviation of normal scores about their own mean, and its standard error."""
    mean, error_of_mean = by_earthquake(scores, events)
    variance, error = by_earthquake((scores - mean) ** 2, events)
    variance += error_of_mean**2  # what fitting the mean took away
    return 0.5 * math.log(variance), 0.5 * error / variance


def true_width(estimates: list[tuple[float, float]], centre: float) -> float:
    """The root mean square of the cells' values about a centre, less the part that their sampling errors explain."""
    values, errors = np.array(estimates).T
    return math.sqrt(max(np.mean((values - centre) ** 2 - errors**2), 0))


def fit(setting: Setting, records: pd.DataFrame) -> Fit:
    seen, events = observed(records, "D5-75"), records["event"]
    predictions = {name: predicted(MODELS[name](), records) for name in CANDIDATES[setting]}
    likelihoods = np.exp([by_earthquake(np.log(p.pdf(seen).values), events)[0] for p in predictions.values()])
    weights = likelihoods / likelihoods.sum()

    ln_medians = np.log([p.median.values for p in predictions.values()])
    centre = weights @ ln_medians
    residuals = np.log(seen.values) - centre
    scores = weights @ np.array([p.score(seen).values for p in predictions.values()])
    masks = list(cells(records))
    biases = [by_earthquake(residuals[mask], events[mask]) for mask in masks]
    scatters = [ln_scatter(scores[mask], events[mask]) for mask in masks]
    disagreement = weights @ (ln_medians - centre) ** 2
    between_models = math.sqrt(np.mean([by_earthquake(disagreement[mask], events[mask])[0] for mask in masks]))

    # The centre moves halfway from the published scatter to that of the records, but never down: a cell holds like
    # earthquakes of one region, which scatter less than those that a model must serve.
    mean_scatter = float(np.mean([value for value, _ in scatters]))
    widths = Widths(true_width(biases, 0), true_width(scatters, mean_scatter), max(round(mean_scatter / 2, 2), 0))
    return Fit(dict(zip(predictions, weights.round(3).tolist(), strict=True)), widths, between_models)


def whole_tree(fits: dict[Setting, Fit]) -> dict[str, Choices]:
    """No setting is narrower than active crust, which has the most records. Those with none here take its widths."""
    crust = fits[Setting.ACTIVE_CRUST].least_elsewhere()
    parts = {str(setting): own.choices(crust) for setting, own in fits.items()}
    for setting in (Setting.INTERFACE, Setting.SLAB):
        parts[setting] = {**parts[setting], "ln_shift_of": {"duration": 1}}
    interface = parts[Setting.INTERFACE]
    parts[Setting.INTERFACE] = {"model": interface["model"], "great_earthquakes": branch_weights()} | interface
    # No record can weigh the sides of this dispute, so they weigh alike.
    parts[Setting.STABLE_CRUST] = {"model": {"LeeGreen2014": 1, "StablePath2026": 1}, **crust.choices()}
    parts[f"{Setting.ACTIVE_CRUST}, D20-80"] = {"model": {"AfshariStewart2016": 1}, **crust.choices()}
    # The second was fitted to the only records whose channels are measured, so those cannot weigh the two.
    by_frequency = {"NovikovaTrifunac1994": 1, "DurationSpectrum2026": 1}
    parts[f"{Setting.ACTIVE_CRUST}, DUR"] = {"model": by_frequency, **crust.choices()}
    parts["DUR"] = {"model": {"NovikovaTrifunac1994": 1}, **crust.choices()}
    parts["DBRACKET"] = {"model": {"LeeGreenBracketed": 1}, **crust.choices()}
    return parts


def judge(choices: Choices, records: pd.DataFrame, duration: str) -> pd.DataFrame:
    """For each record: how the tree and its default model fare, and its ln residual at the ends of the tree's band."""
    seen = observed(records, duration)
    branches = every_combination(choices)
    each = [predicted(MODELS[b.name](duration=duration, **b.options), records) for b in branches]
    tree = hazdur.mixture(each, [branch.weight for branch in branches])
    default = predicted(MODELS[branches[0].name](duration=duration), records)
    low, high = np.log(seen.values / tree.fractiles([0.05, 0.95]).values)
    return records[["event", "region", "cell"]].assign(
        gain=np.log(tree.pdf(seen).values / default.pdf(seen).values),
        inside_tree=np.abs(tree.cdf(seen).values - 0.5) < 0.45,
        inside_default=np.abs(default.cdf(seen).values - 0.5) < 0.45,
        above_low=low,
        above_high=high,
    )


def left_out_row(setting: Setting, records: pd.DataFrame, least: Widths) -> str:
    """Crust leaves out a whole region at a time. The other settings leave out a fifth of their earthquakes."""
    is_crust = setting is Setting.ACTIVE_CRUST
    folds = records["region"] if is_crust else records.groupby("event").ngroup() % FOLDS
    trees = {}
    for fold in folds.unique():
        own = fit(setting, records[folds != fold])
        trees[fold] = own.choices(own.widths) if is_crust else {**own.choices(least), "ln_shift_of": {"duration": 1}}
    rows = []
    for duration in COLUMNS:
        result = pd.concat([judge(tree, records[folds == fold], duration) for fold, tree in trees.items()]).sort_index()
        events = result["event"]
        ends = [
            [by_earthquake(result[end][mask], events[mask])[0] for end in ("above_low", "above_high")]
            for mask in cells(result)
        ]
        held = sum(low >= 0 >= high for low, high in ends)
        gain, error = by_earthquake(result["gain"], events)
        inside = [f"{by_earthquake(result[name], events)[0]:.0%}" for name in ("inside_default", "inside_tree")]
        columns = [f"{setting}, {duration}", f"{len(result):,} / {events.nunique()}", f"{held} of {len(ends)}", *inside]
        rows.append(f"| {' | '.join(columns)} | {gain:+.3f} ± {error:.3f} |")
    return "\n".join(rows)


def main() -> None:
    warnings.simplefilter("ignore", hazdur.RangeWarning)
    records = {setting: records_of(setting) for setting in CANDIDATES}
    fits = {setting: fit(setting, own) for setting, own in records.items()}
    for setting, own in fits.items():
        print(f"{setting}, {len(list(cells(records[setting])))} cells: {own}")
    uncorrected = records[Setting.ACTIVE_CRUST].query("corrected != True")
    print(f"active crust, without the corrected records: {fit(Setting.ACTIVE_CRUST, uncorrected)}")
    rows = [
        (part, choice, value, weight)
        for part, choices in whole_tree(fits).items()
        for choice, weights in choices.items()
        for value, weight in weights.items()
    ]
    table = pd.DataFrame(rows, columns=standard_tree.COLUMNS)
    print(table.to_string(index=False))
    if "--write" in sys.argv:
        with atomic_file(standard_tree.TABLE, overwrite=True) as file:
            table.to_csv(file, index=False, float_format="%g")
    print("| left out | records / earthquakes | cells in the band | in 5-95%: default | tree | gain in ln likelihood |")
    for setting, own in records.items():
        print(left_out_row(setting, own, fits[Setting.ACTIVE_CRUST].least_elsewhere()))


if __name__ == "__main__":
    main()
