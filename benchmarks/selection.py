"""Selection against djura 2.2.0 on two published targets, and its speed on 20,000 records and for large suites.

djura is installed apart from hazdur, and DJURA_PYTHON names its interpreter:

    python3 -m venv out/djura && out/djura/bin/pip install "djura[record-selection]==2.2.0"
    DJURA_PYTHON=out/djura/bin/python .venv/bin/python benchmarks/selection.py

Both choose 30 records of NGA-West1, with scales of 0.25 to 4 and equal weights, for ten seeds. djura takes only
lognormals, so it is given those through each distribution's 16%, 50% and 84%, with the correlations of the target's
random vectors; and 10 replicates and 5 greedy loops. Neither limits the usable period. Times are processor times of
selecting and scoring, with the catalogue in memory and after compiling. Both suites are scored here.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import DATA, report

from hazdur.records.flatfiles.accelerograms import Measurer
from hazdur.records.flatfiles.catalogue import NUMBERS, TEXTS, Catalogue
from hazdur.records.flatfiles.reading import read_catalogue
from hazdur.records.names import is_duration
from hazdur.records.request import MeasureOptions, ReadingOptions
from hazdur.suites.request import SelectionOptions
from hazdur.suites.selection import choose_records
from hazdur.suites.target import Marginal, RegionTarget, Target

FOLDER = DATA / "selection"
LEVELS = {"pga": ("PGA", 0.5715106), "sa3": ("SA(3.0)", 0.13718075)}
NAMES = {"pga_g": "PGA", "pgv_cms": "PGV", "cav_gs": "CAV", "d575_s": "D5-75", "d595_s": "D5-95"}
RECORDS, MAX_SCALE, SEEDS, MANY_RECORDS = 30, 4.0, range(1, 11), 20_000
LARGE_SUITES, POOL = (100, 1000), 8000


class Run(NamedTuple):
    """Bradley's R of one suite, the largest relative error of a sigma, and the seconds that it took."""

    score: float
    sigma_error: float
    seconds: float


def measure_name(column: str) -> str:
    return f"SA({column[3:-2]})" if column.startswith("sa_") else NAMES.get(column, column)


def published_target(name: str) -> Target:
    """Without the three spectrum intensities, to which its authors give no weight."""
    cdfs = pd.read_csv(FOLDER / "benchmark" / f"{name}_target.csv").groupby("measure", sort=False)
    marginals = {
        measure_name(column): Marginal.tabulated(own["value"].to_numpy(), own["cdf"].to_numpy())
        for column, own in cdfs
        if measure_name(column) != column
    }
    draws = pd.read_csv(FOLDER / "benchmark" / f"{name}_realisations.csv.gz").rename(columns=measure_name)
    return Target(*LEVELS[name], RegionTarget("all", 1.0, marginals, draws=draws[list(marginals)]))


def scored(target: Target, records: pd.DataFrame, seconds: float) -> Run:
    """Score unscaled records, with none of hazdur's own scoring."""
    distances, errors = [], []
    for name, marginal in target.whole.marginals.items():
        values = np.sort(records[name] * (1 if is_duration(name) else target.level / records[target.given]))
        chances = np.interp(values, marginal.values, marginal.cdf, left=0, right=1)
        ranks = np.arange(len(values))
        distances.append(max(((ranks + 1) / len(values) - chances).max(), (chances - ranks / len(values)).max()))
        errors.append(abs(np.log(values).std() / marginal.sigma - 1))
    return Run(float(np.mean(np.square(distances))), max(errors), seconds)


def by_hazdur(target: Target, table: pd.DataFrame, count: int = RECORDS, seeds: range = SEEDS) -> list[Run]:
    unknown = dict.fromkeys(TEXTS, "") | dict.fromkeys(NUMBERS, np.nan)
    catalogue = Catalogue(table.assign(**unknown).assign(record=table.index.astype(str)))
    weights = {"duration": len(target.durations), "spectrum": len(target.amplitudes)}
    runs = []
    for seed in [0, *seeds]:  # the first run compiles
        options = SelectionOptions(max_scale=MAX_SCALE, weights=weights, seed=seed)
        start = time.process_time()
        suite = choose_records(target, catalogue, count, options)
        runs.append(scored(target, table.iloc[suite.records["record"].astype(int)], time.process_time() - start))
    return runs[1:]


def by_djura(target: Target, table: pd.DataFrame) -> list[Run]:
    low, median, high = np.log([own.quantile([0.16, 0.5, 0.84]) for own in target.whole.marginals.values()]).T
    request = {
        "measures": target.measures,
        "given": target.given,
        "level": target.level,
        "mean": median.tolist(),
        "sigma": ((high - low) / 2).tolist(),
        "correlation": np.log(target.whole.draws).corr().to_numpy().tolist(),
        "catalogue": table.to_dict("list"),
        "records": RECORDS,
        "max_scale": MAX_SCALE,
        "seeds": [1, *SEEDS],  # the first run compiles
    }
    command = [os.environ["DJURA_PYTHON"], str(Path(__file__).with_name("selection_djura.py"))]
    answer = subprocess.run(command, input=json.dumps(request), stdout=subprocess.PIPE, text=True, check=True)
    return [scored(target, table.iloc[run["rows"]], run["seconds"]) for run in json.loads(answer.stdout)[1:]]


def compare(name: str, records: pd.DataFrame) -> bool:
    target = published_target(name)
    table = records[[target.given, *target.measures]].dropna().reset_index(drop=True)
    runs = {"hazdur": np.array(by_hazdur(target, table)), "djura": np.array(by_djura(target, table))}
    for who, own in runs.items():
        median, worst = Run(*np.median(own, axis=0)), Run(*own.max(axis=0))
        print(
            f"{name}, {who}: R {median.score:.4f} (worst seed {worst.score:.4f}), largest error of a sigma "
            f"{median.sigma_error:.1%} ({worst.sigma_error:.1%}), {median.seconds:.3f} s"
        )
    ratio = Run(*np.median(runs["hazdur"], axis=0) / np.median(runs["djura"], axis=0))
    sigma_error = Run(*runs["hazdur"].max(axis=0)).sigma_error
    met = [
        report(f"{name}: R over djura's", ratio.score, "0.6", ratio.score <= 0.6),
        report(f"{name}: largest error of a sigma, for any seed", sigma_error, "0.1", sigma_error <= 0.1),
        report(f"{name}: time over djura's", ratio.seconds, "1", ratio.seconds <= 1),
    ]
    return all(met)


def repeated_with_noise(records: pd.DataFrame, count: int) -> pd.DataFrame:
    """A larger catalogue, with no limit on the usable period."""
    many = records.sample(count, replace=True, random_state=1).drop(columns="min_usable_hz")
    measured = [column for column in many if measure_name(column) != column]
    many[measured] *= np.exp(0.1 * np.random.default_rng(1).standard_normal((count, len(measured))))
    return many


def from_many(records: pd.DataFrame) -> bool:
    """Read and select from a file of real records repeated with noise, all of which may be chosen."""
    many = repeated_with_noise(records, MANY_RECORDS)
    whole = published_target("sa3").whole
    target = Target(
        *LEVELS["sa3"],
        RegionTarget("all", 1.0, {k: v for k, v in whole.marginals.items() if k != "CAV"}, draws=whole.draws),
    )
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "many.csv")
        many.assign(rsn=np.arange(MANY_RECORDS)).to_csv(file, index=False, float_format="%.5g")
        start = time.process_time()
        measurer = Measurer(MeasureOptions(), ReadingOptions())
        catalogue = read_catalogue([file], [target.given, *target.measures], "rotd50", measurer)
        read = time.process_time() - start
    suite = choose_records(target, catalogue, RECORDS, SelectionOptions(min_scale=0, max_scale=np.inf))
    seconds = time.process_time() - start
    detail = f"of which {read:.1f} to read; R {suite.score:.4f}"
    return report(f"seconds for {MANY_RECORDS:,} records", seconds, "10", seconds <= 10, detail)


def large_suites(records: pd.DataFrame) -> bool:
    """Time should grow no faster than the suite, and the sigmas should still be matched."""
    target = published_target("sa3")
    table = repeated_with_noise(records, POOL).rename(columns=measure_name)[[target.given, *target.measures]]
    table = table.dropna().reset_index(drop=True)
    runs = {}
    for count in LARGE_SUITES:
        runs[count] = run = Run(*np.median(by_hazdur(target, table, count, range(1, 4)), axis=0))
        print(
            f"{count} records: R {run.score:.5f}, largest error of a sigma {run.sigma_error:.1%}, {run.seconds:.1f} s"
        )
    small, large = LARGE_SUITES
    growth = runs[large].seconds / runs[small].seconds
    met = [
        report(f"time for {large} records over that for {small}", growth, f"{large // small}", growth <= large / small),
        report(
            f"largest error of a sigma among {large}", runs[large].sigma_error, "0.1", runs[large].sigma_error <= 0.1
        ),
    ]
    return all(met)


if __name__ == "__main__":
    if "DJURA_PYTHON" not in os.environ:
        sys.exit(__doc__)
    nga = pd.read_csv(FOLDER / "catalogues" / "nga_west1.csv.gz")
    results = [compare(name, nga.rename(columns=measure_name)) for name in LEVELS] + [from_many(nga), large_suites(nga)]
    sys.exit(not all(results))
